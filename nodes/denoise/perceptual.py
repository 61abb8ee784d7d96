"""A Wiener-like rule on the ear's picture of the sound (Tsoukalas, Paraskevas and Mourjopoulos 1993).

The noisy signal and the noise each become an excitation pattern, as in Beerends and Stemerdink (1992): power in Bark
bands, weighted by the outer ear, spread in time and in frequency. The gain is one minus their ratio. It varies too
smoothly for musical noise, but cannot reach the noise between partials.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Mask, Processor, Spectrum

from ._bark import band_centres, band_of_bins, interpolation, spreading
from ._suppressor import Noise, Suppressor

_DOWNWARD_DB_PER_BARK, _UPWARD_DB_PER_BARK = 25, 15
_DEAFEST_DB = -40
# An excitation lingers longest in the bass.
_DECAY_BARKS, _DECAY_S = (0, 8, 25), (0.1, 0.04, 0.01)


def outer_ear(frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of power that reaches the inner ear: Terhardt's (1979) threshold in quiet, inverted."""
    khz = np.maximum(frequencies_hz, 1) / 1000
    threshold_db = 3.64 * khz**-0.8 - 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) + 0.001 * khz**4
    return np.asarray(10 ** (np.maximum(-threshold_db, _DEAFEST_DB) / 10))


def spread_in_time(power: NDArray[np.float64], decay: NDArray[np.float64], last: NDArray[np.float64]) -> None:
    """Smooth (..., frames, bands) in place, from and into the state `last`, (..., bands)."""
    for frame in np.moveaxis(power, -2, 0):
        last += (1 - decay) * (frame - last)
        frame[...] = last


class PerceptualFilter(Suppressor, Processor):
    """Turns noise down in the ear's own bands, with no musical noise. Best where the noise is heavy."""

    bands: Literal[25, 50, 100] = Field(default=25, description="How many bands divide the Bark scale.")

    _to_bands: NDArray[np.float64]
    _to_bins: NDArray[np.float64]
    _decay: NDArray[np.float64]
    _last: NDArray[np.float64]

    def start(self, spectrum: Spectrum, noise: Noise) -> None:
        super().start(spectrum, noise)
        frequencies_hz = spectrum.frequencies_hz
        spread = spreading(self.bands, _DOWNWARD_DB_PER_BARK, _UPWARD_DB_PER_BARK)
        self._to_bands = outer_ear(frequencies_hz)[:, None] * spread[band_of_bins(frequencies_hz, self.bands)]
        self._to_bins = interpolation(frequencies_hz, self.bands)
        self._decay = np.exp(-spectrum.step_s / np.interp(band_centres(self.bands), _DECAY_BARKS, _DECAY_S))
        self._last = np.zeros((2, 1 if self.link_channels else spectrum.channels, self.bands))

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        noise_power = self._noise_power(noise)
        heard = self._power(spectrum) @ self._to_bands
        excitations = np.stack(np.broadcast_arrays(heard, noise_power @ self._to_bands))
        spread_in_time(excitations, self._decay, self._last)
        heard, noisy_part = excitations
        gain = 1 - noisy_part / np.maximum(heard, noisy_part)
        return self._limited(spectrum, (gain @ self._to_bins).astype(np.float32))

    def _power(self, spectrum: Spectrum) -> NDArray[np.float32]:
        power = np.abs(spectrum.data) ** 2
        return np.asarray(power.sum(axis=0, keepdims=True) if self.link_channels else power)
