"""What some seconds of a channel say about the voice in it: its level, its pitch, and whether it is music after all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from .._dsp.flags import Flags

Reals = NDArray[np.float32]

TINY = 1e-20
"""Of a power, relative to the greatest."""

BASS_HZ = 100
TREBLE_HZ = 3500

_TREBLE_SHARE_OF_RATE = 0.3  # So that a telephone's band has a treble too.
_LOWEST_FORMANT_HZ = 350  # Above what a pop reaches.
_PARTIALS_HZ = (250, 1800)
_ENVELOPE_HZ = 140
_SPOKEN_SHARE = 0.05  # Of the formants' mean power.
_LEVEL_PERCENTILE = 70  # Of spoken frames. It lies near their mean, and a few pops do not move it.
_PITCHES_HZ = np.geomspace(55, 400, 200)
_PERHAPS_VOICED = 0.35  # Correlations with a comb. Noise often reaches the first, and seldom the second.
_SURELY_VOICED = 0.55
_LEAST_VOICED_SHARE = 0.1
_NOTE_S = 0.2  # A talker's pitch has moved on by then.
_HELD_CORRELATION = 0.1
_DOUBT_S = 2  # Counted as if no note were held in it, so that one drawn-out word is not taken for music.


@dataclass
class Voice:
    powers: Reals
    """(frames, bins)."""
    frequencies_hz: NDArray[np.floating]
    step_s: float
    rate: int

    @property
    def treble_hz(self) -> float:
        """Where the vowels end and the sibilants begin."""
        return min(TREBLE_HZ, _TREBLE_SHARE_OF_RATE * self.rate)

    def band(self, low_hz: float, high_hz: float) -> slice:
        return slice(*np.searchsorted(self.frequencies_hz, (low_hz, high_hz)).tolist())

    def frames_in(self, duration_s: float) -> int:
        return max(round(duration_s / self.step_s), 1)

    def bins_in(self, width_hz: float) -> int:
        """An odd number, so that a filter of that size has a middle."""
        return int(width_hz / self.frequencies_hz[1]) | 1

    @cached_property
    def formants(self) -> Reals:
        """(frames, bins)."""
        return self.powers[:, self.band(_LOWEST_FORMANT_HZ, self.treble_hz)]

    @cached_property
    def is_spoken(self) -> Flags:
        """(frames,), of which at least one is."""
        strengths = self.formants.sum(axis=1)
        return np.asarray(strengths >= _SPOKEN_SHARE * strengths.mean())

    @cached_property
    def level(self) -> float:
        """The power of a typical spoken frame."""
        totals = self.powers[self.is_spoken, self.band(BASS_HZ, self.treble_hz)].sum(axis=1)
        return float(np.percentile(totals, _LEVEL_PERCENTILE)) + TINY

    @cached_property
    def _partials(self) -> Reals:
        """(frames, bins): the spectrum's ripple about its envelope, as unit vectors."""
        magnitudes = np.sqrt(self.powers[:, self.band(*_PARTIALS_HZ)] + TINY)
        ripple = magnitudes / np.maximum(uniform_filter1d(magnitudes, self.bins_in(_ENVELOPE_HZ)), TINY) - 1
        return np.asarray(ripple / (np.linalg.norm(ripple, axis=1, keepdims=True) + TINY))

    @cached_property
    def _pitch_fits(self) -> Reals:
        """(frames, pitches): the correlation of the ripple with a comb of that spacing."""
        combs = np.cos(2 * np.pi * np.outer(self.frequencies_hz[self.band(*_PARTIALS_HZ)], 1 / _PITCHES_HZ))
        return np.asarray(self._partials @ (combs / np.linalg.norm(combs, axis=0)).astype(np.float32))

    @property
    def pitches_hz(self) -> NDArray[np.float64]:
        """(frames,): the spacing of the partials, or infinity where they have none."""
        fits = self._pitch_fits
        return np.where(fits.max(axis=1) > _PERHAPS_VOICED, _PITCHES_HZ[fits.argmax(axis=1)], np.inf)

    @property
    def is_speech(self) -> bool:
        """Whether the sound often has a pitch, which drums and noise lack, and does not hold it, as music does."""
        voiced_share = np.mean(self._pitch_fits[self.is_spoken].max(axis=1) > _SURELY_VOICED)
        lag, loudness = self.frames_in(_NOTE_S), np.sqrt(self.formants.sum(axis=1))
        likeness = np.sum(self._partials[lag:] * self._partials[:-lag], axis=1)
        held = likeness @ np.minimum(loudness[lag:], loudness[:-lag])
        heard = loudness.mean() * (loudness.size + self.frames_in(_DOUBT_S))
        return bool(voiced_share >= _LEAST_VOICED_SHARE and held <= _HELD_CORRELATION * heard)
