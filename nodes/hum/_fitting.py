"""Fits a tone: harmonics with steady amplitudes, which share one phase, one slow gain and one switch.

Music is noise of unknown, changing power, so the fit is iteratively reweighted least squares.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.harmonics import Amplitudes
from .._dsp.hum_tracking import CHANCE, Reals, beyond_chance, smooth, without_lone_tones
from .._dsp.levels import power
from .._dsp.paths import on_or_off
from .._dsp.whittaker import smooth_readings
from ._spectrogram import NOISE_FRAMES, Spectrogram

BLOCK_FRAMES = 16
_FIRST_COUNT = 16
_BEST_FIT = 1e-4  # No frame matches the model more closely than this share of the tone's power.
_QUIETEST = 1e-13
_TAIL = 4  # The degrees of freedom of a residual whose power was estimated from `NOISE_FRAMES` frames.
_SWITCH_COST = 12.0
_GAIN_TRUST, _HIGHEST_GAIN = 0.2, 2.0  # Notes last many frames, so the frames are far from independent.


class Guess(NamedTuple):
    phase: Reals
    is_on: NDArray[np.bool_]


@dataclass(frozen=True)
class ToneFit:
    phase: Reals
    """Of the fundamental, (frames,), as are `is_on` and `gain`."""
    is_on: NDArray[np.bool_]
    gain: Reals
    observed: Amplitudes
    """(channels, harmonics, frames), with the phase taken out, as are the `weights`."""
    weights: Reals
    steady: Amplitudes
    """(channels, harmonics, frames or 1)"""
    certainty: Reals
    """The power of `steady` over that of its error."""

    @cached_property
    def trusted(self) -> Amplitudes:
        return beyond_chance(self.steady, self.certainty)

    @cached_property
    def significance(self) -> Reals:
        """For each harmonic, its certainty where it is clearest."""
        return np.asarray(self.certainty.mean(axis=2).max(axis=0))

    def without_lone_tones(self) -> "ToneFit":
        steady = without_lone_tones(self.steady)
        return replace(self, steady=steady, certainty=self.certainty * (steady != 0))


def _local_power(values: Amplitudes) -> Reals:
    return np.asarray(smooth(power(values), NOISE_FRAMES) / smooth(np.ones(values.shape[2]), NOISE_FRAMES))


def _weights(observed: Amplitudes, model: Amplitudes) -> Reals:
    return np.asarray(1 / (_local_power(observed - model) + _BEST_FIT * power(model) + _QUIETEST))


def block_sums(values: NDArray[np.inexact]) -> NDArray[np.inexact]:
    return np.add.reduceat(values, np.arange(0, values.shape[-1], BLOCK_FRAMES), axis=-1)


def _straightened(observed: Amplitudes, guess: Guess) -> Reals:
    """Correct the pitch from how the harmonics turn between blocks, which holds however far the phase has strayed."""
    weights = _weights(observed, np.zeros((1, 1, 1), np.complex128)) * guess.is_on
    sums = block_sums(weights * observed) / np.sqrt(block_sums(weights) + 1e-30)
    turns = (sums[..., 1:] * sums[..., :-1].conj()).sum(axis=0)
    if not turns.size:
        return guess.phase
    orders = np.arange(1, len(turns) + 1)[:, None]
    sizes = np.maximum(turns.real.mean(axis=1, keepdims=True), 0)
    shares = sizes / (1 + sizes)
    pull, information = (orders * shares * turns.imag).sum(axis=0), (orders**2 * shares * np.abs(turns)).sum(axis=0)
    corrections = np.append(0, np.cumsum(pull / (information + 1 / 0.1**2)))
    centres = (np.arange(corrections.size) + 0.5) * BLOCK_FRAMES
    return np.asarray(guess.phase + np.interp(np.arange(guess.phase.size), centres, corrections))


def _with_amplitudes(fit: ToneFit, observed: Amplitudes, window: float | None) -> ToneFit:
    envelope = fit.gain * fit.is_on
    known = np.zeros((*observed.shape[:2], fit.steady.shape[2]), np.complex128)
    known[:, : fit.steady.shape[1]] = fit.steady
    weights = _weights(observed, np.asarray(known * envelope, np.complex128))
    products, sizes = weights * envelope * observed, weights * envelope**2
    if window is None:
        sums, total = products.sum(axis=2, keepdims=True), sizes.sum(axis=2, keepdims=True) + 1e-30
    else:
        sums, total = smooth(products.real, window) + 1j * smooth(products.imag, window), smooth(sizes, window) + 1e-30
    steady = sums / total
    return replace(fit, observed=observed, weights=weights, steady=steady, certainty=power(steady) * total)


def _better_phase(fit: ToneFit) -> Reals:
    model, orders = fit.trusted * (fit.gain * fit.is_on), np.arange(1, fit.steady.shape[1] + 1)
    pull = orders @ (fit.weights * (fit.observed * model.conj()).imag).sum(axis=0)
    return smooth_readings(fit.phase, 2 * pull, 2 * orders**2 @ (fit.weights * power(model)).sum(axis=0))


def _better_gain(fit: ToneFit) -> Reals:
    weights = 2 * _GAIN_TRUST * fit.weights * fit.is_on
    information = (weights * power(fit.trusted)).sum(axis=(0, 1))
    pull = (weights * (fit.observed * fit.trusted.conj()).real).sum(axis=(0, 1)) - information * fit.gain
    gain = smooth_readings(fit.gain, pull, information).clip(0)
    usual = np.quantile(gain[fit.is_on], 0.75)
    return np.asarray((gain / usual).clip(0, _HIGHEST_GAIN)) if usual > 0 else fit.gain


def _better_switch(fit: ToneFit) -> NDArray[np.bool_]:
    heard = fit.trusted.any(axis=(0, 2))
    observed, model = fit.observed[:, heard], fit.trusted[:, heard] * fit.gain
    if not observed.size:
        return fit.is_on
    left = observed - model
    scale = _TAIL * (np.minimum(_local_power(observed), _local_power(left)) + _BEST_FIT * power(model) + _QUIETEST)
    evidence = _TAIL * np.log((scale + power(observed)) / (scale + power(left))).sum(axis=(0, 1))
    is_on = on_or_off(evidence, _SWITCH_COST)
    return is_on if is_on.any() else fit.is_on


def fit_tone(spectrogram: Spectrogram, guess: Guess, *, rounds: int, window_s: float | None = None) -> ToneFit:
    """Harmonics are added for as long as the highest are heard. Without `window_s`, the amplitudes are constant."""
    most = max(int(spectrogram.highest_hz / np.median(spectrogram.hertz_of(guess.phase))), 1)
    window, count = window_s and window_s / spectrogram.frame_s, min(_FIRST_COUNT, most)

    def refitted(fit: ToneFit, count: int) -> ToneFit:
        return _with_amplitudes(fit, spectrogram.along(fit.phase, np.arange(1.0, count + 1)), window)

    phase = _straightened(spectrogram.along(guess.phase, np.arange(1.0, count + 1)), guess)
    nothing = np.zeros((len(spectrogram.bins), count, 1), np.complex128)
    unfitted = ToneFit(phase, guess.is_on, np.ones(phase.size), nothing, nothing.real, nothing, nothing.real)
    fit = refitted(unfitted, count)
    done = 0
    while done < rounds and fit.trusted.any():
        fit = replace(fit, phase=_better_phase(fit), is_on=_better_switch(fit))
        goes_on = count < most and np.count_nonzero(fit.significance[count // 2 :] > 2 * CHANCE) > max(count // 10, 1)
        if done and goes_on:
            count = min(2 * count, most)
        else:
            done += 1
        if done > rounds - 2 and done > 1:
            fit = replace(fit, gain=_better_gain(fit))
        fit = refitted(fit, count)
    return fit
