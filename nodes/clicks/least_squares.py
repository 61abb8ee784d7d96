"""Least-squares autoregressive interpolation, with model and gap estimated in turn (Janssen, Veldhuis and Vries 1986).

A click adds to the music and does not replace it, so its weak samples still say much about what lies beneath. Each
sample of a click is therefore taken as noise of its own variance (Godsill and Rayner 1998), estimated along with the
rest. Where that variance is large the result is the plain interpolation; where it is small the sample is kept.
"""

import numpy as np
from pydantic import Field

from .._compiled import compiled
from ._autoregression import Samples, Vector, fit, hann, interpolate, normal_equations
from ._repairer import Repairer, bridged
from ._residuals import Grid
from ._spans import Spans, lengths, samples_in

_LONGEST_ADDITIVE_MS, _MOST_ADDITIVE_SAMPLES = 6.5, 640
_HIGHEST_CLICK_ORDER, _HIGHEST_GAP_ORDER = 512, 2048
_CLICK_WINDOW_MS, _WINDOW_TO_ORDER = 46, 14
_GAP_ORDER_TO_LENGTH, _GAP_WINDOW_TO_ORDER, _GAP_ROUNDS = 1.5, 6, 3
_FITS_A_WINDOW = 3
_VARIANCE_ROUNDS, _VARIANCE_REACH = 2, 4
_LEAST_VARIANCE = 1e-3  # Relative to the excitation's.


def least_squares_fill(
    samples: Samples, gaps: Spans, rate: int, *, model_ms: float, iterations: int, additive: bool, start: int = 0
) -> Samples:
    """A copy of (samples,) with its gaps filled: roughly by a short model, then `iterations` times by a long one."""
    filled = bridged(samples, gaps)
    short = lengths(gaps) <= min(samples_in(_LONGEST_ADDITIVE_MS, rate), _MOST_ADDITIVE_SAMPLES)
    order = min(samples_in(model_ms, rate), _HIGHEST_CLICK_ORDER)
    window = samples_in(_CLICK_WINDOW_MS, rate)
    fine = order, max(window, _WINDOW_TO_ORDER * order)
    for stage_order, stage_window in [(min(Grid.at(rate).order, order), window), *[fine] * iterations]:
        taper = hann(min(stage_window, samples.size))
        _refine_clicks(samples, filled, gaps[short], taper, min(stage_order, taper.size // 3), additive, start)
    for first, stop in gaps[~short].tolist():
        _fill_long_gap(filled, first, stop, order, _GAP_ROUNDS + iterations)
    return filled


def _fill_long_gap(filled: Samples, first: int, stop: int, least_order: int, rounds: int) -> None:
    """A model carries a sound across a gap only if it reaches further than the gap is long."""
    order = min(max(least_order, int(_GAP_ORDER_TO_LENGTH * (stop - first))), _HIGHEST_GAP_ORDER, filled.size // 3)
    taper = hann(min(_GAP_WINDOW_TO_ORDER * max(order, stop - first), filled.size))
    model = np.empty(order + 1)
    for _ in range(rounds):
        if fit(filled, (first + stop) // 2, taper, model) > 0:
            interpolate(filled, model, first, stop)


@compiled
def _refine_clicks(
    samples: Samples, filled: Samples, gaps: Spans, taper: Vector, order: int, additive: bool, start: int
) -> None:
    model, hop = np.empty(order + 1), max(taper.size // _FITS_A_WINDOW, 1)
    fitted_frame, excitation = -1, 0.0
    for index in range(len(gaps)):
        first, stop = gaps[index, 0], gaps[index, 1]
        frame = (start + (first + stop) // 2) // hop
        if frame != fitted_frame:
            fitted_frame, excitation = frame, fit(filled, frame * hop + hop // 2 - start, taper, model)
        if excitation <= 0:
            continue
        if additive and order <= first and stop + order <= samples.size:
            _subtract_click(samples, filled, model, excitation, first, stop)
        else:
            interpolate(filled, model, first, stop)


@compiled
def _subtract_click(samples: Samples, filled: Samples, model: Vector, excitation: float, first: int, stop: int) -> None:
    click, precision = np.empty(stop - first), np.empty(stop - first)
    for index in range(click.size):
        click[index] = samples[first + index] - filled[first + index]
        filled[first + index] = samples[first + index]
    row, right = normal_equations(filled, model, first, stop)
    for _ in range(_VARIANCE_ROUNDS):
        for index in range(click.size):
            low, high = max(index - _VARIANCE_REACH, 0), min(index + _VARIANCE_REACH + 1, click.size)
            energy = 0.0
            for near in range(low, high):
                energy += click[near] * click[near]
            precision[index] = 1 / (energy / (high - low) / excitation + _LEAST_VARIANCE)
        _solve_loaded(row, precision, right, click)
    for index in range(click.size):
        filled[first + index] -= click[index]


@compiled
def _solve_loaded(row: Vector, diagonal: Vector, right: Vector, solution: Vector) -> None:
    """Solve (Toeplitz(row) + diag(diagonal)) solution = right by elimination in the upper triangle."""
    size = row.size
    upper = np.empty((size, size))
    for line in range(size):
        own = upper[line, line:]
        for column in range(own.size):
            own[column] = row[column]
        own[0] += diagonal[line]
        solution[line] = right[line]
        for above in range(line):
            other = upper[above, line:]
            factor = other[0] / upper[above, above]
            solution[line] -= factor * solution[above]
            for column in range(own.size):
                own[column] -= factor * other[column]
    for line in range(size - 1, -1, -1):
        for column in range(line + 1, size):
            solution[line] -= upper[line, column] * solution[column]
        solution[line] /= upper[line, line]


class LeastSquaresRepair(Repairer):
    """Fills clicks, and gaps of up to 20 ms, with the samples that best fit a model of the sound around them."""

    model_ms: float = Field(default=5, ge=0.5, le=10, description="How far the model looks back. Longer is slower.")
    iterations: int = Field(default=1, ge=1, le=10, description="How often the model is fitted again to the repair.")
    additive: bool = Field(default=True, description="Whether a click lies over the music, rather than replacing it.")

    def fill(self, samples: Samples, gaps: Spans, rate: int, start: int) -> Samples:
        return least_squares_fill(
            samples, gaps, rate, model_ms=self.model_ms, iterations=self.iterations, additive=self.additive, start=start
        )
