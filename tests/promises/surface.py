"""Everything that a program may rely on, a line each. `python -m tests.promises.surface` adds what is new."""

import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import graphfx
from graphfx import registry
from graphfx.cli.app import app
from graphfx.ports import ports_of
from graphfx.recipes.reading import preset_paths

PROMISED = Path(__file__).with_name("surface.txt")
MADE_BY_GRAPHFX = (graphfx.Graph, graphfx.LiveStream, graphfx.Result)


def arguments(name, function):
    """An argument that can be given by position keeps its position."""
    yield name
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name not in ("self", "cls")]
    for position, parameter in enumerate(parameters):
        by_position = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name}({parameter.name}{f' at {position}' * by_position})"


def members(name, kind):
    yield name
    if kind not in MADE_BY_GRAPHFX and not issubclass(kind, BaseModel | Exception):
        yield from arguments(name, kind)
    own = {*vars(kind), *inspect.get_annotations(kind)}
    for member in (it for it in own if it == "__call__" or not it.startswith(("_", "model_"))):
        found = getattr(kind, member, None)
        yield from arguments(f"{name}.{member}", found) if inspect.isroutine(found) else [f"{name}.{member}"]


def python_names():
    for name in graphfx.__all__:
        found = getattr(graphfx, name)
        describe = members if inspect.isclass(found) else arguments if callable(found) else lambda name, _: [name]
        yield from describe(f"graphfx.{name}", found)
    for family in {kind.__module__.split(".")[2] for kind in built_in_nodes().values()}:
        module = import_module(f"graphfx.nodes.{family}")
        for name in (it for it in module.__all__ if it[0].isupper()):
            yield f"{module.__name__}.{name}"
            if issubclass(kind := getattr(module, name), graphfx.Value):
                yield from (f"{module.__name__}.{name}.{field}" for field in kind.model_fields)


def built_in_nodes():
    return {name: kind for name, kind in registry.node_classes().items() if kind.__module__.startswith("graphfx.")}


def wiring(name, ports, parameters):
    yield f"{name} gives {next(iter(ports.outputs))} first"
    yield from (f"{name} takes {port}: {kind.__name__}" for port, it in ports.inputs.items() for kind in it.types)
    yield from (f"{name} gives {port}: {kind.__name__}" for port, kind in ports.outputs.items())
    yield from (f"{name} sets {parameter}" for parameter in parameters)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"graphfx {name}"
        yield from (f"graphfx {name} {flag}" for it in command.params for flag in it.opts if flag.startswith("-"))


def surface():
    lines = {*python_names(), *commands()}
    for name, kind in built_in_nodes().items():
        lines.update(wiring(f"node {name}", ports_of(kind), kind.model_fields))
    for name in preset_paths():
        graph = graphfx.load(name)
        lines.update(wiring(f"preset {name}", graph._recipe.ports, graph.params))
    return lines


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | surface())), encoding="utf-8")
