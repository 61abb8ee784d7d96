"""Picking channels, and mid/side coding."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from graphfx import MAX_CHANNELS, Audio, AudioError, Function


class PickChannel(Function):
    """Keeps one channel."""

    exempt = ("channels",)

    channel: int = Field(default=1, ge=1, le=MAX_CHANNELS, description="The channel to keep, counted from 1.")

    def process(self, audio: Audio) -> Audio:
        if self.channel > audio.channels:
            raise AudioError(f"there is no channel {self.channel}: the audio has {audio.channels}.")
        return Audio.like(audio, audio.data[self.channel - 1 : self.channel])


class MidAndSide(NamedTuple):
    mid: Audio
    side: Audio


class MidSide(Function):
    """Splits stereo into mid, (left + right) / 2, and side, (left - right) / 2."""

    exempt = ("channels",)

    def process(self, audio: Audio) -> MidAndSide:
        if audio.channels != 2:
            raise AudioError(f"mid and side need 2 channels, but the audio has {audio.channels}.")
        left, right = audio.data[:1], audio.data[1:]
        return MidAndSide(Audio.like(audio, (left + right) / 2), Audio.like(audio, (left - right) / 2))


class FromMidSide(Function):
    """Joins mid and side into stereo."""

    exempt = ("channels",)

    def process(self, mid: Audio, side: Audio) -> Audio:
        if (mid.channels, side.channels) != (1, 1):
            raise AudioError(f"mid and side need 1 channel each, but have {mid.channels} and {side.channels}.")
        return Audio.like(mid, np.concatenate([mid.data + side.data, mid.data - side.data]))
