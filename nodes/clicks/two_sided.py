"""The click detector of the presets: bidirectional prediction (Niedźwiecki and Ciołek 2013), then a test of each find.

Every disturbance is bounded from both sides and interpolated on trial. It counts as a click when the evidence that
the trial leaves is strong enough, and less is asked where sure clicks nearby show that the carrier is worn.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from graphfx import Audio, Chunks, Damage, Windowed

from ._autoregression import Samples, Vector
from ._candidates import Candidates, find_candidates
from ._dropouts import find_dropouts
from ._evidence import Evidence, gather_evidence, likeness
from ._residuals import LONGEST_CLICK_MS, Grid, normalised
from ._spans import Flags, Spans, count_within, flags_of, lengths, samples_in

# The score is the contrast in dB, less these weights times each sign of music. They are rounded from a logistic
# regression of synthetic and recorded clicks against the transients of music, percussion and speech.
_HIGHEST_CONTRAST_DB = 48
_PER_DOUBLING_OF_LENGTH, _PER_TRAILING_DB, _PER_LEADING_DB, _PER_RISE_DB, _PER_SWELL_DB = 7.5, 3.4, 1.7, 0.9, 1.5
_PER_LIKENESS = 80
_CHANCE_SWELL_DB, _CHANCE_LIKENESS = 5, 0.5

_SURE_SCORE, _WORN_SCORE = 24, 12
_WEAR_REACH_S, _WEAR_CLICKS = 1.0, 3
_PLAIN_CONTRAST_DB = 30

_HEAD_MS, _TAIL_MS, _TAIL_SHARE = 0.05, 0.4, 0.5
_CHUNK_S, _SETTLING_S = 12, 0.15


class Clicks(NamedTuple):
    spans: Spans
    peaks: Vector
    """The height of each click itself."""
    sure: Flags
    """Which would count as clicks even on a carrier that is not worn."""
    unexplained: Spans
    """Plain disturbances on a worn stretch that are too long or too dense to count as clicks."""


def find_clicks(samples: Samples, rate: int, *, sensitivity_db: float = 0) -> Clicks:
    """Find the clicks in (samples,), which should peak near 1."""
    grid = Grid.at(rate)
    if samples.size < grid.frame:
        nothing = np.empty((0, 2), np.int64)
        return Clicks(nothing, np.empty(0), np.empty(0, np.bool_), nothing)
    found = find_candidates(samples, grid, samples_in(LONGEST_CLICK_MS, rate))
    evidence = gather_evidence(found, rate)
    scores = _score(evidence) + sensitivity_db
    hopeful = scores > _WORN_SCORE
    scores[hopeful] -= _PER_LIKENESS * (likeness(found, found.spans[hopeful], rate) - _CHANCE_LIKENESS).clip(0)
    sure = scores > _SURE_SCORE
    worn = _is_worn(found.spans, found.spans[sure], rate)
    kept = sure | (worn & (scores > _WORN_SCORE))
    plain = found.spans[worn & ~kept & (evidence.contrast_db > _PLAIN_CONTRAST_DB)]
    overlong = found.overlong[_is_worn(found.overlong, found.spans[sure], rate)]
    spans = found.spans[kept]
    return Clicks(_widened(spans, rate), _heights(samples, found, spans), sure[kept], np.concatenate([plain, overlong]))


def _score(evidence: Evidence) -> Vector:
    return np.asarray(
        evidence.contrast_db.clip(max=_HIGHEST_CONTRAST_DB)
        - _PER_DOUBLING_OF_LENGTH * np.log2(evidence.length_ms)
        - _PER_TRAILING_DB * evidence.trailing_db.clip(0)
        - _PER_LEADING_DB * evidence.leading_db.clip(0)
        - _PER_RISE_DB * evidence.rise_db.clip(0)
        - _PER_SWELL_DB * (evidence.swell_db - _CHANCE_SWELL_DB).clip(0)
    )


def _is_worn(spans: Spans, sure: Spans, rate: int) -> Flags:
    reach = _WEAR_REACH_S * rate
    nearby = np.searchsorted(sure[:, 0], spans[:, 0] + reach) - np.searchsorted(sure[:, 0], spans[:, 0] - reach)
    return nearby >= _WEAR_CLICKS


def _widened(spans: Spans, rate: int) -> Spans:
    """A click's smooth tail is too predictable to show in a residual, so it is allowed for."""
    tails = samples_in(_TAIL_MS, rate) + (_TAIL_SHARE * lengths(spans)).astype(np.int64)
    return np.stack([spans[:, 0] - samples_in(_HEAD_MS, rate), spans[:, 1] + tails], axis=1)


def _heights(samples: Samples, found: Candidates, spans: Spans) -> Vector:
    edges = spans.ravel()
    return np.maximum.reduceat(np.abs(samples - found.mended), edges[edges < samples.size])[::2].astype(np.float64)


class TwoSidedClickDetector(Windowed):
    """Finds clicks with their true extent, and digital dropouts, and tells them from the music's own transients."""

    sensitivity_db: float = Field(
        default=0, ge=-24, le=24, description="Higher finds fainter clicks, and takes more transients for clicks."
    )

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _WEAR_REACH_S + _SETTLING_S, _WEAR_REACH_S + _SETTLING_S)

    def process(self, audio: Audio) -> Damage:
        # Frames keep their place in the recording, so two chunks agree about a click on the edge between them.
        skipped = -audio.start % Grid.at(audio.rate).frame
        flags = np.zeros(audio.data.shape, np.bool_)
        for samples, row in zip(audio.data[:, skipped:], flags[:, skipped:], strict=True):
            scaled = normalised(samples)
            clicks = find_clicks(scaled, audio.rate, sensitivity_db=self.sensitivity_db)
            row[:] = flags_of(np.concatenate([clicks.spans, find_dropouts(scaled, audio.rate)]), samples.size)
            self.tally("doubtful disturbances left as they were", count_within(clicks.unexplained + skipped, audio.core))
        return Damage.like(audio, flags)
