"""What the detectors share: a model for each frame, its residual, and that residual's usual level."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._compiled import compiled_ahead
from ..autoregression import Samples, Vector, fit, whiten
from ..flags import Flags, SampleSpans, samples_in
from ..stft import block_energies, frames_of
from ..windows import hann

LONGEST_CLICK_MS = 4

_BLOCK_MS = 0.73
_SMALLEST_BLOCK, _HIGHEST_ORDER = 12, 64
_BLOCKS_A_FRAME = 32
_LEVEL_BLOCKS = 25


class Grid(NamedTuple):
    """Sizes in samples: levels are measured in blocks, and each frame has its own model."""

    block: int
    frame: int
    order: int

    @classmethod
    def at(cls, rate: int) -> Self:
        block = max(_SMALLEST_BLOCK, samples_in(_BLOCK_MS, rate))
        return cls(block, _BLOCKS_A_FRAME * block, min(block // 4 * 4, _HIGHEST_ORDER))


class FrameModels:
    """An autoregressive model for each frame of one channel."""

    def __init__(self, samples: Samples, grid: Grid) -> None:
        self.grid = grid
        self.models = np.empty((-(-samples.size // grid.frame), grid.order + 1))
        self._taper = hann(min(2 * grid.frame, samples.size))
        _fit_frames(samples, grid.frame, self._taper, np.ones(len(self.models), np.bool_), self.models)

    def refit(self, samples: Samples, changed: SampleSpans) -> None:
        """Fit the frames again whose windows reach into the spans that have changed."""
        stale, frame = np.zeros(len(self.models), np.bool_), self.grid.frame
        for shift in (-frame // 2, frame // 2):
            stale[np.clip((changed + shift) // frame, 0, stale.size - 1)] = True
        _fit_frames(samples, frame, self._taper, stale, self.models)

    def residual(self, samples: Samples, direction: int) -> Samples:
        residual = np.empty_like(samples)
        _whiten_frames(samples, self.models, self.grid.frame, direction, residual)
        return residual


@compiled_ahead(models=2)
def _fit_frames(samples: Samples, frame: int, taper: Vector, wanted: Flags, models: NDArray[np.float64]) -> None:
    for index in range(wanted.size):
        if wanted[index]:
            fit(samples, index * frame + frame // 2, taper, models[index])


@compiled_ahead(models=2)
def _whiten_frames(samples: Samples, models: NDArray[np.float64], frame: int, direction: int, out: Samples) -> None:
    for index in range(len(models)):
        whiten(samples, models[index], index * frame, min((index + 1) * frame, samples.size), direction, out)


def usual_power(residual: Samples, block: int) -> Samples:
    """The median power of the blocks around each block, (blocks,). It follows a step but not a click."""
    power, reach = block_energies(residual, block) / np.float32(block), _LEVEL_BLOCKS // 2
    around = frames_of(np.pad(power, (reach, reach + 1), "reflect"), _LEVEL_BLOCKS, 1)
    return np.sort(around, axis=1)[:, reach].copy()


def normalised(samples: Samples) -> tuple[Samples, float]:
    """Scaled to peak near 1, which keeps squares within float32, and the scale: a power of two rounds nothing."""
    exponent = np.frexp(max(samples.max(), -samples.min()))[1]
    scale = float(2.0 ** -np.clip(exponent, -120, 120))
    return samples * np.float32(scale), scale
