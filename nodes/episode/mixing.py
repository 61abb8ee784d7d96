"""Brings the talkers' tracks to one level, and mixes all tracks to stereo."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, AudioError, Chunks, Estimator, EvenSample, Function, Value

from .._dsp.levels import decibels
from .._dsp.loudness import ABSOLUTE_GATE_LUFS, BLOCK_S, OFFSET_LU, RELATIVE_GATE_LU, WeightedPower
from .microphones import Decibels
from .plan import MixPlan

_CHUNK_BLOCKS = 10
_MOST_CHUNKS = 2048  # Every block of 2.3 hours.
_GATINGS = 3  # One gate would leave a talker who says little at the level of the others' bleed.


class ChannelLevels(Value):
    """How loud each channel is while it sounds."""

    levels_lufs: list[Decibels | None] = Field(default=[], description="None for one that stays below -70 LUFS.")


def _sounding_lufs(powers: NDArray[np.float64]) -> float | None:
    powers = powers[decibels(powers) + OFFSET_LU > ABSOLUTE_GATE_LUFS]
    if not powers.size:
        return None
    for _ in range(_GATINGS):
        powers = powers[powers > powers.mean() * 10 ** (RELATIVE_GATE_LU / 10)]
    return float(decibels(powers.mean())) + OFFSET_LU


class ChannelLevelMeter(Estimator):
    """Measures the loudness of each channel by itself, without its pauses."""

    exempt = ("level",)

    _meters: list[WeightedPower]
    _powers: EvenSample[NDArray[np.float64]]

    def start(self, audio: Audio) -> None:
        mono = Audio(audio.data[:1], audio.rate)
        self._meters = [WeightedPower(mono, round(BLOCK_S * audio.rate)) for _ in range(audio.channels)]
        self._powers = EvenSample(_MOST_CHUNKS)

    def chunks(self, audio: Audio) -> Chunks:
        return Chunks(_CHUNK_BLOCKS * round(BLOCK_S * audio.rate) / audio.rate)

    def observe(self, audio: Audio) -> None:
        if self._powers.takes_next():
            self._powers.add(np.stack([it.of(row[None]) for it, row in zip(self._meters, audio.data, strict=True)]))

    def result(self) -> ChannelLevels:
        return ChannelLevels(levels_lufs=[_sounding_lufs(powers) for powers in np.hstack(self._powers.items)])


def _indices(tracks: list[list[int]], audio: Audio) -> list[list[int]]:
    if any(channel > audio.channels for track in tracks for channel in track):
        raise AudioError(f"the plan was not made for audio of {audio.channels} channels. Make it again.")
    return [[channel - 1 for channel in track] for track in tracks]


class KeepMusic(Function):
    """Gives the tracks of music back as they were before the talk was cleaned."""

    def process(self, audio: Audio, original: Audio, plan: MixPlan) -> Audio:
        if original.channels != audio.channels:
            raise AudioError(f'"audio" has {audio.channels} channels and "original" has {original.channels}.')
        rows = [row for track in _indices(plan.music, audio) for row in track]
        is_music = np.isin(np.arange(audio.channels), rows)
        return Audio.like(audio, np.where(is_music[:, None], original.data, audio.data))


class BalanceTalkers(Function):
    """Gives each talker's track the one gain that makes them all equally loud.

    Music and muted or unused channels keep their level relative to the loudest talker, so they are never raised.
    """

    exempt = ("level",)

    max_gain_db: float = Field(default=18, ge=0, le=40, description="The most that a talker is turned up or down.")

    _gains: NDArray[np.float32]

    def start(self, audio: Audio, plan: MixPlan, levels: ChannelLevels) -> None:
        if len(levels.levels_lufs) != audio.channels:
            raise AudioError(f"the levels were not measured on audio of {audio.channels} channels. Measure them again.")
        known = [(rows, [levels.levels_lufs[it] for it in rows]) for rows in _indices(plan.talkers, audio)]
        heard = [(rows, max(filter(None, each))) for rows, each in known if any(each)]
        gains_db = np.zeros(audio.channels)
        if len(heard) > 1:
            lufs = np.array([level for _, level in heard])
            wanted_db = np.clip((lufs.max() + lufs.min()) / 2 - lufs, -self.max_gain_db, self.max_gain_db)
            gains_db[:] = wanted_db.min()
            for (rows, _), gain_db in zip(heard, wanted_db, strict=True):
                gains_db[rows] = gain_db
            self.note(f"the talkers' tracks were {np.ptp(lufs):.0f} dB apart")
        self._gains = (10 ** (gains_db / 20)).astype(np.float32)

    def process(self, audio: Audio, plan: MixPlan, levels: ChannelLevels) -> Audio:
        return Audio.like(audio, audio.data * self._gains[:, None])


class MixTracks(Function):
    """Mixes to stereo, if the plan says so. A pair keeps its sides, and every other channel goes to the centre."""

    exempt = ("channels",)

    def process(self, audio: Audio, plan: MixPlan) -> Audio:
        if not plan.mix:
            return audio
        sides = np.ones((2, audio.channels, 1), np.float32)
        for rows in _indices([*plan.talkers, *plan.music], audio):
            if len(rows) == 2:
                sides[:, rows, 0] = np.eye(2)
        return Audio.like(audio, (sides * audio.data).sum(axis=1), speakers=())
