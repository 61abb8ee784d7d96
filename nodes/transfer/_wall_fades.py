"""Covers a wall or track that fades with the other.

A wall that fades is the quieter, as a clean one is. What tells them apart is that the sound it lacks is in step with
the sound it still has, and noise in the other wall is not.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter

from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size, synthesise
from ._cells import Bands, Reals, inverse, mean_over, usual_level

_FADE_WINDOW_MS = 12
_FADE_BANDS_HZ = (0, 1500, 4000, 9000)
_FADE_FRAMES = 5
_SLOPE_FRAMES = 6
_FADE_CORRELATION = 0.7
_FADE_POWER = 0.7  # Of the other wall's. A shallower fade takes longer to tell from noise.
_LOST_POWER = 0.1  # Of the other wall's, and of its own around that time.
_USUAL_S = 2


def cover_fades(walls: Reals, rate: int) -> Reals:
    """Of (2, samples) that are aligned and balanced."""
    size = frame_size(_FADE_WINDOW_MS, rate)
    spectra, bands = analyse(walls, size, size // 2), Bands(_FADE_BANDS_HZ, size, rate)
    powers = power(spectra)
    weights = inverse(uniform_filter(powers.sum(axis=0), (_FADE_FRAMES, 1), mode="mirror"))

    def local(cells: Reals) -> Reals:
        return mean_over(bands.sums(cells * weights), _FADE_FRAMES)

    own, shared = local(powers), local((spectra[0] * spectra[1].conj()).real)
    other = own[::-1]
    is_in_step = shared - own > _FADE_CORRELATION * np.sqrt(np.maximum(own * (own + other - 2 * shared), 0))
    levels = bands.sums(powers)
    whole, difference = (it.sum(axis=-1, keepdims=True) for it in (levels, power(spectra[0] - spectra[1])))
    is_lost = lost_frames(whole, difference, round(_USUAL_S * rate / (size // 2)))
    is_lower = (is_in_step | is_lost) & (levels < _FADE_POWER * levels[::-1])
    # A click in the other wall can look alike, but is brief.
    lasts = minimum_filter1d(is_lower, _FADE_FRAMES, axis=1)
    # A fade that is certain goes on through its slopes, and in all bands while the whole wall is lower.
    near = maximum_filter1d(lasts, _FADE_FRAMES + 2 * _SLOPE_FRAMES, axis=1)
    faded = near & (levels < _FADE_POWER * levels[::-1])
    faded |= near.any(axis=2, keepdims=True) & (whole < _FADE_POWER * whole[::-1])
    faded = maximum_filter1d(faded, _FADE_FRAMES, axis=1)
    if not faded.any():
        return walls
    shares = bands.spread(mean_over(faded.astype(np.float32), 3))
    return walls + synthesise(shares * (spectra[::-1] - spectra), size, size // 2, walls.shape[1])


def lost_frames(levels: Reals, difference: Reals, usual_frames: int) -> NDArray[np.bool_]:
    """From the walls' power, (2, frames, 1), and that of their difference, (frames, 1).

    A wall that is lost has only its noise left. Its level falls, while the other goes on well above the noise.
    """
    rises = levels / (np.stack([usual_level(it, usual_frames) for it in levels]) + 1e-30)
    goes_on = (rises > _LOST_POWER) & (rises < 1 / _LOST_POWER)
    goes_on &= _LOST_POWER * levels > usual_level(difference, usual_frames)
    return np.asarray((rises < _LOST_POWER) & (levels < _LOST_POWER * levels[::-1]) & goes_on[::-1])
