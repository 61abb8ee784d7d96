"""What a mouth does close to a microphone: pops of breath, harsh sibilants and clicks of saliva. Wind is a long pop.

A jet of air pushes the diaphragm, which gives a pressure pulse, rings through the microphone's high-pass filter, or
buffets it with eddies. A film of saliva that bursts rings a small cavity of the mouth for a moment.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy import signal

from .._dsp.flags import SampleSpans, lengths, spans_of
from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size
from .draws import Rng, Samples, chance, log_uniform, one_of, rms

PopShape = Literal["pulse", "ring", "eddies"]
POP_SHAPES: tuple[PopShape, ...] = ("pulse", "ring", "eddies")

_DECAYS = 5  # Time constants in the duration of a ringing, which has then fallen by 43 dB.
_HIGHEST_SHARE_OF_RATE = 0.45
_SIBILANT_HZ, _SHORTEST_SIBILANT_S, _SIBILANT_FRAME_MS = 3500, 0.04, 16


def _peak_at_one(samples: np.ndarray) -> Samples:
    return np.asarray(samples / np.abs(samples).max(), np.float32)


def _eddies(rng: Rng, size: int, rate: int, corner_hz: float) -> np.ndarray:
    lowpass = signal.butter(one_of(rng, (2, 4)), corner_hz, fs=rate, output="sos")
    return np.asarray(signal.sosfilt(lowpass, rng.standard_normal(size + rate // 10))[-size:])


@dataclass(frozen=True)
class Pop:
    shape: PopShape
    duration_ms: float
    frequency_hz: float
    """That of a ringing, or the corner of the eddies' spectrum."""

    @classmethod
    def drawn(cls, rng: Rng, shape: PopShape) -> Self:
        highest_hz = 150 if shape == "ring" else 250
        return cls(shape, log_uniform(rng, 20, 150), log_uniform(rng, highest_hz / 6, highest_hz))

    def render(self, rng: Rng, rate: int) -> Samples:
        """(samples,), with a peak of 1."""
        time_s = np.arange(round(self.duration_ms * rate / 1000)) / rate
        progress = time_s / time_s[-1]
        if self.shape == "ring":
            wave = np.sin(2 * np.pi * self.frequency_hz * time_s) * np.exp(-_DECAYS * progress)
            return _peak_at_one(wave * (1 - progress**4) * one_of(rng, (-1, 1)))
        envelope = np.sin(np.pi * progress ** rng.uniform(0.4, 1)) ** 2
        if self.shape == "eddies":
            return _peak_at_one(envelope * _eddies(rng, time_s.size, rate, self.frequency_hz))
        highpass = signal.butter(1, log_uniform(rng, 10, 60), "highpass", fs=rate, output="sos")
        return _peak_at_one(signal.sosfilt(highpass, np.pad(envelope, (0, rate // 10))) * one_of(rng, (-1, 1)))


@dataclass(frozen=True)
class Gust:
    duration_s: float
    corner_hz: float

    @classmethod
    def drawn(cls, rng: Rng) -> Self:
        return cls(log_uniform(rng, 0.3, 2), log_uniform(rng, 40, 200))

    def render(self, rng: Rng, rate: int) -> Samples:
        """(samples,), with a peak of 1."""
        size = round(self.duration_s * rate)
        return _peak_at_one(np.hanning(size) * _eddies(rng, size, rate, self.corner_hz))


@dataclass(frozen=True)
class MouthClick:
    duration_ms: float
    resonance_hz: float
    decays: float = _DECAYS

    @classmethod
    def drawn(cls, rng: Rng, rate: int) -> Self:
        resonance_hz = log_uniform(rng, 1500, min(9000, _HIGHEST_SHARE_OF_RATE * rate))
        return cls(log_uniform(rng, 0.5, 5), resonance_hz, rng.uniform(2, _DECAYS))

    def render(self, rng: Rng, rate: int) -> Samples:
        """(samples,), with a peak of 1."""
        time_s = np.arange(round(self.duration_ms * rate / 1000) + 1) / rate
        phase = 2 * np.pi * (self.resonance_hz * time_s + chance(rng, 0.5) * rng.random())
        return _peak_at_one(np.sin(phase) * np.exp(-self.decays * time_s / time_s[-1]))


def sibilants_in(speech: Samples, rate: int) -> SampleSpans:
    """Where most of the power of (samples,) is treble, and within 25 dB of the mean."""
    size = frame_size(_SIBILANT_FRAME_MS, rate)
    powers = power(analyse(speech, size, size // 2))
    total, treble = powers.sum(axis=1), powers[:, round(_SIBILANT_HZ * size / rate) :].sum(axis=1)
    spans = (spans_of((treble > total / 2) & (treble > total.mean() / 300)) * size // 2 - size // 4).clip(
        0, speech.size
    )
    return spans[lengths(spans) >= _SHORTEST_SIBILANT_S * rate]


@dataclass(frozen=True)
class Harshness:
    """A talker's own sibilants, raised, or with a whistle between the teeth."""

    boost_db: float = 0
    whistle_hz: float | None = None
    whistle_db: float = 6
    """Relative to the sibilant."""

    def apply(self, rng: Rng, speech: Samples, rate: int) -> Samples:
        """Of (samples,)."""
        harsh = speech.copy()
        for first, stop in sibilants_in(speech, rate).tolist():
            sibilant = speech[first:stop]
            added = (10 ** (self.boost_db / 20) - 1) * sibilant
            if self.whistle_hz:
                pitch_hz = self.whistle_hz * (1 + rng.normal(0, 0.02) * np.linspace(-1, 1, sibilant.size))
                amplitude = np.sqrt(2) * rms(sibilant) * 10 ** (self.whistle_db / 20)
                added = added + amplitude * np.sin(2 * np.pi * np.cumsum(pitch_hz) / rate)
            harsh[first:stop] += signal.windows.tukey(sibilant.size, 0.3) * added
        return harsh
