"""Frames of arrays, their Fourier transform, and its inverse by weighted overlap-add (Griffin and Lim 1984).

The `stft` and `istft` nodes do the same to a stream. Results keep the precision of the samples and window given.
"""

from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._compiled import compiled
from .windows import periodic_window

Array = NDArray[Any]

_SIZE_MULTIPLE = 8  # Hops of a half, a quarter and an eighth are then whole.
_SMALLEST_SIZE = 2 * _SIZE_MULTIPLE


def frame_size(window_ms: float, rate: int) -> int:
    """The length nearest to `window_ms` that has a fast FFT and divides into eighths."""
    eighth = max(window_ms / 1000 * rate, _SMALLEST_SIZE) / _SIZE_MULTIPLE
    below = next(it for it in range(int(eighth), 0, -1) if _is_fast(it))
    above = next(it for it in count(int(eighth) + 1) if _is_fast(it))
    return _SIZE_MULTIPLE * (below if eighth - below <= above - eighth else above)


def _is_fast(size: int) -> bool:
    """Whether it has no prime factor above 5."""
    return pow(2 * 3 * 5, size.bit_length(), size) == 0


def frames_of(samples: Array, size: int, hop: int) -> Array:
    """(..., samples) to a view (..., frames, size) of every frame that fits."""
    if samples.shape[-1] < size:
        return np.zeros((*samples.shape[:-1], 0, size), samples.dtype)
    return sliding_window_view(samples, size, axis=-1)[..., ::hop, :]


def block_energies(samples: Array, size: int) -> Array:
    """The sum of squares in each whole block of (..., samples)."""
    blocks = frames_of(samples, size, size)
    return np.asarray(np.einsum("...i,...i", blocks, blocks))


def excerpt(samples: Array, first: int, size: int) -> Array:
    """`size` of (..., samples) from `first`, with silence beyond the ends. It may be a view."""
    inside, before = samples[..., max(first, 0) : max(first + size, 0)], min(max(-first, 0), size)
    missing = size - inside.shape[-1]
    return np.pad(inside, [(0, 0)] * (samples.ndim - 1) + [(before, missing - before)]) if missing else inside


def transform(samples: Array, window: Array, hop: int, padded_size: int | None = None) -> Array:
    """(..., samples) to (..., frames, bins), for every frame that fits."""
    # NumPy, which starts far sooner than SciPy, works in single precision only if it is asked to divide by the size.
    size = padded_size or window.size
    frames = np.multiply(frames_of(samples, window.size, hop), window * size, order="C")
    return np.fft.rfft(frames, size, norm="forward")


def synthesis_window(window: Array, hop: int) -> Array:
    """The window under which frames that were cut with `window` add up to the samples again."""
    phase = np.arange(window.size) % hop
    return np.asarray(window / np.bincount(phase, weights=window.astype(np.float64) ** 2)[phase], window.dtype)


@compiled
def overlap_add(frames: Array, starts: NDArray[np.int64], window: Array, signal: Array) -> None:
    """Add windowed (frames, size) into (samples,), each from its start."""
    for row in range(starts.size):
        target, frame = signal[starts[row] : starts[row] + window.size], frames[row]
        for index in range(window.size):
            target[index] += frame[index] * window[index]


def add_frames(spectra: Array, window: Array, hop: int, out: Array) -> None:
    """Add the frames whose spectra are (..., frames, bins) into (rows, samples), which must hold them all."""
    frames = np.fft.irfft(spectra, window.size).reshape(len(out), -1, window.size)
    starts = np.arange(frames.shape[1]) * hop
    for own, signal in zip(np.ascontiguousarray(frames, out.dtype), out, strict=True):
        overlap_add(own, starts, window, signal)


@lru_cache(maxsize=16)
def _hann_pair(size: int, hop: int) -> tuple[Array, Array]:
    window = periodic_window("hann", size)
    return window, synthesis_window(window, hop)


def analyse(samples: NDArray[np.float32], size: int, hop: int) -> NDArray[np.complex64]:
    """(..., samples) to (..., frames, bins) under a Hann window. Silence pads both ends, as in the `stft` node."""
    padding = [(0, 0)] * (samples.ndim - 1) + [(size - hop, size - 1)]
    return np.asarray(transform(np.pad(samples, padding), _hann_pair(size, hop)[0], hop), np.complex64)


def synthesise(spectra: NDArray[np.complex64], size: int, hop: int, length: int) -> NDArray[np.float32]:
    """The inverse of `analyse`."""
    out = np.zeros((*spectra.shape[:-2], spectra.shape[-2] * hop + size - hop), np.float32)
    add_frames(spectra, _hann_pair(size, hop)[1], hop, out.reshape(-1, out.shape[-1]))
    return out[..., size - hop : size - hop + length]
