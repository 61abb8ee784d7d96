"""Weights two aligned, balanced walls by their steady noise.

Their mid is music and noise, and their side is noise alone. Any weighting that keeps the music is mid - lean * side,
where a lean of 1 takes the right wall and -1 the left. The least noise is left by the regression of the mid on the
side, which is the two walls' difference in noise over its sum. The music makes that regression uncertain, so a cell
counts by how little music it has, and a lean is used only as far as it is beyond chance. Equal walls give the mid.
"""

import numpy as np
from scipy.ndimage import uniform_filter, uniform_filter1d

from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size, synthesise
from ._cells import HIGHEST_HZ, Bands, Reals, Spectra, inverse, mean_over

_NOISE_WINDOW_MS = 46
_NOISE_BANDS_HZ = (0, 200, 500, 1000, 2000, 4000, 7000, 11_000, 16_000, HIGHEST_HZ)
_NOISE_SPANS_S = (4, 1, 0.25)
_SHALLOW_FADE_S = 0.5
_CHANCE = 3.5  # Standard errors.
_DEPENDENCE = 2.05  # Under a Hann window, a cell shares its power with 1.94 bins and 1.06 frames.
_NEIGHBOURS = (5, 5)  # The frames and bins over which a cell's power is taken.


def steady_noise(mid: Reals, side: Reals, rate: int) -> Reals:
    """The mid's noise that the side foretells. Each narrower, shorter view corrects the one before it."""
    size = frame_size(_NOISE_WINDOW_MS, rate)
    hop, bands = size // 2, Bands(_NOISE_BANDS_HZ, size, rate)
    mids, sides = analyse(np.stack([mid, side]), size, hop)
    weights = inverse(uniform_filter(power(mids) + power(sides), _NEIGHBOURS, mode="mirror"))
    in_bands = _regression_sums(mids, sides, weights, bands)
    in_all = in_bands[..., bands.edges[:-1] < bands.audible].sum(axis=-1, keepdims=True)
    leans = np.zeros(in_bands.shape[1:], np.float32)
    for span_s in _NOISE_SPANS_S:
        frames = round(span_s * rate / hop) | 1
        for sums in (in_all, in_bands):
            slopes, chance = _slopes(sums, frames)
            surprise = slopes - (leans if sums is in_bands else _mean_lean(leans, in_bands[1], frames))
            believed = 1 - (chance / np.maximum(np.abs(surprise), chance + 1e-6)) ** 4
            leans = np.clip(leans + believed * surprise, -1, 1)
    # Noise cannot give a slope beyond 1. Then the side holds music that the quieter wall lacks: a shallow fade.
    in_music = _regression_sums(mids, sides, np.sqrt(weights), bands).sum(axis=-1, keepdims=True)
    slopes, chance = _slopes(in_music, round(_SHALLOW_FADE_S * rate / hop) | 1)
    leans = np.where(np.abs(slopes) > 1 + 2 * chance, -np.sign(slopes), leans)
    return synthesise(bands.spread(leans) * sides, size, hop, mid.size)


def _regression_sums(mids: Spectra, sides: Spectra, weights: Reals, bands: Bands) -> Reals:
    """(3, frames, bands): what the two share, the side's own power, and the variance of the first."""
    own = power(sides) * weights
    cells = (mids * sides.conj()).real * weights, own, own * power(mids) * weights / 2
    return np.stack([bands.sums(np.asarray(it, np.float32)) for it in cells])


def _slopes(sums: Reals, frames: int) -> tuple[Reals, Reals]:
    """Those of the mid on the side over so many frames, and how far chance may move them."""
    shared, own, variance = frames * uniform_filter1d(sums, frames, axis=1, mode="constant")
    own = np.maximum(own, 1e-12)
    return shared / own, _CHANCE * np.sqrt(_DEPENDENCE * np.maximum(variance, 0)) / own


def _mean_lean(leans: Reals, weights: Reals, frames: int) -> Reals:
    weights = mean_over(weights, frames) + 1e-12
    return np.asarray((leans * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True))
