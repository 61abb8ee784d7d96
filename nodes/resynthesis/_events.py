"""The rows in which grains and partials travel, and playing rows back."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphfx import Audio, AudioError, Events, Processor

from .._dsp.stft import excerpt

Floats = NDArray[np.float64]
Rows = NDArray[Any]

_TONE = [("start_s", "f8"), ("duration_s", "f8"), ("channel", "i4"), ("frequency_hz", "f8"), ("level_db", "f8")]

GRAIN = np.dtype([*_TONE, ("phase_rad", "f8"), ("attack_s", "f8"), ("release_s", "f8")])
"""The level is the envelope's peak relative to full scale, and the phase that of a cosine at the grain's start."""

_END = [("end_frequency_hz", "f8"), ("end_level_db", "f8"), ("end_phase_rad", "f8")]
PARTIAL = np.dtype([*_TONE, ("phase_rad", "f8"), *_END, ("partial", "i8")])
"""One step of a numbered partial, from one analysis frame to the next. A partial starts and ends at SILENCE_DB."""


def require_rows(events: Events, kind: np.dtype[Any], finder: str) -> None:
    if missing := [name for name in kind.names or () if name not in (events.data.dtype.names or ())]:
        raise AudioError(f"the events lack {', '.join(missing)}. Take them from a {finder} node.")


class Player(Processor):
    """Adds each row's sound to the output, and keeps what rings past the block for the next."""

    _ahead: Floats

    @abstractmethod
    def _add(self, samples: Floats, rows: Rows, first: int, rate: int) -> None:
        """Add `rows` to one channel's `samples`, which begin at sample `first` of the recording."""

    def _ends_s(self, rows: Rows) -> Floats:
        """When each row has stopped sounding, at the latest."""
        return np.asarray(rows["start_s"] + rows["duration_s"])

    def _prepare(self, audio: Audio) -> None:
        self._ahead = np.zeros((audio.channels, 0))

    def _play(self, events: Events, audio: Audio) -> Audio:
        rows = events.data
        if rows["channel"].max(initial=0) > audio.channels:
            raise AudioError(
                f"there are events on channel {rows['channel'].max()}, but the audio has {audio.channels}."
            )
        last = int(np.max(self._ends_s(rows), initial=0) * audio.rate) + 2 - audio.start
        samples = excerpt(self._ahead, 0, max(audio.steps, last, self._ahead.shape[1])).copy()
        for channel in np.unique(rows["channel"]):
            self._add(samples[channel - 1], rows[rows["channel"] == channel], audio.start, audio.rate)
        self._ahead = samples[:, audio.steps :]
        return Audio.like(audio, samples[:, : audio.steps])
