"""The error of a recording's time base, and resampling that undoes it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._compiled import compiled

Reals = NDArray[np.float64]

_FINEST_S = 0.001
_TAPS = 64
_PHASES = 512
_KAISER_BETA = 9.0


@dataclass(frozen=True)
class Curve:
    """At time index * step_s, the recording plays what belongs `lead_s[index]` later. Its slope is the speed error."""

    step_s: float
    lead_s: Reals

    @property
    def speed(self) -> Reals:
        return np.diff(self.lead_s) / self.step_s

    def delays_s(self, times_s: Reals) -> Reals:
        """How much earlier the sound that belongs at each time was played."""
        # Straight lines between coarse points would make the speed a staircase.
        lead_s, played_s = self.lead_s, np.asarray(np.arange(self.lead_s.size) * self.step_s, np.float64)
        while played_s[1] - played_s[0] > _FINEST_S:
            lead_s, played_s = _subdivide(lead_s), _subdivide(played_s)
        return np.interp(times_s, played_s + lead_s, lead_s)


def _subdivide(values: Reals) -> Reals:
    """Put a cubically interpolated value between every two."""
    middles = np.convolve(np.pad(values, 1, "reflect", reflect_type="odd"), np.array([-1, 9, 9, -1]) / 16, "valid")
    return np.insert(values, np.arange(1, values.size), middles)


@cache
def _sinc_table() -> NDArray[np.float32]:
    """Kaiser-windowed sinc taps for each fraction of a sample, (phases + 1, taps)."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(_KAISER_BETA)
    return np.asarray(np.sinc(distance) * window, np.float32)


@compiled
def _interpolate(
    padded: NDArray[np.float32], positions: Reals, table: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    for index in range(positions.size):
        whole = int(positions[index])
        phase = (positions[index] - whole) * _PHASES
        lower, upper, blend = table[int(phase)], table[int(phase) + 1], np.float32(phase - int(phase))
        for channel in range(padded.shape[0]):
            source, total = padded[channel, whole + 1 : whole + 1 + _TAPS], np.float32(0)
            for tap in range(_TAPS):
                total += source[tap] * (lower[tap] + blend * (upper[tap] - lower[tap]))
            out[channel, index] = total


def read_at(audio: NDArray[np.float32], positions: Reals) -> NDArray[np.float32]:
    """(channels, samples) at fractional positions, by band-limited interpolation. Both ends act as mirrors."""
    last = audio.shape[1] - 1
    inside = np.clip(last - np.abs(last - np.abs(positions)), 0, last)
    padded = np.pad(audio, ((0, 0), (_TAPS // 2, _TAPS // 2)), "reflect")
    out = np.empty((len(audio), positions.size), np.float32)
    _interpolate(np.ascontiguousarray(padded), inside, _sinc_table(), out)
    return out
