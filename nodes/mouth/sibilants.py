"""Harsh sibilants: an /s/ that is louder than the vowels around it, or that whistles.

Any talker has a strong sibilant now and then, so a single one must stand out far. Where they are strong as a rule, all
are brought down to the level that most talkers have. Each gets one gain for its whole length, which keeps its shape.
"""

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter1d, uniform_filter1d

from .._dsp.flags import Flags, spans_of
from .._dsp.levels import decibels
from .._dsp.medians import running_median
from ._share import FaultShare
from ._voice import BASS_HZ, TINY, Reals, Voice

_HIGHEST_HZ = 20000
_CROSSOVER = 0.7  # The gain sets in from this share of the treble's lowest frequency.
_FAINTEST_DB = -20  # Relative to the voice, like all levels here.
_ABOVE_HISS = 4

_CEILINGS_DB = {-3: 7, 1: -3}
"""The highest that a sibilant may peak, by the sibilants' mean level. Most talkers' peak at about -4."""
_USUAL_DB = -10  # The mean level of most talkers' sibilants.
_DOUBT_S = 0.1  # Of usual sibilants, counted into the mean so that a single one does not set it.

_WHISTLE_S = 0.036
_WHISTLE_WIDTH_HZ = 100
_SURROUNDING_HZ = 700
_WHISTLE_PROMINENCE = 20  # Times the power that surrounds it.
_WHISTLE_DB = -8
_WHISTLE_TAIL_DB = -20  # Relative to that: a whistle lasts until it has fallen this far.


def sibilant_frames(voice: Voice) -> Flags:
    treble = voice.powers[:, voice.band(voice.treble_hz, _HIGHEST_HZ)].sum(axis=1)
    rest = voice.powers[:, voice.band(BASS_HZ, _CROSSOVER * voice.treble_hz)].sum(axis=1)
    least = max(voice.level * 10 ** (_FAINTEST_DB / 10), _ABOVE_HISS * np.percentile(treble, 25))
    return np.asarray((treble > rest) & (treble > least))


def whistle_gains(voice: Voice, sibilant: Flags, sensitivity_db: float) -> Reals:
    """(frames, bins): what brings a narrow, strong peak of a sibilant down to the spectrum that surrounds it."""
    band, width = voice.band(voice.treble_hz, _HIGHEST_HZ), voice.bins_in(_SURROUNDING_HZ)
    powers = uniform_filter1d(voice.powers[:, band], voice.frames_in(_WHISTLE_S), axis=0)[sibilant].clip(min=TINY)
    padded = np.pad(powers, ((0, 0), (width, width)), "reflect")
    surrounding = running_median(padded.ravel(), width).reshape(padded.shape)[:, width:-width]
    excess = np.zeros_like(voice.powers[:, band])
    excess[sibilant] = np.maximum(powers - _WHISTLE_PROMINENCE * surrounding, 0)
    peak_bins = voice.bins_in(_WHISTLE_WIDTH_HZ)
    strength = (
        peak_bins * uniform_filter1d(excess, peak_bins) / voice.level * 10 ** ((sensitivity_db - _WHISTLE_DB) / 10)
    )
    whistles = binary_propagation(strength > 1, mask=strength > 10 ** (_WHISTLE_TAIL_DB / 10))
    whistles = maximum_filter1d(whistles[sibilant], peak_bins)
    gains = np.ones_like(voice.powers)
    gains[sibilant, band] = np.where(whistles, np.sqrt(np.minimum(surrounding / powers, 1)), 1)
    return gains


def treble_gains(voice: Voice, treble: Reals, sibilant: Flags, sensitivity_db: float) -> Reals:
    """(frames,): what keeps the peak of each sibilant under the ceiling, from the power of the treble in each frame."""
    levels, doubt = treble / voice.level * 10 ** (sensitivity_db / 10), voice.frames_in(_DOUBT_S)
    mean = (levels[sibilant].sum() + doubt * 10 ** (_USUAL_DB / 10)) / (sibilant.sum() + doubt)
    ceiling = 10 ** (np.interp(decibels(mean), list(_CEILINGS_DB), list(_CEILINGS_DB.values())) / 10)
    gains = np.ones_like(treble)
    for first, stop in spans_of(sibilant).tolist():
        gains[first:stop] = np.sqrt(ceiling / max(levels[first:stop].max(), ceiling))
    return gains


class SibilantShare(FaultShare):
    """Says what share of each point of a spectrum of speech is the excess of a harsh or whistling sibilant."""

    _counted_as = "sibilants softened"
    _highest_hz = _HIGHEST_HZ

    def share(self, voice: Voice) -> Reals:
        sibilant, treble_hz = sibilant_frames(voice), voice.treble_hz
        if not sibilant.any():
            return np.zeros_like(voice.powers)
        notches = whistle_gains(voice, sibilant, self.sensitivity_db)
        treble = (voice.powers * notches**2)[:, voice.band(treble_hz, _HIGHEST_HZ)].sum(axis=1)
        cuts = 1 - treble_gains(voice, treble, sibilant, self.sensitivity_db)
        shelf = np.interp(voice.frequencies_hz, (_CROSSOVER * treble_hz, treble_hz), (0, 1)).astype(np.float32)
        return np.asarray(1 - notches * (1 - np.outer(cuts, shelf)))
