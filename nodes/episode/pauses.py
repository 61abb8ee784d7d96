"""Finds the pauses that are too long: the stretches in which every channel holds only its room tone.

Each octave is compared with its own floor. So a faint consonant over rumble is no pause, and neither is quiet music,
whose notes move from band to band.
"""

from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, AudioError, Chunks, Estimator, Value

from .._dsp.levels import SILENCE_DB, decibels, power
from .._dsp.stft import frame_size, transform
from .._dsp.windows import periodic_window
from .cuts import Cuts

Floats = NDArray[np.float64]

_WINDOW_MS = 50
_CHUNK_HOPS = 200
_SMOOTHED_HOPS = 3  # A word is longer, and a peak of the noise itself is shorter.
_BAND_EDGES_HZ = (100, 400, 800, 1600, 3200, 6400, 12800)
_STEP_DB = float(decibels(2)) / 6  # So that halving a recording moves its histogram by whole steps.
_HIGHEST_DB = 200
_FLOOR_QUANTILE, _LOUD_QUANTILE = 0.05, 0.98
_ABOVE_FLOOR_DB = 9  # Steady noise stays below this, and a room's own murmur mostly does.
_INAUDIBLE_DB = 45  # So far below the loud syllables lie only breath and rustle, whatever the floor.
_LEAST_RANGE_DB = 18  # What is nearer to them than this is never a pause.
_FADE_S = 0.05
_USUAL_S = 1.0

Longest = Annotated[
    float | None, Field(ge=0.1, le=600, description="The length to which longer pauses are cut; 1 s if not set.")
]


class RoomTone(Value):
    """How loud each band of each channel can be in a pause."""

    limits_db: list[list[float]] = Field(default=[], description="(channels, bands). Empty if all is silent.")


def _hop(rate: int) -> int:
    return frame_size(_WINDOW_MS, rate) // 2


def _grid(rate: int) -> Chunks:
    hop_s = _hop(rate) / rate
    return Chunks(_CHUNK_HOPS * hop_s, _SMOOTHED_HOPS * hop_s, _SMOOTHED_HOPS * hop_s)


def _band_powers(audio: Audio) -> Floats:
    """(channels, hops of the chunk's core, bands), each around the start of its hop."""
    hop, reach = _hop(audio.rate), _SMOOTHED_HOPS // 2
    count = -(-(audio.core.stop - audio.core.start) // hop)
    margin = (reach + 2) * hop
    padded = np.pad(audio.data, ((0, 0), (margin, margin)), "reflect" if audio.steps > 1 else "edge")
    spectra = transform(padded[:, audio.core.start + hop :], periodic_window("hann", 2 * hop), hop)
    edges = np.minimum(np.multiply(_BAND_EDGES_HZ, 2 * hop / audio.rate).round().astype(int), hop + 1)
    powers = power(spectra[:, : count + 2 * reach].astype(np.complex128)) / hop**2
    bands = np.stack([powers[..., low:high].sum(axis=-1) for low, high in pairwise(edges)], -1)
    return np.asarray(np.median([bands[:, shift : shift + count] for shift in range(_SMOOTHED_HOPS)], axis=0))


def _quantile_db(counts: NDArray[np.int64], quantile: float) -> Floats:
    """Of histograms along the last axis."""
    totals = counts.cumsum(axis=-1)
    return np.asarray(SILENCE_DB + _STEP_DB * (totals < quantile * totals[..., -1:]).sum(axis=-1))


class RoomToneMeter(Estimator):
    """Measures the floor of each octave, and how far the loud passages lie above it."""

    _counts: NDArray[np.int64]
    """(channels, bands, levels)"""
    _loudest: NDArray[np.int64]
    """(levels,): of the loudest channel, over all bands."""

    def start(self, audio: Audio) -> None:
        self._loudest = np.zeros(round((_HIGHEST_DB - SILENCE_DB) / _STEP_DB), np.int64)
        self._counts = np.zeros((audio.channels, len(_BAND_EDGES_HZ) - 1, self._loudest.size), np.int64)

    def chunks(self, audio: Audio) -> Chunks:
        return _grid(audio.rate)

    def observe(self, audio: Audio) -> None:
        powers = _band_powers(audio)
        channels, hops, bands = np.nonzero(powers)  # Digital silence says nothing about the room.
        np.add.at(self._counts, (channels, bands, self._steps(powers[channels, hops, bands])), 1)
        loudest = powers.sum(axis=-1).max(axis=0)
        np.add.at(self._loudest, self._steps(loudest[loudest > 0]), 1)

    def _steps(self, powers: Floats) -> NDArray[np.intp]:
        return np.minimum((decibels(powers) - SILENCE_DB) / _STEP_DB, self._loudest.size - 1).round().astype(np.intp)

    def result(self) -> RoomTone:
        if not self._loudest.any():
            return RoomTone()
        loud_db, limits_db = _quantile_db(self._loudest, _LOUD_QUANTILE), _quantile_db(self._counts, _FLOOR_QUANTILE)
        limits_db = np.clip(limits_db + _ABOVE_FLOOR_DB, loud_db - _INAUDIBLE_DB, loud_db - _LEAST_RANGE_DB)
        return RoomTone(limits_db=limits_db.tolist())


class FindLongPauses(Estimator):
    """Plans a cut in the middle of each pause that is longer than `longest_s`, at the two ends of the recording too."""

    longest_s: Longest = _USUAL_S

    _spans_s: list[tuple[float, float]]
    _rate: int
    _pause_from: int | None = None
    _end: int = 0

    def start(self, audio: Audio, room_tone: RoomTone) -> None:
        self._spans_s, self._rate = [], audio.rate
        shape = [len(bands) for bands in room_tone.limits_db]
        if shape and shape != [len(_BAND_EDGES_HZ) - 1] * audio.channels:
            raise AudioError(f"the room tone was not measured on audio of {audio.channels} channels. Measure it again.")

    def chunks(self, audio: Audio) -> Chunks:
        return _grid(audio.rate)

    def observe(self, audio: Audio, room_tone: RoomTone) -> None:
        if not room_tone.limits_db:
            return
        is_quiet = decibels(_band_powers(audio)) <= np.array(room_tone.limits_db)[:, None]
        is_pause = np.asarray(is_quiet.all(axis=(0, 2)))
        for index in np.flatnonzero(np.diff(is_pause, prepend=self._pause_from is not None)):
            position = audio.start + audio.core.start + int(index) * _hop(audio.rate)
            self._end_pause(position)
            self._pause_from = position if is_pause[index] else None
        self._end = audio.start + audio.core.stop

    def _end_pause(self, position: int) -> None:
        if self._pause_from is not None:
            kept = round((self.longest_s or _USUAL_S) * self._rate / 2)
            first, last = self._pause_from + kept, position - kept
            if last - first >= _FADE_S * self._rate:
                self._spans_s.append((first / self._rate, last / self._rate))

    def result(self) -> Cuts:
        self._end_pause(self._end)
        return Cuts(spans_s=self._spans_s, fade_s=min(_FADE_S, (self.longest_s or _USUAL_S) / 4))
