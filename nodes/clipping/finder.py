"""Finds where a recording is clipped, whatever it went through since, and where it was limited on purpose.

Two seconds of one channel are judged at a time. Flat tops speak for themselves. Worn ones leave piles in the histogram
(see `_ceilings`), which a calibrated network tells from those of tones, pulse waves and limiters. Neighbouring verdicts
are joined into stretches, and a stretch is reported when its evidence adds up.

A mastering limiter holds the peaks at one ceiling while the loudness moves, and cuts off few samples or none.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field
from scipy import special

from graphfx import Audio, Chunks, Estimator, Finding, Timeline

from ._kernels import Floats
from ._plateaus import Plateaus, find_plateaus
from .levels import CONVINCING_PLATEAUS_S, MOST_LEVELS, ClipLevel, Clipping

CHUNKS = Chunks(2, before_s=0.25)
LEAST_PROBABILITY = 0.1
CONVINCING_LOG_ODDS = 6.0
"""What a stretch's chunks must add up to in a long recording. `graphfx train --task clipping` prints who gets there."""

_LONE_LOG_ODDS = 1.5  # For a recording of one chunk. Each further chunk is another chance of a mistake.
_BRIDGED_S = 4.5
_MOST_STRETCHES = 1000  # A channel.
_MASTER_TO_LEAST_SHARE = 5
_CEILING_DB = 0.5  # A codec moves a limited peak by about this much.
_SHORTEST_LIMITING_S = 3.5
_LIMITED_CREST_DB = (6, 14)  # Two equal tones reach the first; unlimited noise passes the second in any long stretch.


@dataclass
class _Stretch:
    """Neighbouring chunks of one channel with the same kind of evidence. Places and counts are in samples."""

    first: int
    stop: int
    touching: int = 0
    plateau_samples: int = 0
    exact_plateau_samples: int = 0
    spare_log_odds: float = 0
    """Beyond what each chunk needs by itself. Music repeats, so doubtful chunks must not add up to a sure one."""
    levels: Counter[tuple[float, float]] = field(default_factory=Counter)

    def absorb(self, later: "_Stretch") -> None:
        self.stop = max(self.stop, later.stop)
        self.touching += later.touching
        self.plateau_samples += later.plateau_samples
        self.exact_plateau_samples += later.exact_plateau_samples
        self.spare_log_odds += later.spare_log_odds
        self.levels = Counter(dict((self.levels + later.levels).most_common(MOST_LEVELS // 16)))

    @property
    def percent(self) -> float:
        return min(100 * self.touching / max(self.stop - self.first, 1), 100)


def _clipped(plateaus: Plateaus, audio: Audio) -> _Stretch | None:
    if not plateaus.flat and plateaus.probability < LEAST_PROBABILITY:
        return None
    piles, flags = plateaus.found.piles, plateaus.flags(audio.rate)
    places = np.flatnonzero(flags)
    if not plateaus.flat:  # A level that is borrowed from next door must not widen the finding.
        clear = np.flatnonzero(piles.clear.any(axis=1))
        places = places[(places >= piles.edges[clear[0]]) & (places < piles.edges[clear[-1] + 1])]
    if not places.size or places[-1] < audio.core.start:
        return None
    stretch = _Stretch(audio.start + int(places[0]), audio.start + int(places[-1]) + 1, int(flags[audio.core].sum()))
    for evidence in plateaus.flat:
        stretch.plateau_samples += evidence.plateau_samples
        stretch.exact_plateau_samples += evidence.exact_plateau_samples
        stretch.levels[evidence.level, evidence.tolerance] += evidence.clipped_samples
    if not plateaus.flat:
        stretch.spare_log_odds = max(float(special.logit(min(plateaus.probability, 1 - 1e-6))) - _LONE_LOG_ODDS, 0)
        for side, sign in enumerate((1, -1)):
            strongest = piles.contrast[:, side].argmax()
            if level := float(piles.level[strongest, side]):
                stretch.levels[sign * level, 2 * level * piles.usual_spread] += int(piles.inside[:, side].sum())
    return stretch


def _limited(samples: Floats, edges: np.ndarray, start: int) -> _Stretch | None:
    """Most segments reach one ceiling in both directions, although their loudness differs."""
    peaks = np.stack([np.maximum.reduceat(samples, edges[:-1]), -np.minimum.reduceat(samples, edges[:-1])])
    powers = np.add.reduceat(np.square(samples), edges[:-1]) / np.diff(edges)
    if peaks.min() <= 0 or powers.min() <= 0:
        return None
    peaks_db, powers_db = 20 * np.log10(peaks), 10 * np.log10(powers)
    ceiling_db = float(np.quantile(peaks_db, 0.75))
    reaching = np.abs(peaks_db - ceiling_db) < _CEILING_DB / 2
    held = reaching.any(axis=0)
    if reaching.mean() < 0.6 or not _LIMITED_CREST_DB[0] < ceiling_db - powers_db.mean() < _LIMITED_CREST_DB[1]:
        return None
    if powers_db[held].std() < _CEILING_DB / 4 + peaks_db[reaching].std():
        return None
    touching = np.count_nonzero(np.abs(samples) > 10 ** ((ceiling_db - _CEILING_DB / 2) / 20))
    return _Stretch(start, start + samples.size, int(touching))


def _append(stretches: list[_Stretch], new: _Stretch | None, bridged: float) -> None:
    if new is None:
        return
    if stretches and new.first - stretches[-1].stop <= bridged:
        stretches[-1].absorb(new)
        return
    if len(stretches) == _MOST_STRETCHES:
        nearest = min(range(len(stretches) - 1), key=lambda it: stretches[it + 1].first - stretches[it].stop)
        stretches[nearest].absorb(stretches.pop(nearest + 1))
    stretches.append(new)


def _overlap(one: _Stretch, others: list[_Stretch]) -> float:
    shared = sum(max(min(one.stop, other.stop) - max(one.first, other.first), 0) for other in others)
    return shared / (one.stop - one.first)


class ClippingFinder(Estimator):
    """Finds the stretches that are clipped, also after a codec, resampling, a high-pass or hiss, and those limited."""

    min_percent: float = Field(
        default=0.2,
        ge=0,
        le=100,
        description="Plateaus that are not exactly flat count from this share of a stretch's samples up. "
        "On a limited master, any plateaus count from five times this share.",
    )

    _rate: int
    _length: int
    _clipped: list[list[_Stretch]]
    _limited: list[list[_Stretch]]

    def start(self, audio: Audio) -> None:
        self._rate, self._length = audio.rate, 0
        self._clipped = [[] for _ in range(audio.channels)]
        self._limited = [[] for _ in range(audio.channels)]

    def chunks(self) -> Chunks:
        return CHUNKS

    def observe(self, audio: Audio) -> None:
        self._length = audio.start + audio.steps
        for samples, clipped, limited in zip(np.array(audio.data), self._clipped, self._limited, strict=True):
            plateaus = find_plateaus(samples, audio.rate)
            _append(clipped, _clipped(plateaus, audio), _BRIDGED_S * audio.rate)
            _append(limited, _limited(samples, plateaus.found.piles.edges, audio.start), _BRIDGED_S * audio.rate)

    def _margin(self, stretch: _Stretch, limited: list[_Stretch]) -> float:
        """The log-odds to spare that a stretch wants repair. Flat tops that last long enough need no others."""
        if _overlap(stretch, limited) > 0.5 and stretch.percent < _MASTER_TO_LEAST_SHARE * self.min_percent:
            return -math.inf
        is_enough = stretch.percent >= self.min_percent
        flat = stretch.plateau_samples if is_enough else stretch.exact_plateau_samples
        chunks = max(self._length / self._rate / CHUNKS.length_s, 1)
        needed = min(_LONE_LOG_ODDS + math.log(chunks), CONVINCING_LOG_ODDS)
        worn = _LONE_LOG_ODDS + stretch.spare_log_odds if stretch.spare_log_odds and is_enough else 0
        return needed * (flat / (CONVINCING_PLATEAUS_S * self._rate) - 1) + worn

    def _finding(self, kind: str, channel: int, stretch: _Stretch, confidence: float) -> Finding:
        return Finding(
            kind=kind,
            start_s=stretch.first / self._rate,
            end_s=stretch.stop / self._rate,
            channel=channel + 1,
            size=stretch.percent,
            unit="% of samples",
            confidence=confidence,
        )

    def result(self) -> Clipping:
        findings, touching = [], 0
        levels: Counter[ClipLevel] = Counter()
        for channel, (candidates, held) in enumerate(zip(self._clipped, self._limited, strict=True)):
            limited = [it for it in held if it.stop - it.first >= _SHORTEST_LIMITING_S * self._rate]
            clipped = [it for it in candidates if self._margin(it, limited) >= 0]
            for stretch in clipped:
                confidence = float(special.expit(self._margin(stretch, limited) + _LONE_LOG_ODDS))
                findings.append(self._finding("clipping", channel, stretch, confidence))
                touching += stretch.touching
                for (level, tolerance), count in stretch.levels.items():
                    levels[ClipLevel(channel=channel, level=level, tolerance=tolerance)] += count
            for stretch in limited:
                if not _overlap(stretch, clipped):
                    seconds = (stretch.stop - stretch.first) / self._rate
                    findings.append(self._finding("limiting", channel, stretch, 1 - math.exp(-seconds / 4)))
        channels = len(self._clipped)
        return Clipping(
            present=touching > 0,
            share=min(touching / max(self._length * channels, 1), 1),
            levels=tuple(level for level, _ in levels.most_common(MOST_LEVELS)),
            timeline=Timeline(findings=findings, duration_s=self._length / self._rate, channels=channels),
        )
