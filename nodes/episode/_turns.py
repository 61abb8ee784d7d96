"""Tells from the channels' levels which of them have a sound of their own, and when.

A talker is louder in the own microphone than in any other, but only once the microphones' gains are known. Sound
travels alike in both directions, so the gains are taken to be those under which two talkers leak equally into each
other's microphones. What is left of the difference, their isolation, does not depend on the gains at all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FRAME_S = 0.064
LEAST_FRAMES = 8  # Half a second: less is a knock, not a turn.
_DECAY_DB = 80 * FRAME_S  # A frame. A room with a reverberation time of 0.75 s rings on like this.
_RINGING_FRAMES = 8
_FLOOR_QUANTILE = 0.05
_ABOVE_FLOOR_DB = 8  # Steady noise stays below this.
_LOUD_RANGE_DB = 18  # Below a channel's peak. It holds the vowels.
_ALONE_QUANTILE = 0.8  # In the other frames of a turn, someone else may be talking too.
_ROUNDS = 4


class Levels(NamedTuple):
    """Each in dB, and with the channels first."""

    heard: Floats
    """(channels, frames)"""
    ringing: Floats
    """The same, but falling no faster than a room does."""
    peaks: Floats
    is_loud: Flags

    @classmethod
    def of(cls, excerpts: list[Floats]) -> "Levels":
        heard, ringing = np.hstack(excerpts), np.hstack([_with_ringing(it) for it in excerpts])
        peaks = np.sort(heard)[:, -min(LEAST_FRAMES, heard.shape[1])]
        floors = np.quantile(heard, _FLOOR_QUANTILE, axis=1)
        return cls(heard, ringing, peaks, heard > np.maximum(floors + _ABOVE_FLOOR_DB, peaks - _LOUD_RANGE_DB)[:, None])


def _with_ringing(levels: Floats) -> Floats:
    ringing = levels.copy()
    for age in range(1, _RINGING_FRAMES):
        ringing[:, age:] = np.maximum(ringing[:, age:], levels[:, :-age] - age * _DECAY_DB)
    return ringing


class Turns(NamedTuple):
    channels: list[int]
    is_own: Flags
    """(those channels, frames): where each is loud, and leads the others."""
    gains_db: Floats
    isolation_db: Floats
    """Of each pair of them."""


def turns_among(levels: Levels, channels: list[int]) -> Turns:
    heard, ringing, is_loud = levels.heard[channels], levels.ringing[channels], levels.is_loud[channels]
    # A lower peak may be the microphone's doing or the talker's. Halfway, either is near enough to start from.
    gains_db = levels.peaks[channels] / 2
    for _ in range(_ROUNDS):
        is_own = is_loud & ((ringing - gains_db[:, None]).argmax(axis=0) == np.arange(len(channels))[:, None])
        leads_db = np.zeros((len(channels), len(channels)))
        has_turns = is_own.sum(axis=1) >= LEAST_FRAMES
        for row in np.flatnonzero(has_turns):
            leads_db[row] = np.quantile(heard[row, is_own[row]] - ringing[:, is_own[row]], _ALONE_QUANTILE, axis=1)
        if not has_turns.all():
            break
        gains_db = (leads_db - leads_db.T).mean(axis=1) / 2
    isolation_db = np.where(np.outer(has_turns, has_turns), (leads_db + leads_db.T) / 2, 0)
    np.fill_diagonal(isolation_db, np.inf)
    return Turns(channels, is_own, gains_db, isolation_db)


def separate_turns(levels: Levels, least_isolation_db: float) -> Turns | None:
    """Of the channels that have a sound of their own. Of two that hear the same, the louder is taken to be its."""
    channels = [int(it) for it in np.flatnonzero(levels.is_loud.sum(axis=1) >= LEAST_FRAMES)]
    while channels:
        turns = turns_among(levels, channels)
        if turns.isolation_db.min() >= least_isolation_db:
            return turns
        counts = turns.is_own.sum(axis=1)
        if counts.min() < LEAST_FRAMES:
            del channels[counts.argmin()]
        else:
            pair = [channels[it] for it in np.unravel_index(turns.isolation_db.argmin(), turns.isolation_db.shape)]
            channels.remove(min(reversed(pair), key=lambda channel: levels.peaks[channel]))
    return None
