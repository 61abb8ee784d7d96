"""A set of grains and what they leave of a signal, changed only by moves that pay.

Each grain has a price: the energy that noise could explain by chance. A move pays when it lowers the energy of the
residual plus the price of all grains.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._events import Floats
from .grain_fit import fit, without
from .grain_model import FREQUENCY, LENGTH, START, add_grains
from .noise_floor import NoiseFloor

_NEIGHBOUR_BINS = 3.0  # Just beyond the main lobe of a Hann grain, which reaches two bins.
_NEIGHBOUR_GAP = 0.1  # Of the shorter grain. A fit could still close such a gap.
_ROOM = 0.5  # How far a fit may reach beyond its grains, as a share of the longest.
_TOLERANCE = 0.02  # Of a grain's price: the gain in a step at which a fit stops.
_CONFORMING_GROUP = 3  # Grains that are fitted together when the limits change.


def energy(samples: Floats) -> float:
    return float(samples @ samples)


def shifted(grains: Floats, samples: float) -> Floats:
    result = grains.copy()
    result[:, START] += samples
    return result


def bins_apart(grains: Floats, grain: Floats) -> Floats:
    """How far each of `grains` lies from `grain` in frequency, in their resolution; infinite if they never meet."""
    starts, lengths = grains[:, START], grains[:, LENGTH]
    overlap = np.minimum(starts + lengths, grain[START] + grain[LENGTH]) - np.maximum(starts, grain[START])
    shorter = np.minimum(lengths, grain[LENGTH])
    bins = np.abs(grains[:, FREQUENCY] - grain[FREQUENCY]) * shorter / (2 * np.pi)
    return np.where(overlap > -_NEIGHBOUR_GAP * shorter, bins + 1 - overlap / shorter, np.inf)


class Cloud:
    """`threshold` is the price of a grain in units of the noise's variance, and `least_price` a floor under it."""

    def __init__(
        self, samples: Floats, grains: Floats, rate: float, limits: Floats, threshold: float, least_price: float
    ) -> None:
        self.rate, self.limits, self.threshold, self.least_price = rate, limits, threshold, least_price
        self.grains, self.residual = grains, without(samples, grains)
        self.measure_noise()

    def measure_noise(self) -> None:
        self.floor = NoiseFloor(self.residual, self.rate)

    def price(self, grain: Floats) -> float:
        return max(self.threshold * float(self.floor.at(grain[FREQUENCY])), self.least_price)

    def neighbours(self, grain: Floats, most: int) -> NDArray[np.intp]:
        """The numbers of the grains that overlap `grain` in time and frequency, nearest first."""
        distance = bins_apart(self.grains, grain)
        near = np.flatnonzero(distance < _NEIGHBOUR_BINS)
        return near[np.argsort(distance[near])][:most]

    def span(self, grains: Floats) -> slice:
        """The samples that a fit of `grains` may touch."""
        room = max(_ROOM * grains[:, LENGTH].max(), self.limits[0, LENGTH])
        first, stop = grains[:, START].min() - room, (grains[:, START] + grains[:, LENGTH]).max() + room
        return slice(max(math.floor(first), 0), min(math.ceil(stop), self.residual.size))

    def try_replacing(
        self, old: NDArray[np.intp], new: Floats, price: float, slack: float = 0, rough: float = 0
    ) -> bool:
        """Fit `new` in place of the grains numbered `old`, and keep them unless that costs more than `slack`.

        The fit may stop at steps that gain less than `rough`.
        """
        where = self.span(np.vstack([self.grains[old], new]))
        target = self.residual[where].copy()
        add_grains(target, shifted(self.grains[old], -where.start), 1.0)
        new, residual = fit(target, shifted(new, -where.start), self.limits, max(_TOLERANCE * price, rough))
        if not energy(residual) - energy(self.residual[where]) + price * (len(new) - len(old)) < slack:
            return False
        self.residual[where] = residual
        self.grains = np.vstack([np.delete(self.grains, old, axis=0), shifted(new, where.start)])
        return True

    def conform(self) -> None:
        """Bring all grains within the limits, whatever it costs."""
        for grain in self.grains:
            if (near := self.neighbours(grain, _CONFORMING_GROUP)).size:
                self.try_replacing(near, self.grains[near], self.price(grain), slack=np.inf)
