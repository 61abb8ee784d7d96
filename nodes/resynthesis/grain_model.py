"""A grain: a sinusoid under an envelope that rises as half a cosine, stays level, and falls as half a cosine.

The envelope covers rectangular, trapezoidal, Hann and percussive grains. A set of grains is an array (grains, 7), with
times in samples. The sinusoid is COSINE * cos(x) + SINE * sin(x), with x FREQUENCY times the time from the middle.
"""

import math

import numpy as np

from .._compiled import compiled
from ._events import Floats

START, LENGTH, TAPER, SKEW, FREQUENCY, COSINE, SINE = range(7)
"""TAPER is the ramps' share of the length, SKEW the attack's share of that. FREQUENCY is in radians a sample."""
PARAMETERS = 7


@compiled
def _support(grain: Floats, samples: int) -> tuple[int, int]:
    first = min(max(math.ceil(grain[START]), 0), samples)
    return first, min(max(math.ceil(grain[START] + grain[LENGTH]), first), samples)


@compiled
def _fill_rotation(angle: float, step: float, cosines: Floats, sines: Floats) -> None:
    """Cosine and sine of angle + n * step, by rotating all that is known so far: far faster than calling them."""
    if cosines.size:
        cosines[0], sines[0] = math.cos(angle), math.sin(angle)
    known = 1
    while known < cosines.size:
        real, imaginary = math.cos(known * step), math.sin(known * step)
        next_cosines, next_sines = cosines[known:], sines[known:]
        for index in range(min(known, next_cosines.size)):
            next_cosines[index] = cosines[index] * real - sines[index] * imaginary
            next_sines[index] = sines[index] * real + cosines[index] * imaginary
        known *= 2


@compiled
def _trace(grain: Floats, first: int, count: int) -> Floats:
    """From sample `first` on: cos(x), sin(x), and the cosine and sine of an angle that runs from 0 to pi and back.

    The envelope is (1 - cos(angle)) / 2, and the angle is negative in the release.
    """
    rows = np.empty((4, count))
    attack = grain[LENGTH] * grain[TAPER] * grain[SKEW]
    release = grain[LENGTH] * grain[TAPER] - attack
    elapsed = first - grain[START]
    risen = min(max(math.ceil(attack - elapsed), 0), count)
    falling = min(max(math.ceil(grain[LENGTH] - release - elapsed), risen), count)
    _fill_rotation(grain[FREQUENCY] * (elapsed - grain[LENGTH] / 2), grain[FREQUENCY], rows[0], rows[1])
    _fill_rotation(np.pi * elapsed / attack, np.pi / attack, rows[2, :risen], rows[3, :risen])
    for index in range(risen, falling):
        rows[2, index], rows[3, index] = -1.0, 0.0
    angle = np.pi * (elapsed + falling - grain[LENGTH]) / release
    _fill_rotation(angle, np.pi / release, rows[2, falling:], rows[3, falling:])
    return rows


@compiled
def add_grains(samples: Floats, grains: Floats, gain: float) -> None:
    """Add the grains, times `gain`, to `samples`."""
    for number in range(grains.shape[0]):
        grain = grains[number]
        first, stop = _support(grain, samples.size)
        rows, target = _trace(grain, first, stop - first), samples[first:stop]
        cosine, sine = gain * grain[COSINE] / 2, gain * grain[SINE] / 2
        for index in range(target.size):
            target[index] += (1 - rows[2, index]) * (cosine * rows[0, index] + sine * rows[1, index])


@compiled
def _derivatives(grain: Floats, first: int, slopes: Floats, count: int) -> None:
    """Fill `slopes` (parameters, samples) with the change of each sample by each parameter."""
    rows = _trace(grain, first, count)
    length, taper, skew = grain[LENGTH], grain[TAPER], grain[SKEW]
    cosine, sine, offset = grain[COSINE], grain[SINE], first - grain[START]
    for index in range(count):
        elapsed = offset + index
        envelope = (1 - rows[2, index]) / 2
        wave = cosine * rows[0, index] + sine * rows[1, index]
        turn = envelope * (sine * rows[0, index] - cosine * rows[1, index])
        rising = rows[3, index] > 0
        share = skew if rising else skew - 1
        from_edge = elapsed if rising else elapsed - length
        ramp = wave * rows[3, index] * (np.pi / 2) / (length * taper * abs(share))
        # Moving an edge leaves the sinusoid where it is, so whoever moves one must restate the phase.
        slopes[START, index] = -ramp
        slopes[LENGTH, index] = -ramp * elapsed / length
        slopes[TAPER, index] = -ramp * from_edge / taper
        slopes[SKEW, index] = -ramp * from_edge / share
        slopes[FREQUENCY, index] = turn * (elapsed - length / 2)
        slopes[COSINE, index] = envelope * rows[0, index]
        slopes[SINE, index] = envelope * rows[1, index]


@compiled
def dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@compiled
def normal_equations(grains: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """J'J and J'r for the least-squares fit of all the grains' parameters, where `residual` is what they leave."""
    count, longest = grains.shape[0], 0
    for number in range(count):
        longest = max(longest, int(grains[number, LENGTH]) + 2)
    slopes = np.empty((count, PARAMETERS, longest))
    gram, gradient = np.zeros((count * PARAMETERS, count * PARAMETERS)), np.zeros(count * PARAMETERS)
    for number in range(count):
        first, stop = _support(grains[number], residual.size)
        _derivatives(grains[number], first, slopes[number], stop - first)
        for row in range(PARAMETERS):
            gradient[number * PARAMETERS + row] = dot(slopes[number, row], residual[first:], stop - first)
        for other in range(number + 1):
            other_first, other_stop = _support(grains[other], residual.size)
            low, high = max(first, other_first), min(stop, other_stop)
            for row in range(PARAMETERS if high > low else 0):
                for column in range(row + 1 if other == number else PARAMETERS):
                    mine, theirs = slopes[number, row, low - first :], slopes[other, column, low - other_first :]
                    here, there = number * PARAMETERS + row, other * PARAMETERS + column
                    gram[here, there] = gram[there, here] = dot(mine, theirs, high - low)
    return gram, gradient


def energies_of(grains: Floats) -> Floats:
    """Each grain's sum of squares, for grains of several cycles. A ramp holds 3/8 of the energy of a level part."""
    return (grains[:, COSINE] ** 2 + grains[:, SINE] ** 2) / 2 * grains[:, LENGTH] * (1 - 5 / 8 * grains[:, TAPER])
