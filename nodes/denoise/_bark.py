"""The ear's frequency scale, and how a sound spreads along it."""

import numpy as np
from numpy.typing import NDArray

TOP_BARK = 25


def bark(frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Critical-band rate (Zwicker and Terhardt 1980)."""
    return np.asarray(13 * np.arctan(0.00076 * frequencies_hz) + 3.5 * np.arctan((frequencies_hz / 7500) ** 2))


def band_centres(bands: int) -> NDArray[np.float64]:
    return (np.arange(bands, dtype=np.float64) + 0.5) * TOP_BARK / bands


def band_of_bins(frequencies_hz: NDArray[np.float64], bands: int) -> NDArray[np.int64]:
    return np.minimum((bark(frequencies_hz) * bands / TOP_BARK).astype(np.int64), bands - 1)


def spreading(bands: int, downward_db: float, upward_db: float) -> NDArray[np.float64]:
    """The share of each band's power that each other band feels, (from, to), with slopes in dB a Bark."""
    distance = band_centres(bands) - band_centres(bands)[:, None]
    return np.asarray(10 ** (np.minimum(downward_db * distance, -upward_db * distance) / 10))


def interpolation(frequencies_hz: NDArray[np.float64], bands: int) -> NDArray[np.float64]:
    """Weights that join the bands' values by straight lines, (bands, bins)."""
    return np.stack([np.interp(bark(frequencies_hz), band_centres(bands), row) for row in np.eye(bands)])
