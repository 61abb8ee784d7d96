"""The built-in node pack: a folder a family, a file an algorithm. Each family's __init__.pyi lists what it offers."""
