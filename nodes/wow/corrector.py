"""Undoes wow throughout a recording: estimates the speed chunk by chunk, and resamples along it.

The speed is taken to be right on average, so the recording keeps its length and events keep their mean positions.
"""

import numpy as np

from graphfx import Audio, Chunks, Processor

from .._dsp.resampling import read_at
from ._curve import Curve
from ._handover import CHUNKS, Handover
from ._partials import find_partials, tonal_band
from .meter import SHORTEST_S, Wow, check_reference, followed_curve
from .steady import UNSTEADY, cyclic_curve


def _estimate(audio: Audio, wow: Wow) -> Curve | None:
    if audio.steps < SHORTEST_S * audio.rate:
        return None
    if wow.reference_hz or wow.irregular:
        return followed_curve(audio, wow.reference_hz)
    # A rate beyond those of wow leaves nothing to search near it, so that only strong support will do.
    band = tonal_band(audio.data, audio.rate)
    return cyclic_curve(band, find_partials(band), wow.rate_hz)


class CorrectWow(Processor):
    """Steadies the speed of a whole recording in which a wow meter found wow. Without wow, the audio is unchanged."""

    superseded_by = "steady_speed"
    exempt = ("timing",)
    costly = True

    _handover: Handover

    def start(self, audio: Audio, wow: Wow) -> None:
        check_reference(wow.reference_hz, audio.rate)
        self._handover = Handover()

    def chunks(self) -> Chunks:
        return CHUNKS

    def process(self, audio: Audio, wow: Wow) -> Audio:
        core = audio.cut(audio.core.start, audio.core.stop)
        if not wow.present:
            return core
        delays_s = self._handover.delays_s(audio, lambda: _estimate(audio, wow))
        if not self._handover.curve:
            self.tally(UNSTEADY, round(core.steps / audio.rate))
        if delays_s is None:
            return core
        return Audio.like(
            core, read_at(audio.data, np.arange(audio.core.start, audio.core.stop) - delays_s * audio.rate)
        )
