"""A summary of bounded size from which noise can be found: segments from all over, and the quietest of each part."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graphfx import EvenSample

RUN_SEGMENTS = 3

_MOST_SEGMENTS = 384
_FEWEST_SEGMENTS = 48
_MOST_VALUES = 4_000_000
_SEGMENTS_PER_PART = 6


@dataclass(frozen=True)
class Segment:
    position: int
    power: NDArray[np.float32]
    """The mean over its frames, (channels, bins)."""
    loudness: float
    """The mean logarithm of that power, which ranks segments by their floor more than by their peaks."""


Run = tuple[Segment, ...]


def _loudness(run: Run) -> float:
    return max(segment.loudness for segment in run)


class Survey:
    def __init__(self, values_per_segment: int) -> None:
        limit = int(np.clip(_MOST_VALUES // values_per_segment, _FEWEST_SEGMENTS, _MOST_SEGMENTS))
        self.spread: EvenSample[Segment] = EvenSample(limit)
        self._most_parts = limit // _SEGMENTS_PER_PART
        self._part_length = 1
        self._quietest: dict[int, Run] = {}
        self._latest: deque[Segment] = deque(maxlen=RUN_SEGMENTS)

    @property
    def quiet_runs(self) -> list[Run]:
        """The quietest run of neighbouring segments in each part of the recording, quietest first."""
        return sorted(self._quietest.values(), key=_loudness)

    def add(self, power: NDArray[np.float32]) -> None:
        total = power.sum(axis=0)
        if not total.any():
            self._latest.clear()
            return
        loudness = np.log(np.maximum(total, np.finfo(np.float32).tiny)).mean()
        segment = Segment(self.spread.offered, power.copy(), float(loudness))
        if self.spread.takes_next():
            self.spread.add(segment)
        self._latest.append(segment)
        if len(self._latest) == RUN_SEGMENTS:
            self._offer(tuple(self._latest))
        if len(self._quietest) > self._most_parts:
            runs, self._quietest = self.quiet_runs, {}
            self._part_length *= 2
            for run in runs:
                self._offer(run)

    def _offer(self, run: Run) -> None:
        part = run[0].position // self._part_length
        self._quietest[part] = min(self._quietest.get(part, run), run, key=_loudness)
