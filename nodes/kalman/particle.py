"""Hiss reduced by a Monte Carlo Kalman filter, after Vermaak, Andrieu, Doucet and Godsill (2002).

Each particle is a guess at an autoregressive model of the music, with a Kalman filter for the signal under that model.
Every few milliseconds the particles are weighted by how well they predicted, drawn anew by weight, and moved at
random. They move in reflection coefficients, so every model is stable (Fong, Godsill, Doucet and West 2002). A forward
and a backward run are averaged.

Particles lie along the last axis of every array, which lets the processor work on several at once.
"""

import math

import numpy as np
from pydantic import Field

from graphfx import Audio

from .._compiled import compiled
from .._dsp.noise_profile import NoiseProfile
from ._whitened import Floats, WhitenedFilter, within_noise

_STEP_S = 0.002  # Between two draws of the particles.
_SHORTEST_STEP = 24  # In samples. With fewer, the weights would be mostly chance.
_REFLECTION_WALK, _EXCITATION_WALK = 0.06, 0.3  # A step's scale, in artanh of a reflection and in log variance.
_EXCITATION_TAILS = 2  # Degrees of freedom of Student's t: rare leaps follow attacks.
_FIRST_SPREAD = 5  # Of the first particles, in steps of the walk.
_LEAK = 0.999  # Draws the walk back over about two seconds, so that it cannot wander off in silence.
_LOG_EXCITATION_RANGE = (-12.0, 30.0)  # From 52 dB below the noise to 130 dB above it.
_MOST_REFLECTION = 0.99999  # Keeps every pole inside the unit circle after rounding.


@compiled
def _predict(coefficients: Floats, samples: Floats, covariance: Floats, slot: int, cross: Floats, new: Floats) -> None:
    """Fill `slot` of each ring of samples with its prediction. `new` (2, particles) comes in as 0 and excitation."""
    order, count = coefficients.shape
    for row in range(order):
        for particle in range(count):
            cross[row, particle] = 0.0
    for lag in range(order):
        past = (slot - 1 - lag) % order
        for particle in range(count):
            new[0, particle] += coefficients[lag, particle] * samples[past, particle]
        for row in range(order):
            low, high = min(row, past), max(row, past)
            for particle in range(count):
                cross[row, particle] += coefficients[lag, particle] * covariance[high, low, particle]
    for lag in range(order):
        past = (slot - 1 - lag) % order
        for particle in range(count):
            new[1, particle] += coefficients[lag, particle] * cross[past, particle]
    for particle in range(count):
        samples[slot, particle], cross[slot, particle] = new[0, particle], max(new[1, particle], 0.0)
    for row in range(order):
        low, high = min(row, slot), max(row, slot)
        for particle in range(count):
            covariance[high, low, particle] = cross[row, particle]


@compiled
def _filter_step(
    heard: Floats, first: int, coefficients: Floats, excitations: Floats, samples: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Run every particle's Kalman filter over `heard`: the samples that left the rings, and the log-likelihoods.

    Only the lower triangle of `covariance` (order, order, particles) is kept.
    """
    order, count = coefficients.shape
    left, fits = np.empty((heard.size, count)), np.zeros(count)
    cross, new, gain = np.empty((order, count)), np.empty((2, count)), np.empty(count)
    for time in range(heard.size):
        slot = (first + time) % order
        for particle in range(count):
            left[time, particle] = samples[slot, particle]
            new[0, particle], new[1, particle] = 0.0, excitations[particle]
        _predict(coefficients, samples, covariance, slot, cross, new)
        for particle in range(count):
            innovation, precision = heard[time] - new[0, particle], 1 / (cross[slot, particle] + 1)
            fits[particle] += (math.log(precision) - innovation**2 * precision) / 2
            new[0, particle], new[1, particle] = innovation, precision
        for row in range(order):
            for particle in range(count):
                gain[particle] = cross[row, particle] * new[1, particle]
                samples[row, particle] += gain[particle] * new[0, particle]
            for column in range(row + 1):
                for particle in range(count):
                    covariance[row, column, particle] -= gain[particle] * cross[column, particle]
    return left, fits


@compiled
def predictor(walk: Floats) -> Floats:
    """The prediction coefficients whose reflection coefficients are tanh(walk), by Levinson's recursion."""
    result = np.empty_like(walk)
    for particle in range(walk.shape[1]):
        for stage in range(walk.shape[0]):
            reflection = result[stage, particle] = _MOST_REFLECTION * math.tanh(walk[stage, particle])
            for lag in range((stage + 1) // 2):
                low, high = result[lag, particle], result[stage - 1 - lag, particle]
                result[lag, particle] = low - reflection * high
                result[stage - 1 - lag, particle] = high - reflection * low
    return result


def track(heard: Floats, rate: int, order: int, count: int, random: np.random.Generator) -> Floats:
    """The music in audio with unit white noise, from one run. The last `order` samples are returned as they are."""
    step = max(round(_STEP_S * rate), _SHORTEST_STEP)
    firsts = range(0, heard.size, step)
    moves = _REFLECTION_WALK * random.standard_normal((len(firsts), order + 1, count))
    moves[:, order] = _EXCITATION_WALK * random.standard_t(_EXCITATION_TAILS, (len(firsts), count))
    combs = (random.random((len(firsts), 1)) + np.arange(count)) / count
    power = 1 + np.mean(heard[:step] ** 2)
    walk = _FIRST_SPREAD * moves[-1]
    walk[0] += np.arctanh(_MOST_REFLECTION * np.clip(heard[:-1] @ heard[1:] / (heard @ heard + 1), -1, 1))
    walk[order] += np.log(1 + np.mean(np.diff(heard[: step + 1]) ** 2))
    samples, covariance = np.zeros((order, count)), np.repeat(power * np.eye(order)[..., None], count, axis=-1)
    delayed = np.empty(heard.size)
    for first, move, comb in zip(firsts, moves, combs, strict=True):
        walk = _LEAK * walk + move
        walk[order] = walk[order].clip(*_LOG_EXCITATION_RANGE)
        model = predictor(walk[:order]), np.exp(walk[order])
        left, fits = _filter_step(heard[first : first + step], first, *model, samples, covariance)
        weights = np.exp(fits - fits.max())
        running = weights.cumsum()
        delayed[first : first + step] = left @ weights / running[-1]
        drawn = running[:-1].searchsorted(comb * running[-1])
        walk, samples, covariance = walk.take(drawn, -1), samples.take(drawn, -1), covariance.take(drawn, -1)
    return np.concatenate([delayed[order:], heard[-order:]])


class ParticleKalman(WhitenedFilter):
    """Reduces hiss with a crowd of autoregressive models of the music, each with its own Kalman filter."""

    order: int = Field(default=10, ge=2, le=32, description="How many past samples predict the next.")
    particles: int = Field(default=32, ge=8, le=1024, description="How many models are followed at once.")
    seed: int = Field(default=0, ge=0, le=2**32 - 1, description="Where the random numbers start.")

    def process(self, audio: Audio, noise: NoiseProfile) -> Audio:
        return audio if noise.origin == "none" else super().process(audio, noise)

    def _find_noise(self, heard: Floats, rate: int) -> Floats:
        random = np.random.default_rng(self.seed)
        forward = track(heard, rate, self.order, self.particles, random)
        if self.published:
            return np.nan_to_num(heard - forward, posinf=0, neginf=0)
        backward = track(heard[::-1].copy(), rate, self.order, self.particles, random)[::-1]
        # A run whose numbers overflowed has no opinion.
        removed = (np.nan_to_num(heard - run, posinf=0, neginf=0) for run in (forward, backward))
        return np.asarray(sum(within_noise(part, rate) for part in removed) / 2)
