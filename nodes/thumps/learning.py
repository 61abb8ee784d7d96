"""Learns the shape of a recording's thumps from the recording itself.

The pickup answers every crack with much the same pulse (Vaseghi and Frayling-Cork 1992). The strongest low pulses
are grouped by likeness and each group is averaged, which keeps the pulse and loses the music.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from graphfx import Audio, AudioError, Chunks, Estimator

from ._averaging import common_shape, group_alike
from ._bass import Signal, bass_of, lowpassed
from ._pulses import AFTER_S, Pulse, find_pulses
from ._verdict import is_thump
from .shapes import Thumps

_CHUNK_S, _CONTEXT_S = 12, AFTER_S + 0.1
_MOST_PULSES, _MOST_GROUPS, _MOST_SHAPES = 96, 12, 4
_HIGHEST_HZ = 400  # What lies above is the click at the onset, which is interpolated instead.


def _stored(shape: Signal, rate: float) -> list[float]:
    smooth = lowpassed(shape, _HIGHEST_HZ / rate, 4)
    return [round(float(value), 5) for value in smooth / smooth[np.abs(smooth).argmax()]]


class ThumpTemplate(Estimator):
    """Finds out whether a recording has thumps, and learns their shapes."""

    content: Literal["music", "thumps"] = Field(
        default="music", description='"thumps" takes the strongest low pulse for a thump, whatever it looks like.'
    )

    _pulses: list[Pulse]
    _rate: float
    _energy: float = 0
    _samples: int = 0

    def start(self, audio: Audio) -> None:
        self._pulses, self._rate = [], bass_of(audio).rate

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _CONTEXT_S, _CONTEXT_S)

    def observe(self, audio: Audio) -> None:
        core = audio.core
        self._pulses += [pulse for pulse in find_pulses(bass_of(audio)) if core.start <= pulse.sample < core.stop]
        self._pulses = sorted(self._pulses, key=lambda pulse: -pulse.strength)[:_MOST_PULSES]
        self._energy += float(audio.data[:, core].var(axis=1).sum()) * (core.stop - core.start)
        self._samples += core.stop - core.start

    def result(self) -> Thumps:
        rate = self._rate
        rms, shapes = float(np.sqrt(self._energy / max(self._samples, 1))), []
        groups = group_alike([pulse.waveform for pulse in self._pulses], rate) if self._pulses else []
        if self.content == "thumps":
            shape = common_shape(groups[0][1], rate) if groups else np.zeros(1)
            if not shape.any():
                raise AudioError("The sample holds no thump. Cut it with half a second of calm before the thump.")
            return Thumps(shapes=[_stored(shape, rate)], rate_hz=rate)
        # The largest groups come first: their shapes are the cleanest, and explain the strays.
        for members, aligned in sorted(groups[:_MOST_GROUPS], key=lambda group: -len(group[0])):
            shape = common_shape(aligned, rate)
            if is_thump(shape, aligned, [self._pulses[index] for index in members], rate, rms):
                shapes.append(_stored(shape, rate))
        return Thumps(shapes=shapes[:_MOST_SHAPES], rate_hz=rate)
