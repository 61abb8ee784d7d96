"""The short-time Fourier transform. Silence pads both ends, so every sample lies in a full set of frames."""

from dataclasses import replace
from typing import Literal

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Framing, Processor, Spectrum

WindowName = Literal["hann", "hamming", "root_hann"]

_SIZE_MULTIPLE = 8
_SMALLEST_SIZE = 16


def frame_size(window_ms: float, rate: int) -> int:
    """The length nearest to `window_ms` that has a fast FFT and divides into eighths."""
    eighth = max(window_ms / 1000 * rate, _SMALLEST_SIZE) / _SIZE_MULTIPLE
    below = scipy.fft.prev_fast_len(int(eighth), real=True)
    above = scipy.fft.next_fast_len(int(eighth) + 1, real=True)
    return _SIZE_MULTIPLE * int(below if eighth - below <= above - eighth else above)


def periodic_window(name: WindowName, size: int) -> NDArray[np.float32]:
    cosine = np.cos(2 * np.pi * np.arange(size) / size)
    window = 0.54 - 0.46 * cosine if name == "hamming" else 0.5 - 0.5 * cosine
    return np.asarray(np.sqrt(window) if name == "root_hann" else window, np.float32)


def transform(samples: NDArray[np.float32], window: NDArray[np.float32], hop: int) -> NDArray[np.complex64]:
    """(..., samples) to (..., frames, bins), for every frame that fits."""
    if samples.shape[-1] < window.size:
        return np.zeros((*samples.shape[:-1], 0, window.size // 2 + 1), np.complex64)
    frames = sliding_window_view(samples, window.size, axis=-1)[..., ::hop, :]
    return np.asarray(scipy.fft.rfft(np.multiply(frames, window, order="C"), overwrite_x=True), np.complex64)


class Stft(Processor):
    """Turns audio into a spectrum of overlapping frames."""

    window_ms: float = Field(
        default=46, ge=1, le=2000, description="The length of a frame, rounded to a size that transforms quickly."
    )
    overlap: float = Field(default=0.75, ge=0.5, le=0.95, description="The share of a frame that the next one repeats.")
    window: WindowName = Field(default="hann", description="The shape that tapers each frame.")

    _framing: Framing
    _pending: Audio
    _length: int = 0

    def start(self, audio: Audio) -> None:
        size = frame_size(self.window_ms, audio.rate)
        hop = max(1, round(size * (1 - self.overlap)))
        self._framing = Framing(size, hop, self.window, periodic_window(self.window, size))
        self._pending = audio.blank(size - hop)

    def process(self, audio: Audio) -> Spectrum:
        self._length += audio.steps
        return self._frames(audio)

    def flush(self) -> Spectrum:
        self._framing = replace(self._framing, length=self._length)
        return self._frames(self._pending.blank(self._framing.size - 1))

    def latency_s(self) -> float:
        return (self._framing.hop - 1) / self._pending.rate

    def _frames(self, audio: Audio) -> Spectrum:
        framing = self._framing
        samples = np.concatenate([self._pending.data, audio.data], axis=-1)
        spectrum = Spectrum(transform(samples, framing.window, framing.hop), audio.rate, framing)
        self._pending = Audio(samples[:, spectrum.steps * framing.hop :], audio.rate)
        return spectrum
