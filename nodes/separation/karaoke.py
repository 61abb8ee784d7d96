"""Taking out what sits at one pan position, by a beamformer at each time-frequency point (Capon 1969).

The channels are turned into one along the position and one across it, which holds none of the target. What the second
predicts of the first, around each point, belongs to another source and is put back. A Wiener gain then leaves diffuse
sound alone.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from graphfx import AudioError, Chunks, Processor, Spectrum

from .._dsp.levels import power
from ._arrays import TINY, Reals, Spectra, local_power
from ._songs import USE_STEMS

_CHUNK_FRAMES = 64
_DIFFUSE_WEIGHT = 4  # Diffuse sound has the same power along and across, so its Wiener gain is 1 / 5.
_EDGE_ORDER = 8  # The edge at `low_hz` falls by 48 dB an octave.
_NEGLIGIBLE = 1e-6  # A channel, or the difference of the two, that is 60 dB down counts as silent.
# Shares of the power that sit at the position.
_LOUD_VOICE = 2 / 3  # A lead vocal is seldom more than 3 dB above its band.
_NEARLY_ALL = 0.9
_RESTING = 0.2  # What the method takes of diffuse sound.
_LEAST_REST = 0.1  # The share of the time that a singer needs for breath.


def at_pan(spectrum: Spectra, *, pan: float, width: float) -> Spectra:
    """The part of (2, frames, bins) that lies within about `width` of `pan`."""
    left, right = (float(turn((pan + 1) * np.pi / 4)) for turn in (np.cos, np.sin))
    along, across = left * spectrum[0] + right * spectrum[1], left * spectrum[1] - right * spectrum[0]
    along_power, across_power, sum_power = local_power(np.stack([along, across, along + across]))
    cross = (sum_power - along_power - across_power) / 2
    leak = cross / (across_power + float(np.tan(width * np.pi / 4)) ** 2 * along_power + TINY)
    target_power = np.maximum(along_power - leak * (2 * cross - leak * across_power), 0)
    target = (along - leak * across) * (target_power / (target_power + _DIFFUSE_WEIGHT * across_power + TINY))
    return np.stack([left * target, right * target])


class _Occupancy:
    """How much of the sound sits at the position, and how often none does."""

    def __init__(self) -> None:
        self._there = self._whole = 0.0
        self._rests = self._frames = 0

    def add(self, spectrum: Spectra, target: Spectra) -> None:
        whole, rest = (power(it).sum(axis=(0, 2), dtype=np.float64) for it in (spectrum, spectrum - target))
        self._there += float((whole - rest).sum())
        self._whole += float(whole.sum())
        self._rests += int(np.count_nonzero(whole - rest < _RESTING * whole))
        self._frames += int(np.count_nonzero(whole))

    @property
    def share(self) -> float:
        return max(self._there, 0) / (self._whole or 1)

    @property
    def is_more_than_a_voice(self) -> bool:
        never_rests = self._rests < _LEAST_REST * self._frames
        return self.share > (_LOUD_VOICE if never_rests else _NEARLY_ALL)


class Karaoke(Processor):
    """Removes or isolates what sits at one pan position of a stereo mix."""

    mode: Literal["remove", "isolate"] = Field(default="remove", description="What to do with the sound there.")
    pan: float = Field(default=0, ge=-1, le=1, description="The position, from -1 (left) to 1 (right).")
    width: float = Field(default=0.15, ge=0.01, le=1, description="How far to each side of it sound still counts.")
    low_hz: float = Field(default=100, ge=0, le=2000, description="Bass below this is not counted as being there.")

    _energies: Reals
    """Of the left and right channels, and of their difference."""
    _occupancy: _Occupancy

    def start(self, spectrum: Spectrum) -> None:
        if spectrum.channels != 2:
            raise AudioError(
                f'karaoke needs stereo, but the audio has {spectrum.channels} channel(s). Use "separate" instead. '
                + USE_STEMS
            )
        self._energies, self._occupancy = np.zeros(3), _Occupancy()

    def chunks(self, spectrum: Spectrum) -> Chunks:
        return Chunks(_CHUNK_FRAMES * spectrum.step_s, spectrum.step_s, spectrum.step_s)

    def process(self, spectrum: Spectrum) -> Spectrum:
        target = at_pan(spectrum.data, pan=self.pan, width=self.width)[:, spectrum.core]
        left, right = core = spectrum.data[:, spectrum.core]
        self._energies += [np.vdot(each, each).real for each in (left, right, left - right)]
        above_bass = slice(int(np.searchsorted(spectrum.frequencies_hz, self.low_hz)), None)
        self._occupancy.add(core[..., above_bass], target[..., above_bass])
        if self.low_hz:
            target *= (1 - 1 / (1 + (spectrum.frequencies_hz / self.low_hz) ** _EDGE_ORDER)).astype(np.float32)
        return Spectrum.like(spectrum, target if self.mode == "isolate" else core - target, context=(0, 0))

    def flush(self) -> None:
        share = f"{self._occupancy.share:.0%} of the sound above the bass"
        self.note(f"at that position: {share}")
        if self._energies.min() <= _NEGLIGIBLE * self._energies.max():
            self.warn(
                "the channels are identical or silent, so everything sits at one position. "
                f'Use "separate" or "separate-nmf" instead. {USE_STEMS}'
            )
        elif self._occupancy.is_more_than_a_voice:
            self.warn(f"{share} sits at that position, so in a produced song the band goes with the voice. {USE_STEMS}")
