"""The ear's frequency scale."""

import numpy as np
from numpy.typing import NDArray


def bark(frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Critical-band rate (Zwicker and Terhardt 1980)."""
    return np.asarray(13 * np.arctan(0.00076 * frequencies_hz) + 3.5 * np.arctan((frequencies_hz / 7500) ** 2))
