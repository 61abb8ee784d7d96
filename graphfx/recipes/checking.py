"""Faults in how a recipe's steps are wired."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from graphlib import CycleError
from typing import Literal, get_args, get_origin

from ..core import registry
from ..core.node import Node
from ..core.ports import InputPort, PortType, ports_of, snake_case
from ..core.streams import Framed
from ..core.values import Value
from ..errors import RecipeError, quoted, suggest
from .model import DEFAULT_INPUT, SWITCH_INPUT, NodeStep, Recipe, Step, SwitchStep, case_name

_MOST_FAULTS_SHOWN = 50


def raise_faults(faults: Sequence[str]) -> None:
    distinct = list(dict.fromkeys(faults))
    if (hidden := len(distinct) - _MOST_FAULTS_SHOWN) > 0:
        distinct[_MOST_FAULTS_SHOWN:] = [f"There are {hidden} more faults."]
    if distinct:
        raise RecipeError("\n".join(distinct))


def checked(recipe: Recipe) -> Recipe:
    raise_faults([f"{recipe.name or 'graph'}: {fault}" for fault in find_faults(recipe)])
    return recipe


def find_faults(recipe: Recipe) -> Iterator[str]:
    """The faults of this level; nested presets were checked when they were made."""
    for name, step in recipe.steps.items():
        if name in recipe.inputs:
            yield f"node {quoted(name)} has the name of an input. Rename it."
        yield from (f"node {quoted(name)}, {fault}" for fault in _step_faults(recipe, step))
        if isinstance(step, SwitchStep):
            yield from (f"switch {quoted(name)}: {fault}" for fault in _switch_faults(recipe, name, step))
    for name, source in recipe.outputs.items():
        yield from (f"output {quoted(name)}: {fault}" for option in source for fault in _source_faults(recipe, option))
        if len({kind for option in source if (kind := recipe.type_of(option))}) > 1:
            yield f"output {quoted(name)}: its alternatives differ in type."
    if all(step.ports for step in recipe.steps.values()):
        used = {name for step in recipe.steps.values() for name in step.bound_parameters()}
        for name in recipe.parameters:
            if name not in used:
                yield f'parameter {quoted(name)} would have no effect. Use it as {{"param": {quoted(name)}}}.'
    cycles = list(_cycles(recipe))
    yield from cycles
    if not cycles:
        yield from _framing_faults(recipe)


def _step_faults(recipe: Recipe, step: Step) -> Iterator[str]:
    expected = step.ports.inputs if step.ports else {}
    for port, source in step.inputs.items():
        if step.ports and port not in expected:
            yield f"input {quoted(port)} is unknown.{suggest(port, expected)}"
        for option in source:
            yield from (f"input {quoted(port)}: {fault}" for fault in _source_faults(recipe, option))
            given = recipe.type_of(option)
            if given and port in expected and not expected[port].accepts(given):
                yield (
                    f"input {quoted(port)} takes {_a(expected[port])}, but {quoted(option)} gives "
                    f"{_a(given.__name__)}.{_converter(given, expected[port])}"
                )
    for port, wanted in expected.items():
        if port not in step.inputs and not wanted.optional:
            yield f'input {quoted(port)} is not connected. It takes {_a(wanted)}: name a source under "inputs".'


def _source_faults(recipe: Recipe, source: str) -> Iterator[str]:
    if source in recipe.inputs:
        return
    name, port = recipe.locate(source)
    if name in recipe.inputs:
        yield f"an input has no ports. Write {quoted(name)}."
    elif name not in recipe.steps:
        yield f"there is no node or input {quoted(name)}.{suggest(name, [*recipe.steps, *recipe.inputs])}"
    elif (ports := recipe.steps[name].ports) and port not in ports.outputs:
        yield f"node {quoted(name)} has no output {quoted(port)}.{suggest(port, ports.outputs)}"


def _a(thing: object) -> str:
    name = str(thing)
    if name.split()[0] in ("Audio", "Damage", "Power") or name.endswith(("s", "Spectra")):
        return name
    return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"


def _converter(given: PortType, wanted: InputPort) -> str:
    def converts(kind: type[Node]) -> bool:
        ports = ports_of(kind)
        required = [port for port in ports.inputs.values() if not port.optional]
        return len(required) == 1 and required[0].accepts(given) and wanted.accepts(next(iter(ports.outputs.values())))

    found = [name for name, kind in registry.node_classes().items() if converts(kind) and not registry.successor(kind)]
    namesake = snake_case(wanted.types[0].__name__)
    choices = " or ".join([namesake] if namesake in found else found[:3])
    return f" Add {'an' if choices[0] in 'aeiou' else 'a'} {choices} node." if choices else ""


def _switch_faults(recipe: Recipe, name: str, step: SwitchStep) -> Iterator[str]:
    if not step.ports.outputs:
        yield "its cases have no output in common."
        return
    kind = recipe.type_of(step.inputs.get(SWITCH_INPUT, ("",))[0])
    if kind is None or not issubclass(kind, Value):
        return
    selectors = _selectors(kind)
    if step.selector not in selectors:
        hint = suggest(step.selector, selectors)
        yield f"{kind.__name__} has no field {quoted(step.selector)} with fixed choices.{hint}"
        return
    choices = selectors[step.selector]
    for case in step.cases:
        if case not in choices:
            yield f"{quoted(step.selector)} is never {quoted(case)}.{suggest(case, choices)}"
    if uncovered := [choice for choice in choices if choice not in step.cases]:
        default, default_type = next(iter(step.ports.outputs.items()))
        through = recipe.type_of(step.inputs.get(DEFAULT_INPUT, ("",))[0])
        used = {recipe.locate(option) for source in recipe.sources() for option in source}
        if through is not default_type or any(owner == name and port != default for owner, port in used):
            yield f'{quoted(uncovered[0])} has no case, and passing "input" through cannot give the outputs in use.'


def _selectors(kind: type[Value]) -> dict[str, list[str]]:
    """The fields that a switch can branch on, with their choices."""
    annotations = {name: declared.annotation for name, declared in kind.model_fields.items()}
    return {
        name: [case_name(choice) for choice in get_args(annotation) or (True, False)]
        for name, annotation in annotations.items()
        if annotation is bool or get_origin(annotation) is Literal
    }


def _cycles(recipe: Recipe) -> Iterator[str]:
    with suppress(CycleError):
        _ = recipe.order
        return
    import networkx as nx

    for group in nx.strongly_connected_components(recipe.wiring):
        first = min(group)
        if len(group) > 1 or recipe.wiring.has_edge(first, first):
            loop = [edge[0] for edge in nx.find_cycle(recipe.wiring.subgraph(group), first)]
            yield f"the nodes form a cycle: {' -> '.join([*loop, loop[0]])}. Remove one of these connections."


def _framing_faults(recipe: Recipe) -> Iterator[str]:
    """Frames that come out of a nested preset are compared when the graph runs."""
    framers: dict[str, tuple[str, Node]] = {}
    for name in recipe.order:
        step = recipe.steps[name]
        if not isinstance(step, NodeStep):
            continue
        options = (option for source in step.inputs.values() for option in source)
        framed = [option for option in options if issubclass(recipe.type_of(option) or object, Framed)]
        known = [framers[feeder] for option in framed if (feeder := recipe.locate(option)[0]) in framers]
        if known or not framed:
            framers[name] = known[0] if known else (name, step.node)
        for other, node in known[1:]:
            if node != known[0][1]:
                yield (
                    f"node {quoted(name)} joins different frame geometries: {quoted(known[0][0])} ({known[0][1]}) and "
                    f"{quoted(other)} ({node}). Give both the same settings, or use one for both."
                )
