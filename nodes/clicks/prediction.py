"""A cross-fade from the prediction of what came before a gap to that of what comes after (Etter 1996).

Each side has its own model, fitted by the method of Burg (1975), whose predictions do not die away early.
"""

import numpy as np
from pydantic import Field

from .._dsp.autoregression import Samples
from .._dsp.burg import burg, predicted
from .._dsp.flags import SampleSpans
from .._dsp.interpolation import bridged, order_of
from ._repairer import Repairer

_HIGHEST_ORDER, _ORDER_TO_LENGTH = 1024, 4
_HISTORY_TO_ORDER, _LEAST_HISTORY_TO_ORDER = 8, 3  # In orders: what a model is fitted to, and the least.
_NOISE_FLOOR = 1e-12  # Of the power: far below what a recording holds, and above the rounding of the fit.


def prediction_fill(samples: Samples, gaps: SampleSpans, order: int) -> Samples:
    """A copy of (samples,) with its gaps filled. A long gap gets a model of more than `order`."""
    filled = bridged(samples, gaps)
    # A later gap lies in the backward model's history, so it is filled once before it is relied on.
    for first, stop in gaps.tolist() * 2:
        length = stop - first
        gap_order = min(max(order, _ORDER_TO_LENGTH * length), _HIGHEST_ORDER)
        history = _HISTORY_TO_ORDER * gap_order
        before, after = filled[max(first - history, 0) : first], filled[stop : stop + history][::-1]
        fade = np.cos(0.5 * np.pi * np.arange(1, length + 1) / (length + 1)) ** 2
        if min(before.size, after.size) < order:
            fade[:] = before.size > after.size
        forward, backward = _continuation(before, length, gap_order), _continuation(after, length, gap_order)[::-1]
        filled[first:stop] = fade * forward + (1 - fade) * backward
    return filled


def _continuation(history: Samples, length: int, order: int) -> Samples:
    return predicted(history, burg(history, min(order, history.size // _LEAST_HISTORY_TO_ORDER), _NOISE_FLOOR), length)


class PredictionRepair(Repairer):
    """Fills gaps of up to 20 ms by blending a forward and a backward prediction. Suits a gap between unlike sounds."""

    model_ms: float = Field(default=10, ge=0.5, le=20, description="How far the models look. Longer is slower.")

    def fill(self, samples: Samples, gaps: SampleSpans, rate: int, start: int) -> Samples:
        return prediction_fill(samples, gaps, order_of(self.model_ms, rate))
