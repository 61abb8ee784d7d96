"""What tells a thump from a drum or a bass note.

A thump is low, is over within a few cycles, and has nothing to do with the music, so the treble does not rise with
it. A soft bass drum can be all of that too. So it must also reach lower than instruments do, or come once a turn of
a disc, or tower alone over the music.
"""

import numpy as np
import scipy.fft

from ._bass import TINY, Signal, lowpassed
from ._pulses import BEFORE_S, Pulse
from .shapes import LEAD_S

_HIGHEST_MIDDLE_HZ, _SUBSONIC_HZ, _SUBSONIC_SHARE = 100, 33, 0.15
_MOST_CYCLES, _BODY_SHARE = 6, 0.9
_TREBLE_HZ, _MOST_SWELL, _LEAKAGE = 300, 4, 0.012
_LEAST_HEIGHT, _TOWERING_HEIGHT = 0.8, 3  # Peaks over the recording's RMS.
_CONVINCING_COUNT = 5
_LEAST_PROMINENCE = 12
_TURNS_S = 60 / 78.26, 60 / 45, 60 / (100 / 3)
_SPEED_TOLERANCE, _MOST_TURNS = 0.012, 3
_SPECTRUM_SIZE = 8192


def is_thump(shape: Signal, aligned: Signal, pulses: list[Pulse], rate: float, audio_rate: int, rms: float) -> bool:
    """Judge the common `shape` of `pulses`, whose waveforms are `aligned`, in a recording whose level is `rms`."""
    height = np.abs(shape).max() / (rms + TINY)
    if height < _LEAST_HEIGHT:
        return False
    lowest_hz, middle_hz = _percentiles_hz(shape, rate, (_SUBSONIC_SHARE, 0.5))
    energy = np.cumsum(shape**2)
    cycles = (np.searchsorted(energy, _BODY_SHARE * energy[-1]) / rate - LEAD_S) * middle_hz
    if middle_hz > _HIGHEST_MIDDLE_HZ or cycles > _MOST_CYCLES or _swell(aligned, rate) > _MOST_SWELL:
        return False
    if lowest_hz < _SUBSONIC_HZ:
        return _prominence(aligned, rate, 2 * lowest_hz) * len(pulses) > _LEAST_PROMINENCE
    alone = np.mean([pulse.in_a_beat for pulse in pulses]) < 0.5
    towers = height * np.sqrt(min(len(pulses), _CONVINCING_COUNT)) > _TOWERING_HEIGHT
    return bool(alone and towers) or _comes_each_turn(np.sort([pulse.sample / audio_rate for pulse in pulses]))


def _percentiles_hz(shape: Signal, rate: float, shares: tuple[float, ...]) -> list[float]:
    below = np.cumsum(np.abs(scipy.fft.rfft(shape, _SPECTRUM_SIZE)) ** 2)
    return [float(np.searchsorted(below, share * below[-1]) * rate / _SPECTRUM_SIZE) for share in shares]


def _ratio(aligned: Signal, rate: float, after_s: tuple[float, float], before_s: tuple[float, float]) -> float:
    """The median over the pulses of the power in one range of times from the onset, over that in another."""
    after, before = (
        aligned[:, round((BEFORE_S + first_s) * rate) : round((BEFORE_S + stop_s) * rate)]
        for first_s, stop_s in (after_s, before_s)
    )
    return float(np.median(np.mean(after**2, axis=1) / (np.mean(before**2, axis=1) + TINY)))


def _swell(aligned: Signal, rate: float) -> float:
    """The treble's rise, after any click at the onset. Far below the thump's own level it does not count."""
    treble = aligned - lowpassed(aligned, _TREBLE_HZ / rate, 8)
    return _ratio(np.hypot(treble, _LEAKAGE * np.abs(aligned).max()), rate, (0.015, 0.065), (-0.11, -0.03))


def _prominence(aligned: Signal, rate: float, cutoff_hz: float) -> float:
    """Rumble has swells of its own, but is never calm for long."""
    return _ratio(lowpassed(aligned, max(cutoff_hz, _SUBSONIC_HZ) / rate, 4), rate, (0, 0.06), (-0.45, -0.05))


def _comes_each_turn(times_s: Signal) -> bool:
    for turn_s in _TURNS_S:
        turns = np.diff(times_s) / turn_s
        turns = turns[turns < _MOST_TURNS + 0.5]
        regular = np.abs(turns - turns.round()) < _SPEED_TOLERANCE * turns
        if regular.sum() >= max(2, 0.75 * turns.size):
            return True
    return False
