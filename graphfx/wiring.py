"""Building graphs in Python."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NoReturn, get_type_hints

from . import registry
from .errors import RecipeError, quoted, suggest
from .graph import Graph, load
from .node import Estimator, Node
from .ports import input_ports, snake_case
from .recipes.checking import checked
from .recipes.model import (
    DEFAULT_INPUT,
    SWITCH_INPUT,
    Input,
    NodeStep,
    Parameter,
    PresetStep,
    Recipe,
    Setting,
    Source,
    Step,
    SwitchStep,
    ValueStep,
    case_name,
    main_first,
)
from .recipes.supplying import unused_name
from .recipes.syntax import check_name
from .streams import Audio
from .values import Value

_placement_order = count()


@dataclass(frozen=True, eq=False)
class _Placed:
    name: str
    step: Step
    feeders: Mapping[str, "_Wire"]
    order: int = field(default_factory=lambda: next(_placement_order))


@dataclass(frozen=True)
class _Wire:
    """Stands for a stream or value while a graph is wired. Type checkers see the type that it will carry."""

    origin: _Placed | None
    port: str

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"While a graph is wired there is no data, so {name!r} cannot be read. Use it in a node.")


def _place(name: str, step: Step, given: Mapping[str, object]) -> dict[str, Any]:
    feeders = {port: _as_wire(name, port, item) for port, item in given.items() if item is not None}
    placed = _Placed(name, step, feeders)
    assert step.ports
    return {port: _Wire(placed, port) for port in step.ports.outputs}


def _as_wire(name: str, port: str, item: object) -> _Wire:
    if isinstance(item, Value):
        [item] = _place(snake_case(type(item).__name__), ValueStep(item), {}).values()
    if not isinstance(item, _Wire):
        raise RecipeError(
            f"{name}: {quoted(port)} was given a {type(item).__name__}. Nodes are called on one another's outputs, "
            "inside a function for graphfx.wire. To run one on an array, use graphfx.chain(node)(audio, rate)."
        )
    return item


def connect(node: Node, args: tuple[object, ...], kwargs: Mapping[str, object]) -> Any:
    step = NodeStep(node)
    given = dict(zip(step.ports.inputs, args, strict=False))
    if len(args) > len(given) or given.keys() & kwargs.keys():
        raise RecipeError(f"{type(node).__name__} takes each of these inputs once: {', '.join(step.ports.inputs)}.")
    wires = _place(registry.short_type(type(node).__name__), step, given | dict(kwargs))
    returned = get_type_hints(getattr(node, "result" if isinstance(node, Estimator) else "process"))["return"]
    return returned(**wires) if issubclass(returned, tuple) else next(iter(wires.values()))


def nest(graph: Graph, input: object = None, **inputs: object) -> dict[str, Any]:
    """Use a graph as a node, inside a function for `wire`. Returns its outputs by name."""
    return _place(_step_name(graph), PresetStep(graph._recipe), {DEFAULT_INPUT: input, **inputs})


def switch(on: Value, field: str, cases: Mapping[Any, Graph], input: object = None, **inputs: object) -> dict[str, Any]:
    """Run the graph that a field of `on` names, inside a function for `wire`. With none, `input` passes through."""
    if not cases:
        raise RecipeError("A switch needs at least one case.")
    step = SwitchStep(field, {case_name(choice): PresetStep(graph._recipe) for choice, graph in cases.items()})
    return _place("switch", step, {SWITCH_INPUT: on, DEFAULT_INPUT: input, **inputs})


def wire(function: Callable[..., Any], *, expose: Mapping[str, str] | None = None) -> Graph:
    """Make a graph from a function that calls nodes on one another's outputs.

    The function's annotated parameters are the graph's inputs, the first being `input`. It returns an output, or a dict
    or NamedTuple of them. Nodes are named after their types: "gain", "gain_2". `expose` makes parameters settable in
    the saved recipe: {"reduction_db": "ephraim_malah.reduction_db"}.
    """
    inputs = {
        name if position else DEFAULT_INPUT: Input(port.types[0], port.optional)
        for position, (name, port) in enumerate(input_ports(function).items())
    }
    returned = function(*(_Wire(None, name) for name in inputs))
    if isinstance(returned, _Wire):
        ports = returned.origin and returned.origin.step.ports
        returned = {snake_case((ports.outputs[returned.port] if ports else Audio).__name__): returned}
    outputs = returned._asdict() if hasattr(returned, "_asdict") else returned
    if not isinstance(outputs, Mapping) or not outputs:
        raise RecipeError(f"{function.__name__} must return a node's output, or a dict of them.")
    recipe = _assemble(function.__name__, {DEFAULT_INPUT: Input()} | inputs, outputs)
    recipe = replace(recipe, description=inspect.getdoc(function) or "")
    for name, target in (expose or {}).items():
        recipe = _exposed(recipe, name, target)
    return Graph(checked(recipe))


def chain(*stages: object) -> Graph:
    """Join graphs, presets' names, nodes and pedalboard effects, each feeding the next.

    The chain has the last stage's main output. If every stage has `removed`, so does the chain.
    """
    signal, all_restore = _Wire(None, DEFAULT_INPUT), bool(stages)
    names, output, first_input = [], "audio", Input()
    for position, stage in enumerate(map(_adopted, stages)):
        step = PresetStep(stage._recipe) if isinstance(stage, Graph) else NodeStep(stage)
        names.append(_step_name(stage) if isinstance(stage, Graph) else registry.short_type(type(stage).__name__))
        entry, port = next(iter(step.ports.inputs.items()))
        first_input = first_input if position else Input(port.types[0])
        output, signal = next(iter(_place(names[-1], step, {entry: signal}).items()))
        all_restore = all_restore and "removed" in step.ports.outputs
    outputs = {output: signal}
    if all_restore:
        outputs["removed"] = connect(registry.node_class("subtract")(), (_Wire(None, DEFAULT_INPUT), signal), {})
    recipe = _assemble("chain", {DEFAULT_INPUT: first_input}, outputs)
    return Graph(checked(replace(recipe, description=", then ".join(names))))


def _adopted(stage: object) -> Graph | Node:
    if isinstance(stage, str):
        return load(stage)
    if isinstance(stage, Graph | Node):
        return stage
    for adopt in registry.offered("adopt"):
        if isinstance(adopted := adopt(stage), Graph | Node):
            return adopted
    raise RecipeError(f"chain takes graphs, presets' names, nodes and pedalboard effects, not {stage!r:.80}.")


def _step_name(graph: Graph) -> str:
    try:
        return check_name(graph.name[:48])
    except ValueError:
        return "preset"


def _assemble(name: str, inputs: Mapping[str, Input], outputs: Mapping[str, object]) -> Recipe:
    wires = {_valid_name(key): _as_wire(name, key, item) for key, item in outputs.items()}
    found: set[_Placed] = set()
    unvisited = list(wires.values())
    while unvisited:
        if (origin := unvisited.pop().origin) and origin not in found:
            found.add(origin)
            unvisited += origin.feeders.values()
    names: dict[_Placed, str] = {}
    for placed in sorted(found, key=lambda placed: placed.order):
        names[placed] = unused_name(placed.name, {*inputs, *names.values()})

    def sources(connected: Mapping[str, _Wire]) -> dict[str, Source]:
        return {key: (_source_text(item, names),) for key, item in connected.items()}

    steps = {key: replace(placed.step, inputs=sources(placed.feeders)) for placed, key in names.items()}
    return Recipe(name, steps, main_first(sources(wires)), inputs)


def _source_text(item: _Wire, names: Mapping[_Placed, str]) -> str:
    if item.origin is None:
        return item.port
    assert item.origin.step.ports
    is_default = item.port == next(iter(item.origin.step.ports.outputs))
    return names[item.origin] if is_default else f"{names[item.origin]}.{item.port}"


def _valid_name(name: str) -> str:
    try:
        return check_name(name)
    except ValueError as error:
        raise RecipeError(f"{quoted(name)} cannot be used: {error}.") from None


def _exposed(recipe: Recipe, name: str, target: str) -> Recipe:
    offered = {
        f"{key}.{parameter}": step
        for key, step in recipe.steps.items()
        if isinstance(step, NodeStep)
        for parameter in type(step.node).model_fields
    }
    if target not in offered:
        raise RecipeError(f"{recipe.name} has no parameter {quoted(target)} to expose.{suggest(target, offered)}")
    step, (key, _, parameter) = offered[target], target.partition(".")
    meaning = type(step.node).model_fields[parameter].description or ""
    return replace(
        recipe,
        steps={**recipe.steps, key: replace(step, bindings={**step.bindings, parameter: name})},
        parameters={**recipe.parameters, _valid_name(name): Parameter(Setting(getattr(step.node, parameter)), meaning)},
    )
