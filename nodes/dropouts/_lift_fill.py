"""Gives back what tape lost while it was off the head. The sound is still there, only quieter and duller.

The unknown is a gain for each of a few bands at each of a few moments. The most probable gains are sought, under an
autoregressive model of the surrounding sound and a prior that expects a smooth arch, higher in the treble. For held
notes this restores each partial's own course; for noise it evens out the level.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._dsp.autoregression import Samples, Vector
from .._dsp.burg import burg
from .._dsp.flags import samples_in

_SIDE_MS = 100  # To each side of a lift: what the model is fitted to.
_FLANK_MS = 50  # Where its usual error is measured.
_MODEL_MS = 18
_HIGHEST_ORDER = 1024
_CENTRES_HZ = np.array([120, 400, 1200, 3000, 6500, 13000])
_MOMENTS = 13
_PINK_HZ = 1000  # Above this each octave counts alike, or the treble's many samples would outvote the rest.
_MOST_GAIN_DB = 26  # More would mostly raise the hiss of the playback.
_NEWTON_STEPS = 12
_MOST_HALVINGS = 8  # Of a step that does not lower the cost.
_SEARCHED_NEPERS = (-3, 6)  # Keeps a step that is far too long finite.

# The prior's standard deviations, in nepers.
_FLAT_LOSS = 1.5
_TREBLE_LOSS = 3.0  # The further loss at 10 kHz.
_BAND_STRAY = 0.9  # From the line that those two give.
_MOMENT_STRAY = 0.7  # From the arch, as a share of it,
_STRAY_REACH = 0.15  # over about this share of the span.


def _hats(places: NDArray[np.floating], count: int) -> Samples:
    """(count, places): triangles that peak at 0, 1, 2 and so on."""
    return np.asarray(np.maximum(1 - np.abs(places - np.arange(count)[:, None]), 0), np.float32)


def _moments(size: int) -> Samples:
    """(moments, size): the share of each moment's gain in each sample. At both ends the gain is 1."""
    return _hats((np.arange(size) + 0.5) / size * (_MOMENTS + 1) - 1, _MOMENTS)


@cache
def _prior_root() -> Vector:
    """Turns independent standard normal numbers into log gains, band after band."""
    times, bands = np.arange(1, _MOMENTS + 1) / (_MOMENTS + 1), np.arange(_CENTRES_HZ.size)
    bell, slope = np.sin(np.pi * times), (_CENTRES_HZ / 10_000) ** 0.7
    near_in_time = np.exp(-(((times[:, None] - times) / _STRAY_REACH) ** 2) / 2)
    near_in_frequency = np.exp(-((bands[:, None] - bands) ** 2) / 4)
    in_time = np.outer(bell**2, bell**2) + _MOMENT_STRAY**2 * (np.outer(bell, bell) * near_in_time)
    in_frequency = _FLAT_LOSS**2 + _TREBLE_LOSS**2 * np.outer(slope, slope) + _BAND_STRAY**2 * near_in_frequency
    roots = [np.linalg.cholesky(it + 1e-4 * np.eye(len(it))) for it in (in_frequency, in_time)]
    return np.asarray(np.kron(roots[0], roots[1]), np.float64)


def _most_probable(gram: Vector, slopes: Vector, freedoms: Vector) -> Vector:
    """The log gains that minimise the prediction error, less the log of the gains' Jacobian, plus the prior.

    With c = gain - 1, the error grows by `slopes @ c + c @ gram @ c / 2`. `freedoms` holds each band's degrees of
    freedom in the span. Newton's method works on the `normal` numbers that `_prior_root` takes.
    """
    root, grid = _prior_root(), _moments(4 * (_MOMENTS + 1)).astype(np.float64)

    def evaluate(normal: Vector) -> tuple[float, Vector, Vector]:
        gains = np.exp(np.clip(root @ normal, *_SEARCHED_NEPERS))
        curves, growth = 1 + (gains - 1).reshape(-1, _MOMENTS) @ grid, gram @ (gains - 1)
        cost = (slopes + growth / 2) @ (gains - 1) - freedoms @ np.log(curves).mean(axis=1) + normal @ normal / 2
        by_gain = slopes + growth - (freedoms[:, None] * (1 / curves @ grid.T)).ravel() / grid.shape[1]
        return float(cost), root.T @ (by_gain * gains) + normal, gains

    normal = np.zeros(len(root))
    for _ in range(_NEWTON_STEPS):
        cost, gradient, gains = evaluate(normal)
        hessian = gram * np.outer(gains, gains) + np.diag(np.repeat(freedoms, _MOMENTS) / (_MOMENTS + 1))
        step = np.linalg.solve(root.T @ hessian @ root + np.eye(len(root)), gradient)
        trials = (normal - step / 2**halvings for halvings in range(_MOST_HALVINGS))
        normal = next((trial for trial in trials if evaluate(trial)[0] < cost), normal)
    return root @ normal


def _whitening(model: Vector, length: int, rate: int) -> NDArray[np.complex64]:
    """The response of the model's filter, tilted to pink."""
    return np.asarray(fft.rfft(model, length) / np.sqrt(1 + fft.rfftfreq(length, 1 / rate) / _PINK_HZ), np.complex64)


def _band_errors(whitened: NDArray[np.complex64], length: int, flank: slice) -> Vector:
    """From spectra (bands, bins) of `length` samples, each band's part of the mean squared error in a flank."""
    errors = fft.irfft(whitened, length)[:, flank].astype(np.float64)
    return np.asarray(np.maximum(errors @ errors.sum(axis=0) / errors.shape[1], 1e-20))


def relevelled(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    """What belongs in `samples[first:stop]`, across which the tape lifted."""
    side, flank, size = samples_in(_SIDE_MS, rate), samples_in(_FLANK_MS, rate), stop - first
    nearby = samples[max(first - side, 0) : stop + side]
    inside = slice(min(first, side), min(first, side) + size)
    if nearby.size - size < flank or size < _MOMENTS or not nearby[inside].any():
        return samples[first:stop]
    scale = np.abs(nearby).max()
    nearby = nearby / scale
    model = burg(nearby, min(samples_in(_MODEL_MS, rate), _HIGHEST_ORDER))

    # The lifted sound is cut into parts, one for each band and moment. The repair adds some of each.
    length, part_length = (fft.next_fast_len(it + 2 * model.size, real=True) for it in (nearby.size, size))
    spectrum, response = fft.rfft(nearby, length), _whitening(model, length, rate)
    places = np.interp(np.log(fft.rfftfreq(length, 1 / rate) + 1), np.log(_CENTRES_HZ), np.arange(_CENTRES_HZ.size))
    bands = spectrum * _hats(places, _CENTRES_HZ.size)
    parts = (fft.irfft(bands, length)[:, None, inside] * _moments(size)).reshape(-1, size)

    # Each side is predicted from its own far end, so that the lift does not enter its error.
    before = slice(max(inside.start - flank, model.size), inside.start)
    after = slice(inside.stop, min(inside.stop + flank, nearby.size - model.size))
    sides = [(before, response), (after, response.conj())]
    errors = [_band_errors(bands * way, length, own) for own, way in sides if own.stop - own.start >= flank // 4]
    if not errors:
        return samples[first:stop]
    usual = 1 / np.mean(1 / np.array(errors), axis=0)  # The harmonic mean, so that an onset on one side counts little.
    precision = 2 * _PINK_HZ * np.log1p(rate / 2 / _PINK_HZ) / rate / usual.sum()  # The tilt's mean power, over that.

    whitened = np.asarray(fft.rfft(parts, part_length) * _whitening(model, part_length, rate), np.complex64)
    rows = whitened.view(np.float32).astype(np.float64)  # By Parseval, their products are those of the samples.
    gram = precision * 2 / part_length * (rows @ rows.T)
    slopes = parts @ fft.irfft(spectrum * np.abs(response) ** 2, length)[inside].astype(np.float64)
    log_gains = _most_probable(gram, precision * slopes, precision * size * usual)
    gains = np.exp(np.clip(log_gains, 0, _MOST_GAIN_DB / 20 * np.log(10)))
    return np.asarray(samples[first:stop] + scale * ((gains - 1) @ parts), np.float32)
