"""Turns an inverted channel over, and moves a late one forward as its delay drifts, and fills a fade from the other."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Finding, Timeline, Windowed

from .._dsp.resampling import read_at
from .._dsp.spans import FADE_S, Spans
from ._coherence import DELAYS_US, STEP_US, Reals, compare, moment_size
from ._fades import from_the_other_track

_CHUNK_MOMENTS = 32
_REACH_MOMENTS = 6  # The delay is a mean over three seconds to each side, so that it cannot flutter by itself.
_TURN_S = 0.002  # Polarity changes at a splice, so its fade is only long enough not to click.
_GLIDE_S = 0.1  # Taking up 100 µs in this time bends the pitch by under 3 cents.
_LEAST_DELAY_US = 1  # It costs the sum of the channels 0.02 dB at 20 kHz.
# The prior around a finding's size: a head drifts by about half its error, and one moment of a mix gives about 1.
_DRIFT_SHARE, _LEAST_DRIFT_US = 0.5, 10


def _peaks_us(scores: Reals) -> Reals:
    """The delay at the top of a parabola through each row's best score and its neighbours."""
    best = scores[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (scores[np.arange(len(scores)), best + shift] for shift in (-1, 0, 1))
    half_steps = ((after - before) / (2 * top - before - after + 1e-12)).clip(-1, 1)
    return np.asarray(DELAYS_US[best] + STEP_US / 2 * half_steps)


def delays_us(fits: Reals, is_inside: NDArray[np.bool_], expected_us: float | None) -> Reals:
    """By how much the second channel is late at each moment, from the (moments, delays) inside a span."""
    distances = np.abs(np.subtract.outer(np.arange(len(fits)), np.arange(len(fits)))) / (_REACH_MOMENTS + 1)
    scores = (np.cos(np.pi / 2 * distances) ** 2 * (distances < 1) * is_inside) @ fits
    spread_us = DELAYS_US[-1] if expected_us is None else max(_DRIFT_SHARE * abs(expected_us), _LEAST_DRIFT_US)
    found = _peaks_us(scores - ((DELAYS_US - (expected_us or 0)) / spread_us) ** 2 / 2)
    return found * (np.abs(found) >= _LEAST_DELAY_US)


class AlignChannels(Windowed):
    """Corrects azimuth, polarity and fades where a timeline has them. The other channel stays as it is."""

    exempt = ("timing",)
    movable = ("amount",)

    amount: float = Field(
        default=1, ge=0, le=1, description="How much of a delay or fade is undone. Any but 0 corrects polarity."
    )

    _inverted: Spans
    _faded: Spans
    _late: list[tuple[Finding, Spans]]

    def start(self, audio: Audio, timeline: Timeline) -> None:
        def spans(findings: list[Finding], fade_s: float) -> Spans:
            """A finding that names no channel means the last: moving or inverting all would correct nothing."""
            named = [it.model_copy(update={"channel": it.channel or audio.channels}) for it in findings]
            own = Timeline(findings=named, duration_s=timeline.duration_s)
            return Spans(own, "azimuth", "polarity", "fade", audio=audio, fade_s=fade_s)

        self._inverted = spans(timeline.of("polarity"), _TURN_S)
        self._late = [(finding, spans([finding], _GLIDE_S)) for finding in timeline.of("azimuth")]
        self._faded = spans(timeline.of("fade") if audio.channels == 2 else [], FADE_S)
        if timeline.of("azimuth", "fade") and audio.channels != 2:
            left = "Azimuth" if self._late else "A fade"
            self.warn(f"{left} was left as it is: it takes two channels to compare, and there are {audio.channels}.")
            self._late = []

    def chunks(self, audio: Audio) -> Chunks:
        moment_s = moment_size(audio.rate) / audio.rate
        return Chunks(_CHUNK_MOMENTS * moment_s, *[(_REACH_MOMENTS + 1) * moment_s] * 2)

    def process(self, audio: Audio, timeline: Timeline) -> Audio:
        aligned = self._aligned(audio)
        if not self._faded.touch(audio):
            return aligned
        filled = from_the_other_track(aligned.data, self._faded.weights(audio) > 0)
        return self._faded.blend(aligned, filled, self.amount)

    def _aligned(self, audio: Audio) -> Audio:
        if np.any(self.amount) and self._inverted.touch(audio):
            audio = self._inverted.blend(audio, np.where(self.amount > 0, -audio.data, audio.data))
        late = [(finding, spans) for finding, spans in self._late if np.any(self.amount) and spans.touch(audio)]
        if not late:
            return audio
        moments, size = compare(audio.data, audio.rate), moment_size(audio.rate)
        fits = np.maximum(moments.fits(1), moments.fits(-1)) * moments.evidence[:, None]
        middles, aligned = np.minimum(np.arange(len(fits)) * size + size // 2, audio.steps - 1), audio.data.copy()
        for finding, spans in late:
            channel, all_weights = min(finding.channel or 2, 2) - 1, spans.weights(audio)
            weights, sign = all_weights[channel], 1 if channel else -1
            expected_us = sign * finding.size if finding.size and finding.unit == "µs" else None
            lag_us = sign * delays_us(fits, weights[middles] > 0, expected_us)
            shifts = np.interp(np.arange(audio.steps), middles, lag_us * audio.rate / 1e6) * weights * self.amount
            moved = np.flatnonzero(shifts)
            aligned[channel, moved] = read_at(audio.data[channel, None], moved + shifts[moved])[0]
        return Audio.like(audio, aligned)
