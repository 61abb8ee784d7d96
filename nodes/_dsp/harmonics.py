"""Between audio and the slowly changing complex amplitudes of a fundamental's harmonics."""

import numpy as np
from numpy.typing import NDArray

from .stft import frames_of

Amplitudes = NDArray[np.complex128]
"""(channels, harmonics, frames)"""

_HIGHEST_SHARE_OF_RATE = 0.45


class HarmonicBank:
    """Hann frames four periods long, half overlapped, which puts every harmonic in the others' nulls.

    Frame t is centred on sample t * hop. An amplitude that stays constant stands for an exact harmonic.
    """

    def __init__(self, fundamental_hz: float, rate: int, highest_hz: float) -> None:
        self.hop = round(2 * rate / fundamental_hz)
        self.frame_s = self.hop / rate
        count = max(1, int(min(highest_hz, _HIGHEST_SHARE_OF_RATE * rate) / fundamental_hz))
        self._radians = 2 * np.pi * fundamental_hz / rate * np.arange(1, count + 1)
        offsets = np.arange(-self.hop, self.hop)
        waves = np.cos(np.pi * offsets / (2 * self.hop))[:, None] ** 2 * np.exp(-1j * np.outer(offsets, self._radians))
        self._halves = waves.astype(np.complex64).view(np.float32).reshape(2, self.hop, 2 * count)

    def _carrier(self, frames: int) -> Amplitudes:
        return np.asarray(np.exp(1j * np.outer(self._radians, np.arange(frames) * self.hop)))

    def analyse(self, audio: NDArray[np.float32]) -> Amplitudes:
        """The amplitudes in (channels, samples). Frames that reach past an end or into digital silence are zero."""
        hops = frames_of(audio, self.hop, self.hop)
        channels, whole, _ = hops.shape
        sums = hops[:, :-1] @ self._halves[0] + hops[:, 1:] @ self._halves[1]
        quarter = self.hop // 4
        is_live = np.asarray(hops[..., :quarter].any(axis=2) & hops[..., -quarter:].any(axis=2))
        sums *= (is_live[:, :-1] & is_live[:, 1:])[..., None]
        amplitudes = np.zeros((channels, self._radians.size, whole + 2), np.complex128)
        amplitudes[..., 1:whole] = sums.view(np.complex64).transpose(0, 2, 1)
        return amplitudes * self._carrier(whole + 2).conj() * (2 / self.hop)

    def synthesise(self, amplitudes: Amplitudes, span: slice) -> NDArray[np.float32]:
        """The samples in `span` of the audio with these amplitudes, (channels, samples)."""
        first, stop = span.start // self.hop, -(-span.stop // self.hop) + 1
        turned = (amplitudes * self._carrier(amplitudes.shape[2]))[..., first:stop]
        weights = np.ascontiguousarray(turned.transpose(0, 2, 1), np.complex64).view(np.float32)
        hops: NDArray[np.float32] = weights[:, :-1] @ self._halves[1].T + weights[:, 1:] @ self._halves[0].T
        return hops.reshape(len(hops), -1)[:, span.start - first * self.hop : span.stop - first * self.hop]
