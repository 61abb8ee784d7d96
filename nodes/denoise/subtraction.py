"""Rules that look at one point at a time: its power over the noise's, the a posteriori SNR, sets its gain.

Spectral subtraction is from Boll (1979); Lim and Oppenheim (1979) compare it with power subtraction and the Wiener
rule. Chance peaks of the noise pass all of them as musical noise, which overestimating the noise thins out.
"""

import numpy as np
from numpy.typing import NDArray

from graphfx import Function, Mask, Spectrum

from ._suppressor import Noise, Suppressor


def wiener_gain(snr: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(1 - 1 / np.maximum(snr, 1))


class Wiener(Suppressor, Function):
    """Turns noise down by the Wiener rule, 1 - 1 / SNR."""

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        return self._limited(spectrum, wiener_gain(self._posterior_snr(spectrum, noise)))


class PseudoWiener(Suppressor, Function):
    """A milder Wiener rule that takes the noisy power for the signal's, SNR / (SNR + 1)."""

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        snr = self._posterior_snr(spectrum, noise)
        return self._limited(spectrum, snr / (snr + 1))


class PowerSubtraction(Suppressor, Function):
    """Subtracts the noise's power: the square root of the Wiener rule."""

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        return self._limited(spectrum, np.sqrt(wiener_gain(self._posterior_snr(spectrum, noise))))


class SpectralSubtraction(Suppressor, Function):
    """Subtracts the noise's magnitude, 1 - 1 / sqrt(SNR)."""

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        return self._limited(spectrum, wiener_gain(np.sqrt(self._posterior_snr(spectrum, noise))))
