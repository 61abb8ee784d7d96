"""Pops of breath and gusts of wind: bass that is as strong as the whole voice, and that the voice does not explain.

The voice beneath a pop is guessed from the frames nearby that have no pop and sound most alike above it, as in the
similarity matrix of Rafii and Pardo (2012). Partials that show through the pop count as voice too. A Wiener filter
then splits the bass between the two, so that a deep voice keeps its fundamental.
"""

import numpy as np
from scipy.ndimage import binary_dilation, binary_propagation, grey_opening, maximum_filter1d

from .._dsp.flags import Flags
from ._share import FaultShare
from ._voice import TINY, TREBLE_HZ, Reals, Voice

_EVIDENCE_DB = {0: -8, 40: 0, 100: 0, 200: -12, 300: -20}
"""What bass counts for, by frequency in Hz. Less can be heard of the lowest, and more of the highest may be voice."""

_LOWEST_PITCH_HZ = 60
_PARTIAL_WIDTH_HZ = 70
_PARTIAL_FOOT_HZ = 100
_USUAL_MARGIN = 8  # Times its usual power, which the voice or a steady rumble may reach in a bin.
_PARTIAL_MARGIN = 10  # Times the formants' power, which a low partial may reach.
_TAIL_DB = -20  # Relative to the threshold: a pop lasts until it has fallen this far.

_HIGHEST_HZ = 500
_HIGHEST_PEAK_HZ = 140
_ALIKE_FRAMES = 8
_STRONGEST_PARTIALS_PERCENTILE = 98
_LOUDNESS_EXPONENT = 0.25  # Of power, so that weak formants count towards likeness too.


def _may_be_partial(voice: Voice, band: slice) -> Flags:
    """(frames, bins)."""
    return np.asarray(voice.frequencies_hz[band] > voice.pitches_hz[:, None] - _PARTIAL_WIDTH_HZ / 2)


def unexplained_bass(voice: Voice) -> Reals:
    """(frames,): the power that is neither usual here nor a partial of this frame's pitch, relative to the voice's."""
    band = voice.band(0, max(_EVIDENCE_DB))
    bass, frequencies_hz = voice.powers[:, band], voice.frequencies_hz[band]
    spoken = maximum_filter1d(bass[voice.is_spoken], voice.bins_in(_PARTIAL_WIDTH_HZ), axis=1)
    usual = np.where(frequencies_hz < _LOWEST_PITCH_HZ, np.median(bass, axis=0), np.median(spoken, axis=0))
    partials = _may_be_partial(voice, band) * voice.formants.sum(axis=1, keepdims=True)
    excess = np.maximum(bass - np.maximum(_USUAL_MARGIN * usual, _PARTIAL_MARGIN * partials), 0)
    weights_db = np.interp(frequencies_hz, list(_EVIDENCE_DB), list(_EVIDENCE_DB.values()))
    return np.asarray(excess @ 10 ** (weights_db / 10) / voice.level, np.float32)


def popped_frames(voice: Voice, threshold_db: float) -> Flags:
    excess = unexplained_bass(voice) / 10 ** (threshold_db / 10)
    return np.asarray(binary_dilation(binary_propagation(excess > 1, mask=excess > 10 ** (_TAIL_DB / 10))))


def _partials(voice: Voice, popped: Flags, band: slice, pop: Reals) -> Reals:
    """(popped frames, bins): the voice that shows through a roughly known pop, within what it reaches elsewhere.

    That is a narrow peak in a voiced frame, or whatever rises again above the pop's peak, since a pop's spectrum falls.
    """
    heard = voice.powers[popped, band]
    narrow = _may_be_partial(voice, band)[popped] * (heard - grey_opening(heard, (1, voice.bins_in(_PARTIAL_FOOT_HZ))))
    peaks = pop[:, voice.band(0, _HIGHEST_PEAK_HZ)].argmax(axis=1)
    envelope = maximum_filter1d(heard, voice.bins_in(_PARTIAL_WIDTH_HZ), axis=1)
    envelope[np.arange(heard.shape[1]) < peaks[:, None]] = np.inf
    rising = heard - np.minimum.accumulate(envelope, axis=1)
    strongest = np.percentile(voice.powers[~popped, band], _STRONGEST_PARTIALS_PERCENTILE, axis=0)
    shown = np.maximum(np.minimum(narrow, strongest), np.minimum(rising, _USUAL_MARGIN * strongest))
    return np.asarray(shown, np.float32)


def pop_share(voice: Voice, popped: Flags) -> Reals:
    """(frames, bins): the Wiener gain that selects the pops."""
    shares = np.zeros_like(voice.powers)
    if popped.all() or not popped.any():
        return shares
    band, loudness = voice.band(0, _HIGHEST_HZ), voice.formants**_LOUDNESS_EXPONENT
    distances = np.sum(loudness[~popped] ** 2, axis=1) - 2 * loudness[popped] @ loudness[~popped].T
    alike = np.argsort(distances, axis=1)[:, :_ALIKE_FRAMES]
    heard, spoken = voice.powers[popped, band], voice.powers[~popped, band][alike].mean(axis=1)
    spoken = np.maximum(spoken, _partials(voice, popped, band, heard - spoken))
    shares[popped, band] = np.maximum(heard - spoken, 0) / (heard + TINY)
    return shares


class PopShare(FaultShare):
    """Says what share of each point of a spectrum of speech is a pop of breath or a gust of wind."""

    _counted_as = "pops and gusts removed"
    _highest_hz = TREBLE_HZ

    def share(self, voice: Voice) -> Reals:
        return pop_share(voice, popped_frames(voice, threshold_db=-self.sensitivity_db))
