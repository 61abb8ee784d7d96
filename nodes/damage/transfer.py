"""The equipment, converters and codec that a recording and its damage pass together."""

from typing import Literal

import numpy as np
from pydantic import Field

from graphfx import Audio, Chunks, Windowed

from .._simulation.transfer import Transfer, cut, resonance

_HORN_RESONANCES, _HORN_HZ, _HORN_Q = 8, (200, 8000), 5
_BAND_ORDER = 4


class LossyTransfer(Windowed):
    """Passes the audio through a horn's resonances, a band limit, a lower rate and a lossy codec, and back in time."""

    exempt = ("level", "timing")  # A codec rounds differently at each level, and the filters turn the phase.

    horn_db: float = Field(default=0, ge=0, le=20, description="About how high random resonances stand.")
    band_limit_hz: float | None = Field(default=None, ge=500, le=40_000, description="The corner of a low-pass.")
    lower_rate: int | None = Field(default=None, ge=4000, le=96_000, description="A rate that the audio once had.")
    codec: Literal["none", "mp3", "vorbis"] = Field(default="mp3", description="The lossy codec.")
    compression: float = Field(default=0.4, ge=0, le=1, description="From 0, the codec's best quality, to 1.")

    def chunks(self) -> Chunks:
        return Chunks(8, before_s=0.5, after_s=0.5)

    def process(self, audio: Audio) -> Audio:
        rng, rate = np.random.default_rng(0), audio.rate
        centres_hz = np.geomspace(*_HORN_HZ, _HORN_RESONANCES if self.horn_db else 0)
        filters = [resonance(rate, centre_hz, _HORN_Q, self.horn_db * rng.normal()) for centre_hz in centres_hz]
        filters += [cut(rate, "lowpass", self.band_limit_hz, _BAND_ORDER)] if self.band_limit_hz else []
        codec = None if self.codec == "none" else self.codec
        return Audio.like(audio, Transfer(rate, tuple(filters), self.lower_rate, codec, self.compression)(audio.data))
