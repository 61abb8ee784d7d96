"""What tells a click from the music's own transients.

A click is brief, stands far above the residual around it, and is wholly explained by interpolating it. After an
onset the energy stays up.
"""

from typing import NamedTuple

import numpy as np

from ..autoregression import FORWARD, Samples, Vector
from ..flags import Flags, SampleSpans, lengths, positions_in, samples_in
from ..levels import decibels
from ..stft import frames_of
from .candidates import RINGING, Candidates

_FLANK_BLOCKS, _EDGE_BLOCKS = 8, 2  # Beside a span: where the level is taken, and what it may spill into.
_SWELL_MS = 15
_SILENT_POWER = 1e-24

# Rounded from a logistic regression of clicks against music, in dB of contrast. Stored recipes depend on them.
# tools/fit_released_weights.py fits them again on the damage simulator, and scores both sets.
PENALTIES_DB = {"doubling_of_length": 7.5, "trailing_db": 3.4, "leading_db": 1.7, "rise_db": 0.9, "swell_db": 2}
HIGHEST_CONTRAST_DB = 60
_CHANCE_SWELL_DB, _HIGHEST_SWELL_DB = 5, 20  # Only the swell between these is paid for.
_FOR_A_MISSING_SIDE = 12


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
    at_an_end: Flags
    """Whether the recording ends too near for both sides to be seen."""


def gather_evidence(found: Candidates, rate: int) -> Evidence:
    block = found.models.grid.block
    flanks = _flanks(found.models.residual(found.mended, FORWARD), found.spans, _FLANK_BLOCKS * block)
    before, after = (_power(side.reshape(-1, _FLANK_BLOCKS, block)) for side in flanks)
    before_db, after_db = (decibels(np.median(side, axis=1)) for side in (before, after))
    level_db = np.maximum(before_db, after_db)
    peak_db = decibels(_peaks(found.residual, found.spans) ** 2 + _SILENT_POWER)
    ringing_db = peak_db + 10 * np.log10(RINGING)
    calm_db = np.maximum(level_db, ringing_db)
    swell = samples_in(_SWELL_MS, rate)
    earlier, later = _flanks(found.mended, found.spans, swell)
    return Evidence(
        length_ms=lengths(found.spans).astype(np.float64) * (1000 / rate),
        contrast_db=peak_db - level_db,
        trailing_db=decibels(after[:, :_EDGE_BLOCKS].mean(axis=1)) - calm_db,
        leading_db=decibels(before[:, -_EDGE_BLOCKS:].mean(axis=1)) - calm_db,
        rise_db=after_db - np.maximum(before_db, ringing_db),
        swell_db=decibels(_power(np.diff(later))) - decibels(_power(np.diff(earlier))),
        at_an_end=(found.spans[:, 0] < swell) | (found.spans[:, 1] + swell > found.mended.size),
    )


def signs_of_music(evidence: Evidence) -> list[Vector]:
    """What each of `PENALTIES_DB` is paid for."""
    swell_db = evidence.swell_db.clip(_CHANCE_SWELL_DB, _HIGHEST_SWELL_DB) - _CHANCE_SWELL_DB
    unexplained_db = [it.clip(0) for it in (evidence.trailing_db, evidence.leading_db, evidence.rise_db)]
    return [np.log2(evidence.length_ms), *unexplained_db, swell_db]


def score(evidence: Evidence) -> Vector:
    """The contrast in dB, less a penalty for each sign of music."""
    penalty = np.dot(list(PENALTIES_DB.values()), signs_of_music(evidence)) + _FOR_A_MISSING_SIDE * evidence.at_an_end
    return np.asarray(evidence.contrast_db.clip(max=HIGHEST_CONTRAST_DB) - penalty)


def _flanks(samples: Samples, spans: SampleSpans, size: int) -> tuple[Samples, Samples]:
    """The `size` samples before and after each span. At an end of the recording, the other side stands in."""
    windows, last = frames_of(samples, size, 1), samples.size - size
    before, after = spans[:, 0] - size, spans[:, 1]
    before, after = np.where(before < 0, after, before), np.where(after > last, before, after)
    return windows[before.clip(0, last)], windows[after.clip(0, last)]


def _power(samples: Samples) -> Vector:
    return np.asarray(np.einsum("...i,...i", samples, samples) / samples.shape[-1], np.float64) + _SILENT_POWER


def _peaks(samples: Samples, spans: SampleSpans) -> Vector:
    positions, firsts = positions_in(spans)
    return np.maximum.reduceat(np.abs(samples[positions]), firsts).astype(np.float64)
