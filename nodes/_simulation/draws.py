"""Random draws and levels that every fault needs."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Rng = np.random.Generator

T = TypeVar("T")


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def chance(rng: Rng, probability: float) -> bool:
    return bool(rng.random() < probability)


def one_of(rng: Rng, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def weighted(rng: Rng, chances: Mapping[T, float]) -> T:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def rms(samples: NDArray[np.floating]) -> float:
    return float(np.sqrt(np.vdot(samples, samples) / max(samples.size, 1)))


def below(damage: Samples, reference: Samples, distance_db: float) -> Samples:
    """`damage`, scaled to lie `distance_db` below `reference`. Silence stays silent."""
    level = rms(damage)
    return damage * np.float32(rms(reference) / level * 10 ** (-distance_db / 20)) if level else damage
