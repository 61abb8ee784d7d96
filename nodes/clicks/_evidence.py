"""What tells a click from the music's own transients.

A click is brief, stands far above the residual around it, and is wholly explained by interpolating it. After an
onset the energy stays up, and a glottal or brass pulse has a twin one period away.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._compiled import compiled
from ._autoregression import FORWARD, Samples, Vector
from ._candidates import Candidates
from ._spans import Spans, lengths, samples_in

_FLANK_BLOCKS, _EDGE_BLOCKS = 8, 2
_SWELL_MS = 15
_LONGEST_PERIOD_MS = 25
_SILENT_POWER = 1e-24


class Evidence(NamedTuple):
    """One figure for each candidate, (candidates,)."""

    length_ms: Vector
    contrast_db: Vector
    """The residual's peak over its level on the louder side."""
    trailing_db: Vector
    """What interpolation leaves unexplained just after the span, over that level."""
    leading_db: Vector
    """The same just before it."""
    rise_db: Vector
    """How much higher the residual is afterwards than before."""
    swell_db: Vector
    """How much louder the treble is afterwards than before."""


def gather_evidence(found: Candidates, rate: int) -> Evidence:
    block = found.models.grid.block
    before, after = _flanks(found.models.residual(found.mended, FORWARD), found.spans, _FLANK_BLOCKS * block)
    before, after = (_power(side.reshape(-1, _FLANK_BLOCKS, block)) for side in (before, after))
    before_db, after_db = (_decibels(np.median(side, axis=1)) for side in (before, after))
    level_db = np.maximum(before_db, after_db)
    earlier, later = _flanks(found.mended, found.spans, samples_in(_SWELL_MS, rate))
    return Evidence(
        length_ms=lengths(found.spans) * (1000 / rate),
        contrast_db=_decibels(_peaks(found.residual, found.spans) ** 2) - level_db,
        trailing_db=_decibels(after[:, :_EDGE_BLOCKS].mean(axis=1)) - level_db,
        leading_db=_decibels(before[:, -_EDGE_BLOCKS:].mean(axis=1)) - level_db,
        rise_db=after_db - before_db,
        swell_db=_decibels(_power(np.diff(later))) - _decibels(_power(np.diff(earlier))),
    )


def likeness(found: Candidates, spans: Spans, rate: int) -> Vector:
    """How closely the residual repeats each span's pulse within one pitch period: 1 for a twin of the same size."""
    block, reach = found.models.grid.block, samples_in(_LONGEST_PERIOD_MS, rate)
    margin = reach + 2 * block
    return _best_match(np.pad(found.residual, margin), spans + margin, block, reach)


def _flanks(samples: Samples, spans: Spans, size: int) -> tuple[Samples, Samples]:
    """The `size` samples before and after each span. At an end of the recording, the other side stands in."""
    windows, last = sliding_window_view(samples, size), samples.size - size
    before, after = spans[:, 0] - size, spans[:, 1]
    before, after = np.where(before < 0, after, before), np.where(after > last, before, after)
    return windows[before.clip(0, last)], windows[after.clip(0, last)]


def _power(samples: Samples) -> Samples:
    return np.asarray(np.einsum("...i,...i", samples, samples) / samples.shape[-1])


def _decibels(power: NDArray[np.floating]) -> Vector:
    return 10 * np.log10(power.astype(np.float64) + _SILENT_POWER)


@compiled
def _peaks(residual: Samples, spans: Spans) -> Vector:
    peaks = np.zeros(len(spans))
    for index in range(len(spans)):
        for position in range(spans[index, 0], spans[index, 1]):
            peaks[index] = max(peaks[index], abs(residual[position]))
    return peaks


@compiled
def _best_match(residual: Samples, spans: Spans, block: int, reach: int) -> Vector:
    best, products = np.zeros(len(spans)), np.empty(2 * reach, np.float32)
    for index in range(len(spans)):
        length = spans[index, 1] - spans[index, 0]
        first, width = spans[index, 0] - block // 8, min(length, block) + block // 4
        around, own, energy = residual[first - reach :], _SILENT_POWER, 0.0
        for lag in range(products.size):
            products[lag] = 0
        for tap in range(width):
            weight, shifted = residual[first + tap], around[tap:]
            own += weight * weight
            energy += np.float64(around[tap]) ** 2
            for lag in range(products.size):
                products[lag] += weight * shifted[lag]
        for lag in range(products.size):
            if 2 * products[lag] > best[index] * (own + energy) and not -width <= lag - reach <= length + block:
                best[index] = 2 * products[lag] / (own + energy)
            energy += np.float64(around[lag + width]) ** 2 - np.float64(around[lag]) ** 2
    return best
