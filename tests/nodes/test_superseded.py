import ast
from importlib.util import resolve_name
from pathlib import Path

import graphfx.nodes
from graphfx import registry

PACK = Path(graphfx.nodes.__file__).parent


def imported_by(path):
    package = ".".join(["graphfx.nodes", *path.relative_to(PACK).parent.parts])
    for statement in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(statement, ast.ImportFrom):
            module = resolve_name("." * statement.level + (statement.module or ""), package)
            yield from (module, *(f"{module}.{it.name}" for it in statement.names))


def test_current_code_imports_nothing_from_a_superseded_node():
    nodes = registry.node_classes().values()
    superseded = [kind for kind in nodes if vars(kind).get("superseded_by")]
    modules = {kind.__module__ for kind in superseded}
    assert len(modules) >= 8
    assert [kind for kind in nodes if kind.__module__ in modules] == superseded, "give it a file of its own"
    forbidden = modules | {f"{kind.__module__.rpartition('.')[0]}.{kind.__name__}" for kind in superseded}
    own_files = {PACK.joinpath(*module.split(".")[2:]).with_suffix(".py") for module in modules}
    current = set(PACK.rglob("*.py")) - own_files
    assert not {(path.name, name) for path in current for name in forbidden.intersection(imported_by(path))}
