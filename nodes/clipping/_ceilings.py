"""Finds the levels at which clipped samples pile up, after noise, a codec or a filter has roughened the plateaus.

The amplitudes of unclipped sound thin out towards its peaks, and even a pure tone's grow denser only gently. Clipping
leaves a pile at the edge of the histogram instead, as wide as whatever was added later. A coupling capacitor tilts the
plateaus and smears the pile, so its high-pass is undone first, at the corner that makes the piles sharpest.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import ndimage

from .._compiled import compiled, inlined
from ._kernels import Doubles, Floats

SEGMENT_S = 0.25
TONE_RATIO = 1 / (math.sqrt(2) - 1)
"""How many more samples of a pure tone lie in a narrow band at its peak than in the band below that."""

_BINS = 512
_WIDEST_PILE = 0.36  # Of its level.
_FEWEST_IN_A_PILE = 4
_FEWEST_STEPS = 64  # Of the converter, up to the peak. In a rest of 16-bit audio, every value that occurs is a pile.
_SURVEY_RATE = 11025
_CORNERS_HZ = 1.5 * 1.6 ** np.arange(8)  # Up to 40 Hz.
_TREND_S = 0.4  # The integral's slower movements are unknown, since the high-pass let none of them through.
_TREND_RATE = 200
_TILT_SEGMENT_S = 0.125
_LEAST_TILT_GAIN = 1.03
_LEAST_SHARPNESS = 0.008  # For each sample: what plateaus in about 1% of them give.


@dataclass(frozen=True)
class Piles:
    """The densest band at the edge of each segment's histogram. Every array is (segments, 2), positive side first."""

    level: Doubles
    """The median magnitude in the band."""
    spread: Doubles
    """Its standard deviation, as a share of the level."""
    inside: Doubles
    """How many samples lie in the band."""
    below: Doubles
    """How many lie in an equally wide band below it."""
    beyond: Doubles
    edges: NDArray[np.int64]
    """Where the segments begin and end, (segments + 1,)."""

    @property
    def contrast(self) -> Doubles:
        """The samples in each pile that an even spread of amplitudes would not explain."""
        return self.inside - self.below - self.beyond / 2

    @cached_property
    def clear(self) -> NDArray[np.bool_]:
        """Which piles are neither chance, at three deviations of a count, nor slight beside the others."""
        least = np.maximum(3 * np.sqrt(self.inside + self.below), 0.1 * np.quantile(self.contrast, 0.8))
        return np.asarray(self.contrast > least)

    @cached_property
    def usual_spread(self) -> float:
        weights = np.maximum(self.contrast.ravel(), 1e-9)
        return float(np.quantile(self.spread.ravel(), 0.5, weights=weights, method="inverted_cdf"))

    @property
    def excess(self) -> Doubles:
        """The samples in each pile that no tone would explain."""
        return np.maximum(self.inside - TONE_RATIO * self.below - self.beyond, 0)


@compiled
def _place_of(reaching: Doubles, count: float, place: int) -> float:
    """The level, in bins and below `place`, that `count` samples reach."""
    while reaching[place] < count:
        place -= 1
    return float(place + (reaching[place] - count) / (reaching[place] - reaching[place + 1]))


@inlined
def _is_coarse(samples: Floats, step: np.float32) -> bool:
    """Whether the wave never moves by less than `step`."""
    for index in range(1, samples.size):  # noqa: SIM110
        if 0 < abs(samples[index] - samples[index - 1]) < step:
            return False
    return True


@compiled
def _count_piles(samples: Floats, edges: NDArray[np.int64], found: Doubles) -> None:
    """`found` is (5, segments, 2), in the order of the fields of `Piles`."""
    counts, reaching = np.empty(2 * _BINS + 1, np.int32), np.zeros(_BINS + 1)
    for segment in range(edges.size - 1):
        own, peak = samples[edges[segment] : edges[segment + 1]], np.float32(0)
        for index in range(own.size):
            peak = max(peak, abs(own[index]))
        if peak < 1e-30:
            continue
        scale = np.float32(_BINS * 0.9999) / peak
        counts[:] = 0
        is_coarse = _is_coarse(own, peak / np.float32(_FEWEST_STEPS))
        for index in range(own.size):
            counts[int(own[index] * scale + _BINS)] += 1
        for side in range(2):
            histogram = counts[_BINS : 2 * _BINS] if side == 0 else counts[_BINS - 1 :: -1]
            for place in range(_BINS - 1, -1, -1):
                reaching[place] = reaching[place + 1] + histogram[place]
            best, low, high, width = 0.0, 0, 0, 2
            while width <= _WIDEST_PILE * _BINS:
                for top in range(_BINS, int(width / _WIDEST_PILE) + width // 2, -1):
                    inside = reaching[top - width] - reaching[top]
                    below = reaching[top - 2 * width] - reaching[top - width]
                    contrast = inside - below - reaching[top] / 2
                    if contrast > best and inside >= _FEWEST_IN_A_PILE and not (is_coarse and reaching[top]):
                        best, low, high = contrast, top - width, top
                width += (width + 1) // 2
            if high:
                inside = reaching[low] - reaching[high]
                upper = _place_of(reaching, reaching[high] + 0.16 * inside, high)  # One deviation of a Gaussian.
                median = _place_of(reaching, reaching[high] + 0.5 * inside, high)
                lower = _place_of(reaching, reaching[high] + 0.84 * inside, high)
                found[0, segment, side] = median / scale
                found[1, segment, side] = max((upper - lower) / 2, 0.5) / median
                found[2, segment, side] = inside
                found[3, segment, side] = reaching[2 * low - high] - reaching[low]
                found[4, segment, side] = reaching[high]


def find_piles(samples: Floats, rate: int) -> Piles:
    segments = max(round(samples.size / (SEGMENT_S * rate)), 1)
    edges = np.linspace(0, samples.size, segments + 1).astype(np.int64)
    found = np.zeros((5, segments, 2))
    _count_piles(samples, edges, found)
    return Piles(found[0], found[1], found[2], found[3], found[4], edges)


@compiled
def _sharpness(samples: Floats, integral: Floats, corner_hz: float, segment: int) -> float:
    """How many more samples than an even spread would put lie at the extremes, once a high-pass is undone."""
    level, total, corner, zero = np.empty(segment, np.float32), 0.0, np.float32(corner_hz), np.float32(0)
    for first in range(0, samples.size - segment + 1, segment):
        own, sums = samples[first:], integral[first:]
        for index in range(segment):
            level[index] = own[index] + corner * sums[index]
        top = bottom = level[0]
        for index in range(segment):
            top, bottom = max(top, level[index]), min(bottom, level[index])
        if top > bottom:
            for extreme in (top, bottom):
                scale = np.float32(1 / (0.0125 * (top - bottom)))
                narrow = middle = wide = zero
                for index in range(segment):
                    depth = abs(level[index] - extreme) * scale
                    narrow += max(np.float32(1) - depth, zero)
                    middle += max(np.float32(1) - depth * np.float32(1 / 3), zero)
                    wide += max(np.float32(1) - depth * np.float32(1 / 9), zero)
                total += max(float(narrow - middle / 3), 0.0) + max(float(middle - wide / 3), 0.0)
    return total


@compiled
def _accumulate(samples: Floats, mean: float, scale: float, sums: Floats) -> None:
    total = 0.0
    for index in range(samples.size):
        step = (samples[index] - mean) * scale
        sums[index] = total + step / 2
        total += step


def _integral(samples: Floats, rate: int) -> Floats:
    """What a first-order high-pass took from the samples, for each hertz of its corner."""
    step, sums = max(rate // _TREND_RATE, 1), np.empty_like(samples)
    _accumulate(samples, float(samples.mean()), 2 * np.pi / rate, sums)
    trend = ndimage.gaussian_filter1d(sums[::step], _TREND_S / 2 * rate / step, mode="reflect")
    slopes = np.diff(trend, append=trend[-1])[:, None] * (np.arange(step, dtype=np.float32) / step)
    return np.asarray(sums - (trend[:, None] + slopes).ravel()[: sums.size], np.float32)


def _untilt(samples: Floats, rate: int) -> tuple[Floats, float]:
    """(samples,) as they were before a coupling capacitor, and its corner in Hz; 0 if the plateaus are level."""
    stride = max(rate // _SURVEY_RATE, 1)
    coarse = samples[::stride].copy()
    integral = _integral(coarse, rate // stride)
    segment = round(_TILT_SEGMENT_S * rate / stride)

    def bluntness(corner_hz: float) -> float:
        return -_sharpness(coarse, integral, corner_hz, segment)

    scores = [bluntness(corner_hz) for corner_hz in _CORNERS_HZ]
    if min(scores) >= min(_LEAST_TILT_GAIN * bluntness(0.0), -_LEAST_SHARPNESS * coarse.size):
        return samples, 0.0
    rough, step = _CORNERS_HZ[np.argmin(scores)], _CORNERS_HZ[1] / _CORNERS_HZ[0]
    search = scipy.optimize.minimize_scalar(
        bluntness, bounds=(rough / step, rough * step), method="bounded", options={"xatol": rough / 100}
    )
    return samples + np.float32(search.x) * _integral(samples, rate), float(search.x)


@dataclass(frozen=True)
class Survey:
    """A stretch of one channel with its plateaus made level, and its piles."""

    samples: Floats
    corner_hz: float
    piles: Piles


def survey(samples: Floats, rate: int, *, may_tilt: bool = True) -> Survey:
    heard = Survey(samples, 0.0, find_piles(samples, rate))
    level, corner_hz = _untilt(samples, rate) if may_tilt else (samples, 0.0)
    if not corner_hz:
        return heard
    untilted = Survey(level, corner_hz, find_piles(level, rate))
    return max(heard, untilted, key=lambda it: it.piles.contrast.sum() + it.piles.excess.sum())
