"""Looks for gaps: the sound stops dead, or sticks at one value, and a moment later goes on as before.

A gap that went through a codec or gathered hiss is no longer silent, so runs that lie far below the sound on both
sides count as well. A rest, a gate or a consonant is told by its edges, by what follows it, and by its like nearby.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import ndimage

from .._dsp.autoregression import Samples
from .._dsp.flags import SampleSpans, lengths, samples_in, spans_of
from .._dsp.stft import block_energies, excerpt
from ._candidates import CONTINUITY_FEATURES, Candidate, continuity, level_db

LONGEST_MS = 500
NEARBY_MS = 1000

_SHORTEST_MS, _FEWEST_SAMPLES = 0.4, 6
_BLOCK_MS = 1
_SHORTEST_QUIET_BLOCKS = 2
_ENVELOPE_BLOCKS = 12
_EDGE_BLOCKS = 6  # To each side of a run, in which the sound must still be loud.
_QUIET, _EDGE = 10 ** (-15 / 10), 10 ** (-10 / 10)  # Of the power on both sides.
_SMEAR_MS = 0.5  # What blurred a gap has also spoilt the samples beside it.
_MOST_A_SECOND = 6
_MOST_NEARBY = 100  # More quiet runs than this are the troughs of a low note, or the steps of coarse quantisation.
_FAINTEST_DB = -45
_FLANKS_MS = (0, 1, 4, 12, 40, 120)
_SLOPE_FLANKS_MS = (0, 3, 30)

GAP_FEATURES = (
    *("length", "constant", "depth", "slope depth", "held value", "prominence", "others", "others alike", "nearest"),
    *("quiet share", "unevenness"),
    *(f"{side} {ms} ms" for side in ("before", "after") for ms in _FLANKS_MS[1:]),
    *(f"slope {side} {ms} ms" for side in ("before", "after") for ms in _SLOPE_FLANKS_MS[1:]),
    *("jump in", "jump out"),
    *CONTINUITY_FEATURES,
)


def _constant_runs(samples: Samples, rate: int) -> SampleSpans:
    runs = spans_of(samples[1:] == samples[:-1])
    runs = runs[lengths(runs) + 1 >= max(samples_in(_SHORTEST_MS, rate), _FEWEST_SAMPLES)]
    runs[:, 1] += 1
    runs[:, 0] += samples[runs[:, 0]] != 0  # A held value was right the first time.
    return runs


def _edge(powers: Samples, quiet: float, loud: float) -> int:
    """How many of these samples are still quiet, by the likelihood of two variances."""
    return int(np.argmax(np.cumsum(np.append(0, np.log(loud / quiet) - powers * (1 / quiet - 1 / loud)))))


def _quiet_runs(samples: Samples, rate: int) -> tuple[SampleSpans, np.ndarray]:
    """Runs far below the sound on both sides, and which of them have sound right up to both edges."""
    block = samples_in(_BLOCK_MS, rate)
    powers = block_energies(samples, block).astype(np.float64) / block
    envelope = ndimage.uniform_filter1d(powers, _ENVELOPE_BLOCKS)
    around = ndimage.grey_closing(envelope, (LONGEST_MS // _BLOCK_MS + 2 * _ENVELOPE_BLOCKS,))
    is_quiet = powers < _QUIET * around
    runs = spans_of(is_quiet | (np.roll(is_quiet, 1) & np.roll(is_quiet, -1) & (powers < _EDGE * around)))
    runs = runs[lengths(runs) >= _SHORTEST_QUIET_BLOCKS]
    sums = np.append(0, np.cumsum(powers))
    before = sums[runs[:, 0]] - sums[np.maximum(runs[:, 0] - _EDGE_BLOCKS, 0)]
    after = sums[np.minimum(runs[:, 1] + _EDGE_BLOCKS, powers.size)] - sums[runs[:, 1]]
    inside = (sums[runs[:, 1]] - sums[runs[:, 0]]) / lengths(runs)
    return runs * block, np.minimum(before, after) / _EDGE_BLOCKS * _QUIET > inside


def _sharpened(samples: Samples, first: int, stop: int, rate: int) -> tuple[int, int]:
    """A quiet run's edges, to the sample."""
    block, middle = samples_in(_BLOCK_MS, rate), (first + stop) // 2
    low, high = min(first + 2 * block, middle), max(stop - 2 * block, middle)
    before = excerpt(samples, first - 2 * block, low - first + 2 * block)
    sides = before[::-1] ** 2, excerpt(samples, high, stop + 2 * block - high) ** 2
    loud = float(sides[0][-2 * block :].mean() + sides[1][-2 * block :].mean()) / 2 + 1e-30
    quiet = min(max(float(np.square(samples[first:stop]).mean()), 1e-6 * loud), loud / 4)
    return max(low - _edge(sides[0], quiet, loud), 0), min(high + _edge(sides[1], quiet, loud), samples.size)


def _features(samples: Samples, first: int, stop: int, rate: int, others: SampleSpans) -> dict[str, float]:
    reach, near = samples_in(_FLANKS_MS[-1], rate), samples_in(_SLOPE_FLANKS_MS[-1], rate)
    sides = excerpt(samples, first - reach, reach)[::-1], excerpt(samples, stop, reach)
    slopes = [np.diff(side[: near + 1]) for side in sides]
    power = sum(float(side[:near] @ side[:near]) for side in sides) / (2 * near) + 1e-30
    slope_power = sum(float(slope @ slope) for slope in slopes) / (2 * near) + 1e-30
    inside, nearby = samples[first:stop], samples_in(NEARBY_MS, rate)
    others = others[(others[:, 1] < first) | (others[:, 0] > stop)]
    distances = np.maximum(first - others[:, 1], others[:, 0] - stop)
    sizes = lengths(others)[distances < nearby]

    features = {
        "length": np.log(inside.size / rate),
        "constant": inside.min() == inside.max(),
        "depth": level_db(inside - inside.mean(), power),
        "slope depth": level_db(np.diff(inside), slope_power),
        "held value": abs(float(inside.mean())) / (max(float(np.abs(side[:near]).max()) for side in sides) + 1e-30),
        "prominence": -level_db(samples[max(first - nearby, 0) : stop + nearby], power),
        "others": np.log1p(sizes.size),
        "others alike": np.log1p(np.count_nonzero(np.abs(np.log(sizes / inside.size)) < 0.3)),
        "nearest": np.log(min(distances.min(initial=nearby), nearby) / rate + 1e-3),
        "quiet share": np.log(sizes.sum() / (2 * nearby) + 1e-3),
        "unevenness": abs(level_db(sides[0][:near], power) - level_db(sides[1][:near], power)),
        "jump in": level_db(sides[0][:1] - inside[:1], slope_power),
        "jump out": level_db(sides[1][:1] - inside[-1:], slope_power),
    }
    for name, side, slope in zip(("before", "after"), sides, slopes, strict=True):
        for a, b in pairwise(_FLANKS_MS):
            features[f"{name} {b} ms"] = level_db(side[a * rate // 1000 : b * rate // 1000], power)
        for a, b in pairwise(_SLOPE_FLANKS_MS):
            features[f"slope {name} {b} ms"] = level_db(slope[a * rate // 1000 : b * rate // 1000], slope_power)
    return features | continuity(samples, first, stop, rate)


def propose_gaps(samples: Samples, rate: int, core: slice) -> Iterator[Candidate]:
    """Those that begin in the `core` of (samples,): the constant ones first, and of each sort the longest."""
    if samples.size < samples_in(_ENVELOPE_BLOCKS * _BLOCK_MS, rate):
        return
    constant, (quiet, is_abrupt) = _constant_runs(samples, rate), _quiet_runs(samples, rate)
    covered = np.append(0, np.cumsum(lengths(constant)))
    begun, ended = np.searchsorted(constant[:, 0], quiet[:, 1]), np.searchsorted(constant[:, 1], quiet[:, 0], "right")
    is_new = covered[begun] - covered[ended] < lengths(quiet) / 2  # Less than half of it is constant.
    others = np.concatenate([constant, quiet[is_new]])
    runs = np.column_stack([others, np.arange(len(others)) >= len(constant)])
    runs = runs[np.append(np.ones(len(constant), np.bool_), is_abrupt[is_new])]
    fits = (runs[:, 0] >= max(core.start, 2)) & (runs[:, 0] < core.stop) & (runs[:, 1] < samples.size)
    runs = runs[fits & (lengths(runs) <= samples_in(LONGEST_MS, rate))]
    most = _MOST_A_SECOND * (1 + (core.stop - core.start) // rate)
    starts, nearby = np.sort(others[:, 0]), samples_in(NEARBY_MS, rate)
    crowd = np.searchsorted(starts, runs[:, 1] + nearby) - np.searchsorted(starts, runs[:, 0] - nearby)
    runs = runs[crowd <= _MOST_NEARBY]
    runs = runs[np.argsort(-lengths(runs), kind="stable")[:most]]
    for first, stop, is_rough in runs[np.argsort(runs[:, 2], kind="stable")].tolist():
        if is_rough:
            first, stop = _sharpened(samples, first, stop, rate)
        if stop - first >= _FEWEST_SAMPLES:
            smear, features = samples_in(_SMEAR_MS, rate) * is_rough, _features(samples, first, stop, rate, others)
            span = max(first - smear, 0), min(stop + smear, samples.size)
            if features["prominence"] > _FAINTEST_DB:
                yield Candidate(*span, 1000 * (stop - first) / rate, [float(features[it]) for it in GAP_FEATURES])
