"""The level of the noise under a sparse sound, from the sound itself."""

import numpy as np

from .._dsp.levels import power
from .._dsp.medians import running_median
from .._dsp.stft import transform
from .._dsp.windows import periodic_hann
from ._events import Floats

_FRAME_S = 0.032  # Shorter than the gaps between sparse grains.
_NARROW_BINS, _WIDE_BINS = 21, 101  # About 650 and 3,000 Hz.
_QUIET_QUANTILE = 0.3  # Grains may fill the rest of the time.


class NoiseFloor:
    """A low quantile over time, then a median over frequency, so that grains do not count as noise."""

    def __init__(self, samples: Floats, rate: float) -> None:
        size = max(2 * round(_FRAME_S * rate / 2), 4)
        window = periodic_hann(size)
        spectra = transform(np.pad(samples, (0, max(size - samples.size, 0))), window, size // 2)
        # The power of Gaussian noise in a bin is distributed exponentially.
        by_bin = np.quantile(power(spectra) / (window @ window), _QUIET_QUANTILE, axis=0) / -np.log(1 - _QUIET_QUANTILE)
        # Crowded grains soak up the noise under them. Believing that dip would let in ever more grains.
        medians = [running_median(by_bin, min(bins, by_bin.size), "reflect") for bins in (_NARROW_BINS, _WIDE_BINS)]
        self._variances = np.max(medians, axis=0)
        self._frequencies = np.linspace(0, np.pi, by_bin.size)

    def at(self, frequencies: Floats) -> Floats:
        """The variance of the white noise that is as strong at each frequency, given in radians a sample."""
        return np.asarray(np.interp(frequencies, self._frequencies, self._variances), np.float64)
