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

SIDE_MS = 100

_MODEL_MS, _HIGHEST_ORDER, _FLANK_MS = 18, 1024, 50
_CENTRES_HZ = np.array([120, 400, 1200, 3000, 6500, 13000])
_MOMENTS = 13
_PINK_HZ = 1000  # Above this each octave counts alike, or the treble's many samples would outvote the rest.
_MOST_GAIN_DB = 26  # More would mostly raise the hiss of the playback.
_NEWTON_STEPS = 12
# The prior, in nepers: the loss at all frequencies, the further loss at 10 kHz, and how far a band may stray from
# that line; how far a moment may stray from the arch, and over what share of the span.
_FLAT, _TREBLE, _BAND_STRAY, _MOMENT_STRAY, _STRAY_REACH = 1.5, 3.0, 0.9, 0.7, 0.15


def _hats(places: NDArray[np.floating], count: int) -> Samples:
    """(count, places): triangles that peak at 0, 1, 2 and so on."""
    return np.asarray(np.maximum(1 - np.abs(places - np.arange(count)[:, None]), 0), np.float32)


def _moments(size: int) -> Samples:
    return _hats((np.arange(size) + 0.5) / size * (_MOMENTS + 1) - 1, _MOMENTS)


@cache
def _prior_root() -> Vector:
    """Turns independent standard normal numbers into log gains, band after band."""
    times, bands = np.arange(1, _MOMENTS + 1) / (_MOMENTS + 1), np.arange(_CENTRES_HZ.size)
    bell, slope = np.sin(np.pi * times), (_CENTRES_HZ / 10_000) ** 0.7
    strays = np.outer(bell, bell) * np.exp(-(((times[:, None] - times) / _STRAY_REACH) ** 2) / 2)
    in_time = np.outer(bell**2, bell**2) + _MOMENT_STRAY**2 * strays
    in_frequency = (
        _FLAT**2 + _TREBLE**2 * np.outer(slope, slope) + _BAND_STRAY**2 * np.exp(-((bands[:, None] - bands) ** 2) / 4)
    )
    roots = [np.linalg.cholesky(it + 1e-4 * np.eye(len(it))) for it in (in_frequency, in_time)]
    return np.asarray(np.kron(roots[0], roots[1]), np.float64)


def _most_probable(products: Vector, slopes: Vector, counts: Vector) -> Vector:
    """The log gains that minimise the prediction error, less the log of the gains' Jacobian, plus the prior.

    With c = gain - 1, the error grows by `slopes @ c + c @ products @ c / 2`. `counts` holds each band's degrees of
    freedom in the span.
    """
    root, grid = _prior_root(), _moments(4 * (_MOMENTS + 1)).astype(np.float64)

    def cost(normal: Vector) -> tuple[float, Vector, Vector]:
        gains = np.exp(np.clip(root @ normal, -3, 6))
        courses, pull = 1 + (gains - 1).reshape(-1, _MOMENTS) @ grid, products @ (gains - 1)
        value = (slopes + pull / 2) @ (gains - 1) - counts @ np.log(courses).mean(axis=1) + normal @ normal / 2
        slope = slopes + pull - (counts[:, None] * (1 / courses @ grid.T)).ravel() / grid.shape[1]
        return float(value), root.T @ (slope * gains) + normal, gains

    normal = np.zeros(len(root))
    for _ in range(_NEWTON_STEPS):
        value, slope, gains = cost(normal)
        curvature = products * np.outer(gains, gains) + np.diag(np.repeat(counts, _MOMENTS) / (_MOMENTS + 1))
        step = np.linalg.solve(root.T @ curvature @ root + np.eye(len(root)), slope)
        normal = next(
            (it for it in (normal - step / 2**halvings for halvings in range(8)) if cost(it)[0] < value), normal
        )
    return root @ normal


def relevelled(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    """What belongs in `samples[first:stop]`, across which the tape lifted."""
    side, flank, size = samples_in(SIDE_MS, rate), samples_in(_FLANK_MS, rate), stop - first
    nearby = samples[max(first - side, 0) : stop + side]
    inside = slice(min(first, side), min(first, side) + size)
    if nearby.size - size < flank or size < _MOMENTS or not nearby[inside].any():
        return samples[first:stop]
    scale = np.abs(nearby).max()
    nearby = nearby / scale
    model = burg(nearby, min(samples_in(_MODEL_MS, rate), _HIGHEST_ORDER))

    def whitening(length: int) -> NDArray[np.complex64]:
        return np.asarray(
            fft.rfft(model, length) / np.sqrt(1 + fft.rfftfreq(length, 1 / rate) / _PINK_HZ), np.complex64
        )

    length, short = (fft.next_fast_len(it + 2 * model.size, real=True) for it in (nearby.size, size))
    spectrum, response = fft.rfft(nearby, length), whitening(length)
    octaves = np.interp(np.log(fft.rfftfreq(length, 1 / rate) + 1), np.log(_CENTRES_HZ), np.arange(_CENTRES_HZ.size))
    bands = spectrum * _hats(octaves, _CENTRES_HZ.size)
    parts = (fft.irfft(bands, length)[:, None, inside] * _moments(size)).reshape(-1, size)

    # Each side is predicted from its own far end, so that the lift does not enter its error.
    before = slice(max(inside.start - flank, model.size), inside.start)
    after = slice(inside.stop, min(inside.stop + flank, nearby.size - model.size))
    shares = []
    for own, way in ((before, response), (after, response.conj())):
        if own.stop - own.start >= flank // 4:
            errors = fft.irfft(bands * way, length)[:, own].astype(np.float64)
            shares.append(np.maximum(errors @ errors.sum(axis=0) / errors.shape[1], 1e-20))
    if not shares:
        return samples[first:stop]
    usual = 1 / np.mean(1 / np.array(shares), axis=0)  # The harmonic mean, so that an onset on one side counts little.
    weight = 2 * _PINK_HZ * np.log1p(rate / 2 / _PINK_HZ) / rate / usual.sum()

    whitened = np.asarray(fft.rfft(parts, short) * whitening(short), np.complex64).view(np.float32).astype(np.float64)
    slopes = parts @ fft.irfft(spectrum * np.abs(response) ** 2, length)[inside].astype(np.float64)
    log_gains = _most_probable(weight * 2 / short * (whitened @ whitened.T), weight * slopes, weight * size * usual)
    gains = np.exp(np.clip(log_gains, 0, _MOST_GAIN_DB / 20 * np.log(10)))
    return np.asarray(samples[first:stop] + scale * ((gains - 1) @ parts), np.float32)
