"""What tells a thump from a drum or a bass note.

A thump is low, is over within a few cycles, and has nothing to do with the music, so the treble does not rise with
it. A soft bass drum can be all of that too. So it must also not come again before a disc has turned, and either
reach lower than instruments do or tower alone over the music.
"""

import numpy as np
import scipy.fft

from ._bass import TINY, Signal, correlation, lowpassed, sums_ahead
from ._pulses import APART_S, BEAT_S, BEFORE_S, Pulse
from .shapes import LEAD_S

_HIGHEST_MIDDLE_HZ, _SUBSONIC_HZ, _DEEP_SUBSONIC_HZ, _SUBSONIC_SHARE = 100, 33, 28, 0.15
_MOST_CYCLES, _BODY_SHARE = 6, 0.9
_TREBLE_HZ, _LEAKAGE, _MOST_SWELL, _MOST_SUBSONIC_SWELL = 300, 0.012, 1.6, 4
_LEAST_HEIGHT, _REPEATED_HEIGHT, _DEEP_HEIGHT, _LONE_HEIGHT = 0.8, 1.2, 2, 3  # Peaks over the recording's RMS.
_CONVINCING_COUNT, _MOST_RIVALLED = 3, 0.4
_LEAST_PROMINENCE = 12
_TWIN_LIKENESS, _TWIN_SIZE, _MOST_RECURRING = 0.8, 0.5, 0.3
_SPECTRUM_SIZE = 8192


def is_thump(shape: Signal, aligned: Signal, pulses: list[Pulse], rate: float, rms: float) -> bool:
    """Judge the common `shape` of `pulses`, whose waveforms are `aligned`, in a recording whose level is `rms`."""
    height = np.abs(shape).max() / (rms + TINY)
    if height < _LEAST_HEIGHT:
        return False
    lowest_hz, middle_hz = _percentiles_hz(shape, rate, (_SUBSONIC_SHARE, 0.5))
    energy = np.cumsum(shape**2)
    cycles = (np.searchsorted(energy, _BODY_SHARE * energy[-1]) / rate - LEAD_S) * middle_hz
    if middle_hz > _HIGHEST_MIDDLE_HZ or cycles > _MOST_CYCLES or _recurs(shape, aligned, rate) > _MOST_RECURRING:
        return False
    swell, prominence = _swell(aligned, rate), _prominence(aligned, rate, 2 * lowest_hz)
    alone = np.mean([pulse.in_a_beat for pulse in pulses]) < _MOST_RIVALLED
    repeated = len(pulses) >= _CONVINCING_COUNT
    if lowest_hz < _SUBSONIC_HZ:
        stands_out = alone or repeated or (lowest_hz < _DEEP_SUBSONIC_HZ and height > _DEEP_HEIGHT)
        is_sudden = prominence * np.sqrt(min(len(pulses), 2 * _CONVINCING_COUNT)) > _LEAST_PROMINENCE
        return bool(stands_out and is_sudden and swell < _MOST_SUBSONIC_SWELL)
    towers = prominence > _LEAST_PROMINENCE and height > (_REPEATED_HEIGHT if repeated else _LONE_HEIGHT)
    return bool(alone and towers and swell < _MOST_SWELL)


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


def _recurs(shape: Signal, aligned: Signal, rate: float) -> float:
    """The share of the pulses that have a like one sooner before or after them than a disc turns."""
    deep, own = lowpassed(aligned, _HIGHEST_MIDDLE_HZ / rate, 4), round((BEFORE_S - LEAD_S) * rate)
    body = lowpassed(shape, _HIGHEST_MIDDLE_HZ / rate, 4)[: round(APART_S * rate)]
    products = correlation(deep, body)
    norms = np.sqrt(np.stack([sums_ahead(row**2, body.size) for row in deep]) * (body @ body))
    distances_s = np.abs(np.arange(deep.shape[1]) - own) / rate
    alike = (products > _TWIN_LIKENESS * norms) & (products > _TWIN_SIZE * products[:, own, None])
    return float(alike[:, (distances_s > APART_S) & (distances_s < BEAT_S)].any(axis=1).mean())
