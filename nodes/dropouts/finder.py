"""Finds dropouts of three kinds: gaps, tape that lifts off the head, and skipped buffers.

A search of its own proposes candidates of each kind, and a calibrated network gives each its odds. The cause of a
dropout stays, so a candidate needs less evidence where it has likely neighbours.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np
from pydantic import Field
from scipy import special

from graphfx import Audio, Chunks, Estimator, Finding, Timeline

from .._dsp.autoregression import Samples
from .._dsp.flags import lengths
from .._dsp.odds import calibration_at
from ._candidates import Candidate
from ._gap_search import GAP_FEATURES, propose_gaps
from ._lift_search import LIFT_FEATURES, propose_lifts
from ._skip_fill import REACH_MS
from ._skip_search import SKIP_FEATURES, propose_skips


@dataclass(frozen=True)
class Search:
    propose: Callable[[Samples, int, slice], Iterable[Candidate]]
    features: tuple[str, ...]
    calibration: Path
    unit: str
    alone: float
    """The log-odds that a candidate needs by itself,"""
    with_neighbours: float
    """and with the fullest support. `graphfx train --task dropouts` prints what each value finds and invents."""


_HERE = Path(__file__).parent
SEARCHES = {
    "dropout": Search(propose_gaps, GAP_FEATURES, _HERE / "gaps.json", unit="ms", alone=4, with_neighbours=0),
    "treble_loss": Search(propose_lifts, LIFT_FEATURES, _HERE / "lifts.json", unit="dB", alone=7, with_neighbours=1),
    "skip": Search(propose_skips, SKIP_FEATURES, _HERE / "skips.json", unit="", alone=3, with_neighbours=-1),
}

_NEIGHBOURHOOD_S = 10.0
_MOST_SUPPORT = 2  # In log-odds, from one neighbour: two mistakes must not vouch for each other.
_LONGER_AND_ALIKE = 3  # Times a neighbour's length. A lost buffer does not vouch for what is as long as a rest.
_SAME_EVENT_S = 0.003
_PATIENCE = 5  # Candidates in a row that prove to be music.
_MOST_CANDIDATES = 4000  # Of a kind.


@dataclass(frozen=True, order=True)
class _Scored:
    log_odds: float
    first: int
    stop: int
    channel: int
    size: float | None = field(compare=False)


def _distinct(candidates: list[_Scored]) -> list[_Scored]:
    """A dip can be found at several widths. Of those that overlap in a channel, the likeliest stays."""
    ranked = sorted(candidates, reverse=True)
    firsts, stops, channels = np.array([(it.first, it.stop, it.channel) for it in ranked]).reshape(-1, 3).T
    is_kept = np.zeros(len(ranked), np.bool_)
    for index, it in enumerate(ranked):
        is_kept[index] = not np.any(is_kept & (channels == it.channel) & (firsts < it.stop) & (stops > it.first))
    return list(compress(ranked, is_kept))


def _accepted(candidates: list[_Scored], search: Search, rate: int) -> list[tuple[_Scored, float]]:
    """Those with enough evidence, each with its margin. One event in several channels is no neighbour of itself."""
    spans = np.array([(it.first, it.stop) for it in candidates]).reshape(-1, 2)
    surplus = np.array([it.log_odds for it in candidates]) - search.with_neighbours
    channels = np.array([it.channel for it in candidates])
    support, accepted = np.clip((surplus - 1) / 2, 0, _MOST_SUPPORT), []
    sizes = lengths(spans)
    for candidate in candidates:
        distances = np.maximum(spans[:, 0] - candidate.stop, candidate.first - spans[:, 1]) / rate
        near = (distances > _SAME_EVENT_S) & (distances < _NEIGHBOURHOOD_S)
        best_surplus = surplus[distances <= _SAME_EVENT_S].max()  # Of this event, in any channel.
        alike = support * np.minimum(_LONGER_AND_ALIKE * sizes / (candidate.stop - candidate.first), 1)
        received = max((alike[near & (channels == it)].sum() for it in set(channels[near])), default=0)
        margin = best_surplus - max(search.alone - search.with_neighbours - received, 0)
        if margin > 0:
            accepted.append((candidate, float(margin)))
    return accepted


class DropoutFinder(Estimator):
    """Finds gaps of up to half a second, tape that lifts off the head, and skipped buffers."""

    sensitivity: float = Field(
        default=0,
        ge=-10,
        le=5,
        description="Added to the log-odds of each candidate. More finds more, and invents more.",
    )

    _rate: int
    _channels: int
    _length: int
    _candidates: dict[str, list[_Scored]]

    def start(self, audio: Audio) -> None:
        self._rate, self._channels, self._length = audio.rate, audio.channels, 0
        self._candidates = {kind: [] for kind in SEARCHES}

    def chunks(self) -> Chunks:
        return Chunks(10, 1, 1)

    def observe(self, audio: Audio) -> None:
        self._length = audio.start + audio.core.stop
        for channel, samples in enumerate(np.require(audio.data, requirements=["C", "W"])):
            for kind, search in SEARCHES.items():
                kept = self._candidates[kind]
                for candidate, log_odds in self._hopeful(search, search.propose(samples, audio.rate, audio.core)):
                    first, stop = audio.start + candidate.first, audio.start + candidate.stop
                    push = heapq.heappush if len(kept) < _MOST_CANDIDATES else heapq.heappushpop
                    push(kept, _Scored(log_odds, first, stop, channel + 1, candidate.size))

    def _hopeful(self, search: Search, candidates: Iterable[Candidate]) -> Iterator[tuple[Candidate, float]]:
        """The most striking come first. Once several in a row have proved to be music, the rest are not measured."""
        rejected = 0
        for candidate in candidates:
            probability = calibration_at(search.calibration).probability(candidate.features)
            log_odds = float(special.logit(min(probability, 1 - 1e-9))) + self.sensitivity
            rejected = 0 if log_odds > search.with_neighbours else rejected + 1
            if rejected == _PATIENCE:
                return
            if not rejected:
                yield candidate, log_odds

    def result(self) -> Timeline:
        findings: list[Finding] = []
        for kind, search in SEARCHES.items():
            if len(self._candidates[kind]) == _MOST_CANDIDATES:
                self.warn(
                    f"Only the {_MOST_CANDIDATES} clearest findings of {kind} were kept. Run it again for the rest."
                )
            taken = np.array([(it.start_s, it.end_s, it.channel) for it in findings]).reshape(-1, 3)
            for candidate, margin in _accepted(_distinct(self._candidates[kind]), search, self._rate):
                start_s, end_s = candidate.first / self._rate, candidate.stop / self._rate
                apart_s = np.maximum(taken[:, 0] - end_s, start_s - taken[:, 1])[taken[:, 2] == candidate.channel]
                if not np.any(apart_s < _SAME_EVENT_S):  # A gap is also a dip, and its edges are jumps.
                    room_s = REACH_MS / 1000 if kind == "skip" else 0
                    findings.append(
                        Finding(
                            kind=kind,
                            start_s=start_s - room_s,
                            end_s=end_s + room_s,
                            channel=candidate.channel,
                            size=candidate.size,
                            unit=search.unit,
                            confidence=min(float(special.expit(margin)), 0.999),
                        )
                    )
        findings.sort(key=lambda it: (it.start_s, it.channel))
        return Timeline(findings=findings, duration_s=self._length / self._rate, channels=self._channels)
