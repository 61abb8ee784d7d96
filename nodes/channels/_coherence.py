"""How well each delay between two channels explains their phases, moment by moment.

This is generalised cross-correlation with the maximum-likelihood weights of Knapp and Carter (1976): a frequency
counts by its coherence, so hiss and reverberation count for little and a dry source for much.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.levels import power
from .._dsp.stft import frame_size, frames_of, transform
from .._dsp.windows import periodic_window

Reals = NDArray[np.float64]

MOMENT_S = 0.5
STEP_US = 4  # Half a step turns the highest frequency by ten degrees.
DELAYS_US = np.arange(-500, 501, STEP_US)  # Half a degree of tilt across a quarter-inch tape at 9.5 cm/s is 370 µs.
"""By how much the second channel is late."""

_FRAME_MS = 23  # Far longer than any of those delays, and short enough that a moment averages twenty frames.
_HIGHEST_HZ = 14_000  # Tape and codecs keep little above it.
_CHANCE = 3  # Unrelated channels reach a coherence of 1 / frames on average, and seldom three times that.
_BEST_COHERENCE = 0.99  # So that one pure tone cannot outvote a whole spectrum.
_LEAST_MISFIT = 1e-3  # What half a step of delay leaves at 3.5 kHz.
_EMPTY_BIN = 1e-8  # Of the strongest. What lies 80 dB down is the window's leakage.
_HALF_EVIDENCE = 20  # The weight of one frequency with a coherence of 0.95.


class Moments(NamedTuple):
    """Each field has a row for each moment."""

    agreement: Reals
    """(moments, delays): the weighted mean cosine of the phase that each delay leaves, from -1 to 1."""
    weight: Reals
    level_misfit: Reals
    """The logarithm of how far the ratio of the channels' levels scatters, on the scale of the phases' misfit."""
    incoherence: Reals
    """The mean logarithm of 1 - coherence, in which loud frequencies count most."""
    best_incoherence: Reals
    """The same mean under the weights, in which the most coherent frequencies count most."""
    centroid_hz: Reals
    """The RMS frequency under the weights, which sets how finely a delay shows."""
    correlation: Reals
    """Of the two waveforms, in which the bass counts most."""

    @property
    def evidence(self) -> Reals:
        """From 0, for silence or unrelated channels, to 1."""
        return self.weight / (self.weight + _HALF_EVIDENCE)

    def fits(self, polarity: int) -> Reals:
        """(moments, delays): the log-likelihood of phase errors whose variance is unknown."""
        return np.asarray(-np.log(np.maximum(1 - polarity * self.agreement, 0) + _LEAST_MISFIT))


def moment_size(rate: int) -> int:
    return round(MOMENT_S * rate)


@lru_cache(maxsize=4)
def _steering(size: int, rate: int) -> tuple[Reals, NDArray[np.complex64]]:
    hertz = np.arange(1, min(size // 2, round(_HIGHEST_HZ * size / rate)), dtype=np.float64) * rate / size
    return hertz, np.exp(2e-6j * np.pi * np.outer(hertz, DELAYS_US)).astype(np.complex64)


def compare(pair: NDArray[np.float32], rate: int) -> Moments:
    """The moments of (2, samples). Silence fills the last one."""
    size, length = frame_size(_FRAME_MS, rate), moment_size(rate)
    hertz, steering = _steering(size, rate)
    scaled = pair / max(np.abs(pair).max(), np.finfo(np.float32).tiny)
    moments = np.pad(scaled, ((0, 0), (0, -pair.shape[1] % length))).reshape(2, -1, length)
    frames = frames_of(moments, size, size)
    frames = frames - frames.mean(axis=-1, keepdims=True)
    first, second = spectra = transform(frames, periodic_window("hann", size), size)[..., 0, 1 : hertz.size + 1]
    cross, own = (second * first.conj()).sum(axis=1).astype(np.complex128), power(spectra).sum(axis=2, dtype=np.float64)
    own += _EMPTY_BIN * own.max(axis=2, keepdims=True) + 1e-20
    level = np.sqrt(own[0] * own[1])
    coherence = np.minimum(power(cross / level), 1)
    heard_frames = np.maximum(frames.any(axis=(0, 3)).sum(axis=1, keepdims=True), 1)
    weights = np.maximum(coherence - _CHANCE / heard_frames, 0) / (1 - _BEST_COHERENCE * coherence)
    total, loudness = weights.sum(axis=1), np.sqrt(level)
    shares = weights / np.maximum(total, 1e-9)[:, None]
    pans, incoherence = np.log(own[1] / own[0]) / 2, np.log(1 + _LEAST_MISFIT - coherence)
    pans -= (shares * pans).sum(axis=1, keepdims=True)
    return Moments(
        agreement=((shares * np.exp(1j * np.angle(cross))).astype(np.complex64) @ steering).real.astype(np.float64),
        weight=total,
        level_misfit=np.log((shares * pans**2).sum(axis=1) / 2 + _LEAST_MISFIT),
        incoherence=np.average(incoherence, axis=1, weights=loudness),
        best_incoherence=(shares * incoherence).sum(axis=1),
        centroid_hz=np.sqrt(shares @ hertz**2),
        correlation=cross.real.sum(axis=1) / np.sqrt(own.sum(axis=2).prod(axis=0)),
    )
