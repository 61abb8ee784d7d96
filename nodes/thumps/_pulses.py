"""Sudden low pulses, which may be thumps or may be drums and bass notes."""

from typing import NamedTuple

import numpy as np

from ._bass import TINY, Bass, Signal, excerpt, lowpassed, summits, sums_ahead

BEFORE_S, AFTER_S = 0.75, 0.9
APART_S = 0.15
BEAT_S = 0.7
"""A little under one turn at 78 rpm."""

_BANDS_HZ = 30, 80
_PULSE_S, _CALM_S, _GUARD_S = 0.06, 0.1, 0.025
_LEAST_RISE = 4
_ONSET_SHARE = 0.25
_BEAT_SHARE = 0.3


class Pulse(NamedTuple):
    strength: float
    """Its power in the deepest band."""
    sample: int
    """Where it sets in."""
    waveform: Signal
    """From `BEFORE_S` before its onset to `AFTER_S` after, in the blend of channels that holds the most of it."""
    in_a_beat: bool
    """Whether bass about as strong comes sooner before or after it than a disc turns."""


def find_pulses(bass: Bass) -> list[Pulse]:
    guard, size, apart = (bass.steps_in(duration_s) for duration_s in (_GUARD_S, _PULSE_S, APART_S))
    if bass.data.shape[1] < size:
        return []
    centred = bass.data - np.median(bass.data[:, ::guard], axis=1, keepdims=True)
    bands = [lowpassed(centred, cutoff_hz / bass.rate, 4) for cutoff_hz in _BANDS_HZ]
    powers = [np.einsum("cs,cs->s", band, band) for band in bands]
    deepest, wide = (sums_ahead(power, size) / size for power in powers)
    steps = _rises(deepest, powers[0], bass)
    steps += [step for step in _rises(wide, powers[1], bass) if all(abs(step - other) > apart for other in steps)]
    pulses, beat = [], bass.steps_in(BEAT_S)
    for step in sorted(steps):
        first = max(step - guard, 0)
        around = powers[1][first : step + size]
        onset = first + int(np.argmax(around > _ONSET_SHARE * around.max()))
        body = bands[1][:, onset : onset + size]
        blend = np.linalg.eigh(body @ body.T)[1][:, -1]
        waveform = blend @ excerpt(centred, onset - bass.steps_in(BEFORE_S), bass.steps_in(BEFORE_S + AFTER_S))
        rivals = np.concatenate([excerpt(wide, start, beat - apart) for start in (step - beat, step + apart)])
        in_a_beat = bool(rivals.max() > _BEAT_SHARE * wide[step])
        pulses.append(Pulse(float(deepest[step]), round(bass.sample_at(onset)), waveform, in_a_beat))
    return pulses


def _rises(ahead: Signal, power: Signal, bass: Bass) -> list[int]:
    calm, guard = bass.steps_in(_CALM_S), bass.steps_in(_GUARD_S)
    behind = sums_ahead(np.pad(power, (calm + guard, 0), "symmetric"), calm)[: power.size] / calm
    return summits(ahead, ahead > _LEAST_RISE * behind + TINY, bass.steps_in(APART_S))
