"""Restores clipped peaks that may since have been filtered, resampled, coded or buried in hiss.

The method is social sparsity (see `_solver`), run from coarse to fine: the strong partials, which set a peak's height,
are found in every nth sample at a fraction of the cost, and a few iterations at the full rate add the treble. Noise on
the plateaus shows how far the other samples can be trusted, and so where the threshold stops falling. If a coupling
capacitor tilted the plateaus, the peaks are restored as they were before it, and then pass through it too.
"""

import numpy as np
import scipy
import soxr
from pydantic import Field

from graphfx import Audio, Chunks, Damage, Timeline

from .._dsp.flags import Flags
from .._dsp.levels import decibels
from .._dsp.spans import Spans
from ._ceilings import survey
from ._kernels import Floats
from ._solver import HIGHEST_RATE, Declipper, Run, Stage, lifted, solve
from .levels import Clipping
from .plateau_detector import CHUNKS

_COARSE_RATE = 11025
_LAST_DB, _HIGHEST_LAST_DB, _ABOVE_NOISE_DB = -40, -26, 3


def _runs(last_db: float) -> list[tuple[Run, Run]]:
    """A long and a short window, each as a coarse run and the fine one that follows it."""
    return [
        (Run(0.186, 2, 1, (Stage(12, -12, 70, 0.95, 1),)), Run(0.186, 2, 1, (Stage(-7, last_db, 50, 0.95, 1),))),
        (Run(0.08, 2, 2, (Stage(0, -26, 76, 0.95),)), Run(0.08, 2, 2, (Stage(-12, last_db, 36, 0.9, 2, 1200),))),
    ]


def _refined(guess: Floats, clipped: Floats, flags: Flags, run: Run, stride: int, rate: int, start: int) -> Floats:
    """`guess`, improved by a run on every `stride`th sample of the recording."""
    first = -start % stride
    coarse, places = guess[first::stride].copy(), np.flatnonzero(flags[first::stride])
    if not places.size:
        return guess
    bounds = clipped[first::stride][places]
    coarse[places] = solve(coarse, places, run, rate // stride, -(-start // stride), bounds)
    if stride == 1:
        return coarse
    fine = np.concatenate([clipped[:first], soxr.resample(coarse, 1, stride, "LQ")])[: clipped.size]
    return np.where(flags & ((fine - clipped) * clipped > 0), fine, clipped)


def restore_peaks(samples: Floats, flags: Flags, *, rate: int, start: int = 0, noise: float = 0) -> Floats:
    """Restore the flagged ones among (samples,), none of which is zero. `noise` is a share of the clipping level."""
    level = np.median(np.abs(samples[flags]))
    clipped = samples / level
    fine = -(-rate // HIGHEST_RATE)
    coarse = max(rate // _COARSE_RATE, 1)
    last_db = float(np.clip(decibels(noise**2) + _ABOVE_NOISE_DB, _LAST_DB, _HIGHEST_LAST_DB))
    estimates = [
        _refined(_refined(clipped, clipped, flags, rough, coarse, rate, start), clipped, flags, last, fine, rate, start)
        for rough, last in _runs(last_db)
    ]
    return lifted(samples, flags, np.mean(estimates, axis=0) - clipped, level, rate)


def missing_peaks(samples: Floats, flags: Flags, *, rate: int, start: int, may_tilt: bool) -> Floats:
    """What clipping took from (samples,). It is zero outside `flags` unless the plateaus are tilted."""
    on_plateau = flags[1:] & flags[:-1]
    if 2 * np.count_nonzero(np.diff(samples)[on_plateau]) <= np.count_nonzero(on_plateau):
        return restore_peaks(samples, flags, rate=rate, start=start) - samples
    found = survey(samples, rate, may_tilt=may_tilt)
    level = found.samples
    missing = restore_peaks(level, flags & (level != 0), rate=rate, start=start, noise=found.piles.usual_spread) - level
    if not found.corner_hz:
        return missing
    capacitor = scipy.signal.butter(1, found.corner_hz, "highpass", fs=rate, output="sos")
    return np.asarray(scipy.signal.sosfilt(capacitor, missing.astype(np.float64) + 1e-30), np.float32)


class RestorePeaks(Declipper):
    """Restores clipped peaks, flat or worn. The result can exceed full scale.

    Only flagged samples change, except within findings whose plateaus a high-pass has tilted.
    """

    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="How much of each missing peak is put back.")

    _spans: Spans

    def start(self, audio: Audio, timeline: Timeline | Clipping | None = None) -> None:
        placed = timeline.timeline if isinstance(timeline, Clipping) else timeline
        self._spans = Spans(placed or Timeline(), "clipping", audio=audio)

    def chunks(self) -> Chunks:
        return CHUNKS

    def process(self, audio: Audio, damage: Damage, timeline: Timeline | Clipping | None = None) -> Audio:
        if not (np.any(self.amount) and damage.data[:, audio.core].any()):
            return audio
        restored, weights = audio.data.copy(), self._spans.weights(audio)
        for channel, flags in self.repairable(audio, damage):
            if flags.any():
                samples, inside = restored[channel], weights[channel]
                missing = missing_peaks(samples, flags, rate=audio.rate, start=audio.start, may_tilt=bool(inside.any()))
                samples += np.float32(self.amount) * np.maximum(inside, flags) * missing
        return Audio.like(audio, restored)
