"""Making a node from the settings that a recipe or a user gives it."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import ValidationError

from ..core import registry
from ..core.assets import Asset, Reading, is_shipped
from ..core.documents import explain_invalid
from ..core.node import Node
from ..errors import RecipeError, quoted
from .model import Setting


def permitted_class(node_type: str, *, allow_plugins: bool) -> type[Node]:
    kind = registry.node_class(node_type)
    if kind.runs_native_code and not allow_plugins:
        raise RecipeError(
            f"{quoted(node_type)} runs native code. If you trust the recipe, pass --allow-plugins (allow_plugins=True)."
        )
    return kind


def objections(kind: type[Node], settings: Mapping[str, Setting]) -> dict[str, str]:
    """By parameter, to the settings that a recipe made and that are for the user alone to make."""
    found = {name: kind.objection_to(name, it.value) for name, it in settings.items() if not it.from_user}
    return {name: objection for name, objection in found.items() if objection}


def build_node(kind: type[Node], values: Mapping[str, Any], reading: Reading | None = None) -> Node:
    """Without a `reading`, the values are the user's own, and a path may point anywhere."""
    for name, declared in kind.model_fields.items():
        takes_flag = bool in (declared.annotation, *get_args(declared.annotation))
        if isinstance(values.get(name), bool) and not takes_flag:
            raise RecipeError(f"parameter {quoted(name)} cannot be true or false.")
    try:
        return kind.model_validate(dict(values), context=reading)
    except ValidationError as error:
        raise RecipeError("\n".join(explain_invalid(error, "parameter", kind.model_fields))) from None


def kept_form(given: object, validated: object) -> object:
    """What a path or a NumPy number stood for, so that the recipe can be saved. A plain number stays as written."""
    return validated if isinstance(validated, Asset) or type(given) not in (int, float) else given


def without_leftovers(kind: type[Node], params: Mapping[str, Any]) -> dict[str, Any]:
    """Less the defaults and shipped models of a related node, which remain when only a saved node's type is changed.

    Nodes are related if they inherit parameters from one base, as the suppression rules do.
    """
    strange = params.keys() - kind.model_fields.keys()
    bases = tuple(base for base in kind.__mro__[1:] if issubclass(base, Node) and base.model_fields)
    if strange and bases:
        for other in registry.node_classes().values():
            if issubclass(other, bases) and all(_was_not_chosen(other, name, params[name]) for name in strange):
                return {name: value for name, value in params.items() if name not in strange}
    return dict(params)


def _was_not_chosen(kind: type[Node], name: str, value: object) -> bool:
    return name in kind.model_fields and (is_shipped(value) or value == kind.model_fields[name].default)
