"""Turns the hard cut that a skipped buffer left into a cross-fade. The lost time is not put back."""

import numpy as np

from .._dsp.autoregression import Samples
from .._dsp.burg import continued
from .._dsp.flags import samples_in
from .._dsp.windows import rise
from ._skip_search import prediction_errors

REACH_MS = 3
"""How far the cross-fade runs to each side of the join. Its splatter then ends near 300 Hz from each partial."""

_SMEAR_MS = 0.3  # A resampler or a codec spreads the jump this far.
_MODEL_MS, _HIGHEST_ORDER = 12, 1024
_SIDE_MS = 50  # What the model of each side is fitted to.


def smoothed(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    """What belongs in `samples[first:stop]`, which holds one join: where the sound is hardest to predict."""
    side, smear, reach = (samples_in(ms, rate) for ms in (_SIDE_MS, _SMEAR_MS, REACH_MS))
    result, start = samples[first:stop].copy(), max(first - side, 0)
    nearby = samples[start : stop + side].copy()
    if min(first, samples.size - stop) < reach:
        return result
    errors = np.abs(prediction_errors(nearby, rate)[first - start : stop - start])
    peak = int(errors.argmax())
    lead = errors[max(peak - smear, 0) : peak + 1]
    join = first + peak + 1 - lead.size + int(np.argmax(lead >= errors[peak] / 4))
    low, high = max(join - reach, first), min(join + reach, stop)
    left, right = max(join - smear, low), min(join + smear, high)
    order = min(samples_in(_MODEL_MS, rate), _HIGHEST_ORDER)
    old = np.append(samples[low:left], continued(samples[max(left - side, 0) : left], order, high - left))
    new = np.append(continued(samples[right : right + side][::-1], order, right - low)[::-1], samples[right:high])
    result[low - first : high - first] = old + rise(high - low) * (new - old)
    return result
