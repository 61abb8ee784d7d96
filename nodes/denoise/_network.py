"""A small dense network that is run at every time-frequency point."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._compiled import compiled


@compiled
def _rectify(sums: NDArray[np.float32], biases: NDArray[np.float32]) -> None:
    """Add each unit's bias and cut at zero, in place, (frames, units, bins)."""
    for frame in range(len(sums)):
        for unit in range(len(biases)):
            values, bias = sums[frame, unit], biases[unit]
            for index in range(len(values)):
                values[index] = max(values[index] + bias, np.float32(0))


class Network:
    def __init__(self, layers: Sequence[Sequence[Sequence[float]]]) -> None:
        """For each unit of each layer, a weight for every input and then a bias."""
        arrays = [np.array(layer, np.float32) for layer in layers]
        self._layers = [(layer[:, :-1].copy(), layer[:, -1].copy()) for layer in arrays]

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """(frames, inputs, bins) to (frames, outputs, bins)."""
        for weights, biases in self._layers[:-1]:
            features = weights @ features
            _rectify(features, biases)
        weights, biases = self._layers[-1]
        return np.asarray(weights @ features + biases[:, None])
