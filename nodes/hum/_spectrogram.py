"""One short-time spectrum, from which tones are both searched for and measured."""

from functools import cached_property

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy import ndimage

from .._compiled import compiled
from .._dsp.harmonics import Amplitudes
from .._dsp.hum_tracking import Reals
from .._dsp.stft import frames_of
from .._dsp.windows import sine_window

Map = NDArray[np.float32]
"""(times, frequencies)"""

WINDOW_S = 0.093  # Puts the harmonics of 47 Hz four bins apart, beyond a Hann window's first side lobe.
NOISE_FRAMES = 7  # About 0.3 s, in which a note's power changes little.
LOOK_FRAMES, LOOK_HOP = 56, 20  # A look lasts 2.6 s: longer than most notes, and too short for the mains to drift.
_LOOK_SIZE = 128
_FINE_TO_HZ = 4200  # Above this, a tone that is audible stands out in a single frame.
_HIGHEST_HZ, _HIGHEST_SHARE_OF_RATE = 20000, 0.48
_SKIRT = np.array([0.001, 0.003, 0.03, 0.3, 1, 0.3, 0.03, 0.003, 0.001])  # Ten times what a Hann window leaks.
_FLOOR_BINS = 17
_QUIETEST = np.float32(1e-16)
_POINTS = 2**13
_OFFSETS = np.linspace(-0.5, 0.5, _POINTS + 1)
_UNDO = (1 - _OFFSETS**2) / np.sinc(_OFFSETS)  # The window's loss at each distance from a bin's centre.
_TURNS = np.exp(-2j * np.pi * np.arange(_POINTS) / _POINTS)
_FRAMES_AT_ONCE = 16


@compiled
def _gather(
    bins: NDArray[np.complex64],
    places: Reals,
    cycles: Reals,
    orders: Reals,
    undo: Reals,
    turns: Amplitudes,
    out: Amplitudes,
) -> None:
    for frame in range(places.size):
        for index in range(orders.size):
            place = min(max(orders[index] * places[frame], 0.0), bins.shape[2] - 1.0) + 0.5
            nearest, turn = int(place), int(np.floor(orders[index] * cycles[frame] * _POINTS + 0.5)) & (_POINTS - 1)
            factor = undo[int((place - nearest) * _POINTS)] * turns[turn]
            for channel in range(bins.shape[0]):
                out[channel, index, frame] = bins[channel, frame, nearest] * factor


class Spectrogram:
    """Half-overlapped Hann frames that lie wholly inside the audio, which must hold at least one.

    A bin holds a sinusoid's amplitude, over the audio's peak, and its phase at the frame's centre.
    """

    def __init__(self, audio: NDArray[np.float32], rate: int) -> None:
        self.hop = scipy.fft.next_fast_len(round(WINDOW_S * rate / 2 * 0.99), real=True)
        self.frame_s, self.bin_hz = self.hop / rate, rate / (2 * self.hop)
        self.highest_hz = min(_HIGHEST_HZ, _HIGHEST_SHARE_OF_RATE * rate)
        self.scale = float(np.abs(audio).max()) or 1.0
        window = (np.hanning(2 * self.hop + 1)[:-1] * (2 / self.hop)).astype(np.float32)
        frames = frames_of(audio, 2 * self.hop, self.hop)
        self.bins = np.empty((*frames.shape[:2], self.hop + 1), np.complex64)
        """(channels, frames, bins). Frame t is centred on sample (t + 1) * hop."""
        for first in range(0, frames.shape[1], _FRAMES_AT_ONCE):
            batch = np.s_[:, first : first + _FRAMES_AT_ONCE]
            self.bins[batch] = scipy.fft.rfft(frames[batch] / np.float32(self.scale) * window)
        self.bins[..., 1::2] *= -1
        self.frames: int = self.bins.shape[1]
        self.fine_hz = 2 * self.bin_hz / _LOOK_SIZE
        self.look_centres = np.arange(min(LOOK_HOP // 2, self.frames // 2), self.frames, LOOK_HOP)

    @cached_property
    def powers(self) -> NDArray[np.float32]:
        return np.asarray(np.abs(self.bins[..., : int(self.highest_hz / self.bin_hz) + 2]) ** 2)

    def hertz_of(self, phase: Reals) -> Reals:
        return np.asarray(np.gradient(phase) / (2 * np.pi * self.frame_s))

    def phase_of(self, hertz: Reals) -> Reals:
        return np.asarray(2 * np.pi * self.frame_s * (np.cumsum(hertz) - hertz / 2))

    def along(self, phase: Reals, orders: Reals) -> Amplitudes:
        """The amplitudes of sinusoids whose phases are these multiples of `phase`, which is (frames,)."""
        out = np.empty((len(self.bins), orders.size, self.frames), np.complex128)
        _gather(self.bins, self.hertz_of(phase) / self.bin_hz, phase / (2 * np.pi), orders, _UNDO, _TURNS, out)
        return out

    def coherence(self) -> Map:
        """For each look and each multiple of `fine_hz`, the power that keeps its phase. Chance gives about 1.

        Each bin is divided by its own power at the time, so the moments between the notes count the most.
        """
        count = min(int(_FINE_TO_HZ / self.bin_hz), self.powers.shape[2])
        level = ndimage.uniform_filter1d(self.powers[..., :count], NOISE_FRAMES, axis=1)
        # A strong tone leaks into other bins, where it would pass for a tone of another pitch.
        with_skirts = ndimage.convolve1d(level, _SKIRT, axis=2)
        weighted = self.bins[..., :count] / (np.abs(with_skirts) + _QUIETEST)
        weighted[:, 1::2, 1::2] *= -1
        by_chance = np.abs(with_skirts / _SKIRT.sum()).clip(min=0) / (np.abs(with_skirts) + _QUIETEST) ** 2
        taper = sine_window(LOOK_FRAMES).astype(np.float32)
        offsets = np.arange(-_LOOK_SIZE // 4, _LOOK_SIZE // 4)
        transform = (taper * np.exp(-2j * np.pi * np.outer(offsets, np.arange(LOOK_FRAMES)) / _LOOK_SIZE)).astype("F")
        looks = []
        for centre in self.look_centres:
            first = centre - LOOK_FRAMES // 2
            frames, inside = slice(max(first, 0), first + LOOK_FRAMES), slice(max(-first, 0), self.frames - first)
            sums = transform[:, inside] @ weighted[:, frames]
            expected = taper[inside] ** 2 @ by_chance[:, frames]
            looks.append((np.abs(sums) ** 2 / (expected[:, None] + 1e-30)).mean(axis=0).T.ravel())
        return np.array(looks, np.float32)[:, _LOOK_SIZE // 4 :]

    def prominence(self) -> Map:
        """For each frame and bin, the natural logarithm of its power over that of the bins around it."""
        levels = np.log(self.powers.sum(axis=0) + _QUIETEST)
        return np.asarray(levels - ndimage.uniform_filter1d(levels, _FLOOR_BINS, axis=1))
