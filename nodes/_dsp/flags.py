"""Spans of samples, (spans, 2), each a first sample and a stop, in order."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

SampleSpans = NDArray[np.int64]
Flags = NDArray[np.bool_]
Number = TypeVar("Number", np.int64, np.float64)


def samples_in(duration_ms: float, rate: int) -> int:
    return max(1, round(duration_ms * rate / 1000))


def spans_of(flags: Flags) -> SampleSpans:
    """The runs of True in (samples,)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def flags_of(spans: SampleSpans, size: int) -> Flags:
    flags = np.zeros(size, np.bool_)
    for first, stop in spans.tolist():
        flags[max(first, 0) : stop] = True
    return flags


def lengths(spans: SampleSpans) -> NDArray[np.int64]:
    return spans[:, 1] - spans[:, 0]


def positions_in(spans: SampleSpans) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Every sample of the spans, and where each span begins in that list."""
    sizes = lengths(spans)
    firsts = np.cumsum(sizes) - sizes
    return np.arange(sizes.sum()) + np.repeat(spans[:, 0] - firsts, sizes), firsts


def joined(spans: NDArray[Number], distance: float) -> NDArray[Number]:
    """Spans that overlap or are less than `distance` apart become one. They must be in the order of their starts."""
    if not len(spans):
        return spans
    stops = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] - stops[:-1] >= distance
    return np.stack([spans[np.append(True, apart), 0], stops[np.append(apart, True)]], axis=1)


def count_within(spans: SampleSpans, core: slice) -> int:
    return int(np.count_nonzero((spans[:, 0] >= core.start) & (spans[:, 0] < core.stop)))
