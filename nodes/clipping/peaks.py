"""Restores clipped peaks that may since have been filtered, resampled, coded or buried in hiss.

The method is social sparsity (see `_solver`), run from coarse to fine: the strong partials, which set a peak's height,
are found in every nth sample at a fraction of the cost, and a few iterations at the full rate add the treble. Noise on
the plateaus shows how far the other samples can be trusted, and so where the threshold stops falling. If a coupling
capacitor tilted the plateaus, the peaks are restored as they were before it, and then pass through it too.
"""

from dataclasses import replace
from math import ceil

import numpy as np
import scipy
from pydantic import Field

from graphfx import Audio, Chunks, Damage, Timeline

from .._dsp.flags import Flags
from .._dsp.levels import decibels
from .._dsp.spans import Spans
from ._ceilings import survey
from ._kernels import Floats
from ._solver import HIGHEST_RATE, Declipper, Resolution, Runs, Stage, lifted, solve
from .levels import Clipping
from .plateau_detector import CHUNKS

_COARSE_RATE = 11025
_RUNS = {  # Each has a stage at the coarse rate, and then one at the full rate.
    Resolution(window_s=0.186, neighbours=1): (
        Stage(first_db=12, last_db=-12, iterations=70, order=1),
        Stage(first_db=-7, last_db=-40, iterations=50, order=1),
    ),
    Resolution(window_s=0.08, neighbours=2): (
        Stage(first_db=0, last_db=-26, iterations=76),
        Stage(first_db=-12, last_db=-40, iterations=36, momentum=0.9, order=2, corner_hz=1200),
    ),
}
_ABOVE_NOISE_DB = 3  # The last threshold stays this far above the noise on the plateaus,
_HIGHEST_LAST_DB = -26  # but always falls as far as this.
_DENORMAL_GUARD = 1e-30  # Keeps the filter out of slow subnormal numbers between peaks.


def restore_peaks(samples: Floats, flags: Flags, *, rate: int, start: int = 0, noise: float = 0) -> Floats:
    """Restore the flagged ones among (samples,), none of which is zero. `noise` is a share of the clipping level."""
    level = np.median(np.abs(samples[flags]))
    clipped = samples / level

    def refined(guess: Floats, runs: Runs, stride: int) -> Floats:
        solved = solve(guess, clipped, flags, runs, stride=stride, rate=rate, start=start, quality="LQ")
        return np.where(flags & ((solved - clipped) * clipped > 0), solved, clipped)  # Resampling keeps no bounds.

    noise_db, estimates = min(float(decibels(noise**2)) + _ABOVE_NOISE_DB, _HIGHEST_LAST_DB), []
    for resolution, (coarse, fine) in _RUNS.items():
        rough = refined(clipped, {resolution: [coarse]}, stride=max(rate // _COARSE_RATE, 1))
        last = replace(fine, last_db=max(fine.last_db, noise_db))
        estimates.append(refined(rough, {resolution: [last]}, stride=ceil(rate / HIGHEST_RATE)))
    return lifted(samples, flags, np.mean(estimates, axis=0) - clipped, level, rate)


def missing_peaks(samples: Floats, flags: Flags, *, rate: int, start: int, may_tilt: bool) -> Floats:
    """What clipping took from (samples,). It is zero outside `flags` unless the plateaus are tilted."""
    on_plateau = flags[1:] & flags[:-1]
    if 2 * np.count_nonzero(np.diff(samples)[on_plateau]) <= np.count_nonzero(on_plateau):  # Mostly exactly flat.
        return restore_peaks(samples, flags, rate=rate, start=start) - samples
    found = survey(samples, rate, may_tilt=may_tilt)
    untilted, noise = found.samples, found.piles.usual_spread
    missing = restore_peaks(untilted, flags & (untilted != 0), rate=rate, start=start, noise=noise) - untilted
    if not found.corner_hz:
        return missing
    capacitor = scipy.signal.butter(1, found.corner_hz, "highpass", fs=rate, output="sos")
    return np.asarray(scipy.signal.sosfilt(capacitor, missing.astype(np.float64) + _DENORMAL_GUARD), np.float32)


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
