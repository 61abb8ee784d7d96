"""Covers a click in one wall with the other.

The side holds no music, so a click bursts out of it. The slope of the mid on that burst says which wall it is in, and
the mean of the slope's posterior is taken, so a click that the music hides stays as it is in the plain mid.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter

from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size, synthesise
from ._cells import DYNAMIC_RANGE, Bands, Reals, inverse, mean_over, usual_level
from ._wall_fades import lost_frames

_CLICK_WINDOW_MS = 2
_CLICK_BANDS_HZ = (0, 1500, 5000, 11_000)
_CLICK_USUAL_S = 0.1
_CLICK_RATIO = 3  # To the side's usual power in a band.
_SCATTER_BINS = 24  # Noise in a band of few bins scatters more, so this over their number is added.
_BURST_RATIO = 3  # What is less above the usual power is left to the steady noise.
_DEPENDENCE = 3.73  # Under a Hann window, a cell shares its power with 1.94 bins and 1.92 frames.
_CLICK_FRAMES = 5
_LOST_FRAMES = 2 * _CLICK_FRAMES + 1  # A median over so many hears a dropout, and no click.
_LOST_USUAL_S = 0.06
# The slopes of the mid on a burst. Most clicks lie on one wall. Beyond 1 the burst is the music that a wall lacks.
_SLOPES = np.array([-9, -4, -2, -1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1, 2, 4, 9], np.float32)
_SLOPE_PRIOR = np.array([0.01, 0.01, 0.01, 6, 1, 1, 1, 2, 1, 1, 1, 6, 0.01, 0.01, 0.01], np.float32)
_LEAN_AT_SLOPE = np.where(np.abs(_SLOPES) > 1, -np.sign(_SLOPES), _SLOPES)


def cover_clicks(mid: Reals, side: Reals, rate: int) -> tuple[Reals, Reals]:
    """The mid and the side without what bursts out of the side. One lean serves all of a click's frequencies."""
    size = frame_size(_CLICK_WINDOW_MS, rate)
    hop, bands = size // 4, Bands(_CLICK_BANDS_HZ, size, rate)
    mids, sides = analyse(np.stack([mid, side]), size, hop)
    side_power = bands.sums(power(sides))
    usual = usual_level(side_power, round(_CLICK_USUAL_S * rate / hop))
    ratios = side_power / np.maximum(usual, DYNAMIC_RANGE * side_power.max() + 1e-30)
    is_burst = (ratios > _CLICK_RATIO + _SCATTER_BINS / np.diff(bands.edges)).any(axis=1)
    frames = np.flatnonzero(maximum_filter1d(is_burst, 3))
    if not frames.size:
        return mid, side
    bursts = np.zeros_like(sides)
    bursts[frames] = sides[frames] * bands.spread(1 - _BURST_RATIO / np.maximum(ratios[frames], _BURST_RATIO))
    walls = power(np.stack([mids + sides, mids - sides]))
    weights = inverse(uniform_filter(walls, (1, 3, 3), mode="mirror").min(axis=0))
    shared, own = (
        mean_over((weights * it)[:, : bands.audible].sum(axis=1, keepdims=True), 3)[frames] * 3 / _DEPENDENCE
        for it in ((mids * bursts.conj()).real, (sides * bursts.conj()).real)
    )
    fits = 2 * shared * _SLOPES - own * _SLOPES**2
    posterior = _SLOPE_PRIOR * np.exp(fits - fits.max(axis=1, keepdims=True))
    leans = np.zeros((len(sides), 1), np.float32)
    leans[frames, 0] = (posterior * _LEAN_AT_SLOPE).sum(axis=1) / posterior.sum(axis=1)
    levels = np.stack([usual_level(wall.sum(axis=1, keepdims=True), _LOST_FRAMES) for wall in walls])
    is_lost = lost_frames(levels, 4 * side_power.sum(axis=1, keepdims=True), round(_LOST_USUAL_S * rate / hop))
    # A click beside the end of a note makes that seem to last longer in one wall, by no more than its own length.
    is_lost = minimum_filter1d(is_lost, _CLICK_FRAMES + 2, axis=1)
    leans = np.select(list(maximum_filter1d(is_lost, _LOST_FRAMES + _CLICK_FRAMES + 1, axis=1)), [1, -1], leans)
    in_mid, in_side = synthesise(np.stack([leans * bursts, bursts]), size, hop, mid.size)
    return mid - in_mid, side - in_side
