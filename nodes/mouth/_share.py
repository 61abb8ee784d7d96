"""What the nodes share that say how much of each point of a spectrum is a fault of the voice."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from graphfx import AudioError, Chunks, Mask, Spectrum, Windowed

from .._dsp.flags import count_within, spans_of
from .._dsp.levels import power
from ._voice import Reals, Voice

_CHUNK_S, _CONTEXT_S = 4, 3  # A few phrases: enough to know a voice, and short enough to follow a change of talker.
_FRAME_MS = (40, 100)  # Shorter frames do not resolve a deep voice's partials, and longer ones blur its syllables.


class FaultShare(Windowed):
    """The mask selects the fault, and is exactly 0 elsewhere, so subtracting what it selects changes nothing else."""

    movable = ("amount",)

    sensitivity_db: float = Field(default=0, ge=-24, le=24, description="Higher takes milder cases for faults too.")
    amount: float = Field(default=1, ge=0, le=1, description="How much of the fault is selected.")

    _counted_as: ClassVar[str]
    _highest_hz: ClassVar[float]

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _CONTEXT_S, _CONTEXT_S)

    def start(self, spectrum: Spectrum) -> None:
        frame_ms, (shortest, longest) = 1000 * spectrum.framing.size / spectrum.rate, _FRAME_MS
        if not shortest <= frame_ms <= longest:
            raise AudioError(f"frames of {frame_ms:.0f} ms do not suit a voice. Set the stft's window_ms to 48.")

    @abstractmethod
    def share(self, voice: Voice) -> Reals:
        """(frames, bins), from 0 to 1."""

    def process(self, spectrum: Spectrum) -> Mask:
        shares = np.zeros(spectrum.data.shape, np.float32)
        bins = int(np.searchsorted(spectrum.frequencies_hz, self._highest_hz))
        for row, points in zip(shares, spectrum.data[..., :bins], strict=True):
            if np.any(self.amount) and (peak := np.abs(points).max(initial=0)) > np.finfo(np.float32).tiny:
                voice = Voice(power(points / peak), spectrum.frequencies_hz[:bins], spectrum.step_s, spectrum.rate)
                if voice.is_speech:
                    row[:, :bins] = self.share(voice)
                    self.tally(self._counted_as, count_within(spans_of(row[:, :bins].any(axis=1)), spectrum.core))
        shares *= self.amount
        return Mask.like(spectrum, shares)
