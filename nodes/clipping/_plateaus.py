"""Tells which samples of a clipped stretch were cut off, from that stretch alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._dsp.flags import Flags, lengths, spans_of
from .._dsp.odds import calibration_at
from ._ceilings import Piles, Survey, survey
from ._kernels import Doubles, Floats
from .levels import Evidence, find_levels, flag_level

CALIBRATION = Path(__file__).with_name("worn-clipping.json")
FEATURES = (
    *("contrast", "excess", "share", "step", "beyond", "spread", "unsteadiness", "coverage", "imbalance", "middle"),
    *("crest", "headroom", "plateaus", "plateau length", "length spread", "calm", "corner", "swell", "piles"),
    *("wander", "crest spread", "overshoot"),
)

_STRETCH_S = 0.03  # How finely a change of level is placed.
_LEAST_CONTRAST = 0.002  # Of the samples.
_BEYOND_CHANCE = 4.5  # Deviations of a count. Among the thousand bands of a chunk, chance reaches about 3.3.
_LEAST_MOVING_SHARE = 0.1
_REPEATS = 3
_DIP_TO_OVERSHOOT = 4
# In spreads below the level. A clipped sample that passes for sound pins its whole peak down, so both are generous.
_PLATEAU_ENDS, _PLATEAU_DIPS = 2.2, 5
_DIP_RANGE = (0.05, 0.4)  # Of the level. A resampler rings this deep at the ends of a plateau that is otherwise flat.
_SPREAD_RANGE = 5  # A pile that is so much wider than the others is the crest of a bass note as well.
_FLAT_ENOUGH = 0.6  # Flat tops that hold this much of the piles are all there is to find.


def flat_levels(samples: Floats, piles: Piles) -> list[Evidence]:
    """The levels of flat tops in each segment. A pulse wave is flat at its other levels too, and does not count."""
    found = []
    for segment in np.flatnonzero(piles.excess.any(axis=1)):
        own = samples[piles.edges[segment] : piles.edges[segment + 1]]
        for evidence in find_levels(own):
            moving = np.count_nonzero(np.abs(np.diff(own)) > 2 * evidence.tolerance)
            if moving - _jumps(own, evidence.level) >= _LEAST_MOVING_SHARE * np.count_nonzero(own):
                found.append(evidence)
    return found


def _jumps(samples: Floats, level: float) -> int:
    return int(np.count_nonzero(np.abs(np.diff(samples)) > 1.9 * abs(level)))


def flag_flat(samples: Floats, levels: list[Evidence], rate: int) -> Flags:
    """The samples at these levels, and at an extreme that several samples share exactly."""
    tolerances: dict[float, float] = {}
    for evidence in levels:
        for level in (evidence.level, -evidence.level):
            tolerances[level] = max(tolerances.get(level, 0), evidence.tolerance)
    flags = np.zeros(samples.size, np.bool_)
    for level, tolerance in tolerances.items():
        flags |= flag_level(samples, level=level, tolerance=tolerance, stretch=round(_STRETCH_S * rate))
    for extreme in (max(samples.max(), 0), min(samples.min(), 0)):
        at_extreme = samples == extreme
        if extreme and _REPEATS <= np.count_nonzero(at_extreme) <= _LEAST_MOVING_SHARE * np.count_nonzero(samples):
            flags |= at_extreme
    return flags


def _heights(found: Survey, rate: int) -> Floats:
    """(2, samples): how far each lies beyond its ceiling, in spreads and in dips; -inf where there is no ceiling.

    A short stretch takes the level of the nearest pile before or after it, whichever it fits better.
    """
    piles, size = found.piles, found.samples.size
    heights = np.full((2, size), -np.inf, np.float32)
    edges = np.linspace(0, size, max(round(size / (_STRETCH_S * rate)), 1) + 1).astype(np.int64)
    sizes, is_sharp = np.diff(edges), piles.spread <= max(_SPREAD_RANGE * piles.usual_spread, _DIP_RANGE[0] / 2)
    for side, sign in enumerate((1, -1)):
        clear = np.flatnonzero((piles.clear & is_sharp)[:, side])
        if not clear.size:
            continue
        later = np.searchsorted(piles.edges[clear] + piles.edges[clear + 1], edges[1:] + edges[:-1])
        spreads = np.minimum(np.maximum(piles.spread[:, side], piles.usual_spread), _DIP_RANGE[1] / _PLATEAU_DIPS)
        table = np.array(
            [piles.level[:, side], spreads, np.maximum(_PLATEAU_DIPS * spreads, _DIP_RANGE[0])], np.float32
        )
        best, own = np.full(later.size, -float(_REPEATS)), np.full_like(heights, -np.inf)
        for nearest in (clear[np.maximum(later - 1, 0)], clear[np.minimum(later, clear.size - 1)]):
            spread_out = np.repeat(table[:, nearest], sizes, axis=1)
            height = (sign * found.samples / spread_out[0] - 1) / spread_out[1:]
            fit = np.add.reduceat(np.maximum(1 - np.abs(height[0]) / 3, 0) - (height[1] > 1.2), edges[:-1])
            own = np.where(np.repeat(fit > best, sizes), height, own)
            best = np.maximum(best, fit)
        heights = np.where(sign * found.samples > 0, own, heights)
    return heights


def flag_worn(found: Survey, rate: int) -> Flags:
    """Each plateau runs from its first sample near the ceiling to its last, across the dips that noise made in it."""
    in_spreads, in_dips = _heights(found, rate)
    near = np.flatnonzero(in_spreads > -_PLATEAU_ENDS)
    breaks = np.cumsum((in_dips <= -1) | np.diff(found.samples > 0, prepend=False))[near]
    marks = np.zeros(in_dips.size + 1, np.int8)
    marks[near[np.diff(breaks, prepend=-1) > 0]] += 1
    marks[near[np.diff(breaks, append=in_dips.size + 1) > 0] + 1] -= 1
    return np.asarray(np.cumsum(marks[:-1]) > 0)


def _wander(values: Doubles, piles: Piles) -> float:
    """The mean distance of the clear piles' values from that of the strongest on their side.

    A ceiling stays put while the loudness moves. The flat top of a reed's wave moves with it.
    """
    weights = piles.contrast * piles.clear
    return float(np.average(np.abs(values - values[weights.argmax(axis=0), (0, 1)]), weights=weights))


def features_of(found: Survey, rate: int) -> list[float] | None:
    """What sets worn clipping apart from tones, reeds, pulse waves and limiting, as `FEATURES`; None without a pile."""
    piles, samples = found.piles, found.samples
    clear, size = piles.clear, samples.size
    stands_out = np.any(piles.contrast > _BEYOND_CHANCE * np.sqrt(piles.inside + piles.below))
    if not stands_out or piles.contrast[clear].sum() < _LEAST_CONTRAST * size:
        return None
    inside, weights = piles.inside[clear].sum(), piles.contrast[clear]
    level = float(np.average(piles.level[clear], weights=weights))
    sides = [np.log(piles.level[clear[:, side], side]) for side in range(2)]
    moves = np.abs(np.concatenate([np.diff(side) for side in sides]))
    ceilings = np.where(clear, piles.level * (1 - _PLATEAU_ENDS * piles.spread), np.inf).astype(np.float32)
    upper, lower = (np.repeat(ceilings[:, side], np.diff(piles.edges)) for side in range(2))
    flags, middle = (samples > upper) | (samples < -lower), np.abs(samples) < level / 2
    runs, slopes = np.log(lengths(spans_of(flags)) / rate), np.abs(np.diff(samples))
    on_top, on_the_way = (slopes[it[1:] & it[:-1]] for it in (flags, middle))
    powers = np.add.reduceat(np.square(samples), piles.edges[:-1]) / np.diff(piles.edges) / level**2
    peaks = np.column_stack([np.maximum.reduceat(sign * samples, piles.edges[:-1]) for sign in (1, -1)])
    if not (runs.size and on_top.size and on_the_way.any()):
        return None
    crests = np.log(piles.level / level + 1e-30) - np.log(powers + 1e-30)[:, None] / 2
    overshoot = np.average(peaks[clear] / piles.level[clear] - 1, weights=weights).clip(0)
    ratios = {  # What is added keeps a logarithm finite. The calibration was fitted with it.
        "contrast": weights.sum() / size,
        "excess": piles.excess.sum() / size + 1e-4,
        "share": inside / size,
        "step": inside / (piles.below[clear].sum() + 1),
        "beyond": piles.beyond[clear].sum() / inside + 0.003,
        "spread": piles.usual_spread,
        "unsteadiness": (np.median(moves) if moves.size else 0.1) + 0.001,
        "coverage": clear.mean(),
        "imbalance": (abs(np.median(sides[0]) - np.median(sides[1])) if clear.any(axis=0).all() else 1) + 0.003,
        "middle": middle.mean(),
        "crest": np.mean(powers),
        "headroom": np.abs(samples).max() / level,
        "plateaus": runs.size * rate / size,
        "plateau length": np.exp(runs.mean()),
        "length spread": runs.std() + 0.03,
        "calm": on_top.mean() / on_the_way.mean() + 0.003,
        "corner": found.corner_hz + 1,
        "swell": np.log(powers[clear.any(axis=1)]).std() + 0.01,
        "piles": clear.sum(),
        "wander": _wander(np.log(piles.level + 1e-30), piles) + 0.003,
        "crest spread": _wander(crests, piles) + 0.003,
        "overshoot": overshoot / piles.usual_spread + 0.1,
    }
    return [float(it) for it in np.log(np.array([ratios[name] for name in FEATURES]))]


@dataclass(frozen=True)
class Plateaus:
    """What a stretch of one channel shows of clipping."""

    found: Survey
    flat: list[Evidence]
    """The levels of its flat tops, if it has no others."""
    probability: float
    """That it has worn ones."""

    def flags(self, rate: int) -> Flags:
        if self.probability:
            return flag_worn(self.found, rate)
        flags = flag_flat(self.found.samples, self.flat, rate)
        if sum(2 * it.exact_plateau_samples - it.plateau_samples for it in self.flat) >= 0:
            return flags
        # Long plateaus stay nearly flat while their ends ring, about as far below the level as above it.
        sizes, levels = np.abs(self.found.samples), [abs(it.level) for it in self.flat]
        lowest = min(levels) * (1 - _DIP_TO_OVERSHOOT * (sizes.max() / max(levels) - 1))
        return np.asarray(flags | (flag_worn(self.found, rate) & (sizes >= lowest)))


def find_plateaus(samples: Floats, rate: int) -> Plateaus:
    found = survey(samples, rate)
    flat = [] if found.corner_hz else flat_levels(samples, found.piles)
    if flat and sum(it.clipped_samples for it in flat) >= _FLAT_ENOUGH * found.piles.contrast[found.piles.clear].sum():
        return Plateaus(found, flat, 0)
    features = features_of(found, rate)
    return Plateaus(found, [], calibration_at(CALIBRATION).probability(features) if features else 0)
