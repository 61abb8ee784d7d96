"""How likely a candidate is to be damage, from a few measured features, by a calibrated network of one hidden layer."""

from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from scipy import special


class Calibration(BaseModel):
    version: Literal[1] = 1
    command: str
    data: str
    licence: str
    traits: list[str]
    """The names of the features."""
    lowest: list[float]
    highest: list[float]
    """Each feature is held within the range that the calibration saw, which is mapped onto -1 to 1."""
    hidden: list[list[float]]
    """(units, features + 1): the weights, then the bias."""
    output: list[float]

    def probability(self, features: Sequence[float]) -> float:
        lowest, highest, hidden, output = self._arrays
        shares = ((np.array(features) - lowest) / (highest - lowest)).clip(0, 1)
        units = np.tanh(hidden[:, :-1] @ (2 * shares - 1) + hidden[:, -1])
        return float(special.expit(units @ output[:-1] + output[-1]))

    @cached_property
    def _arrays(self) -> list[NDArray[np.float64]]:
        return [np.array(it) for it in (self.lowest, self.highest, self.hidden, self.output)]


@cache
def calibration_at(path: Path) -> Calibration:
    return Calibration.model_validate_json(path.read_bytes())
