"""Labelled candidates, and the fit of a detector's `Calibration` to them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from scipy import optimize, special

from ..._dsp.odds import Calibration
from ..._simulation.draws import Rng
from .library import Library

Reals = NDArray[np.float64]

_UNITS = 8
_RANGE_QUANTILES = (0.002, 0.998)


class Example(NamedTuple):
    classifier: str
    """The name of the one that judges it."""
    features: Sequence[float]
    is_damage: bool
    cost: float = 1
    """Of a wrong verdict."""
    kind: str = ""
    """Its row in the report. By default, the name of its trial."""


Trial = Callable[[Rng, Library], Iterable[Example]]
"""Makes one recording, runs a detector's search on it, and labels the candidates by what was done to it."""


@dataclass(frozen=True)
class Classifier:
    """Several networks side by side, which average their log-odds."""

    shipped: Path
    features: Sequence[str]
    decay: float = 0.5
    networks: int = 4

    def fitted(self, examples: Sequence[Example], card: Mapping[str, str]) -> BaseModel:
        """`card` holds the command, the data and the licence."""
        features = np.array([it.features for it in examples])
        lowest, highest = np.quantile(features, _RANGE_QUANTILES, axis=0).round(4)
        highest = np.maximum(highest, lowest + 1e-3)
        scaled = 2 * ((features - lowest) / (highest - lowest)).clip(0, 1) - 1
        inputs = np.column_stack([scaled, np.ones(len(scaled))])
        fits = [self._network(inputs, examples, seed) for seed in range(self.networks)]
        outputs = np.array([output for _, output in fits]) / self.networks
        weights = {
            "traits": list(self.features),
            "lowest": lowest.tolist(),
            "highest": highest.tolist(),
            "hidden": np.vstack([hidden for hidden, _ in fits]).round(4).tolist(),
            "output": np.append(outputs[:, :-1], outputs[:, -1].sum()).round(4).tolist(),
        }
        return Calibration.model_validate({**card, **weights})

    def _network(self, inputs: Reals, examples: Sequence[Example], seed: int) -> tuple[Reals, Reals]:
        size = _UNITS * inputs.shape[1]
        truth, costs = np.array([(it.is_damage, it.cost) for it in examples], float).T

        def loss(flat: Reals) -> tuple[float, Reals]:
            hidden, output = flat[:size].reshape(_UNITS, -1), flat[size:]
            units = np.tanh(inputs @ hidden.T)
            value, errors = logistic_loss(units @ output[:-1] + output[-1], truth, costs)
            hidden_slopes = (errors[:, None] * output[:-1] * (1 - units**2)).T @ inputs
            slopes = np.concatenate([hidden_slopes.ravel(), errors @ units, [errors.sum()]])
            return value + float(self.decay * flat @ flat / 2), slopes + self.decay * flat

        start = np.random.default_rng(seed).normal(0, 0.3, size + _UNITS + 1)
        flat = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
        return flat[:size].reshape(_UNITS, -1), flat[size:]

    def probabilities(self, path: Path, examples: Sequence[Example]) -> list[float]:
        """By the weights in a file, read as the node reads them. 0 if they are for other features."""
        calibration = Calibration.model_validate_json(path.read_bytes())
        fits = len(calibration.traits) == len(self.features)
        return [calibration.probability(it.features) if fits else 0 for it in examples]


def logistic_loss(log_odds: Reals, truth: Reals, costs: Reals) -> tuple[float, Reals]:
    """And its slope in each of the log-odds."""
    return float(costs @ (np.logaddexp(0, log_odds) - truth * log_odds)), costs * (special.expit(log_odds) - truth)
