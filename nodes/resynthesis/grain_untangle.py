"""Untangling low grains by simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983).

Low grains last few cycles and overlap in frequency, so a greedy search often explains a crowd of them with the wrong
grains and patches up the difference. Here a few grains of a crowd are swapped again and again for random ones, shaped
like those that stand alone elsewhere in the piece. The price of a grain starts too high for patches and falls in
stages. The work is done at a low sample rate, where a trial is cheap.
"""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ._events import Floats
from .grain_cloud import Cloud, bins_apart
from .grain_model import COSINE, FREQUENCY, LENGTH, SKEW, START, TAPER, add_grains, energies_of
from .grain_search import polish, pursue

_LOW_RATE = 2400  # Leaves room above the highest grain for the spread of a short one.
_HIGHEST_HZ = 700  # Higher grains last enough cycles for the greedy search.
_CROWDED_BINS = 1.6  # Nearer grains lie in each other's main lobe.
_FEWEST_EXAMPLES = 12  # Lone grains, from which the usual shapes are learned.
_CLEAR_EXAMPLE = 20  # The least energy of such a grain, in prices.
_USUAL_SHAPES = (0.15, 0.85)  # The quantiles of taper and skew that bound the search.
_USUAL_LENGTHS, _LENGTH_MARGINS = (0.05, 0.95), (0.7, 1.2)  # The same for length, and factors that widen them.
_GROUP = 7  # Grains that are fitted together in a trial.
_FIRST_PRICE = 0.1  # As a share of a typical grain's energy.
_STAGES = 5  # Of the falling price.
_MOST_SWAPS_PER_S = 50  # In one round: a bound on time.
_HEAT = 0.5  # The mean loss, in prices, that a stage's first round accepts.
_ROUGH = 0.1  # In prices: the gain in a step at which a trial's fit stops.
_SNAP_SHARE = 0.6  # Of the trials, whose grains start and end where others do.
_MOST_SWAPPED = 3
_TIME_SCATTER, _FREQUENCY_SCATTER_BINS = 0.2, 0.4  # Of a new grain around an old one, in its lengths and bins.


def untangle(cloud: Cloud, rounds: int) -> None:
    """Look for a better account of the low grains. A sound with too few clear, lone grains is left as it is."""
    is_low = cloud.grains[:, FREQUENCY] < 2 * np.pi * _HIGHEST_HZ / cloud.rate
    clear = cloud.grains[energies_of(cloud.grains) > [_CLEAR_EXAMPLE * cloud.price(grain) for grain in cloud.grains]]
    examples = clear[~_crowded(clear)]
    if len(examples) < _FEWEST_EXAMPLES or not _crowded(cloud.grains[is_low]).any():
        return
    size = min(round(cloud.residual.size * _LOW_RATE / cloud.rate), cloud.residual.size)
    ratio = size / cloud.residual.size
    samples = scipy.fft.irfft(scipy.fft.rfft(cloud.residual), size) * ratio
    grains, examples = _resampled(cloud.grains[is_low], ratio), _resampled(examples, ratio)
    add_grains(samples, grains, 1.0)
    limits = _usual_limits(examples, cloud.limits * ratio)
    least_price = ratio * min(cloud.price(grain) for grain in cloud.grains[is_low])
    low = Cloud(samples, grains, cloud.rate * ratio, limits, cloud.threshold, least_price)
    _anneal(low, examples, rounds)
    untangled = _resampled(low.grains, 1 / ratio)
    add_grains(cloud.residual, cloud.grains[is_low], 1.0)
    add_grains(cloud.residual, untangled, -1.0)
    cloud.grains = np.vstack([cloud.grains[~is_low], untangled])


def _crowded(grains: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.sum(bins_apart(grains, grains.T[..., None]) < _CROWDED_BINS, axis=1) > 1)


def _resampled(grains: Floats, ratio: float) -> Floats:
    return np.asarray(grains * [ratio, ratio, 1, 1, 1 / ratio, 1, 1])


def _usual_limits(examples: Floats, widest: Floats) -> Floats:
    limits = widest.copy()
    limits[:, TAPER:] = np.quantile(examples[:, [TAPER, SKEW]], _USUAL_SHAPES, axis=0)
    lengths = np.quantile(examples[:, LENGTH], _USUAL_LENGTHS) * _LENGTH_MARGINS
    limits[:, LENGTH] = lengths.clip(*widest[:, LENGTH])
    return limits


def _anneal(cloud: Cloud, examples: Floats, rounds: int) -> None:
    random, most = np.random.default_rng(0), 2 * len(cloud.grains)
    last_price = float(np.median([cloud.price(grain) for grain in cloud.grains]))
    first_price = max(_FIRST_PRICE * float(np.median(energies_of(examples))), last_price)
    swaps = round(_MOST_SWAPS_PER_S * cloud.residual.size / cloud.rate)
    cloud.conform()
    for price in np.geomspace(first_price, last_price, _STAGES):
        cloud.least_price = price
        polish(cloud)
        pursue(cloud, most)
        for heat in np.linspace(0, _HEAT, rounds)[::-1]:
            for grain in random.permutation(cloud.grains[_crowded(cloud.grains)])[:swaps]:
                _try_swap(cloud, grain, examples, heat, random)


def _try_swap(cloud: Cloud, grain: Floats, examples: Floats, heat: float, random: np.random.Generator) -> None:
    near = cloud.neighbours(grain, _GROUP)
    if gone := min(int(random.integers(1, _MOST_SWAPPED + 1)), near.size):
        fresh = _random_grains(cloud.grains[near[:gone]], examples, gone + int(random.integers(-1, 2)), random)
        if random.random() < _SNAP_SHARE:
            _snap_to_edges(fresh, cloud.grains[near[: gone + 1]])
        group, price = np.vstack([fresh, cloud.grains[near[gone:]]]), cloud.price(grain)
        cloud.try_replacing(near, group, price, heat * price * random.exponential(), _ROUGH * price)


def _random_grains(around: Floats, examples: Floats, count: int, random: np.random.Generator) -> Floats:
    """Silent grains with the shapes of `examples`, placed near those of `around`."""
    grains = examples[random.integers(len(examples), size=count)]
    anchors = around[np.arange(count) % len(around)]
    middles = anchors[:, START] + anchors[:, LENGTH] * random.normal(0.5, _TIME_SCATTER, count)
    grains[:, START] = middles - grains[:, LENGTH] / 2
    scatter = random.normal(0, _FREQUENCY_SCATTER_BINS, count) * 2 * np.pi / anchors[:, LENGTH]
    grains[:, FREQUENCY] = anchors[:, FREQUENCY] + scatter
    grains[:, COSINE:] = 0
    return grains


def _snap_to_edges(grains: Floats, others: Floats) -> None:
    """Start and end the grains where others do. A sharp edge is usually real, even if given to the wrong grain."""
    edges = np.concatenate([others[:, START], others[:, START] + others[:, LENGTH]])
    for grain in grains:
        first, last = (edges[np.abs(edges - time).argmin()] for time in (grain[START], grain[START] + grain[LENGTH]))
        if last - first > grain[LENGTH] / 2:
            grain[START], grain[LENGTH] = first, last - first
