"""Sums and means over the cells of a spectrogram, for weighting two walls."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from .._dsp.medians import running_median

Reals = NDArray[np.float32]
Spectra = NDArray[np.complex64]

HIGHEST_HZ = 20_000
DYNAMIC_RANGE = 1e-12  # Below the loudest cell lies only rounding.


class Bands:
    """The last reaches to half the rate."""

    def __init__(self, lower_edges_hz: tuple[int, ...], size: int, rate: int) -> None:
        bins = size // 2 + 1
        self.edges = np.unique([*(round(it * size / rate) for it in lower_edges_hz if it < 0.45 * rate), bins])
        self.audible = min(round(HIGHEST_HZ * size / rate), bins)

    def sums(self, cells: Reals) -> Reals:
        return np.stack([cells[..., first:stop].sum(axis=-1) for first, stop in pairwise(self.edges)], axis=-1)

    def spread(self, values: Reals) -> Reals:
        return np.repeat(values, np.diff(self.edges), axis=-1)


def inverse(power: Reals) -> Reals:
    return np.asarray(1 / np.maximum(power, DYNAMIC_RANGE * power.max() + 1e-18))


def mean_over(values: Reals, frames: int) -> Reals:
    """The running mean of (..., frames, bands)."""
    return np.asarray(uniform_filter1d(values, frames, axis=-2, mode="mirror"))


def usual_level(values: Reals, frames: int) -> Reals:
    return np.stack([running_median(band, frames | 1) for band in values.T], axis=1)
