"""The probability that a candidate is damage, from its detector's opinion and from what else the recording holds.

It is a logistic regression for each source of candidates. `graphfx train --task decision` fits the weights on hours of
real music, clean and on simulated carriers.
"""

from collections.abc import Sequence
from functools import cache
from math import exp, log, log10
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from graphfx import Finding

from .._dsp.clicks.finder import is_crackle
from ._overlaps import length_s
from ._stages import STAGES

WEIGHTS = Path(__file__).with_name("decision.json")

_SUREST = 0.999
_LEAST = 0.02
_WHOLE_PIECE_S = 90  # Where no pause tells how far a carrier reaches, this may be all of one on a reel.
_USUAL_SIZES = {"dB": -25, "a minute": 100, "% of samples": 3, "µs": 50, "ms": 10, "s": 1}
_DEEPEST_VIBRATO_PERCENT = 0.4  # That a producer puts on a whole mix. Up to there, depth tells nothing.
_SAME_PITCH = 0.02
_EVENTS = (*STAGES["inpaint"], "fade", "clicks", "thumps", "clipping", "wrap_around")


class Candidate(NamedTuple):
    finding: Finding
    is_bare: bool = False
    """Whether it was measured in pauses."""

    @property
    def source(self) -> str:
        """Candidates from one source share their weights."""
        kind = self.finding.kind
        if kind == "clicks":
            kind = "crackle" if is_crackle(self.finding) or self.is_bare else "clicks"
        kind = {"buzz": "hum", "flutter": "wow"}.get(kind, kind)
        return f"{kind} in pauses" if self.is_bare else kind


class Features(NamedTuple):
    detector: float
    """The log odds that it gave."""
    size: float
    """Above what is usual: in tens of dB, in powers of ten, or for a wavering speed in tenths of a per cent."""
    extent: float
    """The logarithm of the share of its carrier that holds its like, since a carrier's fault goes on."""
    neighbours: float
    """For a fault that strikes now and then, the logarithm of how often it does."""
    noise: float
    """How surely another source has noise there. A carrier's faults come together, and some mimic each other."""
    crackle: float
    missing_from_pauses: float
    """The share of it that lies on a carrier whose pauses do not have it."""


class Weights(BaseModel):
    version: Literal[1] = 1
    command: str
    data: str
    licence: str
    features: list[str]
    sources: dict[str, list[float]]
    """A weight for each feature, then the bias."""

    def probability(self, source: str, features: Features) -> float:
        """The detector's own, for a source that the fit did not meet."""
        weights = self.sources.get(source)
        log_odds = float(np.dot(weights, [*features, 1])) if weights else features.detector
        return 1 / (1 + exp(-log_odds))


@cache
def shipped_weights() -> Weights:
    return Weights.model_validate_json(WEIGHTS.read_bytes())


class Company:
    """All of a recording's candidates, as each one's context."""

    def __init__(self, candidates: Sequence[Candidate], duration_s: float) -> None:
        self._duration_s = duration_s
        self._by_source: dict[str, list[Finding]] = {}
        for candidate in candidates:
            self._by_source.setdefault(candidate.source, []).append(candidate.finding)

    def features(self, candidate: Candidate) -> Features:
        finding, source = candidate.finding, candidate.source
        carriers = self._overlapping(finding, "noise in pauses")
        is_event = source in _EVENTS
        bare = {"hum": "hum", "tone": "hum", "crackle": "crackle", "clicks": "crackle"}.get(source)
        unsupported = carriers if bare and not self._overlapping(finding, f"{bare} in pauses") else []
        confidence = min(max(finding.confidence, 1 - _SUREST), _SUREST)
        return Features(
            detector=log(confidence / (1 - confidence)),
            size=_size(finding),
            extent=0.0
            if is_event
            else log(max(self._extent(candidate, [] if candidate.is_bare else carriers), _LEAST)),
            neighbours=log(len(self._by_source[source])) if is_event else 0.0,
            noise=self._evidence(candidate, "noise"),
            crackle=self._evidence(candidate, "crackle"),
            missing_from_pauses=_share_within(finding, unsupported),
        )

    def _overlapping(self, finding: Finding, source: str) -> list[Finding]:
        others = self._by_source.get(source, [])
        return [it for it in others if it.start_s <= finding.end_s and it.end_s >= finding.start_s]

    def _extent(self, candidate: Candidate, carriers: Sequence[Finding]) -> float:
        pitch_hz = candidate.finding.frequency_hz or 0
        like = [
            it
            for it in self._by_source[candidate.source]
            if abs((it.frequency_hz or 0) - pitch_hz) <= _SAME_PITCH * pitch_hz
        ]
        start_s = min((it.start_s for it in carriers), default=0)
        end_s = max((it.end_s for it in carriers), default=self._duration_s)
        share = _share_within(Finding(kind="carrier", start_s=start_s, end_s=end_s), like)
        return share if carriers else max(share, min(length_s(candidate.finding) / _WHOLE_PIECE_S, 1))

    def _evidence(self, candidate: Candidate, kind: str) -> float:
        """From 0 to 1. Detectors are far more often right at 0.98 than at 0.8, which a high power brings out."""
        sources = {kind, f"{kind} in pauses"} - {candidate.source}
        others = [it for source in sources for it in self._overlapping(candidate.finding, source)]
        return max((it.confidence**8 * _share_within(candidate.finding, [it]) for it in others), default=0.0)


def _size(finding: Finding) -> float:
    if finding.size and finding.kind in STAGES["dewow"]:
        return min(max(finding.size - _DEEPEST_VIBRATO_PERCENT, 0) * 10, 5)
    if finding.size is None or finding.unit not in _USUAL_SIZES:
        return 0.0
    if finding.unit == "dB":
        return (-abs(finding.size) - _USUAL_SIZES["dB"]) / 10
    return log10(max(abs(finding.size) / _USUAL_SIZES[finding.unit], 0.01))


def _share_within(finding: Finding, others: Sequence[Finding]) -> float:
    reached_s, shared_s = finding.start_s, 0.0
    for other in sorted(others, key=lambda it: it.start_s):
        end_s = min(other.end_s, finding.end_s)
        shared_s += max(end_s - max(other.start_s, reached_s), 0)
        reached_s = max(reached_s, end_s)
    return shared_s / length_s(finding) if length_s(finding) else float(bool(others))
