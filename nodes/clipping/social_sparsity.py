"""Restores flat-topped peaks by the mean of three runs of social sparsity (see `_solver`), each at the full rate."""

import numpy as np
import soxr
from numpy.typing import NDArray

from graphfx import Audio, Chunks, Damage

from ._kernels import Floats
from ._solver import HIGHEST_RATE, Declipper, Run, Stage, lifted, solve

_CHUNK_S = 4.0
_CONTEXT_S = 0.4
_RUNS = (
    Run(0.186, 2, 1, (Stage(12, -40, 100, 0.95, order=1),)),
    Run(0.093, 4, 2, (Stage(10, -30, 60, 0.9, order=2, corner_hz=800),)),
    Run(0.070, 2, 2, (Stage(0, -34, 80, 0.95), Stage(-20, -40, 30, 0.9, order=2, corner_hz=1200))),
)


def _estimate(clipped: Floats, flags: NDArray[np.bool_], rate: int, start: int) -> Floats:
    """The mean of all runs. At high rates they see every nth sample, as ultrasound says nothing about a peak."""
    stride = -(-rate // HIGHEST_RATE)
    first = -start % stride
    coarse, places = clipped[first::stride].copy(), np.flatnonzero(flags[first::stride])
    if places.size == 0:
        return clipped
    estimates = [solve(coarse, places, run, rate // stride, -(-start // stride), coarse[places]) for run in _RUNS]
    coarse[places] = np.mean(estimates, 0)
    if stride == 1:
        return coarse
    return np.concatenate([clipped[:first], soxr.resample(coarse, 1, stride)])[: clipped.size]


def declip(samples: Floats, flags: NDArray[np.bool_], *, rate: int, start: int = 0) -> Floats:
    """Restore the flagged ones among (samples,), which begin at sample `start` of the recording. None may be zero."""
    if not flags.any():
        return samples.copy()
    level = np.median(np.abs(samples[flags]))
    scaled = samples / level
    return lifted(samples, flags, _estimate(scaled, flags, rate, start) - scaled, level, rate)


class SocialDeclip(Declipper):
    """Restores clipped peaks from the sound around them. The result can exceed full scale."""

    superseded_by = "restore_peaks"

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _CONTEXT_S, _CONTEXT_S)

    def process(self, audio: Audio, damage: Damage) -> Audio:
        restored = audio.data.copy()
        for channel, flags in self.repairable(audio, damage):
            restored[channel] = declip(audio.data[channel], flags, rate=audio.rate, start=audio.start)
        return Audio.like(audio, restored)
