"""Tapers for frames, models and filters."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

WindowName = Literal["hann", "hamming", "root_hann"]


def hann(size: int) -> NDArray[np.float64]:
    """A symmetric Hann window without its zeros."""
    return np.hanning(size + 2)[1:-1].copy()


def periodic_hann(size: int) -> NDArray[np.float64]:
    """The Hann window that is symmetric about sample size / 2, and whose overlapping copies sum to a constant."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size, dtype=np.float64) / size)


def periodic_window(name: WindowName, size: int) -> NDArray[np.float32]:
    bell = periodic_hann(size)
    return {"hann": bell, "hamming": 0.08 + 0.92 * bell, "root_hann": np.sqrt(bell)}[name].astype(np.float32)


def sine_window(size: int) -> NDArray[np.float64]:
    """The window whose squares sum to 1 where copies overlap by half."""
    return np.sin(np.pi * (np.arange(size, dtype=np.float64) + 0.5) / size)


def rise(size: int) -> NDArray[np.float32]:
    """A raised cosine from 0 to 1."""
    return (sine_window(2 * size)[:size] ** 2).astype(np.float32)


def kaiser_sinc(distance: NDArray[np.float64], reach: int, beta: float) -> NDArray[np.float64]:
    """The weight with which band-limited interpolation takes a sample at each distance; none from `reach` on."""
    inside = np.maximum(1 - (distance / reach) ** 2, 0)
    return np.asarray(np.sinc(distance) * (inside > 0) * np.i0(beta * np.sqrt(inside)) / np.i0(beta))
