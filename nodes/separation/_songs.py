"""Telling a song from the recordings that this family's methods are made for."""

import numpy as np

from .._dsp.dialogue_balance import DialogueBalance
from .._dsp.mixing_matrix import MixingMatrix, unit_columns
from ._arrays import Samples
from ._speech import LEAST_FOR_SPEECH, voice_cues

USE_STEMS = 'For vocals, drums and bass, use "stems" or "rebalance".'

_ACCOMPANIED_DB = -6  # Speech that is meant to be followed has more than this quarter of the power.
_SLIGHT_SHARE = 0.1  # A source 10 dB below the whole.


def crowds_the_centre(samples: Samples, matrix: MixingMatrix) -> bool:
    """Whether the outermost of the panned sources in stereo is slight, as in a mix with the whole band in the middle.

    The difference of the channels holds a known part of each source's power, which bounds that source's share.
    """
    left, right = unit_columns(matrix.array)
    outermost = np.max((left - right) ** 2)
    return bool(np.var(samples[0] - samples[1]) < _SLIGHT_SHARE * outermost * samples.var(axis=1).sum())


def sounds_like_music(samples: Samples, rate: int, balance: DialogueBalance) -> bool:
    """Whether it is pitched and is not speech: either little of it is a voice, or the voice holds its notes."""
    if balance.is_mostly_speech:
        return False
    cues = voice_cues(samples[samples.std(axis=1).argmax()], rate)
    is_pitched = cues.short_term_correlation > LEAST_FOR_SPEECH.short_term_correlation
    return is_pitched and (balance.speech_db < _ACCOMPANIED_DB or cues.decay < LEAST_FOR_SPEECH.decay)
