"""Training the networks. This is the only code that needs PyTorch, and only `graphfx train` imports it."""
