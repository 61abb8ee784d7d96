"""Takes stretches out of the middle of a recording, and crossfades what lay on either side."""

import math
from bisect import bisect_right
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from graphfx import Audio, Processor, Value

Time = Annotated[float, Field(ge=0, le=1e7)]


class Cuts(Value):
    """The stretches to take out of a recording."""

    spans_s: list[tuple[Time, Time]] = Field(default=[], description="The start and end of each, in order.")
    fade_s: float = Field(default=0.05, ge=0, le=1, description="The length of the crossfade that ends at each cut.")

    @model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(time for span in self.spans_s for time in span)):
            raise ValueError("each cut must end after it starts, and before the next one starts")
        return self

    def cut(self, start_s: float, end_s: float) -> Self:
        """The cuts in that stretch of the recording, with times counted from the stretch's start."""
        spans_s = [(max(first, start_s) - start_s, min(last, end_s) - start_s) for first, last in self.spans_s]
        return self.model_copy(update={"spans_s": [(first, last) for first, last in spans_s if first < last]})

    def describe(self) -> str:
        count, total_s = len(self.spans_s), sum(last - first for first, last in self.spans_s)
        return f"pauses shortened: {count:,}, by {total_s:.1f} s in all" if count else "no pause was long enough to cut"


class ApplyCuts(Processor):
    """Takes the cuts out. Each crossfade keeps the power of noise, and all other samples stay as they are."""

    exempt = ("rate", "timing")

    _spans: list[tuple[int, int, int]]
    """In samples: where the fade out begins, and where the cut starts and ends."""
    _ends: list[int]
    _fading: NDArray[np.float32]
    """What leads up to the current cut and has not yet been mixed with what leads up to its end."""
    _format: Audio

    def start(self, audio: Audio, cuts: Cuts) -> None:
        self._spans, self._fading, self._format, free_from = [], audio.data, audio, 0
        for first, last in ([round(time_s * audio.rate) for time_s in span_s] for span_s in cuts.spans_s):
            first = max(first, 1)  # A result needs a sample.
            if first < last:
                fade = min(round(cuts.fade_s * audio.rate), first - free_from, last - first)
                self._spans.append((first - fade, first, last))
                free_from = last
        self._ends = [last for _, _, last in self._spans]

    def time_map(self, cuts: Cuts) -> tuple[float, float, float, tuple[tuple[float, float], ...]]:
        return 0, 1, math.inf, tuple(cuts.spans_s)

    def process(self, audio: Audio, cuts: Cuts) -> Audio:
        def between(first: int, stop: float) -> NDArray[np.float32]:
            return audio.data[:, max(first - audio.start, 0) : max(int(min(stop - audio.start, audio.steps)), 0)]

        parts, position = [], audio.start
        for fade_from, first, last in self._spans[bisect_right(self._ends, audio.start) :]:
            if fade_from >= audio.start + audio.steps:
                break
            parts.append(between(position, fade_from))
            fade = first - fade_from
            self._fading, rising = np.hstack([self._fading, between(fade_from, first)]), between(last - fade, last)
            count, done = rising.shape[1], max(audio.start - (last - fade), 0)
            angles = (np.pi / 2 * (done + np.arange(count) + 0.5) / max(fade, 1)).astype(np.float32)
            parts.append(self._fading[:, :count] * np.cos(angles) + rising * np.sin(angles))
            self._fading, position = self._fading[:, count:], last
        return Audio.like(audio, np.hstack([*parts, between(position, math.inf)]))

    def flush(self) -> Audio:
        """If the recording ends inside a cut."""
        return Audio.like(self._format, self._fading)
