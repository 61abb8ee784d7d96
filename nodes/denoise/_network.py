"""A small network that reads the mean signal-to-noise ratio in boxes around a time-frequency point."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from graphfx import RecipeError

from .._compiled import compiled

_LARGEST_FILE = 2_000_000
_POINTS_IN_CACHE = 8192
_SNR_OFFSET = 0.1
_BITS_OF_ONE = 127 << 23
_OCTAVES_PER_BIT = 2.0**-23

Box = tuple[
    Annotated[int, Field(ge=-64, le=64)], Annotated[int, Field(ge=-64, le=64)], Annotated[int, Field(ge=0, le=1024)]
]
Weight = Annotated[float, Field(ge=-1e3, le=1e3)]


class NetworkFile(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    format: Literal["graphfx-gain-network-1"]
    boxes: list[Box] = Field(min_length=1, max_length=64)
    """The first frame, the last frame and the reach in bins of each box, relative to the point."""
    layers: list[Annotated[list[list[Weight]], Field(min_length=1, max_length=256)]] = Field(min_length=1, max_length=4)
    """For each unit of each layer, a weight for every input and then a bias."""

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        inputs = [len(self.boxes), *map(len, self.layers)]
        fits = all(len(unit) == count + 1 for layer, count in zip(self.layers, inputs, strict=False) for unit in layer)
        if not fits or inputs[-1] != 1 or any(first > last for first, last, _ in self.boxes):
            raise ValueError("the shapes do not fit together")
        return self


@compiled
def _smooth_over_bins(snr: NDArray[np.float32], reaches: NDArray[np.int64], out: NDArray[np.float32]) -> None:
    """Moving means, mirrored at the ends: (frames, bins) into (frames, reaches, bins). The reaches ascend."""
    bins, margin = snr.shape[1], reaches[-1]
    running = np.zeros(bins + 2 * margin + 1, np.float64)
    for frame in range(len(snr)):
        values, total = snr[frame], 0.0
        for index in range(bins + 2 * margin):
            mirrored = abs(index - margin)
            total += values[max(min(mirrored, 2 * (bins - 1) - mirrored), 0)]
            running[index + 1] = total
        for row in range(len(reaches)):
            upper, lower = running[margin + reaches[row] + 1 :], running[margin - reaches[row] :]
            means, share = out[frame, row], 1 / (2 * reaches[row] + 1)
            for index in range(bins):
                means[index] = (upper[index] - lower[index]) * share


@compiled
def _box_levels(smoothed: NDArray[np.float32], centre: int, boxes: NDArray[np.int64], out: NDArray[np.float32]) -> None:
    """About log2 of each box's mean, into (frames, boxes, bins). A float's bits, read as an integer, are that close."""
    frames, _, bins = out.shape
    for frame in range(frames):
        for box in range(len(boxes)):
            first, last, row = boxes[box, 0], boxes[box, 1], boxes[box, 2]
            levels, share = out[frame, box], np.float32(1 / (last - first + 1))
            for index in range(bins):
                levels[index] = _SNR_OFFSET
            for offset in range(first, last + 1):
                means = smoothed[centre + frame + offset, row]
                for index in range(bins):
                    levels[index] += share * means[index]
            for index in range(bins):
                bits = np.float32(levels[index]).view(np.int32)
                levels[index] = np.float32(np.int32(bits - _BITS_OF_ONE)) * np.float32(_OCTAVES_PER_BIT)


@compiled
def _rectify(sums: NDArray[np.float32], biases: NDArray[np.float32]) -> None:
    """Add each unit's bias and cut at zero, in place, (frames, units, bins)."""
    for frame in range(len(sums)):
        for unit in range(len(biases)):
            values, bias = sums[frame, unit], biases[unit]
            for index in range(len(values)):
                values[index] = max(values[index] + bias, np.float32(0))


@dataclass(frozen=True)
class Network:
    boxes: NDArray[np.int64]
    layers: list[tuple[NDArray[np.float32], NDArray[np.float32]]]
    """The weights, (units, inputs), and the biases of each layer."""

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                stored = NetworkFile.model_validate_json(file.read(_LARGEST_FILE))
        except (OSError, ValidationError):
            raise RecipeError(f"{path} is not a gain network. Leave `model` out to use the shipped one.") from None
        layers = [np.array(layer, np.float32) for layer in stored.layers]
        return cls(np.array(stored.boxes, np.int64), [(layer[:, :-1].copy(), layer[:, -1].copy()) for layer in layers])

    @property
    def before(self) -> int:
        return max(-int(self.boxes[:, 0].min()), 0)

    @property
    def after(self) -> int:
        return max(int(self.boxes[:, 1].max()), 0)

    def features(self, snr: NDArray[np.float32]) -> Iterator[NDArray[np.float32]]:
        """(frames, boxes, bins), a few frames at a time, for the frames of `snr` that have their whole context."""
        reaches, rows = np.unique(self.boxes[:, 2], return_inverse=True)
        boxes = np.column_stack([self.boxes[:, :2], rows])
        smoothed = np.empty((len(snr), len(reaches), snr.shape[1]), np.float32)
        _smooth_over_bins(snr, reaches, smoothed)
        stop, batch = len(snr) - self.after, max(1, _POINTS_IN_CACHE // snr.shape[1])
        for first in range(self.before, stop, batch):
            levels = np.empty((min(batch, stop - first), len(boxes), snr.shape[1]), np.float32)
            _box_levels(smoothed, first, boxes, levels)
            yield levels

    def log_prior_snr(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """(frames, boxes, bins) to (frames, bins)."""
        for weights, biases in self.layers[:-1]:
            features = weights @ features
            _rectify(features, biases)
        weights, biases = self.layers[-1]
        return np.asarray(weights[0] @ features + biases[0])
