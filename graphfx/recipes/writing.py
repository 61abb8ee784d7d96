"""From a recipe to JSON. Every parameter and nested preset is written out, so no later default can change it."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from ..core import packs, registry
from ..core.assets import Asset, Writing
from ..core.documents import FORMAT_VERSION
from ..core.envelopes import Envelope
from ..core.plain_function import PlainFunction
from ..errors import RecipeError, quoted
from .model import DEFAULT_INPUT, Input, NodeStep, PresetStep, Recipe, Source, Step, SwitchStep, ValueStep


def to_document(recipe: Recipe, writing: Writing) -> dict[str, Any]:
    parameters = {
        name: {"default": _plain(parameter.setting.value, writing), "description": parameter.description}
        for name, parameter in recipe.parameters.items()
    }
    inputs = {
        name: {"type": packs.type_name(given.type), "optional": given.optional, "description": given.description}
        for name, given in recipe.inputs.items()
        if (name, given) != (DEFAULT_INPUT, Input())
    }
    return {
        "graphfx": FORMAT_VERSION,
        "name": recipe.name,
        **_present(group=recipe.group, description=recipe.description, parameters=parameters, inputs=inputs),
        **({} if recipe.repairs else {"repairs": False}),
        "nodes": {name: _step(step, writing) for name, step in recipe.steps.items()},
        "outputs": _sources(recipe.outputs),
    }


def _step(step: Step, writing: Writing) -> dict[str, Any]:
    inputs = _sources(step.inputs)
    bound = {key: {"param": name} for key, name in step.bindings.items()}
    match step:
        case ValueStep():
            return {"value": step.value.to_dict()}
        case PresetStep():
            return {**_present(params=bound, inputs=inputs), "preset": to_document(step.recipe, writing)}
        case SwitchStep():
            cases = {name: _step(case, writing) for name, case in step.cases.items()}
            return {"type": "switch", "params": {"field": step.selector}, "inputs": inputs, "cases": cases}
    assert isinstance(step, NodeStep)
    if isinstance(step.node, PlainFunction):
        raise RecipeError(
            f"This graph cannot be saved: it calls the Python function {quoted(step.node.name)}, and a recipe holds "
            "only data, never code. Make the function a node in a pack of your own, as docs/writing-a-node.md shows."
        )
    name = registry.node_type(type(step.node))
    if name is None:
        raise RecipeError(
            f"{type(step.node).__name__} is in no installed node pack, so a recipe cannot name it. Offer it through "
            'a "graphfx.nodes" entry point to save this graph.'
        )
    params = step.node.model_dump(mode="json", context=writing) | bound
    return {"type": name, **_present(params=params, inputs=inputs)}


def _plain(value: object, writing: Writing) -> Any:
    if isinstance(value, Envelope):
        return value._document()
    return writing.reference(value) if isinstance(value, Asset) else to_jsonable_python(value, context=writing)


def _sources(sources: Mapping[str, Source]) -> dict[str, str | list[str]]:
    return {name: source[0] if len(source) == 1 else list(source) for name, source in sources.items()}


def _present(**members: Any) -> dict[str, Any]:
    return {key: member for key, member in members.items() if member}
