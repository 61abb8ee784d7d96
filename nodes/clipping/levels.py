"""The levels at which a recording was clipped, and the flat tops that show them.

A clipped peak is a plateau: three or more equal samples between flanks that fall away far faster than those of a
smooth peak so flat could. A level counts when plateaus agree on it, samples pile up there and few lie beyond it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from graphfx import Audio, Timeline, Value

from .._compiled import compiled

FLATNESS = 0.002  # Of the level: room for dither added after the clipping.
_STRETCH_S = 0.05  # Is flagged, or not, as a whole. A chunk should hold a whole number of them.
_SHORTEST_PLATEAU = 3
_FLANK_FALL = 20  # Times the plateau's unevenness. A parabola reaches about half of that.
_BANDS_BELOW = 16
_PILE_UP = 4
_LEAST_UNCLIPPED_SHARE = 0.15  # With less, it may as well be a square wave.
CONVINCING_PLATEAUS_S = 0.001
MOST_LEVELS = 256


class ClipLevel(BaseModel):
    """A signed sample value at which one channel was cut off, give or take `tolerance`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    channel: int = Field(ge=0)
    level: float
    tolerance: float = Field(default=0, ge=0)


class Clipping(Value):
    """Whether a recording is clipped, where, and how much of it."""

    present: bool = False
    share: float = Field(default=0, ge=0, le=1, description="The fraction of all samples that is clipped.")
    levels: tuple[ClipLevel, ...] = Field(default=(), max_length=MOST_LEVELS, description="Most used first.")
    timeline: Timeline | None = Field(default=None, description="The stretches that are clipped or limited, if known.")

    def describe(self) -> str:
        if not (self.present and self.levels):
            is_limited = self.timeline is not None and self.timeline.of("limiting")
            return "no clipping found" + (
                "; the peaks were limited, as on a master, and are left" if is_limited else ""
            )
        level_db = 20 * math.log10(max(abs(self.levels[0].level), 1e-30))
        percent = np.format_float_positional(100 * self.share, precision=2, fractional=False, trim="-")
        return f"clipping at {level_db:.1f} dBFS in {percent}% of the samples"


@compiled
def _find_plateaus(samples: NDArray[np.float32], heights: NDArray[np.float32], lengths: NDArray[np.int64]) -> int:
    """Write the height and length of each sharp-edged plateau, and return how many there are."""
    quantum = np.float32(np.inf)
    for index in range(samples.size - 1):
        step = abs(samples[index + 1] - samples[index])
        quantum = min(quantum, step if step > 0 else np.float32(np.inf))
    found = first = 0
    while first < samples.size:
        low = high = samples[first]
        stop = first + 1
        while stop < samples.size and abs(samples[stop] - samples[first]) <= FLATNESS * abs(samples[first]):
            low, high = min(low, samples[stop]), max(high, samples[stop])
            stop += 1
        if stop - first >= _SHORTEST_PLATEAU and low != 0:
            height = samples[(first + stop) // 2]
            sign = 1 if height > 0 else -1
            before = after = 0.0
            for reach in range(1, (stop - first) // 2 + 2):
                before = max(before, sign * (height - samples[max(first - reach, 0)]))
                after = max(after, sign * (height - samples[min(stop - 1 + reach, samples.size - 1)]))
            if min(before, after) > _FLANK_FALL * max(high - low, quantum):
                heights[found], lengths[found] = height, stop - first
                found += 1
        first = stop
    return found


@dataclass
class Evidence:
    level: float
    tolerance: float
    plateau_samples: int
    exact_plateau_samples: int
    clipped_samples: int


def _weigh(samples: NDArray[np.float32], level: float, plateau_samples: int) -> Evidence | None:
    """Check that the samples pile up at `level`, and measure the pile."""
    excess = (samples - np.float32(level)) * np.float32(1 / level)
    pile = samples[np.abs(excess) <= FLATNESS]
    beyond = np.count_nonzero(excess > FLATNESS)
    below = np.count_nonzero(excess > -FLATNESS * (1 + 2 * _BANDS_BELOW)) - pile.size - beyond
    if beyond > pile.size / 2 or pile.size < _PILE_UP * below / _BANDS_BELOW:
        return None
    if np.mean(np.abs(samples) < abs(level) * (1 - FLATNESS)) < _LEAST_UNCLIPPED_SHARE:
        return None
    centre = np.sort(pile)[pile.size // 2]
    deviation = np.abs(pile - centre)
    is_exact = np.mean(deviation == 0) > 0.7
    tolerance = 0.0 if is_exact else min(4 * float(deviation.mean()), FLATNESS * abs(level))
    clipped = int(np.count_nonzero(deviation <= tolerance))
    return Evidence(float(centre), tolerance, plateau_samples, plateau_samples if is_exact else 0, clipped)


def find_levels(samples: NDArray[np.float32]) -> list[Evidence]:
    """At most one level of each polarity in a short run of (samples,)."""
    heights, lengths = np.empty(samples.size, np.float32), np.empty(samples.size, np.int64)
    count = _find_plateaus(samples, heights, lengths)
    heights, lengths = heights[:count], lengths[:count]
    found = []
    for side in (heights[heights > 0], heights[heights < 0]):
        if side.size:
            ordered = np.sort(np.abs(side))[::-1]
            agreeing = np.searchsorted(-ordered, -ordered * (1 - FLATNESS), "right") - np.arange(side.size)
            level = math.copysign(ordered[np.argmax(agreeing)], side[0])
            found.append(_weigh(samples, level, int(lengths[np.abs(heights - level) <= FLATNESS * abs(level)].sum())))
    return [evidence for evidence in found if evidence]


def flag_level(samples: NDArray[np.float32], *, level: float, tolerance: float, stretch: int) -> NDArray[np.bool_]:
    """Which of (samples,) lie at `level`. A `stretch` that goes well beyond the level only passes through it."""
    excess = (samples - np.float32(level)) * np.float32(np.sign(level))
    at_level: NDArray[np.bool_] = np.abs(excess) <= tolerance
    if not at_level.any():
        return at_level
    starts = np.arange(0, samples.size, stretch)
    is_ceiling = np.add.reduceat(at_level, starts) >= np.add.reduceat(excess > tolerance, starts)
    return at_level & np.repeat(is_ceiling, stretch)[: samples.size]


def flag_levels(audio: Audio, clipping: Clipping) -> NDArray[np.bool_]:
    flags = np.zeros(audio.data.shape, np.bool_)
    for found in clipping.levels if clipping.present else ():
        if found.channel < audio.channels and found.level:
            flags[found.channel] |= flag_level(
                audio.data[found.channel],
                level=found.level,
                tolerance=found.tolerance,
                stretch=round(_STRETCH_S * audio.rate),
            )
    return flags
