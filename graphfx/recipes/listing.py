"""A recipe's settings by path, and the recipes by name, as rows for people to read."""

from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from ..core.documents import read_document
from ..errors import GraphfxError
from . import paths
from .catalogue import as_json, bound_field, node_parameters, unit_of
from .library import every_recipe, preset_paths
from .model import NodeStep, PresetStep, Recipe, ValueStep
from .paths import Address, Spot
from .reading import find_recipe, read_recipe

_LONGEST_VALUE = 36


class RecipeRow(NamedTuple):
    name: str
    origin: str
    description: str
    group: str = ""


class SettingRow(NamedTuple):
    path: str
    value: str
    """With its unit."""
    default: str
    """Empty where the value is the default."""
    range: str
    meaning: str


def listed_recipes() -> list[RecipeRow]:
    """Every recipe that has a name. One that is broken or hidden says so in the place of its description."""
    rows: list[RecipeRow] = []
    origins: dict[str, str] = {}
    for name, named in every_recipe():
        if name in origins:
            rows.append(RecipeRow(name, named.origin, f"Hidden by that of {origins[name]}. Rename {named.path}."))
            continue
        origins[name] = named.origin
        try:
            document = read_document(find_recipe(named.path))
        except GraphfxError as error:
            rows.append(RecipeRow(name, named.origin, f"Cannot be read: {error}"))
            continue
        if "outputs" in document:  # A profile or a model may lie beside the recipe that reads it.
            description, group = (str(document.get(key, "")) for key in ("description", "group"))
            rows.append(RecipeRow(name, named.origin, description, group))
    return rows


def setting_rows(recipe: Recipe, as_written: Recipe, *, expand: bool) -> list[SettingRow]:
    """Settings that only follow a parameter are left out. Unless changed, so are those deep inside nested presets."""
    spots = paths.settings(recipe)
    names, written = paths.spelled(spots), {it.address: it.value for it in paths.settings(as_written)}
    rows: dict[str, SettingRow] = {}
    for spot in (it for it in spots if not it.set_by):
        default = _default(recipe, spot, written.get(spot.address))
        is_changed = default != spot.value
        if expand or is_changed or len(spot.plain) <= 2:
            path = names[spot.address]
            shown = with_unit(spot.address[-1], spot.value), with_unit(spot.address[-1], default) * is_changed
            rows.setdefault(path, SettingRow(path, *shown, *_declaration(recipe, spot)))
    return list(rows.values())


def embedded_values(recipe: Recipe) -> dict[str, str]:
    """For each value that stands in the place of a node, what it is."""
    return {
        ".".join(spot.plain): ": ".join(filter(None, (type(value).__name__, value.describe().partition("\n")[0])))
        for spot in paths.stages(recipe)
        if isinstance(spot.holder, ValueStep) and (value := spot.holder.value)
    }


def with_unit(name: str, value: object) -> str:
    text = as_json(value)
    if len(text) > _LONGEST_VALUE:
        return f"…{text[-_LONGEST_VALUE:]}" if text.startswith('"') else f"{text[:_LONGEST_VALUE]}…"
    return f"{text} {unit_of(name)}".strip() if isinstance(value, int | float) and not isinstance(value, bool) else text


def _default(recipe: Recipe, spot: Spot, written: Any) -> Any:
    """What the outermost shipped preset around it sets, or else its node's default, or else what its recipe says."""
    for depth, name in enumerate([recipe.name, *(level.alias for level in spot.levels[:-1])]):
        if (address := spot.address[depth:]) in _shipped_settings(name):
            return _shipped_settings(name)[address]
    if isinstance(spot.holder, NodeStep):
        declared = type(spot.holder.node).model_fields[spot.address[-1]]
        return written if declared.is_required() else declared.get_default(call_default_factory=True)
    followers = (it for it in paths.settings(recipe) if it.set_by == spot.address and isinstance(it.holder, PresetStep))
    return next((_default(recipe, it, written) for it in followers), written)


@cache
def _shipped_settings(name: str) -> dict[Address, Any]:
    with suppress(GraphfxError):
        if name in preset_paths():
            return {it.address: it.value for it in paths.settings(read_recipe(name, {}))}
    return {}


def _declaration(recipe: Recipe, spot: Spot) -> tuple[str, str]:
    """Its range and its meaning."""
    name, meaning = spot.address[-1], ""
    if isinstance(spot.holder, NodeStep):
        kind = type(spot.holder.node)
    else:
        owner = spot.holder.recipe if isinstance(spot.holder, PresetStep) else recipe
        meaning = owner.parameters[name].description
        kind, name = bound_field(owner, name)
    row = next(it for it in node_parameters(kind) if it.parameter == name)
    return row.range, meaning or row.meaning
