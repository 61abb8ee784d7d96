"""Consistent declipping by social sparsity with empirical Wiener shrinkage (Siedenburg, Kowalski and Dörfler 2014).

Time-frequency coefficients in weak neighbourhoods are shrunk, under a falling threshold, while unclipped samples stay
as they are and clipped ones stay beyond their level. Three things are added to that method:

- Steps are preconditioned with a smoothness penalty. Treble can then be shrunk much harder than bass, so the slopes
  on both sides of a gap shape the peak within tens of iterations instead of thousands.
- Runs with different windows and penalties end in different local minima, whose mean beats each of them.
- The sparsest solution often rests on the clipping level, where the truth almost never is, so it is lifted a little.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft

from graphfx import Audio, Damage, Windowed

from .._dsp.flags import Flags, spans_of
from .._dsp.stft import overlap_add
from .._dsp.windows import hann, sine_window
from . import _kernels
from ._kernels import Floats, Indices

HIGHEST_RATE = 50_000  # Ultrasound says nothing about a peak.
_UNIT_S = 0.017  # Thresholds are relative to the spectral peak of a tone at the clipping level, seen this long.
_LIFT = 0.5  # Of the mean overshoot nearby.
_LIFT_RISE_S = 0.001
_NEARBY_S = 0.023
_LEAST_INTACT_SHARE = 0.005


@dataclass(frozen=True, kw_only=True)
class Resolution:
    window_s: float
    neighbours: int
    """How many frames to each side belong to a coefficient's neighbourhood."""
    overlap: int = 2
    """In how many frames a sample lies."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A fall of the threshold, under a penalty that rises by 6 dB an octave for each `order` above `corner_hz`."""

    first_db: float
    last_db: float
    iterations: int
    momentum: float = 0.95
    order: int = 0
    corner_hz: float = 1000


Runs = dict[Resolution, list[Stage]]


def _penalty(stage: Stage, size: int, rate: int) -> tuple[Floats, NDArray[np.float64]]:
    """The smoothness penalty as a weight for each bin, and as the diagonals of the same operator in time."""
    slope = np.sin(np.pi * np.arange(size // 2 + 1) / size) * rate / (np.pi * stage.corner_hz)
    weights = (1 + slope**2) ** stage.order
    return weights.astype(np.float32), fft.irfft(weights)[:3].copy()


def solve(
    guess: Floats, clipped: Floats, flags: Flags, runs: Runs, *, stride: int, rate: int, start: int, quality: str = "HQ"
) -> Floats:
    """The mean of `runs` from `guess`, on every `stride`th sample of the recording, resampled at that `quality`."""
    first = -start % stride
    coarse, places = guess[first::stride].copy(), np.flatnonzero(flags[first::stride])
    if not places.size:
        return guess
    bounds, coarse_start = clipped[first::stride][places], (start + first) // stride
    estimates = [_run(coarse, places, bounds, *run, rate // stride, coarse_start) for run in runs.items()]
    coarse[places] = np.mean(estimates, axis=0)
    if stride == 1:
        return coarse
    return np.concatenate([clipped[:first], soxr.resample(coarse, 1, stride, quality)])[: clipped.size]


def _run(
    guess: Floats, places: Indices, bounds: Floats, resolution: Resolution, stages: list[Stage], rate: int, start: int
) -> Floats:
    """Estimates for `guess[places]`, each beyond its bound. Only the frames that hold one of them are iterated on."""
    overlap, neighbours = resolution.overlap, resolution.neighbours
    hop = fft.next_fast_len(round(resolution.window_s * rate / overlap / 32), real=True) * 32
    size = hop * overlap
    window = sine_window(size) ** (overlap // 2)
    window = (window / np.sqrt(np.sum(window**2) / hop)).astype(np.float32)
    taps = hann(2 * neighbours + 1).astype(np.float32) / np.float32(neighbours + 1)

    # Frames lie on the recording's own grid, so that neighbouring chunks agree where they meet.
    margin = size + neighbours * hop
    signal = np.pad(guess, (margin + start % hop, margin + hop))
    places = places + margin + start % hop
    rows = np.unique(np.unique(places // hop)[:, None] - np.arange(overlap))
    around = np.unique(rows[:, None] + np.arange(-neighbours, neighbours + 1))
    power = np.zeros((around[-1] + 1, size // 2 + 1), np.float32)
    frames = np.empty((around.size, size), np.float32)

    def analyse(which: Indices) -> NDArray[np.complex64]:
        _kernels.cut_frames(signal, which * hop, window, frames)
        spectra = np.asarray(fft.rfft(frames[: which.size]), np.complex64)
        _kernels.store_power(spectra.view(np.float32), which, power)
        return spectra

    analyse(around)
    estimate, gradient = signal[places], np.empty_like(signal)
    unit_power = (_UNIT_S * rate) ** 2 / overlap
    for stage in stages:
        limit, band = _penalty(stage, size, rate)
        for threshold in unit_power * np.logspace(stage.first_db / 10, stage.last_db / 10, stage.iterations):
            spectra = analyse(rows)
            _kernels.keep_weak(spectra.view(np.float32), rows, power, taps, limit, threshold)
            gradient.fill(0)
            overlap_add(np.asarray(fft.irfft(spectra), np.float32), rows * hop, window, gradient)
            _kernels.descend(signal, gradient, places, bounds, band, estimate, stage.momentum)
    return estimate


def _lift(overshoot: Floats, flags: Flags, rate: int) -> NDArray[np.float64]:
    """Raise small overshoots towards those nearby, the more the deeper inside a gap they lie."""
    places = np.flatnonzero(flags)
    firsts, stops = spans_of(flags).T
    depth = np.minimum(places - np.repeat(firsts, stops - firsts) + 1, np.repeat(stops, stops - firsts) - places)
    low, high = (np.searchsorted(places, places + side * _NEARBY_S * rate) for side in (-1, 1))
    total = np.concatenate([[0], np.cumsum(overshoot, dtype=np.float64)])
    nearby = (total[high] - total[low]) / (high - low)
    return np.asarray(np.hypot(overshoot, _LIFT * nearby * np.minimum(1, (depth - 0.5) / (_LIFT_RISE_S * rate))))


def lifted(samples: Floats, flags: Flags, missing: Floats, level: float, rate: int) -> Floats:
    """A copy of (samples,) whose flagged ones have gained what is `missing`, which is counted in units of `level`."""
    restored, signs = samples.copy(), np.sign(samples[flags])
    restored[flags] += signs * level * _lift(np.maximum(signs * missing[flags], 0), flags, rate)
    return restored


class Declipper(Windowed):
    """What the nodes that restore peaks share."""

    max_gap_ms: float = Field(default=50, gt=0, le=200, description="Peaks clipped for longer are left as they are.")

    def repairable(self, audio: Audio, damage: Damage) -> Iterator[tuple[int, Flags]]:
        """Each channel that has clipped samples in the chunk's core, and those of them that can be restored."""
        for channel, flags in enumerate(np.broadcast_to(damage.data, audio.data.shape)):
            if flags[audio.core].any():
                yield channel, self._repairable(audio.data[channel], flags, audio)

    def _repairable(self, samples: Floats, flags: Flags, audio: Audio) -> Flags:
        repairable = np.zeros_like(flags)
        has_support = np.mean(~flags & (samples != 0)) >= _LEAST_INTACT_SHARE
        for side in (flags & (samples > 0), flags & (samples < 0)):
            firsts, stops = spans_of(side).T
            fits = (stops - firsts <= self.max_gap_ms * audio.rate / 1000) & has_support
            repairable[side] = np.repeat(fits, stops - firsts)
            in_core = (firsts >= audio.core.start) & (firsts < audio.core.stop)
            self.tally("clipped peaks restored", int(np.sum(fits & in_core)))
            self.tally("clipped peaks left as they were", int(np.sum(~fits & in_core)))
        return repairable
