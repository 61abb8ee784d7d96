"""Nodes and presets described in words, from their declarations."""

import inspect
import json
from typing import Any, NamedTuple

from .node import Node
from .ports import Ports
from .recipes.model import NodeStep, PresetStep, Recipe, SwitchStep

_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "to below"}
_KINDS = {"boolean": "true, false", "string": "text", "array": "a list", "null": "null", "object": "an object"}


class ParameterRow(NamedTuple):
    parameter: str
    default: str
    range: str
    meaning: str


def summary(kind: type[Node]) -> str:
    """The first paragraph of its docstring."""
    return " ".join((inspect.getdoc(kind) or "").split("\n\n")[0].split())


def signature(ports: Ports) -> str:
    inputs = (f"{name}: {port}{' (optional)' * port.optional}" for name, port in ports.inputs.items())
    outputs = (f"{name}: {kind.__name__}" for name, kind in ports.outputs.items())
    return f"{', '.join(inputs)} -> {', '.join(outputs)}"


def node_parameters(kind: type[Node]) -> list[ParameterRow]:
    rows = []
    for name, schema in kind.model_json_schema().get("properties", {}).items():
        declared = kind.model_fields[name]
        default = "required" if declared.is_required() else as_json(declared.get_default(call_default_factory=True))
        rows.append(ParameterRow(name, default, _range(schema), declared.description or ""))
    return rows


def recipe_parameters(recipe: Recipe) -> list[ParameterRow]:
    return [
        ParameterRow(name, as_json(parameter.setting.value), _bound_range(recipe, name), parameter.description)
        for name, parameter in recipe.parameters.items()
    ]


def as_json(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False, default=str)


def _bound_range(recipe: Recipe, name: str) -> str:
    """The range of the first node parameter that a recipe's parameter sets."""
    for outer in recipe.steps.values():
        for step in outer.cases.values() if isinstance(outer, SwitchStep) else [outer]:
            for key in (key for key, bound in step.bindings.items() if bound == name):
                if isinstance(step, PresetStep):
                    return _bound_range(step.recipe, key)
                if isinstance(step, NodeStep):
                    return next(row.range for row in node_parameters(type(step.node)) if row.parameter == key)
    return ""


def _range(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", or ".join(filter(None, map(_range, schema["anyOf"])))
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return ", ".join(map(str, choices))
    bounds = " ".join(f"{word} {schema[key]:g}" for key, word in _BOUNDS.items() if key in schema)
    return bounds.removeprefix("from ") if "to" in bounds else bounds or _KINDS.get(schema.get("type", ""), "")
