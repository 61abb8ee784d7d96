"""Subtracts thumps where a timeline places them, and follows a crack from turn to turn."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr

from graphfx import Audio, Chunks, Damage, Finding, Processor, Timeline

from .._dsp.handover import Handover
from .._dsp.spans import Spans
from ._bass import Signal, bass_of
from ._matching import count_in_core, follow_cracks, subtract_matches
from ._series import LEAST_PROBABILITY, STRETCHES, series_in
from .shapes import LEAD_S, Thumps

_CONTEXT_S = 4  # Enough turns to average in the last chunk, however short it is.
_ONE_THUMP_S = 2  # A shorter span marks a pulse, whatever that looks like.
_LEAST_IF_VOUCHED_FOR = 0.1  # The probability that the likeliest series in a span needs.

Likeness = Annotated[
    float, Field(ge=0.3, le=0.99, description="How closely a pulse must match a shape. Lower removes more.")
]


class Dethumped(NamedTuple):
    audio: Audio
    onsets: Damage
    """The clicks with which the thumps begin, for a repairer."""


def _is_within(findings: list[Finding], time_s: float) -> bool:
    return any(finding.start_s - LEAD_S <= time_s <= finding.end_s for finding in findings)


def _shapes_in(audio: Audio, findings: list[Finding]) -> list[Signal]:
    stretches = [it for it in findings if it.end_s - it.start_s >= _ONE_THUMP_S]
    series = list(series_in(audio, partial(_is_within, stretches))) if stretches else []
    likeliest = max((it.probability() for it in series), default=0)
    series = [it for it in series if it.probability() >= np.clip(likeliest, _LEAST_IF_VOUCHED_FOR, LEAST_PROBABILITY)]
    for mark in (it for it in findings if it not in stretches):
        series += sorted(series_in(audio, partial(_is_within, [mark])), key=lambda it: it.probability())[-1:]
    return [it.shape for it in sorted(series, key=lambda it: -it.pulses)]


class RepairThumps(Processor):
    """Subtracts the thumps in a timeline's spans, whose shapes it learns there. Given shapes, it looks everywhere."""

    costly = True

    likeness: Likeness = 0.8

    _spans: Spans | None = PrivateAttr()
    _handover: Handover = PrivateAttr()

    def start(self, audio: Audio, timeline: Timeline | Thumps) -> None:
        self._spans = Spans(timeline, "thumps", audio=audio) if isinstance(timeline, Timeline) else None
        self._handover = Handover()

    def chunks(self) -> Chunks:
        return Chunks(STRETCHES.length_s, _CONTEXT_S, _CONTEXT_S / 2)

    def process(self, audio: Audio, timeline: Timeline | Thumps, sample: Thumps | None = None) -> Dethumped:
        span, known = Handover.span(audio), sample or timeline
        is_wanted = self._spans is None or self._spans.touch(audio.cut(span.start, span.stop))
        if not is_wanted or (isinstance(known, Thumps) and not known.shapes):
            core = self._handover.subtract(audio, None)
            return Dethumped(core, Damage.like(core, np.zeros(core.data.shape, np.bool_)))
        bass, start_s = bass_of(audio), audio.start / audio.rate
        findings = timeline.of("thumps") if isinstance(timeline, Timeline) else []
        findings = [it for it in findings if it.end_s >= start_s and it.start_s <= start_s + audio.steps / audio.rate]
        shapes = known.at_rate(bass.rate) if isinstance(known, Thumps) else _shapes_in(audio, findings)
        matches, cleaned = follow_cracks(bass, shapes, self.likeness), audio.data.copy()
        if self._spans:
            matches = [it for it in matches if _is_within(findings, start_s + LEAD_S + it.step / bass.rate)]
        onsets = subtract_matches(cleaned, audio.rate, bass, matches)
        self.tally("thumps removed", count_in_core(matches, bass, audio.core))
        weights = self._spans.weights(audio) if self._spans else np.float32(1)
        core = self._handover.subtract(audio, ((audio.data - cleaned) * weights)[:, span])
        return Dethumped(core, Damage.like(core, (onsets & (weights > 0))[:, audio.core]))
