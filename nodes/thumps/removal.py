"""Subtracts a template wherever it matches (Vaseghi and Frayling-Cork 1992), so the music beneath a thump is kept."""

import numpy as np

from graphfx import Audio, Chunks, Damage, Windowed

from ._bass import bass_of
from ._matching import count_in_core, find_thumps, subtract_matches
from .repair import Dethumped, Likeness
from .shapes import Thumps


class RemoveThumps(Windowed):
    """Subtracts a thump's shape wherever it occurs, scaled to fit each channel."""

    superseded_by = "repair_thumps"

    likeness: Likeness = 0.8

    def chunks(self) -> Chunks:
        return Chunks(12, before_s=1.8, after_s=1.8)

    def process(self, audio: Audio, thumps: Thumps) -> Dethumped:
        if not thumps.shapes:
            return Dethumped(audio, Damage.like(audio, np.zeros(audio.data.shape, np.bool_)))
        bass, cleaned = bass_of(audio), audio.data.copy()
        matches = find_thumps(bass, thumps.at_rate(bass.rate), self.likeness)
        onsets = subtract_matches(cleaned, audio.rate, bass, matches)
        if matches:
            self.tally("thumps removed", count_in_core(matches, bass, audio.core))
        return Dethumped(Audio.like(audio, cleaned), Damage.like(audio, onsets))
