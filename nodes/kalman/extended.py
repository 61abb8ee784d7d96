"""Hiss and clicks removed together by an extended Kalman filter, after Niedźwiecki and Cisowski (1996).

The music is an autoregressive process whose coefficients drift. The state holds the latest samples and the
coefficients, so one filter tracks both. A sample is read out when it leaves the state, by which time later ones have
refined it, and one that is left unobserved is interpolated.

The filter runs forwards and backwards at a low order, to bracket clicks from both sides. It then runs both ways at its
full order with those unobserved, and the two results are blended by the inverse of their error variances. The
published form is one forward run, which leaves a sample unobserved as soon as it raises an alarm.
"""

import math

import numpy as np
from pydantic import Field
from scipy.ndimage import label, maximum_filter1d

from .._compiled import compiled
from .._dsp.flags import Flags
from .._dsp.medians import running_median
from ._whitened import Floats, WhitenedFilter, within_noise

Run = tuple[Floats, Floats, Flags]

_DRIFT_PER_S = 2e-3  # The variance that each coefficient's random walk gains in a second.
_FIRST_COEFFICIENT, _FIRST_UNCERTAINTY = 0.9, 1e-2  # A restart assumes a low-pass of one pole, and this variance.
_ADAPTATION_S = 0.002  # The memory of the excitation's variance, short enough for an attack.
_FASTEST_ADAPTATION = 0.03  # At low rates, that memory still holds about 30 samples.
_LEAST_EXCITATION = 1e-4  # In powers of the noise. With none, the filter would stop listening.
_DOUBT = 5.0  # How fast the excitation grows while samples are refused, so that the filter cannot lock itself out.
_LONGEST_CLICK_S = 0.002  # After so long a refusal, the sound is taken to have changed.
_RUNAWAY = 4.0  # A prediction this many times the peak off has diverged.
_SCOUT_ORDER = 8  # Of the runs that only look for clicks.
# The farthest that a click's two alarms lie apart, and samples added to each end.
_BRACKET_S, _BRACKET_MARGIN = 0.0005, 2
_CURVATURE, _SMOOTHER = (1, -2, 1), 10  # A second difference, whose energy a true repair cuts by this factor.
_SLICE_S, _SLICES_COMPARED = 0.001, 13  # The treble's power is a median over so many slices,
_ATTACK_RATIO = 3.0  # which an attack changes by this ratio.


@compiled
def _restart(state: Floats, covariance: Floats, power: float) -> None:
    order = state.size // 2
    for row in range(state.size):
        state[row] = _FIRST_COEFFICIENT if row == order else 0.0
        for column in range(state.size):
            covariance[row, column] = 0.0
        covariance[row, row] = power if row < order else _FIRST_UNCERTAINTY


@compiled
def _predict(state: Floats, covariance: Floats, cross: Floats, slot: int, excitation: float, drift: float) -> None:
    """Put the next sample in `slot` of the ring of samples, and its covariance with the state in `cross`."""
    order = state.size // 2
    prediction, variance = 0.0, excitation
    for index in range(state.size):
        cross[index] = 0.0
    for lag in range(order):
        past = slot - 1 - lag + (order if lag >= slot else 0)
        sample, coefficient = state[past], state[order + lag]
        prediction += coefficient * sample
        for index in range(state.size):
            cross[index] += coefficient * covariance[past, index] + sample * covariance[order + lag, index]
    for lag in range(order):
        past = slot - 1 - lag + (order if lag >= slot else 0)
        variance += state[order + lag] * cross[past] + state[past] * cross[order + lag]
        covariance[order + lag, order + lag] += drift
    state[slot], cross[slot] = prediction, variance
    for index in range(state.size):
        covariance[slot, index] = covariance[index, slot] = cross[index]


@compiled
def _correct(state: Floats, covariance: Floats, cross: Floats, innovation: float, variance: float) -> None:
    # Scaling both factors alike keeps the covariance exactly symmetric.
    scale = 1 / math.sqrt(variance)
    for index in range(state.size):
        cross[index] *= scale
        state[index] += cross[index] * innovation * scale
    for row in range(state.size):
        factor = cross[row]
        for column in range(state.size):
            covariance[row, column] -= factor * cross[column]


@compiled
def track(heard: Floats, limits: Floats, unobserved: Flags, order: int, rate: int) -> Run:
    """One run over audio with unit white noise: the music, its error variance, and its alarms.

    A sample raises an alarm if its squared innovation, over the variance expected, exceeds its entry in `limits`.
    """
    music, errors, alarms = heard.copy(), np.ones(heard.size), np.zeros(heard.size, np.bool_)
    state, covariance, cross = np.zeros(2 * order), np.zeros((2 * order, 2 * order)), np.zeros(2 * order)
    adaptation = min(1 / (_ADAPTATION_S * rate), _FASTEST_ADAPTATION)
    excitation, refused, known_since = 1.0, 0, 0
    runaway = 1.0
    for sample in heard:
        runaway = max(runaway, _RUNAWAY * abs(sample))
    _restart(state, covariance, 1.0)
    for time in range(heard.size):
        slot = time % order
        if time - order >= known_since:
            music[time - order], errors[time - order] = state[slot], max(covariance[slot, slot], 1e-9)
        _predict(state, covariance, cross, slot, excitation, _DRIFT_PER_S / rate)
        innovation, variance = heard[time] - state[slot], cross[slot] + 1
        surprise = innovation**2 / variance
        if not (1 <= variance < np.inf and abs(innovation) < runaway):
            excitation, known_since = 1 + heard[time] ** 2, time + 1
            _restart(state, covariance, excitation)
        elif unobserved[time]:
            continue
        elif surprise > limits[time] and refused < _LONGEST_CLICK_S * rate:
            alarms[time], refused = True, refused + 1
            excitation *= 1 + adaptation * _DOUBT
        else:
            refused = 0
            adapted = excitation * (1 + adaptation * (surprise - 1))
            excitation = max(min(adapted, excitation + innovation**2), _LEAST_EXCITATION)
            _correct(state, covariance, cross, innovation, variance)
    return music, errors, alarms


def attacks(heard: Floats, rate: int) -> Flags:
    """Where the treble is at another level afterwards than before. After a click it is not."""
    size = max(round(_SLICE_S * rate), 1)
    treble = np.add.reduceat(np.diff(heard, prepend=heard[0]) ** 2, np.arange(0, heard.size, size))
    reach = _SLICES_COMPARED // 2 + 1
    level = np.pad(running_median(treble, _SLICES_COMPARED), reach, "edge")
    before, after = level[: -2 * reach], level[2 * reach :]
    changing = np.maximum(before, after) > _ATTACK_RATIO * np.minimum(before, after)
    return np.repeat(changing, size)[: heard.size]


def _both_ways(heard: Floats, limits: Floats, unobserved: Flags, order: int, rate: int) -> tuple[Run, Run]:
    music, errors, alarms = track(heard[::-1].copy(), limits[::-1].copy(), unobserved[::-1].copy(), order, rate)
    return track(heard, limits, unobserved, order, rate), (music[::-1], errors[::-1], alarms[::-1])


def bracketed(forward: Flags, backward: Flags, rate: int) -> Flags:
    """From each forward alarm to a backward one soon after: a run sees well where a click begins, not where it ends."""
    reach = max(round(_BRACKET_S * rate), 1)
    begun = maximum_filter1d(forward, reach, origin=(reach - 1) // 2)
    between = begun & maximum_filter1d(backward, reach, origin=-(reach // 2))
    runs = label(maximum_filter1d(between, 2 * _BRACKET_MARGIN + 1))[0]
    return np.asarray((runs > 0) & (np.bincount(runs) <= _LONGEST_CLICK_S * rate + 2 * _BRACKET_MARGIN)[runs])


def confirmed(suspects: Flags, outliers: Flags, heard: Floats, music: Floats) -> Flags:
    """The runs of suspects that hold an outlier and whose repair is far smoother than what it replaces."""
    runs = label(suspects)[0]
    before, after = (np.bincount(runs, np.convolve(part, _CURVATURE, "same") ** 2) for part in (heard, music))
    is_click = (np.bincount(runs, outliers) > 0) & (before > _SMOOTHER * after)
    return np.asarray(suspects & is_click[runs])


def find_noise(heard: Floats, rate: int, order: int, click_threshold: float) -> Floats:
    """The hiss and clicks in one channel whose hiss is white with variance 1."""
    limits, nowhere = np.where(attacks(heard, rate), np.inf, click_threshold**2), np.zeros(heard.size, bool)
    (_, _, begins), (_, _, ends) = _both_ways(heard, limits, nowhere, min(order, _SCOUT_ORDER), rate)
    suspects = bracketed(begins, ends, rate)
    trusting = np.full(heard.size, np.inf)
    (forward, forward_error, _), (backward, backward_error, _) = _both_ways(heard, trusting, suspects, order, rate)
    music = (forward * backward_error + backward * forward_error) / (forward_error + backward_error)
    outliers = (heard - music) ** 2 > limits * (1 + np.minimum(forward_error, backward_error))
    clicks = confirmed(suspects, outliers, heard, music)
    return np.where(clicks, heard - music, within_noise(np.where(clicks, 0, heard - music), rate))


class ExtendedKalman(WhitenedFilter):
    """Reduces hiss and removes clicks by tracking an autoregressive model of the music."""

    order: int = Field(default=20, ge=2, le=64, description="How many past samples predict the next.")
    click_threshold: float = Field(
        default=4.5,
        ge=3,
        le=1000,
        description="How many standard deviations from its prediction make a sample a click.",
    )

    def _find_noise(self, heard: Floats, rate: int) -> Floats:
        if self.published:
            limits, nowhere = np.full(heard.size, self.click_threshold**2), np.zeros(heard.size, bool)
            return heard - track(heard, limits, nowhere, self.order, rate)[0]
        return find_noise(heard, rate, self.order, self.click_threshold)
