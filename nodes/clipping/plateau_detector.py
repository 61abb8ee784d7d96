"""Flags the clipped samples inside the findings of a timeline, flat or worn."""

import numpy as np

from graphfx import Audio, Chunks, Damage, Timeline, Windowed

from .._dsp.spans import Spans
from ._plateaus import find_plateaus
from .levels import Clipping, flag_levels

CHUNKS = Chunks(4, 0.3, 0.3)
_LEAST_PROBABILITY = 0.02  # A finding vouches for its stretch, so only piles that are plainly something else are left.


class PlateauDetector(Windowed):
    """Flags the clipped samples within findings of clipping. It measures the levels anew, wherever they are."""

    _spans: Spans | None

    def start(self, audio: Audio, timeline: Timeline | Clipping) -> None:
        placed = timeline.timeline if isinstance(timeline, Clipping) else timeline
        self._spans = None if placed is None else Spans(placed, "clipping", audio=audio, fade_s=0)

    def chunks(self) -> Chunks:
        return CHUNKS

    def process(self, audio: Audio, timeline: Timeline | Clipping) -> Damage:
        if self._spans is None:
            assert isinstance(timeline, Clipping)
            return Damage.like(audio, flag_levels(audio, timeline))
        flags = np.zeros(audio.data.shape, np.bool_)
        for channel, inside in enumerate(self._spans.weights(audio) > 0):
            if inside[audio.core].any():
                own = slice(inside.argmax(), inside.size - inside[::-1].argmax())
                plateaus = find_plateaus(audio.data[channel, own].copy(), audio.rate)
                if not 0 < plateaus.probability < _LEAST_PROBABILITY:
                    flags[channel, own] = plateaus.flags(audio.rate) & inside[own]
        return Damage.like(audio, flags)
