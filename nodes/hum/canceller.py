"""Subtracts hum, as a sum of harmonics that share one drifting phase.

Nothing is notched out. Each harmonic is a single sinusoid whose amplitude is learned over several seconds, chiefly
from the moments when no note covers it, so music at the very same frequency stays.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr

from graphfx import Audio, Chunks, Processor

from .._dsp.handover import Handover
from .._dsp.harmonics import Amplitudes, HarmonicBank
from .._dsp.hum_tracking import STEADY_WINDOW_S, Reals, fit_hum, rotation, smooth, trusted
from .._dsp.levels import power
from ._synthesis import digital_silence
from .meter import Hum

_CHUNK_S = 24.0
_SHORTEST_S = 0.5
_BUZZ_FROM_HZ = 1000  # Lines above this suggest a buzz, which goes on far beyond what the meter looks at.
_HUM_REACH_HZ = 2000
_BUZZ_REACH_HZ = 8000
_FADE_WINDOW_S = 0.3


def _presence(observed: Amplitudes, hum: Amplitudes, frame_s: float) -> Reals:
    """1 as a rule, and less where the recording is too quiet to hold the hum: in a fade, or past an edit."""
    is_live = observed[:, :1] != 0
    heard, expected = (
        smooth((power(values) * is_live).sum(axis=1, keepdims=True), _FADE_WINDOW_S / frame_s)
        for values in (observed, hum)
    )
    ratio = np.sqrt(heard / (expected + 1e-30))
    return np.interp(ratio, [0, 0.5, 0.7], [0, 0.5, 1])


def estimate_hum(
    audio: NDArray[np.float32], *, rate: int, frequency_hz: float, highest_hz: float, span: slice
) -> NDArray[np.float32]:
    """The hum within `span` of (channels, samples), whose fundamental lies within 0.6 Hz of `frequency_hz`."""
    bank = HarmonicBank(frequency_hz, rate, highest_hz)
    observed = bank.analyse(audio)
    scale = np.abs(observed).max()
    if scale == 0:
        return np.zeros_like(audio[:, span])
    fit = fit_hum(observed / scale, bank.frame_s)
    amplitudes = trusted(fit)
    amplitudes *= _presence(fit.aligned, amplitudes, bank.frame_s) * scale
    hum = bank.synthesise(amplitudes * rotation(fit.phase, amplitudes.shape[1]), span)
    hum[digital_silence(audio[:, span], bank.hop // 4)] = 0
    return hum


class CancelHum(Processor):
    """Subtracts the hum that a hum meter found, following its drift. Without hum, the audio is unchanged."""

    superseded_by = "remove_tones"
    costly = True

    _handover: Handover = PrivateAttr()

    def start(self) -> None:
        self._handover = Handover()

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, STEADY_WINDOW_S / 2, STEADY_WINDOW_S / 2)

    def process(self, audio: Audio, hum: Hum) -> Audio:
        core = audio.cut(audio.core.start, audio.core.stop)
        if not hum.present:
            return core
        if audio.steps < _SHORTEST_S * audio.rate:
            self.warn(f"The hum was left in: it takes {_SHORTEST_S} s of audio to measure it.")
            return core
        is_buzz = max(hum.harmonics, default=0) * hum.frequency_hz > _BUZZ_FROM_HZ
        estimate = estimate_hum(
            audio.data,
            rate=audio.rate,
            frequency_hz=hum.frequency_hz,
            highest_hz=_BUZZ_REACH_HZ if is_buzz else _HUM_REACH_HZ,
            span=Handover.span(audio),
        )
        return self._handover.subtract(audio, estimate)
