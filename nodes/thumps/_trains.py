"""Trains of low pulses that are alike, which may be thumps or may be drums and bass notes.

They are sought in the whitened bass, where the frequencies at which the music is weak count the most.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._dsp.flags import joined, spans_of
from .._dsp.levels import power
from .._dsp.stft import excerpt, transform
from .._dsp.windows import periodic_hann
from ._bass import TINY, Bass, Signal, correlation, lowpassed, summits, sums_ahead

BEFORE_S, AFTER_S = 0.75, 0.9
APART_S = 0.15

_DECIMATION = 8  # The search runs at about 500 steps a second.
_BAND_HZ = 130
_FRAME_S = 0.2
_WHITENING_RANGE = 1e-4  # Of the strongest frequency's power.
_MEAN_SHARE = 0.1  # Of the mean spectrum, added to the median so that notes which seldom sound count too.
_PULSE_S, _LEAST_RISE = 0.06, 3  # A train begins from so long a stretch with so many times the usual power.
_LEAD_S, _BODY_S = 0.05, 0.2  # Its template begins that long before, and lasts that long.
_LEAST_LIKENESS, _LEAST_SIZE = 0.75, 0.3  # Of a further pulse, to the template and to the first pulse.
_ROUNDS = 2  # Of matching, and averaging the matches.
_MOST_TRAINS = 4
_ONSET_HZ, _WIDEST_ONSET = 80, 3  # The band in which a lone pulse's onset is sought, and by how much it may widen.
_ONSET_SHARE, _LULL_S = 0.2, 0.03  # A swing keeps this share of the peak power, but for lulls shorter than this.


class Train(NamedTuple):
    onsets: Signal
    """In steps of the bass, in order."""
    gains: Signal
    """(pulses, channels), in the whitened bass, over its usual level."""
    likenesses: Signal
    aligned: Signal
    """(pulses, steps), from `BEFORE_S` before each onset to `AFTER_S` after, in the blend of channels that has most."""


def _whitened(bass: Signal, rate: float) -> Signal:
    """(channels, steps), decimated, with a usual power of 1."""
    frame = 2 * round(_FRAME_S * rate / _DECIMATION / 2)
    size = scipy.fft.next_fast_len(bass.shape[1] // _DECIMATION + 2 * frame, real=True)
    spectrum = scipy.fft.rfft(bass, size * _DECIMATION)[:, : size // 2 + 1]
    steps = bass.shape[1] // _DECIMATION
    slow = scipy.fft.irfft(spectrum, size)[:, : max(steps, frame)]
    powers = power(transform(slow, periodic_hann(frame), frame // 2)).sum(axis=0)
    usual = np.median(powers, axis=0) + _MEAN_SHARE * powers.mean(axis=0)
    cycles = scipy.fft.rfftfreq(size)
    noise = np.interp(cycles, scipy.fft.rfftfreq(frame), usual / (usual.max() + TINY) + _WHITENING_RANGE)
    band = 1 / (1 + (cycles * rate / _DECIMATION / _BAND_HZ) ** 4)
    white = scipy.fft.irfft(spectrum * band / np.sqrt(noise), size)[:, :steps]
    powers = np.sum(white**2, axis=0)
    return np.asarray(white / np.sqrt(np.median(powers) + 1e-3 * powers.mean() + TINY))


def _like(white: Signal, template: Signal, leader: int, apart: int) -> tuple[Signal, Signal, Signal]:
    """Where the template matches, to a fraction of a step, with the gains and the likeness there."""
    products = correlation(white, template / (np.linalg.norm(template) + TINY))
    explained = np.sum(products**2, axis=0)
    likeness = np.sqrt(explained / (sums_ahead(np.sum(white**2, axis=0), template.size) + 1e-9))
    near = slice(max(leader - apart // 2, 0), leader + apart // 2)
    wanted = (likeness > _LEAST_LIKENESS) & (explained > _LEAST_SIZE**2 * explained[near].max())
    steps = np.array(summits(explained, wanted, apart) or [leader])
    before, at, after = (explained[(steps + shift).clip(0, explained.size - 1)] for shift in (-1, 0, 1))
    offsets = ((after - before) / (2 * (2 * at - before - after) + TINY)).clip(-0.5, 0.5)
    return steps + offsets, products[:, steps].T, likeness[steps]


def _blended(signal: Signal, firsts: Signal, gains: Signal, size: int) -> Signal:
    blends = gains / (np.linalg.norm(gains, axis=1, keepdims=True) + TINY)
    return np.stack([blend @ excerpt(signal, round(first), size) for first, blend in zip(firsts, blends, strict=True)])


def _onset(pulses: Signal, bass: Bass) -> int:
    """Where the strongest swing begins. The more pulses there are, the wider the band that is free of music."""
    band_hz = _ONSET_HZ * min(len(pulses) ** 0.5, _WIDEST_ONSET)
    swing = lowpassed(np.median(pulses, axis=0), band_hz / bass.rate, 4) ** 2
    swings = joined(spans_of(swing >= _ONSET_SHARE * swing.max()), bass.steps_in(_LULL_S))
    return int(swings[swings[:, 1] > swing.argmax()][0, 0])


def find_trains(bass: Bass, wanted: Callable[[int], bool]) -> Iterator[Train]:
    """The strongest first, each beginning from a pulse at a step that is wanted."""
    if bass.data.shape[1] < bass.steps_in(_FRAME_S):
        return
    centred = bass.data - np.median(bass.data[:, ::_DECIMATION], axis=1, keepdims=True)
    pulse, lead, body, apart = (bass.steps_in(it_s / _DECIMATION) for it_s in (_PULSE_S, _LEAD_S, _BODY_S, APART_S))
    white = np.pad(_whitened(centred, bass.rate), ((0, 0), (2 * lead, 0)))
    energy = sums_ahead(np.sum(white**2, axis=0), pulse) / pulse
    leaders = sorted(summits(energy, energy > _LEAST_RISE, apart), key=lambda step: -energy[step])
    leaders = [step for step in leaders if wanted(max(step - 2 * lead + pulse // 2, 0) * _DECIMATION)]
    for _ in range(_MOST_TRAINS):
        if not leaders:
            return
        leader = max(leaders[0] - lead, 0)
        around = excerpt(white, leader, body)
        template = np.linalg.eigh(around @ around.T)[1][:, -1] @ around
        for _ in range(_ROUNDS):
            firsts, gains, likenesses = _like(white, template, leader, apart)
            template = _blended(white, firsts, gains, body).mean(axis=0)
        leaders = [step for step in leaders[1:] if np.abs(firsts + lead - step).min() > apart]
        for first in firsts.round().astype(int):
            white[:, first : first + body] = 0
        starts = np.rint((firsts - 4 * lead) * _DECIMATION)
        onsets = starts + _onset(_blended(centred, starts, gains, (body + 2 * lead) * _DECIMATION), bass)
        aligned = _blended(centred, onsets - bass.steps_in(BEFORE_S), gains, bass.steps_in(BEFORE_S + AFTER_S))
        yield Train(onsets, gains, likenesses, aligned)
