"""Fits hum to the amplitudes of a harmonic bank.

The model is a[channel, k](t) * exp(i k phase(t)): one wandering phase for all harmonics k, and amplitudes that change
only over seconds. Music is noise of unknown, changing power, so the fit is iteratively reweighted least squares:
each harmonic is learned when it lies bare and carried through the notes that cover it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._compiled import compiled
from .harmonics import Amplitudes
from .levels import power
from .paths import likeliest_path
from .stft import frames_of
from .whittaker import smooth_readings
from .windows import hann, sine_window

Reals = NDArray[np.float64]

_SEARCH_HZ = 0.6
_SEARCH_STEP_HZ = 0.01
_SEARCH_HARMONICS = 16
_SEARCH_WINDOW_S = 2.4
_DRIFT_HZ = 0.015  # Typical between two search windows.
_NOISE_WINDOW_S = 0.3
STEADY_WINDOW_S = 12.0
CHANCE = 5  # Noise gives a harmonic this certainty once in 150 times.
_LOW_HARMONICS = 4
_LONE_TONE = 10  # A higher harmonic with this many times the power of any other is programme, such as a line-up tone.
_BEST_FIT = 1e-4  # No frame is trusted to match the model more closely than this share of the hum's power.
_QUIETEST = 1e-10
_LOW_ROUNDS = (3, 4, 6, 12, 12)  # How many harmonics each round of the fit takes. None is all.
_HIGH_ROUNDS = (12, 24, 48, None, None)
_QUICK_WINDOW_S = 0.5
_LONGEST_DIRECT_SUM, _POOL = 64, 8  # In frames. A longer window weighs pools of frames.


@dataclass(frozen=True)
class HumFit:
    """All but `phase`, which is (frames,), are (channels, harmonics, frames)."""

    phase: Reals
    aligned: Amplitudes
    """The observed amplitudes with the phase taken out."""
    weights: Reals
    steady: Amplitudes
    certainty: Reals
    """The power of `steady` over that of its error."""


@compiled
def _convolve_rows(rows: Reals, taps: Reals, out: Reals) -> None:
    reach, length = taps.size // 2, rows.shape[1]
    for row in range(rows.shape[0]):
        for tap in range(taps.size):
            shift = tap - reach
            source = rows[row, max(shift, 0) : max(length + shift, 0)]
            target = out[row, max(-shift, 0) : max(length - shift, 0)]
            weight = taps[tap]
            for index in range(source.size):
                target[index] += weight * source[index]


@lru_cache(maxsize=4)
def _pooled_window(reach: int, frames: int) -> Reals:
    """The weight of each pool of frames at each frame, (pools, frames)."""
    centres = np.arange(0, frames, _POOL) + (_POOL - 1) / 2
    distances = np.abs(np.subtract.outer(centres, np.arange(frames))) / (reach + 1)
    return np.asarray(np.cos(np.pi / 2 * distances) ** 2 * (distances < 1))


def smooth(values: Reals, frames: float) -> Reals:
    """A Hann-weighted sum, with a peak weight of 1, over about `frames` along the last axis."""
    reach = round(frames / 2)
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1])
    if 2 * reach > _LONGEST_DIRECT_SUM:  # So long a window barely changes within a pool.
        pools = np.add.reduceat(rows, np.arange(0, rows.shape[1], _POOL), axis=1)
        return np.asarray(pools @ _pooled_window(reach, rows.shape[1])).reshape(values.shape)
    out = np.zeros_like(rows)
    _convolve_rows(rows, hann(2 * reach + 1), out)
    return out.reshape(values.shape)


def _weights(observed: Amplitudes, model: Amplitudes, frame_s: float) -> Reals:
    """One over the local power of what the model leaves unexplained; zero where nothing was observed."""
    is_live = (observed[:, :1] != 0).astype(np.float64)
    span = _NOISE_WINDOW_S / frame_s
    noise = smooth(power(observed - model) * is_live, span) / np.maximum(smooth(is_live, span), 1e-9)
    return np.asarray(is_live / (noise + _BEST_FIT * power(model) + _QUIETEST))


def _rough_phase(observed: Amplitudes, frame_s: float) -> Reals:
    """Follow the offset in frequency at which a comb over the lower harmonics gathers the most."""
    observed = observed[:, :_SEARCH_HARMONICS]
    frames = observed.shape[2]
    size = min(round(_SEARCH_WINDOW_S / frame_s), frames)
    hop = max(size // 3, 1)
    weighted = observed * _weights(observed, np.zeros_like(observed), frame_s)
    pieces = frames_of(weighted, size, hop) * sine_window(size)
    starts = hop * np.arange(pieces.shape[2])
    spectra = power(fft.fft(pieces, 8 * size)) / (power(pieces).sum(axis=3, keepdims=True) + 1e-30)
    offsets_hz = np.arange(-_SEARCH_HZ, _SEARCH_HZ + 1e-9, _SEARCH_STEP_HZ)
    scores = np.zeros((starts.size, offsets_hz.size))
    for index, spectrum in enumerate(spectra.mean(axis=0)):
        bins = np.round((index + 1) * offsets_hz * frame_s * 8 * size).astype(int)
        scores += np.take(spectrum, bins, axis=1, mode="wrap") / np.sqrt(index + 1)
    drifts = {step: (step * _SEARCH_STEP_HZ / _DRIFT_HZ) ** 2 for step in range(1 - offsets_hz.size, offsets_hz.size)}
    track_hz = np.interp(np.arange(frames), starts + size / 2, offsets_hz[likeliest_path(scores, moves=drifts)])
    return np.asarray(2 * np.pi * frame_s * np.cumsum(track_hz))


def _fundamental_phase(observed: Amplitudes, rough: Reals, frame_s: float) -> Reals:
    """The fundamental's own phase: noisy, but quick enough for wow and splices."""
    weighted = (observed[:, :1] * _weights(observed[:, :1], 0 * observed[:, :1], frame_s))[:, 0] * np.exp(-1j * rough)
    strongest = weighted[np.argmax(np.abs(weighted.sum(axis=1)))]
    span = _QUICK_WINDOW_S / frame_s
    return np.asarray(rough + np.unwrap(np.arctan2(smooth(strongest.imag, span), smooth(strongest.real, span))))


def rotation(phase: Reals, harmonics: int) -> Amplitudes:
    """exp(i k phase), (harmonics, frames)."""
    return np.cumprod(np.tile(np.exp(1j * phase), (harmonics, 1)), axis=0)


def _fit_amplitudes(observed: Amplitudes, phase: Reals, guess: Amplitudes, frame_s: float) -> HumFit:
    aligned = observed * rotation(-phase, observed.shape[1])
    weights = _weights(aligned, guess, frame_s)
    span = STEADY_WINDOW_S / frame_s
    total = smooth(weights, span) + 1e-30
    sums = smooth(weights * aligned.real, span) + 1j * smooth(weights * aligned.imag, span)
    steady = np.asarray(sums / total, np.complex128)
    return HumFit(phase, aligned, weights, steady, power(steady) * total)


def beyond_chance(steady: Amplitudes, certainty: Reals) -> Amplitudes:
    """The amplitudes, shrunk to nothing where chance could explain them."""
    return np.asarray(steady * np.maximum(0, 1 - (CHANCE / (certainty + 1e-30)) ** 2))


def without_lone_tones(amplitudes: Amplitudes) -> Amplitudes:
    if amplitudes.shape[1] <= _LOW_HARMONICS:
        return amplitudes
    powers = power(amplitudes)
    is_hum = powers <= _LONE_TONE * np.partition(powers, -2, axis=1)[:, -2:-1]
    is_hum[:, :_LOW_HARMONICS] = True
    return np.asarray(amplitudes * is_hum)


def trusted(fit: HumFit) -> Amplitudes:
    return without_lone_tones(beyond_chance(fit.steady, fit.certainty))


def _improve(observed: Amplitudes, fit: HumFit, rounds: tuple[int | None, ...], frame_s: float) -> HumFit:
    """Correct the phase, then refit with as many harmonics as each round names."""
    for count in rounds:
        model = trusted(fit)
        weights = _weights(fit.aligned, fit.steady, frame_s)
        orders = np.arange(1, model.shape[1] + 1)[:, None]
        pull = 2 * (weights * orders * (fit.aligned * model.conj()).imag).sum(axis=(0, 1))
        phase = smooth_readings(fit.phase, pull, 2 * (weights * orders**2 * power(model)).sum(axis=(0, 1)))
        guess = np.zeros_like(observed[:, :count])
        guess[:, : orders.size] = fit.steady
        fit = _fit_amplitudes(observed[:, :count], phase, guess, frame_s)
    return fit


def fit_hum(observed: Amplitudes, frame_s: float) -> HumFit:
    """Fit (channels, harmonics, frames), of at least three frames and scaled to about 1, from the low harmonics up."""
    rough, lowest = _rough_phase(observed, frame_s), observed[:, : _LOW_ROUNDS[0]]
    fits = [
        _improve(observed, _fit_amplitudes(lowest, phase, 0 * lowest, frame_s), _LOW_ROUNDS, frame_s)
        for phase in (rough, _fundamental_phase(observed, rough, frame_s))
    ]
    likeliest = max(fits, key=lambda fit: np.log(fit.weights[fit.weights > 0]).sum())
    return _improve(observed, likeliest, _HIGH_ROUNDS, frame_s)
