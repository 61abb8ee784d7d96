"""Learns the shape of a recording's thumps from the recording itself, and where they are.

The pickup answers every crack with much the same pulse (Vaseghi and Frayling-Cork 1992). Low pulses that are alike
are averaged, which keeps the pulse and loses the music. Drums give such pulses too, so a calibration weighs the
features of each series.
"""

from typing import Literal

from pydantic import Field

from graphfx import Audio, AudioError, Chunks, Estimator, Timeline

from ._bass import bass_of
from ._series import STRETCHES, Series, extend
from .shapes import Thumps

_MOST_SHAPES, _KEPT_SERIES = 4, 400  # In the result, and while it listens.


class ThumpTemplate(Estimator):
    """Finds where a recording has thumps, and learns their shapes."""

    content: Literal["music", "thumps"] = Field(
        default="music", description='"thumps" takes the strongest low pulse for a thump, whatever it looks like.'
    )

    _series: list[Series]
    _rate: float
    _channels: int
    _duration_s: float = 0

    def start(self, audio: Audio) -> None:
        self._series, self._rate, self._channels = [], bass_of(audio).rate, audio.channels

    def chunks(self) -> Chunks:
        return STRETCHES

    def observe(self, audio: Audio) -> None:
        self._duration_s = (audio.start + audio.core.stop) / audio.rate
        extend(self._series, audio)
        if len(self._series) > 2 * _KEPT_SERIES:
            self._series.sort(key=lambda it: (it.end_s > self._duration_s - STRETCHES.length_s, it.probability()))
            del self._series[:-_KEPT_SERIES]

    def result(self) -> Thumps:
        if self.content == "thumps":
            if not self._series:
                raise AudioError("The sample holds no thump. Cut it with half a second of calm before the thump.")
            return self._value([max(self._series, key=lambda it: it.height)], Timeline())
        thumps = [it for it in self._series if it.is_damage() and not it.is_a_click(self._rate)]
        findings = sorted((it.finding(self._duration_s) for it in thumps), key=lambda it: it.start_s)
        distinct: list[Series] = []
        # The longest series come first: their shapes are the cleanest, and explain the strays.
        for series in sorted(thumps, key=lambda it: -it.pulses):
            if len(distinct) < _MOST_SHAPES and all(other.aligned(series) is None for other in distinct):
                distinct.append(series)
        return self._value(distinct, Timeline(findings=findings, duration_s=self._duration_s, channels=self._channels))

    def _value(self, series: list[Series], timeline: Timeline) -> Thumps:
        return Thumps(shapes=[it.shape.round(5).tolist() for it in series], rate_hz=self._rate, timeline=timeline)
