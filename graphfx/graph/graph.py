"""The graph: a checked recipe that runs on arrays, files and live blocks."""

import os
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..core import label_tracks
from ..core.assets import Writing
from ..core.values import Value
from ..engine.run import Options
from ..errors import AudioError, RecipeError, quoted
from ..recipes.model import Recipe
from ..recipes.opening import open_recipe
from ..recipes.saving import save_recipe
from ..recipes.setting import gathered, with_settings
from ..recipes.supplying import supply
from ..recipes.swapping import bypassed, replaced
from ..recipes.writing import to_document
from ..running import arrays
from ..running.array_run import run_on_array
from ..running.live import LiveStream
from ..running.result import Result, announce
from .stages import Held, as_stage

StrPath = str | os.PathLike[str]


class _UnchangeableError(RecipeError, AttributeError):
    pass


def load(
    recipe: StrPath | Mapping[str, Any],
    /,
    *,
    params: Mapping[str, Any] | None = None,
    allow_plugins: bool = False,
    **settings: Any,
) -> "Graph":
    """Read and check a preset by its name, a recipe file, a pack, a recipe as a dict, or a chain such as "a+b".

    Give settings by keyword, or by path in `params`. `allow_plugins` lets it load native VST3 and AU plugins.
    """
    return Graph(open_recipe(recipe, {**(params or {}), **settings}, allow_plugins=allow_plugins))


class Graph(Held):
    """Made by `load`, `chain` or `wire`. It never changes, and several threads can run it at once."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._thread = threading.local()

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and type(self) is Graph:
            raise _UnchangeableError(
                f"A graph never changes, so {name} cannot be assigned. Make a new one: graph = graph.set({name}=...)."
            )
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[type["Graph"], tuple[Recipe]]:
        return Graph, (self._recipe,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self._recipe == other._recipe

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        settings = "".join(f" {name}={value!r}" for name, value in self.params.items())
        return f"<graphfx.Graph {self.name!r}{settings} -> {', '.join(self.outputs)}>"

    def _repr_html_(self) -> str:
        from html import escape

        from ..recipes.picture import as_html

        settings = ", ".join(f"{name}={value!r}" for name, value in self.params.items())
        heading = f"<b>{escape(self.name)}</b> {escape(self.description)}<br><small>{escape(settings)}</small>"
        return f"<p>{heading}</p>{as_html(self._recipe)}"

    @property
    def name(self) -> str:
        return self._recipe.name

    @property
    def description(self) -> str:
        return self._recipe.description

    @property
    def params(self) -> dict[str, Any]:
        """The exposed parameters and their settings."""
        return {name: parameter.setting.value for name, parameter in self._recipe.parameters.items()}

    @property
    def inputs(self) -> dict[str, type]:
        return {name: given.type for name, given in self._recipe.inputs.items()}

    @property
    def outputs(self) -> dict[str, type]:
        """Each output's type, the main one first."""
        return dict(self._recipe.ports.outputs)

    def __call__(
        self,
        audio: ArrayLike,
        sample_rate: float,
        buffer_size: int | None = None,
        reset: bool = True,
        *,
        layout: arrays.Layout | None = None,
        inputs: Mapping[str, Any] | None = None,
        threads: int | None = None,
    ) -> Any:
        """Return the main output: float32 audio in the layout given, or sources along a further first axis.

        With `reset=False` the audio continues what this thread passed before, and only the samples that are ready
        come back; `flush` returns the rest.
        """
        options = Options(buffer_size, threads)
        if not reset:
            if inputs:
                raise AudioError("Further inputs cannot be streamed. Leave out reset=False, or supply a value instead.")
            return self._continued(arrays.as_samples(audio).shape, sample_rate, layout).process(audio)
        self.reset()
        main = next(iter(self._recipe.outputs))
        result = run_on_array(self._recipe, audio, sample_rate, inputs or {}, [main], layout, options)
        announce(result.warnings)
        return result[main]

    process = __call__

    def _continued(self, shape: tuple[int, ...], sample_rate: float, layout: arrays.Layout | None) -> LiveStream:
        live: LiveStream | None = getattr(self._thread, "live", None)
        if live and live.sample_rate == sample_rate and live.channels in (shape if len(shape) > 1 else (1,)):
            return live
        arrangement = arrays.find_arrangement(shape, layout)
        channels = 1 if arrangement == "flat" else shape[arrangement == "channels_last"]
        self._thread.live = live = self.stream(sample_rate, channels, layout=layout)
        return live

    def flush(self) -> Any:
        """End this thread's calls with `reset=False`, and return the samples that were held back."""
        live: LiveStream | None = getattr(self._thread, "live", None)
        if live is None:
            raise AudioError("There is nothing to flush: this thread has not called the graph with reset=False.")
        return live.flush()

    def reset(self) -> None:
        """Forget this thread's calls with `reset=False`."""
        self._thread.live = None

    def run(
        self,
        audio: ArrayLike | None = None,
        sample_rate: float | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        outputs: Collection[str] | None = None,
        layout: arrays.Layout | None = None,
        buffer_size: int | None = None,
        threads: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Return every output by name, or only those in `outputs`; nodes that they do not need are not run.

        `inputs` gives the graph's further inputs by name: an array, (array, rate), a path or a value.
        """
        wanted = [outputs] if isinstance(outputs, str) else outputs
        options = Options(buffer_size, threads, progress)
        result = run_on_array(self._recipe, audio, sample_rate, inputs or {}, wanted, layout, options)
        announce(result.warnings)
        return result

    def run_file(
        self,
        input: StrPath,
        output: StrPath,
        *,
        together: StrPath | Sequence[StrPath] = (),
        removed: StrPath | None = None,
        labels: StrPath | None = None,
        report: StrPath | None = None,
        record: StrPath | bool = False,
        exports: Mapping[str, StrPath] | None = None,
        inputs: Mapping[str, Any] | None = None,
        force: bool = False,
        depth: str | int | None = None,
        stem_format: str | None = None,
        bitrate: str | int | None = None,
        rate: str | int | None = None,
        channels: int | None = None,
        tags: Mapping[str, str] | None = None,
        track: int | None = None,
        start_s: float = 0,
        end_s: float | None = None,
        threads: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Process a recording of any length in flat memory. `output` is a file, or a folder for stems.

        `report` names an HTML page to write, and `record` a run record; True puts that beside the output. `exports`
        sends further outputs to files, by name. `force` replaces files that exist, though never an input. `track`
        chooses among audio tracks, from 1, and `start_s` and `end_s` a stretch. `bitrate`, such as "192k", is for lossy
        formats. `rate` and `channels` convert the result, and `tags` are set over the input's: an empty text removes
        one, and "cover" names a picture. `progress` is called with the share of the work that is done.

        `together` names further files whose channels follow the input's. `labels` is a label track of the input, which
        is written beside the result with the result's times.
        """
        from ..files import parse_bitrate, parse_rate
        from ..jobs.job import FileJob, run_job
        from ..jobs.naming import record_path
        from ..running.file_run import writes_folder

        if record is True:
            record = record_path(Path(output), is_folder=writes_folder(self._recipe))
        paths = {name: Path(path) for name, path in {"removed": removed, **(exports or {})}.items() if path is not None}
        job = FileJob(
            Path(input),
            Path(output),
            together=tuple(map(Path, [together] if isinstance(together, str | os.PathLike) else together)),
            labels=Path(labels) if labels else None,
            exports=paths,
            inputs=inputs or {},
            force=force,
            depth=str(depth) if depth else None,
            stem_format=stem_format,
            bitrate=None if bitrate is None else parse_bitrate(str(bitrate)),
            rate=None if rate is None else parse_rate(str(rate)),
            channels=channels,
            tags=tags or {},
            track=track,
            start_s=start_s,
            end_s=end_s,
            report=Path(report) if report else None,
            record=Path(record) if record else None,
        )
        result = run_job(self._recipe, job, Options(threads=threads, progress=progress))
        announce(result.warnings)
        return result

    def stream(self, sample_rate: float, channels: int = 2, *, layout: arrays.Layout | None = None) -> LiveStream:
        """Start processing live blocks. Every value that needs the whole recording must have been supplied."""
        return LiveStream(self._recipe, sample_rate, channels, layout)

    def set(self, settings: Mapping[str, Any] | None = None, /, **named: Any) -> "Graph":
        """A graph with these settings changed, each by its name or by a path such as "declick.sensitivity_db"."""
        return Graph(with_settings(self._recipe, gathered(settings, named)))

    def replace(self, name: str, stage: object) -> "Graph":
        """A graph with a node, a graph, a preset's name or an effect in the place of the stage at that path.

        The wiring stays, and so do the settings that both have, unless the new stage was given its own.
        """
        return Graph(replaced(self._recipe, name, as_stage(stage, "replace")[1]))

    def without(self, name: str) -> "Graph":
        """A graph in which the signal passes by the stage at that path."""
        return Graph(bypassed(self._recipe, name))

    def supply(self, values: Mapping[str, Value | StrPath] | None = None, /, **named: Value | StrPath) -> "Graph":
        """A graph in which these values stand in the place of the nodes so named.

        Each is a value, the path of a saved one, or for damage or a timeline the path of an Audacity label track.
        """
        recipe = self._recipe
        for name, given in {**(values or {}), **named}.items():
            if not isinstance(given, Value | Mapping | str | os.PathLike):
                raise RecipeError(f"{quoted(name)} needs a value or the path of one, not a {type(given).__name__}.")
            if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in label_tracks.SUFFIXES:
                recipe = supply(recipe, name, Path(given))
            else:
                recipe = supply(recipe, name, given if isinstance(given, Value) else Value.load(given))
        return Graph(recipe)

    def to_dict(self) -> dict[str, Any]:
        """The recipe, with every parameter and nested preset written out."""
        return to_document(self._recipe, Writing(None))

    def save(self, path: StrPath) -> None:
        """Write the recipe as JSON, with copies beside it of the files that it needs from outside that folder.

        A name that ends in ".graphfx" gets a pack: one file that holds them all.
        """
        save_recipe(self._recipe, Path(path), force=True)
