"""Array types, and a short-time Fourier transform of whole arrays for samples and chunks."""

from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from graphfx import Framing

from .._compiled import compiled
from ..spectral.istft import overlap_add, synthesis_window
from ..spectral.stft import periodic_window, transform

Samples = NDArray[np.float32]
Spectra = NDArray[np.complex64]
Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.intp]

Numbers = TypeVar("Numbers", bound=NDArray[Any])

TINY = 1e-30


@lru_cache(maxsize=16)
def _windows(size: int, hop: int) -> tuple[Samples, Samples]:
    window = periodic_window("hann", size)
    return window, synthesis_window(Framing(size, hop, "hann", window))


def analyse(samples: Samples, size: int, hop: int) -> Spectra:
    """(..., samples) to (..., frames, bins) under a Hann window."""
    padding = [(0, 0)] * (samples.ndim - 1) + [(size - hop, size - 1)]
    return transform(np.pad(samples, padding), _windows(size, hop)[0], hop)


def synthesise(spectra: Spectra, size: int, hop: int, length: int) -> Samples:
    """The inverse of `analyse`."""
    frames = scipy.fft.irfft(spectra.reshape(-1, *spectra.shape[-2:]), size)
    out = np.zeros((len(frames), frames.shape[1] * hop + size - hop), np.float32)
    overlap_add(np.ascontiguousarray(frames, np.float32), _windows(size, hop)[1], hop, out)
    return out[:, size - hop : size - hop + length].reshape(*spectra.shape[:-2], length)


def power(values: Complexes) -> Reals:
    return np.asarray(np.square(values.real) + np.square(values.imag))


def local_mean(values: Numbers, axis: int) -> Numbers:
    """Each value blended with its two neighbours, as 1 : 2 : 1."""
    blended = values.copy()
    source, target = values.swapaxes(0, axis), blended.swapaxes(0, axis)
    target *= 2
    target[1:] += source[:-1]
    target[:-1] += source[1:]
    target /= 4
    return blended


@compiled
def _local_power(spectra: Spectra, out: Samples) -> None:
    rows, frames, bins = spectra.shape
    own = np.zeros(bins + 2, np.float32)
    for row in range(rows):
        for frame in range(frames):
            values = spectra[row, frame]
            for at in range(bins):
                own[at + 1] = values[at].real * values[at].real + values[at].imag * values[at].imag
            for near in range(max(frame - 1, 0), min(frame + 2, frames)):
                target, weight = out[row, near], np.float32(1 if near == frame else 0.5)
                for at in range(bins):
                    target[at] += weight * (own[at + 1] + np.float32(0.25) * (own[at] + own[at + 2]))


def local_power(spectra: Spectra) -> Samples:
    """A weighted sum of the power at each point of (..., frames, bins) and at its eight neighbours."""
    rows = np.ascontiguousarray(spectra.reshape(-1, *spectra.shape[-2:]))
    out = np.zeros(rows.shape, np.float32)
    _local_power(rows, out)
    return out.reshape(spectra.shape)


def unit_columns(matrix: Reals) -> Reals:
    return np.asarray(matrix / np.maximum(np.linalg.norm(matrix, axis=0), TINY))


def principal_axis(covariance: Reals) -> Reals:
    return np.asarray(np.linalg.eigh(covariance)[1][:, -1])


def weighted_draw(weights: Reals, count: int) -> Indices:
    """Up to `count` positions of positive weight, without replacement (Efraimidis and Spirakis 2006).

    Every position has its own fixed random number, so rounding in the weights hardly ever changes the draw.
    """
    keys = weights.ravel() / (np.random.default_rng(0).standard_exponential(weights.size, np.float32) + 1e-12)
    chosen = np.argpartition(-keys, count)[:count] if count < keys.size else np.arange(keys.size)
    return np.sort(chosen[keys[chosen] > 0])
