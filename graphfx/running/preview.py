"""Running a recipe on a stretch of a file, with the values that it learned from the whole of it."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from threading import Lock

import numpy as np

from ..core.node import Processor
from ..core.streams import Audio, Framed, Sources, Stream
from ..engine.plan import Task
from ..engine.remembering import Memory, RememberingRun, StretchRun
from ..engine.run import Feed, Options
from ..engine.worker import Worker
from ..errors import AudioError
from ..files.time_map import SAME_TIME, TimeMap, after_cuts
from ..recipes.cutting import cut_model, cut_recipe
from ..recipes.model import DEFAULT_INPUT, Recipe
from .array_run import check_outputs, checked_result
from .delivery import nodes_of, time_map_of
from .feeds import array_feed, file_feed
from .random_access import RandomAccess, Samples
from .result import Result

LEAD_IN_S = 2.0
"""Heard by the nodes before the stretch, so that filters and trackers have settled when it begins."""
LEAD_OUT_S = 1.0


@dataclass
class _Stretch:
    first: int
    stop: int
    samples: Samples
    memory: Memory = field(default_factory=Memory)


class Previewer:
    def __init__(self, audio: RandomAccess) -> None:
        self._audio = audio
        self._memory = Memory()
        self._stretch: _Stretch | None = None
        self._lock = Lock()

    def learn(self, recipe: Recipe, wanted: Collection[str] | None, options: Options) -> Result:
        with self._whole_run(recipe, options) as run:
            run.learn(names := _names(run, recipe, wanted))
        values = {name: run.plan.values[port] for name in names if not (port := run.output(name)).is_stream}
        return Result._of(run, values, {}, self._audio.file.warnings, {})

    def next_to_learn(self, recipe: Recipe, wanted: Collection[str] | None) -> set[str]:
        run = self._whole_run(recipe, Options())
        return set(map(run.fingerprint, run.next_estimators(run.settle(_names(run, recipe, wanted)))))

    def time_map(self, recipe: Recipe, options: Options) -> TimeMap:
        """Where the recording's moments lie in the main output."""
        if not is_retimed(recipe):
            return SAME_TIME
        with self._whole_run(recipe, options) as run:
            run.learn([main := next(iter(recipe.outputs))])
        return time_map_of(run, main)

    def preview(
        self, recipe: Recipe, start_s: float, end_s: float, wanted: Collection[str] | None, options: Options
    ) -> Result:
        rate = self._audio.file.rate
        if not 0 <= start_s < end_s < math.inf:
            raise AudioError("A stretch must start at 0 s or later, and end after it starts.")
        whole = self._whole_run(recipe, Options(), makes_do=True)
        names = [it for it in _names(whole, recipe, wanted) if wanted or whole.output(it).type in (Audio, Sources)]
        for name in (it for it in names if whole.output(it).type not in (Audio, Sources)):
            raise AudioError(f"A preview gives audio and sources, not the {whole.output(name).type.__name__} {name}.")
        grid = self._common_hop(whole.settle(names))
        first, stop = round(start_s * rate), round(end_s * rate)
        stretch = self._read(max(first - round(LEAD_IN_S * rate), 0) // grid * grid, stop + round(LEAD_OUT_S * rate))
        if stretch.first + stretch.samples.shape[1] <= first:
            raise AudioError(f"The recording ends at {self._audio.frames / rate:.1f} s, before the stretch starts.")
        span_s = stretch.first / rate, (stretch.first + stretch.samples.shape[1]) / rate
        known = {port: cut_model(value, *span_s) for port, value in whole.values.items()}
        feed = array_feed(Audio, stretch.samples, rate, str(self._audio.file.path))
        blocks: dict[str, list[Stream]] = {name: [] for name in names}
        with StretchRun(cut_recipe(recipe, *span_s), {DEFAULT_INPUT: feed}, options, stretch.memory, known) as run:
            run.execute({name: partial(_collect, name, kept) for name, kept in blocks.items()})
        joined = {name: type(kept[0]).join(kept) for name, kept in blocks.items()}
        wanted_part = first - stretch.first, stop - stretch.first
        outputs = {name: _part(it, *wanted_part, rate, time_map_of(run, name)) for name, it in joined.items()}
        named = {name: it.names for name, it in joined.items() if isinstance(it, Sources) and it.names}
        return Result._of(run, outputs, {name: it.rate for name, it in joined.items()}, [], {}, named)

    def _whole_run(self, recipe: Recipe, options: Options, *, makes_do: bool = False) -> RememberingRun:
        if (kind := recipe.inputs[DEFAULT_INPUT].type) is not Audio:
            raise AudioError(f"{recipe.name} takes {kind.__name__}, not a recording.")
        inputs: dict[str, Feed] = {DEFAULT_INPUT: file_feed(self._audio.file)}
        return RememberingRun(recipe, inputs, options, self._memory, makes_do=makes_do)

    def _read(self, first: int, stop: int) -> _Stretch:
        with self._lock:
            if self._stretch is None or (self._stretch.first, self._stretch.stop) != (first, stop):
                self._stretch = _Stretch(first, stop, self._audio.read(first, stop))
            return self._stretch

    def _common_hop(self, tasks: Iterable[Task]) -> int:
        """A stretch that begins at a multiple of this many samples is cut into the frames of the whole recording."""
        file, common = self._audio.file, 1
        for task in tasks:
            (name, given), *others = task.inputs.items()
            frames = next((key for key, port in task.outputs.items() if issubclass(port.type, Framed)), None)
            if isinstance(task.node, Processor) and given.type is Audio and frames and not others:
                worker, silence = Worker(task, {}), Audio(np.zeros((file.channels, 1), np.float32), file.rate)
                worker.prepare("start", {name: silence.blank(0)})
                if block := worker.feed("process", {name: silence}).get(frames):
                    both = math.lcm(common, block.framing.hop)
                    common = both if both <= LEAD_IN_S * file.rate else common
        return common


def is_retimed(recipe: Recipe) -> bool:
    """Whether it may trim or cut the recording, or change its speed."""
    return any(hasattr(node, "time_map") for _, node in nodes_of(recipe))


def _names(run: RememberingRun, recipe: Recipe, wanted: Collection[str] | None) -> list[str]:
    check_outputs(recipe, wanted or ())
    return list(run.plan.outputs if wanted is None else wanted)


def _part(stream: Stream, first: int, stop: int, rate: int, time_map: TimeMap) -> Samples:
    """What became of those samples of the input. Silence stands for what was trimmed off before them."""
    cuts = tuple((round(start_s * rate), round(end_s * rate)) for start_s, end_s in time_map.cuts)
    first, stop = (
        math.floor((after_cuts(it, cuts) - round(time_map.start_s * rate)) * stream.rate / rate / time_map.speed)
        for it in (first, stop)
    )
    part = stream.data[..., max(first, 0) : max(stop, 0)]
    return np.pad(part, [(0, 0)] * (part.ndim - 1) + [(min(stop, 0) - first, 0)]) if first < 0 else part


def _collect(name: str, blocks: list[Stream], block: Stream) -> None:
    blocks.append(checked_result(block, name))
