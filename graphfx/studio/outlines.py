"""The recipe as the page shows it: stages with their controls, nodes with their ports, and what can be added."""

from functools import cache
from typing import Any

from pydantic import ValidationError

from ..core import registry
from ..core.documents import read_document
from ..core.node import Node
from ..core.ports import ports_of
from ..core.streams import Audio
from ..recipes.catalogue import families, signature, summary, superseded_nodes
from ..recipes.groups import UNGROUPED, under_headings
from ..recipes.library import SHIPPED, named_recipes, preset_paths
from ..recipes.model import DEFAULT_INPUT, NodeStep, PresetStep, Recipe, Source, Step, SwitchStep, ValueStep
from . import edits, noise_sample
from .controls import Control, declarations, node_controls, recipe_controls
from .documents import Level, descend
from .drafts import Draft

Outline = dict[str, Any]


def recipe_outline(draft: Draft) -> Outline:
    """A parameter goes with the stage that alone uses it or whose name it begins with. One of that name is its mode."""
    recipe = draft.drawn._recipe
    left = {control["name"]: control for control in recipe_controls(draft, []) if _is_knob(control)}
    stages = []
    for name in (name for name in recipe.order if _is_stage(recipe, name)):
        step = recipe.steps[name]
        shared = {used for key, other in recipe.steps.items() if key != name for used in other.bound_parameters()}
        shared -= {it for it in shared if it.startswith(f"{name}_")}
        mode = left.pop(name) if "enum" in left.get(name, {}) else None
        exposed = [left.pop(it) for it in [*left] if it in step.bound_parameters() - shared]
        own = [it for it in node_controls(draft, [], name) if it["target"]["level"] or it["target"]["node"]]
        own = [*filter(_is_knob, own)]
        is_added = name not in draft.origin.document["nodes"]
        is_on = None if mode or isinstance(step, SwitchStep) else name not in draft.bypassed
        if mode or exposed or is_on is not None:
            controls = {"controls": exposed + own * is_added, "more": own * (not is_added)}
            stages.append({"name": name, "mode": mode, "isOn": is_on, "isAdded": is_added, **controls, **_words(step)})
    return {
        "origin": draft.origin.name,
        "description": recipe.description,
        "controls": [*left.values()],
        "stages": stages,
        "boxes": edits.boxes(draft.document),
        "album": draft.album.model_dump(),
        "boxStage": edits.box_stage(draft.document),
        "noiseSample": draft.noise and {"span": draft.noise.span_s, "stages": _noise_stages(draft)},
        "takesFindings": draft.takes_findings,
        "setAside": {"findings": bool(draft.set_aside.corrections), "noise": bool(draft.set_aside.noise)},
        "hasEditedFindings": draft.timeline is not None,
    }


def _noise_stages(draft: Draft) -> list[str]:
    return [*dict.fromkeys(stage for stage, *_ in noise_sample.listeners(draft.document, draft.drawn._recipe))]


def _is_knob(control: Control) -> bool:
    """Boxes are drawn on the spectrogram, and have a list of their own."""
    return bool(control["name"] != "boxes")


def _is_stage(recipe: Recipe, name: str) -> bool:
    return recipe.type_of(name) is Audio and len(edits.through_ports(recipe, name)) == 1


def _words(step: Step) -> dict[str, str]:
    match step:
        case NodeStep(node=node):
            return {"type": registry.node_type(type(node)) or "", "summary": summary(type(node))}
        case PresetStep():
            return {"type": f"preset {step.recipe.name}", "summary": step.recipe.description}
        case SwitchStep():
            return {"type": "switch", "summary": f'Runs the case that "{step.selector}" names, or passes its input on.'}
    assert isinstance(step, ValueStep)
    return {"type": "value", "summary": step.value.describe()}


def graph_outline(draft: Draft, level: Level) -> list[Outline]:
    """Inputs, nodes and outputs, each after those that feed it."""
    recipe = descend(draft.document, draft.drawn._recipe, level)[1]

    def port(name: str, kind: object, source: Source, optional: bool = False) -> Outline:
        return {"name": name, "type": str(kind), "optional": optional, "sources": [*map(recipe.locate, source)]}

    parts: list[Outline] = [
        {"role": "input", "name": name, "inputs": [], "outputs": [{"name": "", "type": given.type.__name__}]}
        for name, given in recipe.inputs.items()
    ]
    for name in recipe.order:
        step = recipe.steps[name]
        assert step.ports
        inside = [[name]] if isinstance(step, PresetStep) else [[name, case] for case in getattr(step, "cases", ())]
        parts.append(
            _words(step)
            | {
                "role": "node",
                "name": name,
                "inputs": [
                    port(key, it, step.inputs.get(key, ()), it.optional) for key, it in step.ports.inputs.items()
                ],
                "outputs": [{"name": key, "type": kind.__name__} for key, kind in step.ports.outputs.items()],
                "controls": node_controls(draft, level, name),
                "inside": inside,
                "isBypassed": not level and name in draft.bypassed,
            }
        )
    for name, kind in recipe.ports.outputs.items():
        inputs = [port(name, kind.__name__, recipe.outputs[name])]
        parts.append({"role": "output", "name": name, "inputs": inputs, "outputs": []})
    return parts


def presets() -> list[Outline]:
    """The user's own recipes with where each was found, then the shipped presets."""
    own = [
        {"name": name, "summary": f"A recipe from {it.origin}", "heading": UNGROUPED}
        for name, it in named_recipes().items()
        if it.origin != SHIPPED
    ]
    return own + _shipped_presets()


@cache
def _shipped_presets() -> list[Outline]:
    """Those that make something to hear from one recording, told from their files so that no node is imported."""
    documents = {name: read_document(path) for name, path in preset_paths().items()}
    heard = [
        (document.get("group", ""), {"name": name, "summary": document.get("description", "")})
        for name, document in documents.items()
        if document["outputs"].keys() & {"audio", "sources"}
        and all(it.get("optional") or key == DEFAULT_INPUT for key, it in document.get("inputs", {}).items())
    ]
    return [it | {"heading": heading} for heading, members in under_headings(heard).items() for it in members]


def _asked_for(kind: type[Node]) -> list[Control]:
    """What must be set before such a node can be added. One that refuses its defaults is taken to need its files."""
    declared = declarations(kind).values()
    if required := [it for it in declared if it["required"]]:
        return required
    try:
        kind.model_validate({})
    except ValidationError:
        return [it for it in declared if it["isFile"]] or [*declared]
    return []


@cache
def node_types() -> list[Outline]:
    """By family, and then the superseded ones."""
    listed = {f"Nodes: {it.module.removeprefix('graphfx.nodes.')}": it.nodes for it in families()}
    return [
        {
            "name": name,
            "heading": heading,
            "isSuperseded": not heading,
            "summary": summary(kind),
            "signature": signature(ports_of(kind)),
            "required": _asked_for(kind),
        }
        for heading, kinds in (listed | {"": superseded_nodes()}).items()
        for name, kind in kinds.items()
        if not kind.runs_native_code
    ]
