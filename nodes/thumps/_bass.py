"""The low band in which thumps are handled, at about 4 kHz whatever the recording's rate."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from graphfx import Audio

from .._dsp.stft import frames_of

Signal = NDArray[np.float64]

_RATE_HZ = 4000
TINY = 1e-60


class Bass(NamedTuple):
    data: Signal
    """(channels, steps), each the mean of `factor` samples."""
    rate: float
    factor: int
    skipped: int
    """How many samples of the block come before the first step, which keeps its place in the recording."""

    def steps_in(self, duration_s: float) -> int:
        return round(duration_s * self.rate)

    def sample_at(self, step: float) -> float:
        """The middle of a step, in samples of the block."""
        return self.skipped + (step + 0.5) * self.factor - 0.5


def bass_of(audio: Audio) -> Bass:
    factor = max(1, round(audio.rate / _RATE_HZ))
    skipped = -audio.start % factor
    groups = frames_of(audio.data[:, skipped:], factor, factor)
    return Bass(np.einsum("csf->cs", groups).astype(np.float64) / factor, audio.rate / factor, factor, skipped)


def lowpassed(signal: Signal, cutoff: float, order: int) -> Signal:
    """(..., steps) without what lies above `cutoff`, in cycles a step, and without a shift of phase."""
    margin = round(2 / cutoff)
    padded = np.pad(signal, [(0, 0)] * (signal.ndim - 1) + [(margin, margin)], "symmetric")
    size = scipy.fft.next_fast_len(padded.shape[-1], real=True)
    spectrum = scipy.fft.rfft(padded, size) / (1 + (scipy.fft.rfftfreq(size) / cutoff) ** order)
    return np.asarray(scipy.fft.irfft(spectrum, size)[..., margin : margin + signal.shape[-1]])


def correlation(signal: Signal, shape: Signal) -> Signal:
    """The product of `shape` with (..., steps) at each step on which it could begin."""
    size = scipy.fft.next_fast_len(signal.shape[-1] + shape.size, real=True)
    spectrum = scipy.fft.rfft(signal, size) * scipy.fft.rfft(shape, size).conj()
    return np.asarray(scipy.fft.irfft(spectrum, size)[..., : signal.shape[-1]])


def sums_ahead(values: Signal, size: int) -> Signal:
    """The sum of the `size` values that begin at each step of (steps,)."""
    totals = np.cumsum(np.pad(values, (1, size)))
    return np.maximum(totals[size:-1] - totals[: -size - 1], 0)


def summits(values: Signal, wanted: NDArray[np.bool_], reach: int) -> list[int]:
    """The wanted steps that are the highest wanted ones within `reach`."""
    heights = np.where(wanted, values, -np.inf)
    around = np.pad(heights, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((heights > around[:-2]) & (heights >= around[2:])).tolist()
    return [step for step in peaks if heights[step] >= heights[max(step - reach, 0) : step + reach].max()]
