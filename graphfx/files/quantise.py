"""Rounds float samples to integers, with triangular dither when the depth is reduced.

Lipshitz, Wannamaker and Vanderkooy, "Quantization and Dither: A Theoretical Survey", JAES 1992.
"""

import numpy as np

from .source import Samples

_DITHER_SEED = 0


class Quantiser:
    def __init__(self, bits: int, *, dither: bool) -> None:
        self._full_scale = 2.0 ** (bits - 1)
        self._dtype = np.float32 if bits <= 24 and not dither else np.float64
        self._random = np.random.default_rng(_DITHER_SEED) if dither else None

    def __call__(self, block: Samples) -> Samples:
        """(channels, samples) floats to int32 values within the depth's range."""
        with np.errstate(over="ignore"):
            steps = np.multiply(block, self._full_scale, dtype=self._dtype)
        if self._random is not None:
            # Drawn frame by frame, so that the block size does not change the file.
            draws = self._random.random((*block.shape[::-1], 2), np.float32).T
            # A sample that already fits, such as digital silence, has no error to mask.
            steps += (draws[0] - draws[1]) * (steps != np.rint(steps))
        np.rint(steps, out=steps)
        np.clip(steps, -self._full_scale, self._full_scale - 1, out=steps)
        return steps.astype(np.int32)
