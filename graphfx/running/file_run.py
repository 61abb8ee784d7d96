"""Running a recipe from a file to files."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from ..core.documents import to_json
from ..core.findings import Timeline, as_labels, is_label_track
from ..core.streams import Audio, Sources, Stream
from ..core.values import Value
from ..engine.pipeline import Sink
from ..engine.run import Options, Run
from ..errors import FileError, GraphfxError, quoted
from ..files import EXTENSIONS, AudioFile, Outputs
from ..files.names import file_names
from ..files.target import refuse_to_cut_a_film
from ..files.time_map import SAME_TIME
from ..recipes.cutting import cut_model, cut_recipe
from ..recipes.model import Recipe
from .array_run import check_outputs, checked_result
from .delivery import fold_before_loudness, may_be_cut, time_map_of
from .exports import TEXT_STREAMS, TextExport, check_text_format
from .feeds import Inputs
from .moved_labels import MovedLabels
from .result import Result

_LOSSLESS_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".aifc", ".caf")


@dataclass(frozen=True)
class Routing:
    """Which files a run reads and writes, and in what format."""

    input: Path
    output: Path
    """A file, or a folder for stems."""
    exports: Mapping[str, Path] = field(default_factory=dict)
    """Where further outputs go, by name."""
    inputs: Mapping[str, Any] = field(default_factory=dict)
    force: bool = False
    depth: str | None = None
    stem_format: str | None = None
    bitrate: int | None = None
    track: int | None = None
    start_s: float = 0.0
    end_s: float | None = None
    rate: int | None = None
    channels: int | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    replaceable: frozenset[Path] = frozenset()
    """Earlier results, which may be replaced without `force`."""
    together: tuple[Path, ...] = ()
    """Files whose channels follow those of `input`, in one recording."""
    labels: Path | None = None
    """A label track of the input, which is written beside the result with the result's times."""

    @property
    def recordings(self) -> tuple[Path, ...]:
        return self.input, *self.together

    @property
    def stem_suffix(self) -> str:
        """Unless told, that of a lossless input; a lossy one should not lose a second generation."""
        if self.stem_format:
            return "." + self.stem_format.lstrip(".")
        return self.input.suffix.lower() if self.input.suffix.lower() in _LOSSLESS_SUFFIXES else ".wav"


def named_stems(recipe: Recipe) -> list[str]:
    """The audio outputs of a recipe that has several and none called "audio", such as "mid" and "side"."""
    kinds = recipe.ports.outputs
    audio = [name for name, kind in kinds.items() if kind is Audio and name != "removed"]
    return audio if len(audio) > 1 and "audio" not in audio and audio[0] == next(iter(kinds)) else []


def writes_folder(recipe: Recipe) -> bool:
    return next(iter(recipe.ports.outputs.values())) is Sources or bool(named_stems(recipe))


def open_inputs(recipe: Recipe, routing: Routing) -> tuple[Recipe, Inputs, list[str]]:
    """The recipe as it applies to the chosen stretch, its inputs, and what the user should be told."""
    inputs = Inputs(recipe)
    inputs.open_main(routing.recordings, routing.track, routing.start_s, routing.end_s)
    inputs.open(routing.inputs)
    if not inputs.files:
        raise GraphfxError(f"{recipe.name} reads no audio, so it cannot be run on a file.")
    if inputs.files[0].is_stretch:
        span = routing.start_s, math.inf if routing.end_s is None else routing.end_s
        recipe = cut_recipe(recipe, *span)
        inputs.opened |= {name: cut_model(it, *span) for name, it in inputs.opened.items() if isinstance(it, Value)}
    recipe, warnings = fold_before_loudness(recipe, inputs, routing.channels)
    return recipe, inputs, warnings


class _OvershootError(Exception):
    """A result has passed full scale, so all that is being written will have to be lowered."""


class FileRun:
    """Checks every destination, then `write` fills them. No file appears before `outputs.commit()`."""

    def __init__(self, recipe: Recipe, routing: Routing, options: Options, cleanup: ExitStack) -> None:
        check_outputs(recipe, routing.exports)
        recipe, inputs, self._warnings = open_inputs(recipe, routing)
        self._inputs, self.source = inputs, inputs.files[0]
        self.outputs = cleanup.enter_context(
            Outputs(
                self.source,
                inputs=[*inputs.paths, *filter(None, [routing.labels])],
                force=routing.force,
                depth=routing.depth,
                bitrate=routing.bitrate,
                rate=routing.rate,
                channels=routing.channels,
                tags=routing.tags,
                replaceable=routing.replaceable,
            )
        )
        self.overheard: list[str] = []
        """Outputs that are made as well, though not written, for whoever watches the run."""
        self.run = cleanup.enter_context(Run(recipe, inputs.opened, options))
        self._destinations = {
            name: _Destination(name, self.run, path, self.outputs, routing, self.source)
            for name, path in _paths(recipe, routing).items()
        }
        if self.source.is_film:
            self._refuse_cuts()
        self._labels = routing.labels and MovedLabels(routing.labels, routing.output, self.outputs)

    def _refuse_cuts(self) -> None:
        """Before any work, and whether or not there turns out to be a pause to cut."""
        self.run.settle(self._destinations)
        for name, destination in self._destinations.items():
            if may_be_cut(self.run, name):
                refuse_to_cut_a_film(destination.files[0], self.source)

    def write(self) -> Result:
        try:
            values = self._write_once(on_overshoot=self._stop_if_costly)
        except _OvershootError:
            self.outputs.restart(0)
            values = self._write_once(wanted_again=True)
        if overshoot_db := self.outputs.overshoot_db():
            self.outputs.restart(overshoot_db)
            self._write_once()
        if self._labels:
            self._labels.write(self.source, next(iter(self._destinations.values())).time_map)
        rates = {name: it.rate for name, it in self._destinations.items() if it.rate}
        files = {name: it.files for name, it in self._destinations.items()}
        leftovers = [warning for it in self._destinations.values() for warning in it.leftover_warnings()]
        names = {name: it.source_names for name, it in self._destinations.items() if it.source_names}
        return Result._of(self.run, values, rates, self._inputs.warnings + self._warnings + leftovers, files, names)

    def _stop_if_costly(self) -> None:
        """The gain that makes a result fit is known only at its end, so a costly one is begun again and kept."""
        if self.run.is_costly(self._destinations):
            raise _OvershootError

    def _write_once(
        self, *, on_overshoot: Callable[[], None] = lambda: None, wanted_again: bool = False
    ) -> dict[str, Value]:
        streams = {name: it for name, it in self._destinations.items() if self.run.output(name).is_stream}
        sinks = {name: it.sink(on_overshoot) for name, it in streams.items()}
        sinks = dict.fromkeys(self.overheard, _ignore) | sinks
        values = self.run.execute(sinks, self._destinations.keys() - sinks.keys(), wanted_again=wanted_again)
        for name, destination in self._destinations.items():
            destination.finish(values.get(name))
        return values


def _ignore(block: Stream) -> None:
    pass


def _paths(recipe: Recipe, routing: Routing) -> dict[str, Path]:
    if writes_folder(recipe) and routing.output.suffix.lower() in EXTENSIONS and not routing.output.is_dir():
        raise FileError(f"{routing.output}: {recipe.name} gives stems, so name a folder for them.")
    stems = {name: routing.output / f"{name}{routing.stem_suffix}" for name in named_stems(recipe)}
    paths = stems or {next(iter(recipe.outputs)): routing.output}
    for name in paths.keys() & routing.exports.keys():
        raise FileError(f"The output {quoted(name)} already goes to {paths[name]}, so it cannot be exported as well.")
    return paths | dict(routing.exports)


class _Destination:
    """Where one output goes. Audio files are opened at the first block, which shows their format."""

    def __init__(self, name: str, run: Run, path: Path, outputs: Outputs, routing: Routing, source: AudioFile) -> None:
        kind = run.output(name).type
        self.files = [path]
        self.rate = 0
        self.source_names: tuple[str, ...] = ()
        self._name, self._kind, self._path, self._outputs = name, kind, path, outputs
        self._suffix, self._recording = routing.stem_suffix, source.path.stem
        self._offset_s = source.first / source.rate
        self._run, self.time_map = run, SAME_TIME
        self._text: TextExport | None = None
        if kind is Sources:
            self.files = [self._stem_path(1)]
        elif issubclass(kind, TEXT_STREAMS):
            check_text_format(path)
        elif kind is Timeline:
            if path.suffix.lower() != ".json" and not is_label_track(path):
                raise FileError(f"{path}: a timeline is written as .txt (Audacity labels) or .json.")
        elif issubclass(kind, Value) and path.suffix.lower() != ".json":
            raise FileError(f"{path}: the output {quoted(name)} is a {kind.__name__}, so name a .json file.")
        elif kind is not Audio and not issubclass(kind, Value):
            raise FileError(f"{path}: the output {quoted(name)} is a {kind.__name__}, which has no file format.")
        outputs.check(self.files[0], audio=kind in (Audio, Sources))

    def _stem_path(self, number: int) -> Path:
        return self._path / f"source-{number}{self._suffix}"

    def sink(self, on_overshoot: Callable[[], None]) -> Sink:
        if issubclass(self._kind, TEXT_STREAMS):
            self._text = TextExport(self._outputs.text(self._path), self._path, self._recording, self._offset_s)
            return self._text.write
        return partial(self._write_audio, on_overshoot)

    def _write_audio(self, on_overshoot: Callable[[], None], block: Stream) -> None:
        parts = checked_result(block, self._name).data.reshape(-1, block.channels, block.steps)
        if not self.rate and isinstance(block, Sources):
            self.source_names = block.names
            named = [self._path / f"{name}{self._suffix}" for name in file_names(block.names)]
            self.files = named or [self._stem_path(number) for number in range(1, len(parts) + 1)]
        if not self.rate:  # By the first block, the values that decide a speed are known.
            self.time_map = time_map_of(self._run, self._name)
        self.rate = block.rate
        for path, part in zip(self.files, parts, strict=True):
            writer = self._outputs.audio(path, block.rate, block.channels, self.time_map, may_copy=True)
            writer.write(part)
            if writer.overshoot_db():
                on_overshoot()

    def finish(self, value: Value | None) -> None:
        if isinstance(value, Timeline) and self._offset_s:
            value = _later(value, self._offset_s)
        if isinstance(value, Timeline) and is_label_track(self._path):
            self._outputs.text(self._path).write(as_labels(value))
        elif value is not None:
            self._outputs.text(self._path).write(to_json(value.to_dict()))
        elif self._text:
            self._text.close()

    def leftover_warnings(self) -> list[str]:
        extra = next(path for number in count(1) if (path := self._stem_path(number)) not in self.files)
        return [f"{extra} is from an earlier run, not this one."] if self._kind is Sources and extra.exists() else []


def _later(timeline: Timeline, by_s: float) -> Timeline:
    """A stretch's timeline with the times of the whole recording, which is how it will be read when it is supplied."""
    findings = [
        it.model_copy(update={"start_s": it.start_s + by_s, "end_s": it.end_s + by_s}) for it in timeline.findings
    ]
    return timeline.model_copy(update={"findings": findings, "duration_s": None})
