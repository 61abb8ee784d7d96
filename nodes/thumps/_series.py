"""Joins the trains of one shape, stretch after stretch, and judges them together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from graphfx import Audio, Chunks, Finding

from .._dsp.odds import calibration_at
from .._dsp.stft import excerpt
from ._averaging import common_shape
from ._bass import TINY, Signal, bass_of, correlation, lowpassed
from ._features import Features, Surroundings, features_of
from ._trains import AFTER_S, find_trains
from ._turns import find_turns
from .shapes import LEAD_S

STRETCHES = Chunks(20, 2, AFTER_S + 0.1)
CALIBRATION = Path(__file__).with_name("calibration.json")
FEATURES = (*Features._fields, "all_pulses")
LEAST_PROBABILITY = 0.7  # To take a drum out is worse than to leave a thump in.
_LEAST_FOR_A_LONE_PULSE = 0.9  # Its shape holds the music too, and one thump left in is a small loss.

_HIGHEST_HZ = 400  # What lies above is the click at the onset, which is interpolated instead.
_LEAST_LIKENESS = 0.85  # The correlation of two shapes that are of one series.
_LEAST_HEIGHT = 0.3  # Of the RMS of all that sounds around it.
_BULK, _BRIEFEST_S = (0.05, 0.9), 0.009  # Shares of a shape's energy, and the time between them.
_MOST_AVERAGED = 24
_MARGIN_S = 0.1
_CHANNEL_SHARE = 0.01


@dataclass
class Series:
    """Pulses of one shape."""

    start_s: float
    end_s: float
    pulses: int
    shape_sum: Signal
    feature_sums: Signal
    channel_energies: Signal
    height: float
    """The highest peak of any train's shape."""

    @property
    def shape(self) -> Signal:
        """With a peak of 1."""
        return np.asarray(self.shape_sum / self.shape_sum[np.abs(self.shape_sum).argmax()])

    def features(self) -> list[float]:
        """In the order of `FEATURES`."""
        return [*(self.feature_sums / self.pulses).tolist(), float(np.log(self.pulses))]

    def probability(self) -> float:
        return calibration_at(CALIBRATION).probability(self.features())

    def is_a_click(self, rate: float) -> bool:
        """A preamplifier's bass lift gives each loud click a low pulse too, but no arm swings so briefly."""
        energy = np.cumsum(np.square(self.shape))
        first, last = np.searchsorted(energy, np.multiply(_BULK, energy[-1]))
        return bool(last - first < _BRIEFEST_S * rate)

    def is_damage(self) -> bool:
        return self.probability() > (LEAST_PROBABILITY if self.pulses > 1 else _LEAST_FOR_A_LONE_PULSE)

    def aligned(self, other: "Series") -> Signal | None:
        """The other's sum of shapes, moved and turned to match this one's; None if the two are unlike."""
        reach = self.shape_sum.size // 8
        products = correlation(np.pad(other.shape_sum, reach), self.shape_sum)[: 2 * reach + 1]
        lag = int(np.abs(products).argmax())
        if abs(products[lag]) < _LEAST_LIKENESS * np.linalg.norm(self.shape_sum) * np.linalg.norm(other.shape_sum):
            return None
        return np.asarray(np.sign(products[lag]) * excerpt(other.shape_sum, lag - reach, self.shape_sum.size))

    def absorbs(self, other: "Series") -> bool:
        if (shape_sum := self.aligned(other)) is None:
            return False
        self.start_s, self.end_s = min(self.start_s, other.start_s), max(self.end_s, other.end_s)
        self.pulses += other.pulses
        self.shape_sum = self.shape_sum + shape_sum
        self.feature_sums = self.feature_sums + other.feature_sums
        self.channel_energies = self.channel_energies + other.channel_energies
        self.height = max(self.height, other.height)
        return True

    def finding(self, duration_s: float) -> Finding:
        heard = np.flatnonzero(self.channel_energies >= _CHANNEL_SHARE * self.channel_energies.max())
        start_s, end_s = max(self.start_s, 0), min(self.end_s, duration_s)
        return Finding(
            kind="thumps",
            start_s=round(start_s, 3),
            end_s=end_s if end_s == duration_s else round(end_s, 3),
            channel=int(heard[0]) + 1 if heard.size == 1 < self.channel_energies.size else None,
            size=round(60 * self.pulses / (end_s - start_s if self.pulses > 2 else max(end_s - start_s, 60)), 1),
            unit="a minute",
            confidence=min(round(self.probability(), 3), 0.999),
        )


def series_in(audio: Audio, wanted: Callable[[float], bool]) -> Iterator[Series]:
    """The trains of a stretch, the strongest first, that have a pulse at a time which is wanted."""
    bass, heard = bass_of(audio), None
    first_s = (audio.start + bass.sample_at(0)) / audio.rate
    for train in find_trains(bass, lambda step: wanted(first_s + step / bass.rate)):
        heard = heard or Surroundings(audio, bass)
        times_s = first_s + train.onsets / bass.rate
        pulses = sum(map(wanted, times_s.tolist()))
        clearest = np.sort(np.argsort(-train.likenesses)[:_MOST_AVERAGED])
        shape = lowpassed(common_shape(train.aligned[clearest], bass.rate), _HIGHEST_HZ / bass.rate, 4)
        if pulses and np.abs(shape).max() > _LEAST_HEIGHT * heard.rms + TINY:
            # The music may hide a crack's first and last thumps.
            margin_s = _MARGIN_S + (turns.period_s if (turns := find_turns(times_s)) else 0)
            yield Series(
                start_s=float(times_s[0] - LEAD_S - margin_s),
                end_s=float(times_s[-1] + shape.size / bass.rate + margin_s),
                pulses=pulses,
                shape_sum=pulses * shape / np.abs(shape).max(),
                feature_sums=pulses * np.array(features_of(train, shape, heard)),
                channel_energies=np.sum(train.gains**2, axis=0),
                height=float(np.abs(shape).max()),
            )


def extend(series: list[Series], audio: Audio) -> None:
    """Add the trains of one of the `STRETCHES` to the series that they continue, or begin new ones."""
    start_s, end_s = ((audio.start + step) / audio.rate for step in (audio.core.start, audio.core.stop))
    recent = [it for it in series if it.end_s > start_s - STRETCHES.length_s / 2]
    for train in series_in(audio, lambda time_s: (start_s or -np.inf) <= time_s < end_s):
        if not any(it.absorbs(train) for it in recent):
            series.append(train)
