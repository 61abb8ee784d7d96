"""Fills a gap from the sound on both sides of it.

A short gap is interpolated by least squares under an autoregressive model that is fitted to the gap's own
surroundings (Janssen, Veldhuis and Vries 1986), and a short and a long model are averaged. Across a gap that is longer
than the model, the partials of each side are continued and cross-faded. If a passage nearby has the same waveform on
both sides, as where music repeats, it fills the gap, and the model only bridges the difference.
"""

import numpy as np
from scipy import fft

from .._dsp.autoregression import Samples, interpolate
from .._dsp.burg import burg, continued
from .._dsp.flags import samples_in
from .._dsp.windows import rise

SEARCHED_S = 2.0

_MODELS_MS = ((23, 68), (46, 270))  # How far each looks back, and how much of each side it is fitted to.
_MODEL_WEIGHTS = (0.3, 0.7)  # The long one is mostly better, and the short one fails less badly.
_HIGHEST_ORDER = 2400
_BRIEF_MS = 2  # The first model is enough for this.
_FLANK_MS = 30
_TRUSTED_LIKENESS = 0.75
_LONG_MS = 25
_TOP_UP = 0.45  # Of the level that prediction lacks. A wrong guess of this size adds under 1 dB to the gap's error.
_TOP_UP_FADE_MS = 8


def _order(model_ms: float, rate: int) -> int:
    return min(samples_in(model_ms, rate), _HIGHEST_ORDER)


def cross_faded(before: Samples, after: Samples, size: int, order: int) -> Samples:
    """`size` samples that go on from `before` and lead into `after`. A side with little sound has little say."""
    forward, backward = continued(before, order, size), continued(after[::-1], order, size)[::-1]
    if min(before.size, after.size) < 2:
        return forward + backward
    return forward + rise(size) * (backward - forward)


def roughly_filled(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    model_ms, side_ms = _MODELS_MS[0]
    side = samples_in(side_ms, rate)
    return cross_faded(
        samples[max(first - side, 0) : first], samples[stop : stop + side], stop - first, _order(model_ms, rate) // 2
    )


def _predicted(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    size, estimates = stop - first, []
    for model_ms, side_ms in _MODELS_MS[: 1 if size <= samples_in(_BRIEF_MS, rate) else None]:
        side, order = samples_in(side_ms, rate), _order(model_ms, rate)
        before, after = samples[max(first - side, 0) : first], samples[stop : stop + side]
        room = min(order, before.size, after.size)
        is_spanned = size <= 2 * room
        nearby = np.concatenate([before, cross_faded(before, after, size, order // 2 if is_spanned else order), after])
        if is_spanned:
            interpolate(nearby, burg(nearby, room), before.size, before.size + size)
        estimates.append(nearby[before.size : before.size + size])
    return np.asarray(np.average(estimates, axis=0, weights=_MODEL_WEIGHTS[: len(estimates)]), np.float32)


def _error_beside(samples: Samples, first: int, stop: int, rate: int) -> float:
    """The squared error of predicting the known sound beside the gap, as far as the gap's middle is from its edge."""
    model_ms, side_ms = _MODELS_MS[0]
    reach, side, error = (stop - first + 1) // 2, samples_in(side_ms, rate), 1e-30
    for flank in (samples[:first], samples[stop:][::-1]):
        past, truth = flank[:-reach][-side:], flank[-reach:]
        error += float(np.square(continued(past, _order(model_ms, rate) // 2, truth.size) - truth).sum())
    return error


def _twin(samples: Samples, first: int, stop: int, rate: int) -> tuple[int, float, float]:
    """How far away the passage lies whose flanks are most like the gap's; their correlation; and its gain."""
    flank = max(samples_in(_FLANK_MS, rate), (stop - first) // 2)
    low, high = max(first - flank, 0), min(stop + flank, samples.size)
    start = max(low - round(SEARCHED_S * rate), 0)
    searched = samples[start : high + round(SEARCHED_S * rate)]
    pattern = samples[low:high].copy()
    pattern[first - low : stop - low] = 0
    size = fft.next_fast_len(searched.size, real=True)
    circular = fft.irfft(fft.rfft(searched, size) * fft.rfft(pattern, size).conj(), size)
    products = circular[: searched.size - pattern.size + 1]
    sums, places = np.append(0, np.cumsum(np.square(searched), dtype=np.float64)), np.arange(products.size)
    inside = sums[places + stop - low] - sums[places + first - low]
    flanks, own = sums[places + high - low] - sums[places] - inside, float(pattern @ pattern)
    shifts = places + start - low
    # The passage must lie clear of the gap, be about as loud, and hold no loud event that its flanks do not announce.
    is_calm = inside / (stop - first) < 3 * flanks / (high - low - stop + first + 1)
    is_fit = (np.abs(shifts) >= high - low) & (flanks > own / 4) & is_calm
    likeness = np.where(is_fit, products / np.sqrt(np.maximum(flanks * own, 1e-60)), 0)
    if likeness[best := int(likeness.argmax())] > 0:
        return int(shifts[best]), float(likeness[best]), float(np.sqrt(own / flanks[best]))
    return 0, 0, 0


def _top_up(samples: Samples, first: int, stop: int, fill: Samples, passage: Samples, rate: int) -> Samples:
    """Prediction fades as it grows unsure, which is heard as a hole. Some of the passage keeps the sound going."""
    flank = samples_in(_FLANK_MS, rate)
    sides = [side for side in (samples[max(first - flank, 0) : first], samples[stop : stop + flank]) if side.size]
    lacking = min(float(np.square(side).mean()) for side in sides) - float(np.square(fill).mean())
    fade = np.ones(fill.size, np.float32)
    ramp = rise(samples_in(_TOP_UP_FADE_MS, rate))
    fade[: ramp.size], fade[-ramp.size :] = ramp, ramp[::-1]
    gain = _TOP_UP * np.sqrt(max(lacking, 0) / (np.square(passage).mean() + 1e-30))
    return np.asarray(gain * fade * passage, np.float32)


def filled(samples: Samples, first: int, stop: int, rate: int) -> Samples:
    """What belongs in `samples[first:stop]`, whatever is there now."""
    if stop - first <= samples_in(_BRIEF_MS, rate) or stop - first == samples.size:
        return _predicted(samples, first, stop, rate)
    shift, likeness, gain = _twin(samples, first, stop, rate)
    fill, passage = _predicted(samples, first, stop, rate), samples[first + shift : stop + shift]
    is_long = stop - first > samples_in(_LONG_MS, rate)
    if likeness > _TRUSTED_LIKENESS or (is_long and shift):
        side = min(samples_in(_MODELS_MS[-1][1], rate), abs(shift) - (stop - first))
        low, high = max(first - side, 0, -shift), min(stop + side, samples.size, samples.size - shift)
        weight = np.float32(gain * likeness)
        difference = samples[low:high] - weight * samples[low + shift : high + shift]
        borrowed = weight * passage + _predicted(difference, first - low, stop - low, rate)
        ratio = _error_beside(difference, first - low, stop - low, rate) / _error_beside(samples, first, stop, rate)
        trust = 1 / (1 + (2 * ratio) ** 2)  # The passage was chosen for fitting those very flanks, which flatters it.
        fill = fill + np.float32(trust) * (borrowed - fill)
    return fill + _top_up(samples, first, stop, fill, passage, rate) if is_long and shift else fill
