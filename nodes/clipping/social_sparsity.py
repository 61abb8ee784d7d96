"""Restores flat-topped peaks by the mean of three runs of social sparsity (see `_solver`), each at the full rate."""

import numpy as np
from numpy.typing import NDArray

from graphfx import Audio, Chunks, Damage

from ._kernels import Floats
from ._solver import HIGHEST_RATE, Declipper, Resolution, Stage, lifted, solve

_RUNS = {
    Resolution(window_s=0.186, neighbours=1): [Stage(first_db=12, last_db=-40, iterations=100, order=1)],
    Resolution(window_s=0.093, neighbours=2, overlap=4): [
        Stage(first_db=10, last_db=-30, iterations=60, momentum=0.9, order=2, corner_hz=800)
    ],
    Resolution(window_s=0.070, neighbours=2): [
        Stage(first_db=0, last_db=-34, iterations=80),
        Stage(first_db=-20, last_db=-40, iterations=30, momentum=0.9, order=2, corner_hz=1200),
    ],
}


def declip(samples: Floats, flags: NDArray[np.bool_], *, rate: int, start: int = 0) -> Floats:
    """Restore the flagged ones among (samples,), which begin at sample `start` of the recording. None may be zero."""
    if not flags.any():
        return samples.copy()
    level = np.median(np.abs(samples[flags]))
    scaled = samples / level
    solved = solve(scaled, scaled, flags, _RUNS, stride=-(-rate // HIGHEST_RATE), rate=rate, start=start)
    return lifted(samples, flags, solved - scaled, level, rate)


class SocialDeclip(Declipper):
    """Restores clipped peaks from the sound around them. The result can exceed full scale."""

    superseded_by = "restore_peaks"

    def chunks(self) -> Chunks:
        return Chunks(4, before_s=0.4, after_s=0.4)

    def process(self, audio: Audio, damage: Damage) -> Audio:
        restored = audio.data.copy()
        for channel, flags in self.repairable(audio, damage):
            restored[channel] = declip(audio.data[channel], flags, rate=audio.rate, start=audio.start)
        return Audio.like(audio, restored)
