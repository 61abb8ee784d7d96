"""One track of a mono tape fades for a moment, where the tape's edge is curled or worn, while the other holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.flags import lengths, samples_in, spans_of
from .._dsp.levels import decibels
from .._dsp.stft import frames_of

_FRAME_MS = 20
_FEWEST_FRAMES = 4
_BALANCED_DB = 1  # Around the usual balance.
_LEAST_BALANCED_SHARE = 0.5
_LEAST_CORRELATION = 0.95  # Of the balanced frames, in a mono recording with hiss.
_LEAST_CONFIDENCE = 0.6


class Fade(NamedTuple):
    row: int
    first: int
    stop: int
    depth_db: float
    correlation: float

    @property
    def confidence(self) -> float:
        """A mix may lean to one side for a moment, but seldom far, and seldom with the same sound in both."""
        return round(min(self.correlation * (1 - 10 ** (-self.depth_db / 10)) ** 2, 0.999), 3)


def find_fades(pair: NDArray[np.float32], rate: int) -> list[Fade]:
    """In (2, samples), if they hold one sound."""
    size = samples_in(_FRAME_MS, rate)
    left, right = frames_of(pair, size, size)
    sums = np.array([np.einsum("fs,fs->f", *it) for it in ((left, left), (right, right), (left, right))], np.float64)
    if not sums[2].any():
        return []
    balance_db = decibels(sums[0]) - decibels(sums[1])
    balance_db -= np.median(balance_db[sums[2] != 0])
    is_balanced = np.abs(balance_db) < _BALANCED_DB
    if is_balanced.mean() < _LEAST_BALANCED_SHARE or _correlation(sums[:, is_balanced]) < _LEAST_CORRELATION:
        return []
    fades = []
    for row, loss_db in enumerate((-balance_db, balance_db)):
        spans = spans_of(loss_db > _BALANCED_DB)
        for first, stop in spans[lengths(spans) >= _FEWEST_FRAMES].tolist():
            depth_db = float(np.median(loss_db[first:stop]))
            is_deep = loss_db[first:stop] >= depth_db
            correlation = _correlation(sums[:, first:stop][:, is_deep])
            fade = Fade(row, max(first - 1, 0) * size, min((stop + 1) * size, pair.shape[1]), depth_db, correlation)
            if fade.confidence > _LEAST_CONFIDENCE:
                fades.append(fade)
    return fades


def _correlation(sums: NDArray[np.float64]) -> float:
    left, right, cross = sums.sum(axis=1)
    return float(abs(cross) / (np.sqrt(left * right) + 1e-60))


def from_the_other_track(pair: NDArray[np.float32], is_faded: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Each of (2, samples) as the other one has it, at the balance that they have where neither `is_faded`."""
    left, right = pair[:, ~is_faded.any(axis=0)].astype(np.float64)
    gain = np.copysign(np.sqrt((left @ left + 1e-60) / (right @ right + 1e-60)), left @ right)
    return np.asarray([gain * pair[1], pair[0] / gain], np.float32)
