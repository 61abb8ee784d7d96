"""Finds clicks by bidirectional prediction (Niedźwiecki and Ciołek 2013), then a test of each find.

Every disturbance is bounded from both sides and interpolated on trial. It counts as a click when the evidence that
the trial leaves is strong. Less is asked where sure clicks of its kind nearby show that the carrier is worn: clicks
not much smaller than it, and, if it shows in several channels as music does, clicks that do so too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphfx import Finding

from ..._compiled import compiled_ahead
from ..audible import decimated, oversampling
from ..autoregression import Samples, Vector
from ..flags import Flags, SampleSpans, lengths, positions_in, samples_in
from .candidates import find_candidates
from .evidence import gather_evidence, score
from .mains import mains_pulses
from .periodicity import periodicity_penalty
from .residuals import LONGEST_CLICK_MS, Grid, normalised

_SURE_SCORE, _WORN_SCORE = 24, 12  # What a click needs alone, and on a worn carrier.
WEAR_REACH_S, _WEAR_CLICKS = 1.0, 3  # So many sure clicks within this time to either side show wear,
_WEAR_HEIGHT_RATIO = 12  # if the candidate is at most this much higher than they are.
_COINCIDENCE_MS = 0.2
_SURE_CONTRAST_DB = 17

_MARGIN_MS = 0.05  # Is added to each side of a click.
_DULL_HZ, _TAIL_MS = 6000, 0.5  # One that is less steep than a sine of this frequency gets a tail as well.
_PLATEAU_REACH_MS = 2

AUDIBLE_DB = -12
"""A lower click than this, relative to the recording's RMS, is not worth counting."""
UNMISTAKABLE_SCORE = 12
"""One click that scores more shows that the recording needs repair."""

_CRACKLE_A_MINUTE = 100


def is_crackle(finding: Finding) -> bool:
    """Whether its clicks are many, or too fine to count. A few lone ones may as well be digital."""
    return finding.size is None or finding.size >= _CRACKLE_A_MINUTE


class Clicks(NamedTuple):
    """The clicks in one channel."""

    spans: SampleSpans
    heights: Vector
    scores: Vector
    """How far each stands above what is asked of a lone click, in dB."""
    doubtful: SampleSpans
    """Plain disturbances that are too dense or too like music to count."""


class _Suspects(NamedTuple):
    spans: SampleSpans
    heights: Vector
    scores: Vector
    contrasts_db: Vector
    dull: Flags


def find_clicks(audio: Samples, rate: int, *, sensitivity_db: float = 0) -> list[Clicks]:
    """Find the clicks in each channel of (channels, samples)."""
    factor = oversampling(rate)
    channels = [_suspects(decimated(samples, factor), rate // factor, sensitivity_db) for samples in audio]
    starts = np.sort(np.concatenate([suspects.spans[:, 0] for suspects in channels]))
    found = [_judge(suspects, starts, rate // factor, audio.shape[1] // factor) for suspects in channels]
    return [it._replace(spans=it.spans * factor, doubtful=it.doubtful * factor) for it in found]


def countable_clicks(audio: Samples, rate: int) -> list[Clicks]:
    """The clicks in each channel that are not the corners of clipped peaks."""
    found = []
    for samples, (spans, heights, scores, doubtful) in zip(audio, find_clicks(audio, rate), strict=True):
        counted = ~_beside_a_plateau(samples, spans, samples_in(_PLATEAU_REACH_MS, rate))
        found.append(Clicks(spans[counted].clip(0, samples.size), heights[counted], scores[counted], doubtful))
    return found


def _beside_a_plateau(samples: Samples, spans: SampleSpans, reach: int) -> Flags:
    held = np.flatnonzero((samples[1:] == samples[:-1]) & (np.abs(samples[1:]) >= 0.5 * np.abs(samples).max()))
    return np.asarray(np.searchsorted(held, spans[:, 1] + reach) > np.searchsorted(held, spans[:, 0] - reach))


def _suspects(samples: Samples, rate: int, sensitivity_db: float) -> _Suspects:
    grid = Grid.at(rate)
    if samples.size < grid.frame:
        return _Suspects(np.empty((0, 2), np.int64), np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.bool_))
    scaled, scale = normalised(samples)
    found = find_candidates(scaled, grid, samples_in(LONGEST_CLICK_MS, rate))
    evidence = gather_evidence(found, rate)
    scores = score(evidence) + sensitivity_db
    hopeful = scores > _WORN_SCORE
    scores[hopeful] -= periodicity_penalty(found.residual, found.spans[hopeful], rate)
    heights, steps = _shapes(scaled, found.mended, found.spans)
    dull = steps < 2 * np.sin(np.pi * min(_DULL_HZ / rate, 0.15)) * heights
    return _Suspects(found.spans, heights / scale, scores, evidence.contrast_db + sensitivity_db, dull)


def _shapes(samples: Samples, mended: Samples, spans: SampleSpans) -> tuple[Vector, Vector]:
    """The height of what interpolation took from each span, and its steepest step."""
    positions, firsts = positions_in(spans)
    clicks = (samples[positions] - mended[positions]).astype(np.float64)
    steps = np.diff(clicks, prepend=0)
    steps[firsts] = clicks[firsts]
    return np.maximum.reduceat(np.abs(clicks), firsts), np.maximum.reduceat(np.abs(steps), firsts)


def _judge(suspects: _Suspects, all_starts: SampleSpans, rate: int, length: int) -> Clicks:
    spans, heights, scores, contrasts_db, dull = suspects
    starts, tolerance = spans[:, 0].copy(), samples_in(_COINCIDENCE_MS, rate)
    shared = np.searchsorted(all_starts, starts + tolerance, "right") - np.searchsorted(all_starts, starts - tolerance)
    sure = (scores > _SURE_SCORE) & (contrasts_db > _SURE_CONTRAST_DB)
    worn = np.empty(starts.size, np.bool_)
    _mark_worn(starts, heights, shared > 1, np.flatnonzero(sure), int(WEAR_REACH_S * rate), worn)
    kept = sure | (worn & (scores > _WORN_SCORE))
    doubtful = spans[~kept & (contrasts_db > _SURE_CONTRAST_DB) & (worn | ~dull)]
    clicks = Clicks(_widened(spans[kept], dull[kept], rate), heights[kept], scores[kept] - _SURE_SCORE, doubtful)
    pulses = mains_pulses(spans, rate, length)
    return _with_pulses(clicks, _widened(pulses, False, rate), float(np.median(heights))) if len(pulses) else clicks


def _with_pulses(clicks: Clicks, pulses: SampleSpans, height: float) -> Clicks:
    """The pulses of the mains are beyond doubt. One that touches a click is a part of it."""
    firsts, stops = clicks.spans.T
    pulses = pulses[np.searchsorted(firsts, pulses[:, 1], "right") == np.searchsorted(stops, pulses[:, 0])]
    spans = np.concatenate([clicks.spans, pulses])
    heights = np.append(clicks.heights, np.full(len(pulses), height))
    scores = np.append(clicks.scores, np.full(len(pulses), 2 * UNMISTAKABLE_SCORE))
    order = np.argsort(spans[:, 0])
    return Clicks(spans[order], heights[order], scores[order], clicks.doubtful[:0])


@compiled_ahead()
def _mark_worn(
    starts: NDArray[np.int64], heights: Vector, shared: Flags, sure: NDArray[np.int64], reach: int, worn: Flags
) -> None:
    earliest = 0
    for index in range(starts.size):
        while earliest < sure.size and starts[sure[earliest]] < starts[index] - reach:
            earliest += 1
        count = 0
        for other in sure[earliest:]:
            if count == _WEAR_CLICKS or starts[other] > starts[index] + reach:
                break
            if heights[other] * _WEAR_HEIGHT_RATIO >= heights[index] and (shared[other] or not shared[index]):
                count += 1
        worn[index] = count == _WEAR_CLICKS


def _widened(spans: SampleSpans, dull: Flags | bool, rate: int) -> SampleSpans:
    """A dull click's tail is too predictable to show in a residual, so it is allowed for."""
    margin, tails = samples_in(_MARGIN_MS, rate), dull * (samples_in(_TAIL_MS, rate) + lengths(spans) // 2)
    return np.stack([spans[:, 0] - margin, spans[:, 1] + margin + tails], axis=1)
