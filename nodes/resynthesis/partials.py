"""Analysis by synthesis of slowly varying partials: the sinusoidal model of McAulay and Quatieri (1986).

Peaks that stand above the noise are linked from frame to frame, and chains shorter than a window are dropped as noise.
Synthesis passes through every measured phase on a cubic, so what the partials leave of the recording is its noise.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Events, Framing, Power, Processor

from .._compiled import compiled
from .._dsp.levels import decibels
from .._dsp.noise_profile import NoiseProfile
from ._events import PARTIAL, Floats, Player, Rows, require_rows
from .partial_peaks import DEVIATIONS, Peaks, find_peaks, gaussian_window, transform_size

Indices = NDArray[np.intp]

_HOPS_IN_WINDOW = 10  # A hop is then 0.7 of the Gaussian window's standard deviation.
_FEWEST_FRAMES = 8  # A peak of noise lasts only while frames share most of their samples.
_CHUNK_FRAMES = 64
_WIDEST_JUMP = 1.5  # In standard deviations of the window's spectrum.
_NONE = -1


def link(earlier: Peaks, later: Peaks, hop: int) -> Indices:
    """For each later peak, the earlier one that it continues: the two are each other's nearest, halfway between."""
    if not (earlier.frequencies.size and later.frequencies.size):
        return np.full(later.frequencies.size, _NONE)
    run_on = earlier.frequencies + earlier.chirp_rates * hop / 2
    run_back = later.frequencies - later.chirp_rates * hop / 2
    jumps = np.abs(run_back[:, None] - run_on)
    nearest = jumps.argmin(axis=1)
    is_mutual = jumps.argmin(axis=0)[nearest] == np.arange(nearest.size)
    is_near = jumps.min(axis=1) < _WIDEST_JUMP * DEVIATIONS / (_HOPS_IN_WINDOW * hop)
    return np.where(is_mutual & is_near, nearest, _NONE)


@dataclass
class _Frame:
    peaks: Peaks
    parents: Indices
    """The peak of the frame before that each one continues."""
    ages: Indices
    """The length of each peak's chain so far, in frames."""
    partials: Indices
    """The number of each peak's partial, or 0 while its chain is too short."""


class _Tracker:
    """The frames of one channel that are not yet written out."""

    def __init__(self, hop: int, numbers: Iterator[int]) -> None:
        self.frames: deque[_Frame] = deque()
        self._hop, self._numbers = hop, numbers

    def add(self, peaks: Peaks) -> None:
        size = peaks.frequencies.size
        frame = _Frame(peaks, np.full(size, _NONE), np.ones(size, np.intp), np.zeros(size, np.intp))
        if self.frames:
            last = self.frames[-1]
            frame.parents = link(last.peaks, peaks, self._hop)
            linked = frame.parents != _NONE
            frame.ages[linked] += last.ages[frame.parents[linked]]
            frame.partials[linked] = last.partials[frame.parents[linked]]
        self.frames.append(frame)
        # A chain that has just grown long enough becomes a partial, back to its first peak.
        chains = np.flatnonzero(frame.ages == _FEWEST_FRAMES)
        numbers = [next(self._numbers) for _ in chains]
        for back in range(1, _FEWEST_FRAMES + 1 if numbers else 0):
            self.frames[-back].partials[chains] = numbers
            chains = self.frames[-back].parents[chains]

    def take(self, steps: int) -> list[tuple[_Frame, _Frame]]:
        pairs = list(pairwise(self.frames))[:steps]
        for _ in pairs:
            self.frames.popleft()
        return pairs


def _steps_between(first: _Frame, second: _Frame, hop: int, rate: int) -> Rows:
    """A row for each partial in either frame. One that is missing from a frame is silent there."""
    numbers = np.union1d(first.partials[first.partials > 0], second.partials[second.partials > 0])
    frequencies, phasors = np.zeros((2, numbers.size)), np.zeros((2, numbers.size), complex)
    for side, frame in enumerate((first, second)):
        kept = frame.partials > 0
        places = np.searchsorted(numbers, frame.partials[kept])
        frequencies[side, places], phasors[side, places] = frame.peaks.frequencies[kept], frame.peaks.phasors[kept]
    # Where it is born or dies, it has the other frame's frequency, and the phase which that leads to.
    missing = frequencies == 0
    frequencies = np.where(missing, frequencies[::-1], frequencies)
    carried = phasors[::-1] * np.exp(1j * frequencies * [[-hop], [hop]])
    phases = np.angle(np.where(missing, carried, phasors))
    rows = np.zeros(numbers.size, PARTIAL)
    rows["partial"], rows["duration_s"] = numbers, hop / rate
    rows["frequency_hz"], rows["end_frequency_hz"] = frequencies * rate / (2 * np.pi)
    rows["level_db"], rows["end_level_db"] = decibels(np.abs(phasors) ** 2)
    rows["phase_rad"], rows["end_phase_rad"] = phases
    return rows


class FindPartials(Processor):
    """Follows the partials that stand above the noise, and gives their frequency, level and phase step by step."""

    costly = True

    window_ms: float = Field(
        default=60,
        ge=10,
        le=1000,
        description="Longer windows part closer partials; shorter ones follow faster change.",
    )
    threshold_db: float = Field(default=8, ge=0, le=60, description="How far above the noise a partial must stand.")

    _hop: int
    _window: Floats
    _least_power: Floats
    _trackers: list[_Tracker]

    def start(self, audio: Audio, noise: NoiseProfile) -> None:
        self._hop = max(round(self.window_ms / 1000 * audio.rate / _HOPS_IN_WINDOW), 1)
        self._window = gaussian_window(self._hop * _HOPS_IN_WINDOW // 2)
        framing = Framing(transform_size(self._window), self._hop, "gaussian", self._window.astype(np.float32))
        frames = Power(np.zeros((audio.channels, 0, framing.size // 2 + 1), np.float32), audio.rate, framing)
        self._least_power = noise.power(frames) * 10 ** (self.threshold_db / 10)
        numbers = count(1)
        self._trackers = [_Tracker(self._hop, numbers) for _ in range(audio.channels)]

    def chunks(self, audio: Audio) -> Chunks:
        hop_s = self._hop / audio.rate
        return Chunks(_CHUNK_FRAMES * hop_s, _HOPS_IN_WINDOW / 2 * hop_s, (_FEWEST_FRAMES + _HOPS_IN_WINDOW) * hop_s)

    def process(self, audio: Audio, noise: NoiseProfile) -> Events:
        core, hop, size = audio.core, self._hop, self._window.size
        steps, rows = math.ceil((core.stop - core.start) / hop), []
        padded = np.pad(audio.data, ((0, 0), (size // 2 - core.start, size + _FEWEST_FRAMES * hop)))
        for channel, tracker in enumerate(self._trackers):
            for frame in range(len(tracker.frames), steps + _FEWEST_FRAMES):
                samples = padded[channel, frame * hop : frame * hop + size]
                tracker.add(find_peaks(samples, self._window, self._least_power[channel]))
            for step, pair in enumerate(tracker.take(steps)):
                rows.append(_steps_between(*pair, hop, audio.rate))
                rows[-1]["start_s"] = (audio.start + core.start + step * hop) / audio.rate
                rows[-1]["channel"] = channel + 1
        joined = np.concatenate(rows)
        in_order = joined[np.argsort(joined["start_s"], kind="stable")]
        return Events.like(audio, in_order, samples=core.stop - core.start, context=(0, 0))


@compiled
def add_steps(samples: Floats, steps: Floats) -> None:
    """Add `steps` (steps, 8): first sample, length, and frequency, amplitude and phase at the start and end."""
    for number in range(steps.shape[0]):
        first, length, frequency, end_frequency, amplitude, end_amplitude, phase, end_phase = steps[number]
        # The phase that a straight glide misses, less whole turns, gives the cubic that bends least.
        miss = end_phase - phase - (frequency + end_frequency) / 2 * length
        miss -= 2 * np.pi * round(miss / (2 * np.pi))
        square, cube = (end_frequency - frequency) * length / 2 + 3 * miss, -2 * miss
        for index in range(max(-int(first), 0), min(int(length), samples.size - int(first))):
            share = index / length
            angle = phase + frequency * index + share**2 * (square + share * cube)
            samples[int(first) + index] += (amplitude + share * (end_amplitude - amplitude)) * math.cos(angle)


class PlayPartials(Player):
    """Synthesises partials. `audio` gives only the channels of the result."""

    def start(self, partials: Events, audio: Audio) -> None:
        require_rows(partials, PARTIAL, "find_partials")
        self._prepare(audio)

    def process(self, partials: Events, audio: Audio) -> Audio:
        return self._play(partials, audio)

    def _add(self, samples: Floats, rows: Rows, first: int, rate: int) -> None:
        firsts, lengths = np.round(rows["start_s"] * rate) - first, np.round(rows["duration_s"] * rate)
        frequencies = (2 * np.pi * rows[name] / rate for name in ("frequency_hz", "end_frequency_hz"))
        amplitudes = (10 ** (rows[name] / 20) for name in ("level_db", "end_level_db"))
        phases = rows["phase_rad"], rows["end_phase_rad"]
        add_steps(samples, np.column_stack([firsts, lengths, *frequencies, *amplitudes, *phases]))
