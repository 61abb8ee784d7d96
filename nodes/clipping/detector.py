"""Flags the samples that sit at a clipping level."""

from graphfx import Audio, Chunks, Damage, Windowed

from .levels import Clipping, flag_levels


class ClippingDetector(Windowed):
    """Flags clipped samples, at the levels that a clipping meter found."""

    superseded_by = "plateau_detector"
    costly = False

    def chunks(self) -> Chunks:
        return Chunks(1)

    def process(self, audio: Audio, clipping: Clipping) -> Damage:
        return Damage.like(audio, flag_levels(audio, clipping))
