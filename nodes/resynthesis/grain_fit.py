"""Fitting a few grains together by damped least squares (Marquardt 1963), within limits.

Limits are an array (2, 4): the least and the most START, LENGTH, TAPER and SKEW.
"""

import math

import numpy as np

from .._compiled import compiled
from ._events import Floats
from .grain_model import COSINE, FREQUENCY, LENGTH, PARAMETERS, SINE, START, add_grains, dot, normal_equations

_MOST_STEPS = 30
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-6, 1e-2, 1e3  # On a unit diagonal. Marquardt starts at 0.01.
_STIFFEN, _RELAX = 8, 4  # The damping's factors after a step that fails and one that gains.
_LEAST_CYCLES = 0.3  # Nearer to 0 Hz or half the rate, amplitude and phase cannot be told apart.


@compiled
def _range(grain: Floats, parameter: int, limits: Floats, samples: int) -> tuple[float, float]:
    if parameter > FREQUENCY:
        return -np.inf, np.inf
    if parameter == FREQUENCY:
        margin = 2 * np.pi * _LEAST_CYCLES / grain[LENGTH]
        return margin, np.pi - margin
    most = limits[1, parameter]
    if parameter == START:
        most = samples - limits[0, LENGTH]
    elif parameter == LENGTH:
        most = min(most, samples - grain[START])
    return limits[0, parameter], most


@compiled
def _free_scales(grains: Floats, gram: Floats, gradient: Floats, limits: Floats, samples: int) -> Floats:
    """What gives `gram` a unit diagonal; 0 for a parameter that has no effect or presses against its limit."""
    scales = np.zeros(gradient.size)
    for index in range(gradient.size):
        grain, parameter = grains[index // PARAMETERS], index % PARAMETERS
        least, most = _range(grain, parameter, limits, samples)
        pressing = grain[parameter] >= most if gradient[index] > 0 else grain[parameter] <= least
        if gram[index, index] > 0 and not pressing:
            scales[index] = 1 / math.sqrt(gram[index, index])
    return scales


@compiled
def _damped_step(gram: Floats, gradient: Floats, scales: Floats, damping: float) -> Floats:
    """Solve the scaled and damped normal equations by Cholesky's method."""
    size = gradient.size
    lower, step = np.zeros((size, size)), np.zeros(size)
    for row in range(size):
        for column in range(row):
            entry = gram[row, column] * scales[row] * scales[column]
            for inner in range(column):
                entry -= lower[row, inner] * lower[column, inner]
            lower[row, column] = entry / lower[column, column]
        lower[row, row] = math.sqrt(max(1 + damping - dot(lower[row], lower[row], row), damping))
        step[row] = (gradient[row] * scales[row] - dot(lower[row], step, row)) / lower[row, row]
    for row in range(size - 1, -1, -1):
        solved = step[row] / lower[row, row]
        for column in range(row):
            step[column] -= lower[row, column] * solved
        step[row] = solved * scales[row]
    return step


@compiled
def _moved(grains: Floats, step: Floats, limits: Floats, samples: int) -> Floats:
    result = grains.copy()
    for number in range(grains.shape[0]):
        old, new = grains[number], result[number]
        for parameter in range(PARAMETERS):
            least, most = _range(new, parameter, limits, samples)
            new[parameter] = min(max(old[parameter] + step[number * PARAMETERS + parameter], least), most)
        turn = new[FREQUENCY] * (new[START] - old[START] + (new[LENGTH] - old[LENGTH]) / 2)
        real, imaginary = math.cos(turn), math.sin(turn)
        new[COSINE], new[SINE] = new[COSINE] * real + new[SINE] * imaginary, new[SINE] * real - new[COSINE] * imaginary
    return result


@compiled
def without(target: Floats, grains: Floats) -> Floats:
    residual = target.copy()
    add_grains(residual, grains, -1.0)
    return residual


@compiled
def fit(target: Floats, grains: Floats, limits: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The grains, moved to fit `target`, and their residual. It stops when a step gains less than `tolerance`."""
    grains = _moved(grains, np.zeros(grains.size), limits, target.size)
    residual = without(target, grains)
    cost, damping = dot(residual, residual, target.size), _FIRST_DAMPING
    for _ in range(_MOST_STEPS):
        gram, gradient = normal_equations(grains, residual)
        scales = _free_scales(grains, gram, gradient, limits, target.size)
        gain = 0.0
        while gain <= 0 and damping < _MOST_DAMPING:
            trial = _moved(grains, _damped_step(gram, gradient, scales, damping), limits, target.size)
            left = without(target, trial)
            gain = cost - dot(left, left, target.size)
            if gain > 0:
                grains, residual, cost, damping = trial, left, cost - gain, max(damping / _RELAX, _LEAST_DAMPING)
            else:
                damping *= _STIFFEN
        if not gain > tolerance:
            break
    return grains, residual
