"""Where a recording's moments lie in a result that was trimmed or cut, or whose speed was changed."""

import copy
import math
from typing import NamedTuple

from .source import AudioFile

Cuts = tuple[tuple[float, float], ...]
"""The start and end of each stretch that is left out, in order and apart."""


def after_cuts(time: float, cuts: Cuts) -> float:
    """A moment that is cut out lands on its cut. Any unit serves."""
    return time - sum(min(end, time) - start for start, end in cuts if start < time)


class TimeMap(NamedTuple):
    """The result holds the input from `start_s` to `end_s`, less the `cuts` that lie between, played at `speed`."""

    start_s: float = 0.0
    speed: float = 1.0
    end_s: float = math.inf
    cuts: Cuts = ()

    def result_s(self, input_s: float) -> float:
        """Negative before the result starts."""
        return (after_cuts(input_s, self.cuts) - self.start_s) / self.speed

    def then(self, later: "TimeMap") -> "TimeMap":
        start_s, end_s = self._input_s(later.start_s), min(self.end_s, self._input_s(later.end_s))
        cuts: list[tuple[float, float]] = []
        for first_s, last_s in sorted([*self.cuts, *(tuple(map(self._input_s, cut)) for cut in later.cuts)]):
            first_s, last_s = max(first_s, cuts[-1][1] if cuts else start_s), min(last_s, end_s)
            if first_s < last_s:
                cuts.append((first_s, last_s))
        return TimeMap(start_s, self.speed * later.speed, end_s, tuple(cuts))

    def _input_s(self, result_s: float) -> float:
        input_s = self.start_s + self.speed * result_s
        for start_s, end_s in self.cuts:
            if start_s >= input_s:
                break
            input_s += end_s - start_s
        return input_s

    @property
    def cuts_in_part(self) -> Cuts:
        """Counted from `start_s`."""
        return tuple((start_s - self.start_s, end_s - self.start_s) for start_s, end_s in self.cuts)

    def length_s(self, source: AudioFile) -> float:
        return self.result_s(self._last_s(source))

    def _last_s(self, source: AudioFile) -> float:
        return min((source.frames or 0) / source.rate, self.end_s)

    def part_of(self, source: AudioFile) -> AudioFile:
        """The source described as the stretch that the result is made of. It is not for reading samples."""
        if not self.start_s and self.end_s == math.inf:
            return source
        part, skipped = copy.copy(source), round(self.start_s * source.rate)
        part.first += skipped
        if self.end_s < math.inf:
            part.stop = min(source.first + round(self.end_s * source.rate), source.stop or 2**63)
        part.frames = source.frames and max(1, round((self._last_s(source) - self.start_s) * source.rate))
        return part


SAME_TIME = TimeMap()
