"""Autoregressive models by the method of Burg (1975), whose sharp poles carry a tone far beyond the known samples."""

import numpy as np
from scipy import fft

from .._compiled import compiled
from .autoregression import Samples, Vector, dot, raise_order
from .levels import power

_NOISE_FLOOR = 1e-7
"""White noise that the model allows for, as a share of the power. Without it, the empty band that a codec or a
resampler leaves gives the model a gain so high that rounding decides a repair."""


def burg(samples: Samples, order: int, noise_floor: float = _NOISE_FLOOR) -> Vector:
    """The whitening filter of (samples,), as (order + 1,)."""
    values, model = samples.astype(np.float64), np.eye(1, order + 1)[0]
    if (order := min(order, values.size - 1)) > 0 and values.any():
        size = fft.next_fast_len(values.size + order + 1, real=True)
        lags = fft.irfft(power(fft.rfft(values, size)), size)[: order + 2]
        lags[0] *= 1 + noise_floor
        _recurse(values[: order + 1].copy(), values[: -order - 2 : -1].copy(), lags, model)
    return np.asarray(model)


@compiled
def _recurse(head: Vector, tail: Vector, lags: Vector, model: Vector) -> None:
    """Burg's recursion on the autocorrelation, corrected for the first and the (reversed) last samples (Vos 2013).

    `gradient` is the model times the matrix of the forward and backward errors, and `edge` that matrix's last row.
    """
    most = head.size - 1
    gradient, mirrored, edge = np.zeros(most + 2), np.zeros(most + 2), np.zeros(most + 2)
    gradient[0], gradient[1], edge[most + 1] = 2 * lags[0] - head[0] ** 2 - tail[0] ** 2, 2 * lags[1], 2 * lags[1]
    for order in range(1, most + 1):
        for index in range(order + 1):
            mirrored[index] = gradient[order - index]
        energy = dot(model[:order], gradient)
        if energy <= 0:
            return
        reflection = min(max(-dot(model[:order], mirrored) / energy, -1.0), 1.0)
        raise_order(model, order, reflection)
        row, at_head, at_tail = edge[most + 1 - order :], 0.0, 0.0
        for index in range(order):
            row[index + 1] -= head[index] * head[order] + tail[index] * tail[order]
        row[0] = 2 * lags[order + 1]
        for index in range(order + 1):
            at_head += head[order - index] * model[index]
            at_tail += tail[order - index] * model[index]
        for index in range(order + 1):
            back = order - index
            gradient[index] += reflection * mirrored[index] - at_head * head[back] - at_tail * tail[back]
        gradient[order + 1] = dot(row, model)


@compiled
def _predict(samples: Vector, mirrored: Vector) -> None:
    for position in range(samples.size - mirrored.size):
        past, total = samples[position:], 0.0
        for tap in range(mirrored.size):
            total -= mirrored[tap] * past[tap]
        past[mirrored.size] = total


def predicted(past: Samples, model: Vector, count: int) -> Samples:
    """The `count` samples that the model expects to follow (samples,)."""
    order = model.size - 1
    known = np.concatenate([past[past.size - order :], np.zeros(count)])
    _predict(known, model[:0:-1].copy())
    return known[order:].astype(np.float32)


def continued(past: Samples, order: int, count: int) -> Samples:
    """As `predicted`, by a model of the past itself. The order is held to half of what there is."""
    return predicted(past, burg(np.array(past), min(order, past.size // 2)), count)
