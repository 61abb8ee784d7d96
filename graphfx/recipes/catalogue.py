"""Nodes and presets described in words, from their declarations."""

import inspect
import json
import re
from functools import cache
from typing import Any, NamedTuple

from ..core import packs, registry
from ..core.assets import Asset, Writing
from ..core.envelopes import as_envelope, is_envelope
from ..core.node import Node
from ..core.plain_function import PlainFunction
from ..core.ports import Ports
from .model import NodeStep, PresetStep, Recipe, SwitchStep

_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "to below"}
_UNITS = {"db": "dB", "hz": "Hz", "ms": "ms", "s": "s", "seconds": "s", "lufs": "LUFS", "percent": "%", "us": "µs"}
_KINDS = {"boolean": "true, false", "string": "text", "array": "a list", "null": "null", "object": "an object"}


class ParameterRow(NamedTuple):
    parameter: str
    default: str
    range: str
    meaning: str


class Family(NamedTuple):
    module: str
    summary: str
    nodes: dict[str, type[Node]]


def families() -> list[Family]:
    """The nodes that nothing supersedes, by the module that offers them. The built-in pack comes first."""
    found: dict[tuple[int, str], Family] = {}
    pack_order = list(packs.working_packs())
    for name, kind in registry.node_classes().items():
        if not registry.successor(kind):
            pack = packs.split(name)[0]
            home = packs.homes(pack)[kind.__name__]
            family = Family(home.__name__, _first_paragraph(home), {})
            found.setdefault((pack_order.index(pack), home.__name__), family).nodes[name] = kind
    return [found[key] for key in sorted(found)]


def superseded_nodes() -> dict[str, type[Node]]:
    return {name: kind for name, kind in registry.node_classes().items() if registry.successor(kind)}


def summary(kind: type[Node]) -> str:
    return f"{_first_paragraph(kind)} {succession(kind)}".strip()


def succession(kind: type[Node]) -> str:
    return f"Superseded by {successor}." if (successor := registry.successor(kind)) else ""


def _first_paragraph(documented: object) -> str:
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def purpose(node: Node) -> str:
    """What a node does, in one sentence."""
    return first_sentence(node.purpose() if isinstance(node, PlainFunction) else summary(type(node)))


def first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", " ".join(text.split()), maxsplit=1)[0]


def signature(ports: Ports) -> str:
    inputs = (f"{name}: {port}{' (optional)' * port.optional}" for name, port in ports.inputs.items())
    outputs = (f"{name}: {kind.__name__}" for name, kind in ports.outputs.items())
    return f"{', '.join(inputs)} -> {', '.join(outputs)}"


def unit_of(name: str) -> str:
    """From the end of a parameter's name."""
    return _UNITS.get(name.rpartition("_")[2], "")


@cache
def node_parameters(kind: type[Node]) -> list[ParameterRow]:
    rows = []
    for name, schema in kind.model_json_schema().get("properties", {}).items():
        declared = kind.model_fields[name]
        default = "required" if declared.is_required() else as_json(declared.get_default(call_default_factory=True))
        allowed = _range(schema) + (", or an envelope" if name in kind.movable else "")
        rows.append(ParameterRow(name, default, allowed, declared.description or ""))
    return rows


def recipe_parameters(recipe: Recipe) -> list[ParameterRow]:
    return [
        ParameterRow(name, as_json(parameter.setting.value), _bound_range(recipe, name), parameter.description)
        for name, parameter in recipe.parameters.items()
    ]


def as_json(value: object) -> str:
    """As `--set` takes it."""
    if is_envelope(value):
        return str(as_envelope(value))
    if isinstance(value, Asset):
        value = Writing(None).reference(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False, default=str)


def bound_field(recipe: Recipe, name: str) -> tuple[type[Node], str]:
    """The first node class and parameter that a recipe's parameter sets."""
    groups = (step.cases.values() if isinstance(step, SwitchStep) else [step] for step in recipe.steps.values())
    step, key = next((it, key) for group in groups for it in group for key, to in it.bindings.items() if to == name)
    if isinstance(step, PresetStep):
        return bound_field(step.recipe, key)
    assert isinstance(step, NodeStep)
    return type(step.node), key


def _bound_range(recipe: Recipe, name: str) -> str:
    kind, key = bound_field(recipe, name)
    return next(row.range for row in node_parameters(kind) if row.parameter == key)


def _range(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", or ".join(filter(None, map(_range, schema["anyOf"])))
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return ", ".join(map(str, choices))
    bounds = " ".join(f"{word} {schema[key]:.10g}" for key, word in _BOUNDS.items() if key in schema)
    return bounds.removeprefix("from ") if "to" in bounds else bounds or _KINDS.get(schema.get("type", ""), "")
