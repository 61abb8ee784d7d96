"""A recipe in memory: a tree of steps, with its nodes built and its nested presets read in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.node import Node
from ..core.ports import InputPort, Ports, PortType, ports_of, snake_case
from ..core.streams import Audio
from ..core.values import Value

if TYPE_CHECKING:
    import networkx as nx

DEFAULT_INPUT = "input"
SWITCH_INPUT = "on"
_PREFERRED_OUTPUTS = ("audio", "sources")

Source = tuple[str, ...]
"""Alternatives, each an input's name, "node" or "node.port". The first that is available is used."""

T = TypeVar("T")


@dataclass
class Setting:
    """The value of an exposed parameter. A nested preset shares it with the recipe that passes it down."""

    value: Any
    from_user: bool = field(default=False, compare=False)
    folder: Path | None = field(default=None, compare=False)
    """That of the recipe in which it was written."""


@dataclass(frozen=True)
class Parameter:
    setting: Setting
    description: str = ""


@dataclass(frozen=True)
class Input:
    type: PortType = Audio
    optional: bool = False
    description: str = ""


@dataclass(frozen=True, kw_only=True)
class Step:
    """A place in a recipe. A bare Step stands for one that could not be read, so the rest can still be checked."""

    inputs: Mapping[str, Source] = field(default_factory=dict)
    bindings: Mapping[str, str] = field(default_factory=dict)
    """Which of the recipe's parameters sets each of the step's own."""

    @property
    def ports(self) -> Ports | None:
        return None

    def bound_parameters(self) -> set[str]:
        return set(self.bindings.values())


@dataclass(frozen=True)
class NodeStep(Step):
    node: Node
    withheld: Mapping[str, str] = field(default_factory=dict)
    """Why the node has not been given these of a recipe's settings. The recipe opens once the user sets them."""

    @property
    def ports(self) -> Ports:
        return ports_of(type(self.node))


@dataclass(frozen=True)
class ValueStep(Step):
    value: Value

    @property
    def ports(self) -> Ports:
        return Ports({}, {snake_case(type(self.value).__name__): type(self.value)})


@dataclass(frozen=True)
class PresetStep(Step):
    recipe: "Recipe"

    @property
    def ports(self) -> Ports:
        return self.recipe.ports


@dataclass(frozen=True)
class SwitchStep(Step):
    """Runs the case that a field of the value at `on` names. Without such a case, `input` passes through."""

    selector: str
    cases: Mapping[str, PresetStep]

    @cached_property
    def ports(self) -> Ports:
        inputs = {DEFAULT_INPUT: InputPort((Audio,), optional=True), SWITCH_INPUT: InputPort((Value,))}
        first, *others = (case.ports for case in self.cases.values())
        for ports in (first, *others):
            inputs |= {name: port for name, port in ports.inputs.items() if name not in inputs or not port.optional}
        common = {
            name: kind for name, kind in first.outputs.items() if all(it.outputs.get(name) is kind for it in others)
        }
        return Ports(inputs, common)

    def bound_parameters(self) -> set[str]:
        return {name for case in self.cases.values() for name in case.bindings.values()}


def case_name(choice: object) -> str:
    """How JSON spells a switch's choice as a key."""
    return str(choice).lower() if isinstance(choice, bool) else str(choice)


def main_first(outputs: Mapping[str, T]) -> dict[str, T]:
    """The outputs with the main one first, whatever order a JSON tool left the keys in."""
    return {name: outputs[name] for name in _PREFERRED_OUTPUTS if name in outputs} | dict(outputs)


@dataclass(frozen=True)
class Recipe:
    name: str
    steps: Mapping[str, Step]
    outputs: Mapping[str, Source]
    inputs: Mapping[str, Input] = field(default_factory=lambda: {DEFAULT_INPUT: Input()})
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    description: str = ""
    repairs: bool = True
    """False where `removed` is only the difference that a change of level or tone makes."""
    group: str = ""

    @cached_property
    def _feeders(self) -> dict[str, list[str]]:
        def named(step: Step) -> list[str]:
            return [option.partition(".")[0] for source in step.inputs.values() for option in source]

        return {name: [it for it in named(step) if it in self.steps] for name, step in self.steps.items()}

    @cached_property
    def wiring(self) -> "nx.DiGraph[str]":
        """An edge from each step to those that it feeds."""
        import networkx as nx  # It takes an eighth of a short run to import, and a sound recipe runs without it.

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.steps)
        graph.add_edges_from((feeder, name) for name, feeders in self._feeders.items() for feeder in feeders)
        return graph

    @cached_property
    def order(self) -> list[str]:
        """The steps in the order written, as far as that puts each after those that feed it. Raises CycleError."""
        written = {name: position for position, name in enumerate(self.steps)}
        sorter, order = TopologicalSorter(self._feeders), []
        sorter.prepare()
        ready: list[tuple[int, str]] = []
        while sorter.is_active():
            for name in sorter.get_ready():
                heappush(ready, (written[name], name))
            order.append(heappop(ready)[1])
            sorter.done(order[-1])
        return order

    @cached_property
    def ports(self) -> Ports:
        used = {option for source in self.sources() for option in source}
        inputs = {
            name: InputPort((given.type,), given.optional or name not in used) for name, given in self.inputs.items()
        }
        outputs = {name: kind for name, source in self.outputs.items() if (kind := self.type_of(source[0]))}
        return Ports(inputs, outputs)

    def sources(self) -> Iterator[Source]:
        for step in self.steps.values():
            yield from step.inputs.values()
        yield from self.outputs.values()

    def locate(self, source: str) -> tuple[str, str]:
        """The step and port that a source names, with the default port filled in. An input has the port ""."""
        name, _, port = source.partition(".")
        ports = self.steps[name].ports if name in self.steps else None
        return name, port or (next(iter(ports.outputs), "") if ports else "")

    def type_of(self, source: str) -> PortType | None:
        if source in self.inputs:
            return self.inputs[source].type
        name, port = self.locate(source)
        ports = self.steps[name].ports if name in self.steps else None
        return ports.outputs.get(port) if ports else None
