"""Changing settings anywhere in a recipe."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ..errors import RecipeError, quoted
from . import paths
from .building import build_node, kept_form, objections
from .checking import checked, raise_faults
from .model import NodeStep, Parameter, PresetStep, Recipe, Setting, Step, SwitchStep
from .paths import Address

S = TypeVar("S", bound=Step)


def gathered(settings: Mapping[str, Any] | None, named: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(settings, Mapping | None):
        raise RecipeError(f'set takes keywords, or a dict such as {{"gain.reduction_db": 6}}, not {settings!r:.80}.')
    return {**(settings or {}), **named}


def with_settings(recipe: Recipe, given: Mapping[str, Any], label: str = "") -> Recipe:
    """`given` has values by their paths. `label` is what faults call the recipe."""
    if not given:
        return recipe
    spots, faults = paths.settings(recipe), []
    changes: dict[Address, Setting] = {}
    try:
        for path, value in given.items():
            try:
                changes |= dict.fromkeys(paths.find_setting(recipe, spots, path), Setting(value, from_user=True))
            except RecipeError as error:
                faults.append(str(error))
        raise_faults(faults)
        return assigned(recipe, changes)
    except RecipeError as error:
        raise RecipeError("\n".join(f"{label or recipe.name}: {line}" for line in str(error).splitlines())) from None


def assigned(recipe: Recipe, changes: Mapping[Address, Setting]) -> Recipe:
    """A parameter changes with the settings that follow it if they all get one value; else those stop following it."""
    holders = {tuple(level.name for level in levels): step for levels, step in paths.holders(recipe)}
    given: dict[Address, dict[str, Setting]] = {}
    for place, step in holders.items():
        handed_down = {(key,): changes[name,] for key, name in step.bindings.items() if (name,) in changes}
        named = {at[len(place) :]: it for at, it in changes.items() if at[: len(place)] == place and at != place}
        holders[place], given[place] = assigned_in(step, place[0], handed_down | named)

    parameters = dict(recipe.parameters)
    for name, parameter in recipe.parameters.items():
        followers = [given[at].get(key) for at, it in holders.items() for key, to in it.bindings.items() if to == name]
        own = changes.get((name,))
        setting = own if any(it is own for it in followers) else None
        if setting is None and all(followers):
            setting = followers[0]
        if setting:
            parameters[name] = Parameter(setting, parameter.description)

    steps = dict(recipe.steps)
    for place, step in holders.items():
        if step is not _holder(recipe, place):
            changed = given[place]
            kept = {key: to for key, to in step.bindings.items() if changed.get(key) in (None, parameters[to].setting)}
            steps[place[0]] = _with_holder(steps[place[0]], place, replace(step, bindings=kept))
    return checked(replace(recipe, steps=steps, parameters=parameters))


def assigned_in(step: S, name: str, changes: Mapping[Address, Setting]) -> tuple[S, dict[str, Setting]]:
    """The changed step, and those of its own settings that changed."""
    if not changes:
        return step, {}
    try:
        if isinstance(step, PresetStep):
            inner = assigned(step.recipe, changes)
            changed = {key: it.setting for key, it in inner.parameters.items() if it is not step.recipe.parameters[key]}
            return replace(step, recipe=inner), changed
        assert isinstance(step, NodeStep)
        changed = {address[0]: setting for address, setting in changes.items()}
        raise_faults(list(objections(type(step.node), changed).values()))
        earlier = {name: getattr(step.node, name) for name in step.node.model_fields_set}
        node = build_node(type(step.node), earlier | {name: it.value for name, it in changed.items()})
    except RecipeError as error:
        raise RecipeError("\n".join(f"node {quoted(name)}: {line}" for line in str(error).splitlines())) from None
    for key, setting in changed.items():
        setting.value = kept_form(setting.value, getattr(node, key))
    withheld = {key: objection for key, objection in step.withheld.items() if key not in changed}
    return replace(step, node=node, withheld=withheld), changed


def withheld_settings(recipe: Recipe) -> list[str]:
    """A fault for each, with the path by which the user can set it."""
    if not any(isinstance(it.holder, NodeStep) and it.holder.withheld for it in paths.stages(recipe)):
        return []
    spots = {it.address: it for it in paths.settings(recipe)}
    shown, faults = paths.spelled(list(spots.values())), []
    for spot in spots.values():
        if isinstance(spot.holder, NodeStep) and (objection := spot.holder.withheld.get(spot.address[-1])):
            while spot.set_by:
                spot = spots[spot.set_by]
            faults.append(f"{objection} Set it yourself, with --set {shown[spot.address]}=...")
    return faults


def _holder(recipe: Recipe, place: Address) -> Step:
    step = recipe.steps[place[0]]
    return step.cases[place[1]] if isinstance(step, SwitchStep) else step


def _with_holder(step: Step, place: Address, holder: Step) -> Step:
    if not isinstance(step, SwitchStep):
        return holder
    assert isinstance(holder, PresetStep)
    return replace(step, cases={**step.cases, place[1]: holder})
