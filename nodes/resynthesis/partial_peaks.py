"""Sinusoids measured from spectral peaks, corrected for changing frequency and level (Abe and Smith 2005).

Under a Gaussian window, the logarithm of the spectrum of A exp((growth + j offset) t + j chirp t²) is a complex
parabola, so three bins give all five numbers.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ._events import Floats

DEVIATIONS = 7
"""The length of the window, in standard deviations."""
_RANGE = 1e-6  # The window's side lobes lie just below this.
_RIPPLE = 1.001  # A click's flat spectrum has peaks of rounding only.
_MOST_CHANGE = 1.5  # Of chirp, growth and offset, in the window's deviations. More is no slowly varying partial.
_MOST_PEAKS = 200  # In a frame: a bound on the time that linking takes.


class Peaks(NamedTuple):
    """The sinusoids at the middle of one frame, in rising frequency."""

    frequencies: Floats
    """Radians a sample."""
    phasors: NDArray[np.complex128]
    chirp_rates: Floats
    """The change of frequency a sample."""


def gaussian_window(reach: int) -> Floats:
    return np.exp(-0.5 * np.linspace(-DEVIATIONS / 2, DEVIATIONS / 2, 2 * reach + 1) ** 2)


def transform_size(window: Floats) -> int:
    return 2 * int(scipy.fft.next_fast_len(window.size, real=True))


def find_peaks(frame: Floats, window: Floats, least_power: Floats) -> Peaks:
    """The peaks that exceed `least_power` (bins,) in a frame as long as the window."""
    size, deviation = transform_size(window), (window.size - 1) / DEVIATIONS
    centred = np.zeros(size)
    centred[np.arange(window.size) - window.size // 2] = frame * window
    spectrum = scipy.fft.rfft(centred)
    power = spectrum.real**2 + spectrum.imag**2
    inner = power[1:-1]
    lower, higher = np.minimum(power[:-2], power[2:]), np.maximum(power[:-2], power[2:])
    is_peak = (inner >= higher) & (inner > _RIPPLE * lower) & (lower > 0)
    bins = 1 + np.flatnonzero(is_peak & (inner > np.maximum(least_power[1:-1], _RANGE * power.max())))
    bins = np.sort(bins[np.argsort(-power[bins])[:_MOST_PEAKS]])

    # Time is counted in the window's standard deviations from here on.
    spacing = 2 * np.pi / size * deviation
    up, down = np.log(spectrum[bins + 1] / spectrum[bins]), np.log(spectrum[bins] / spectrum[bins - 1])
    chirp = np.clip(np.imag(spacing**2 / (2 * (up - down))), -_MOST_CHANGE, _MOST_CHANGE)
    width = 0.5 - 1j * chirp
    change = 1j * width * (up + down) / spacing
    growth, offset = np.clip([change.real, change.imag], -_MOST_CHANGE, _MOST_CHANGE)
    response = deviation * np.sqrt(np.pi / width) * np.exp((growth + 1j * offset) ** 2 / (4 * width))
    frequencies = np.clip((bins * spacing + offset) / deviation, np.pi / size, np.pi)
    order = np.argsort(frequencies)
    return Peaks(frequencies[order], (2 * spectrum[bins] / response)[order], 2 * chirp[order] / deviation**2)
