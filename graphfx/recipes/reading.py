"""From JSON to a checked recipe, gathering every fault on the way."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..core import packs
from ..core.assets import Reading, confined_path, presets_folder
from ..core.documents import check_version, explain_invalid, read_document
from ..core.node import Node
from ..core.streams import Stream
from ..core.values import Value, build_value
from ..errors import FileError, GraphfxError, RecipeError, quoted, suggest
from . import syntax
from .building import build_node, kept_form, objections, permitted_class, without_leftovers
from .checking import find_faults, raise_faults
from .library import PACK_SUFFIX, locate, named_recipes
from .library import preset_paths as preset_paths
from .model import (
    DEFAULT_INPUT,
    Input,
    NodeStep,
    Parameter,
    PresetStep,
    Recipe,
    Setting,
    Step,
    SwitchStep,
    ValueStep,
    main_first,
)
from .setting import with_settings, withheld_settings

MAX_NODES = 2000
MAX_DEPTH = 16
MAX_TOTAL_MEGABYTES = 16
RECORD_TYPE = "RunRecord"
RESERVED_PARAMETERS = ("params", "allow_plugins")

M = TypeVar("M", bound=BaseModel)


def read_recipe(
    source: str | os.PathLike[str] | Mapping[str, Any],
    params: Mapping[str, Any],
    *,
    allow_plugins: bool = False,
    folder: Path | None = None,
) -> Recipe:
    """`params` are by name or path. `folder` is where a recipe that is given as a dict may read files."""
    if isinstance(source, Mapping):
        place = _Place("recipe", folder)
        document = dict(source)
    else:
        path = find_recipe(source)
        place = _Place(os.fspath(source), path.resolve().parent, (path.resolve(),))
        document = {"name": path.stem} | read_document(path)
    if document.get("type") == RECORD_TYPE and isinstance(document.get("recipe"), dict):
        document = document["recipe"] | {"graphfx": document.get("graphfx")}
    reader = _Reader(allow_plugins)
    exposed = document["parameters"] if isinstance(document.get("parameters"), dict) else {}
    own = {name: Setting(value, True) for name, value in params.items() if name in exposed}
    try:
        check_version(document)
        recipe = reader.recipe(document, place, own)
    except (_LimitError, RecipeError) as error:
        raise RecipeError(f"{place.label}: {error}") from None
    if recipe is None:  # Paths cannot be followed then, but a misspelt name is worth reporting with the rest.
        unknown = [str(name) for name in params if name not in own and str(name).isidentifier()]
        reader.faults += [f"{place.label}: unknown parameter {quoted(it)}.{suggest(it, exposed)}" for it in unknown]
    raise_faults(reader.faults)
    assert recipe is not None
    recipe = with_settings(recipe, {path: value for path, value in params.items() if path not in own}, place.label)
    raise_faults([f"{place.label}: {fault}" for fault in withheld_settings(recipe)])
    return recipe


def find_recipe(source: object) -> Path:
    """The JSON file behind a name, a path or a pack."""
    if not isinstance(source, str | os.PathLike):
        raise RecipeError(f"A recipe is a preset's name, a path or a dict, not a {type(source).__name__}.")
    named = locate(source) if isinstance(source, str) else None
    path = named or Path(source)
    if path.suffix or len(path.parts) > 1 or os.path.isfile(path):  # noqa: PTH113, as Path raises on overlong names
        if path.suffix.lower() == PACK_SUFFIX:
            from .packing import is_pack, unpacked_recipe

            return unpacked_recipe(path) if is_pack(path) else path
        return path
    hint = suggest(str(source), named_recipes()) or " `graphfx presets` lists them."
    raise RecipeError(f"There is no preset or file {quoted(source)}.{hint}")


class _LimitError(Exception):
    """Ends the reading at once, where other faults are gathered."""


@dataclass(frozen=True)
class _Place:
    label: str
    folder: Path | None
    files: tuple[Path, ...] = ()
    depth: int = 0

    def inside(self, what: str) -> "_Place":
        return replace(self, label=f"{self.label}: {what}")


class _Reader:
    def __init__(self, allow_plugins: bool) -> None:
        self.faults: list[str] = []
        self._allow_plugins = allow_plugins
        self._nodes = 0
        self._bytes = 0

    @contextmanager
    def _gathering(self, place: _Place) -> Iterator[None]:
        try:
            yield
        except GraphfxError as error:
            self.faults += [f"{place.label}: {line}" for line in str(error).splitlines()]

    def recipe(self, document: Mapping[str, Any], place: _Place, given: Mapping[str, Setting]) -> Recipe | None:
        """None if it has faults."""
        faults_before = len(self.faults)
        # An empty recipe counts as one node, or a switch could have any number of them.
        self._count_nodes(max(1, len(nodes) if isinstance(nodes := document.get("nodes"), dict) else 0))
        with self._gathering(place):
            check_version({"graphfx": 1} | dict(document))
            parsed = _parse(syntax.RecipeSyntax, document)
            parameters = self._parameters(parsed, given, place)
            steps = {
                name: self._step(entry, place.inside(f"node {quoted(name)}"), parameters)
                for name, entry in parsed.nodes.items()
            }
            inputs = {DEFAULT_INPUT: Input()} | {
                name: Input(packs.named_type(entry.type, (Stream, Value)), entry.optional, entry.description)
                for name, entry in parsed.inputs.items()
            }
            outputs = main_first(parsed.outputs)
            # A saved copy of a shipped preset is the user's own, and releases that know no groups can open it.
            group = "" if place.folder == presets_folder() else parsed.group
            recipe = Recipe(parsed.name, steps, outputs, inputs, parameters, parsed.description, parsed.repairs, group)
            self.faults += [f"{place.label}: {fault}" for fault in find_faults(recipe)]
            return recipe if len(self.faults) == faults_before else None
        return None

    def _count_nodes(self, count: int) -> None:
        self._nodes += count
        if self._nodes > MAX_NODES:
            raise _LimitError(f"with its nested presets it has more nodes than the limit of {MAX_NODES}.")

    def _parameters(
        self, parsed: syntax.RecipeSyntax, given: Mapping[str, Setting], place: _Place
    ) -> dict[str, Parameter]:
        for name in given:
            if name not in parsed.parameters:
                hint = suggest(str(name), parsed.parameters) if parsed.parameters else " It has none."
                self.faults.append(f"{place.label}: unknown parameter {quoted(name)}.{hint}")
        for name in RESERVED_PARAMETERS:
            if name in parsed.parameters:
                self.faults.append(f"{place.label}: the parameter name {quoted(name)} is reserved. Choose another.")
        return {
            name: Parameter(given.get(name) or Setting(entry.default, folder=place.folder), entry.description)
            for name, entry in parsed.parameters.items()
        }

    def _step(self, entry: Mapping[str, Any], place: _Place, parameters: Mapping[str, Parameter]) -> Step:
        with self._gathering(place):
            if "value" in entry:
                return ValueStep(self._value(_parse(syntax.ValueSyntax, entry).value, place))
            if "preset" in entry:
                nested = _parse(syntax.PresetSyntax, entry)
                preset = self._preset(nested, place, parameters)
                return replace(preset or Step(), inputs=nested.inputs)
            if entry.get("type") == "switch":
                return self._switch(_parse(syntax.SwitchSyntax, entry), place, parameters)
            return self._node(_parse(syntax.NodeSyntax, entry), place, parameters)
        return Step()

    def _node(self, entry: syntax.NodeSyntax, place: _Place, parameters: Mapping[str, Parameter]) -> Step:
        step = Step(inputs=entry.inputs)
        with self._gathering(place):
            kind = permitted_class(entry.type, allow_plugins=self._allow_plugins)
            settings, bindings = _bind(without_leftovers(kind, entry.params), parameters, place.folder)
            # Should the parameters be wrong, this stand-in lets the wiring be checked all the same.
            step = NodeStep(kind.model_construct(), inputs=entry.inputs, bindings=bindings)
            withheld = objections(kind, settings)
            allowed = {name: it for name, it in settings.items() if name not in withheld}
            return replace(step, node=_build(kind, allowed, place.folder), withheld=withheld)
        return step

    def _switch(self, entry: syntax.SwitchSyntax, place: _Place, parameters: Mapping[str, Parameter]) -> Step:
        cases = {
            name: preset
            for name, case in entry.cases.items()
            if (preset := self._preset(case, place.inside(f"case {quoted(name)}"), parameters))
        }
        if len(cases) < len(entry.cases):
            return Step(inputs=entry.inputs)
        return SwitchStep(entry.params.field, cases, inputs=entry.inputs)

    def _preset(
        self, entry: syntax.CaseSyntax, place: _Place, parameters: Mapping[str, Parameter]
    ) -> PresetStep | None:
        if place.depth >= MAX_DEPTH:
            raise _LimitError(f"its presets are nested deeper than the limit of {MAX_DEPTH}.")
        settings, bindings = _bind(entry.params, parameters, place.folder)
        place, document = replace(place, depth=place.depth + 1), entry.preset
        if isinstance(document, str):
            path = _nested_path(document, place.folder)
            if path in place.files:
                loop = " -> ".join(file.name for file in (*place.files[place.files.index(path) :], path))
                raise _LimitError(f"the preset {quoted(document)} includes itself: {loop}.")
            place = replace(place.inside(document), folder=path.parent, files=(*place.files, path))
            document = {"name": path.stem} | self._read(path)
        if not isinstance(document, dict):
            raise RecipeError('"preset" should be a name, a path or a recipe.')
        recipe = self.recipe(document, place, settings)
        return PresetStep(recipe, bindings=bindings) if recipe else None

    def _value(self, given: object, place: _Place) -> Value:
        document = self._read(confined_path(given, place.folder)) if isinstance(given, str) else given
        if not isinstance(document, dict):
            raise RecipeError('"value" should be a saved value or the path of one.')
        return build_value(document)

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            self._bytes += path.stat().st_size
        except OSError as error:
            raise FileError(f"{path} cannot be read: {error.strerror}.") from None
        if self._bytes > MAX_TOTAL_MEGABYTES * 2**20:
            raise _LimitError(f"the files that it includes add up to more than the limit of {MAX_TOTAL_MEGABYTES} MB.")
        return read_document(path)


def _nested_path(reference: str, folder: Path | None) -> Path:
    if reference.lower().endswith(".json"):
        return confined_path(reference, folder)
    if reference not in (presets := preset_paths()):
        hint = suggest(reference, presets) or ' The path of a recipe ends in ".json".'
        raise RecipeError(f"unknown preset {quoted(reference)}.{hint}")
    return presets[reference]


def _parse(model: type[M], document: Mapping[str, Any]) -> M:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        keys = [declared.alias or name for name, declared in model.model_fields.items()]
        raise RecipeError("\n".join(explain_invalid(error, "key", keys))) from None


def _bind(
    params: Mapping[str, Any], exposed: Mapping[str, Parameter], folder: Path | None
) -> tuple[dict[str, Setting], dict[str, str]]:
    """Each parameter's setting, and for those written {"param": name} that name."""
    bindings = {
        key: str(given["param"]) for key, given in params.items() if isinstance(given, dict) and "param" in given
    }
    for name in bindings.values():
        if name not in exposed:
            raise RecipeError(f'{quoted(name)} is not among the recipe\'s "parameters".{suggest(name, exposed)}')
    settings = {
        key: exposed[bindings[key]].setting if key in bindings else Setting(params[key], folder=folder)
        for key in params
    }
    return settings, bindings


def _build(kind: type[Node], settings: Mapping[str, Setting], folder: Path | None) -> Node:
    trusted = [name for name, setting in settings.items() if setting.from_user]
    reading = Reading(folder, trusted, {name: setting.folder for name, setting in settings.items()})
    node = build_node(kind, {name: setting.value for name, setting in settings.items()}, reading)
    for name, setting in settings.items():
        setting.value = kept_form(setting.value, getattr(node, name, None))
    return node
