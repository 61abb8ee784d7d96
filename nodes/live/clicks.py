"""Click repair with a few milliseconds of look-ahead, on the model of Godsill and Rayner (1998).

A short autoregressive model is fitted to the audio just before, which is already repaired. Where its residual leaps,
the span is chosen whose interpolation explains the most. That is a click if the leap stands far above the residual on
both sides, which an attack's does not, and above its recent peaks, which the pulses of a voice or a trumpet do not.
Less is asked once clicks have shown that the carrier is worn. A long model around the click then makes the repair.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Processor

from .._compiled import compiled, inlined
from .._dsp.autoregression import FORWARD, Samples, Vector, fit, normal_equations, whiten
from .._dsp.flags import samples_in
from .._dsp.windows import hann
from ._click_fit import best_length, effective_length, estimate_click

_HOP_MS = 5
_MODEL_MS = 30  # Also how far back a pulse's twin is sought: the period of the lowest voices and brass.
_LONGEST_SPAN_MS = 5  # Room for two clicks, since one that is cut in half spoils the other's repair.
_AFTER_MS = 8  # Long enough to tell a click, after which all is calm, from an attack.
_ORDER_MS = 0.73
_LEAST_ORDER, _MOST_ORDER = 12, 64
_LONG_TO_SHORT_ORDER = 8  # The long model then reaches across the longest span.
_FIRST_ROUNDS, _LAST_ROUNDS = 4, 2

_TRIGGER = 5.0  # Standard deviations of the residual. A Gaussian one passes that twice a minute.
_COST_OF_A_SAMPLE = 4.0  # In variances. Interpolating a sound sample explains one on average.
_STALE_MODEL = 2.0  # A model of the past predicts the present about this much worse.
_UNEXPLAINED = 4.0  # More than this after a repair shows another click, or a model that does not fit.
_LEAST_RESIDUAL = 1e-8  # Of the audio's power: below it, a sound is as good as exactly predictable.

# The residual's peak over its level. A Gaussian residual never comes near either.
_LONE_CONTRAST_DB = 32.0
_WORN_CONTRAST_DB = 19.0
_DB_PER_DOUBLED_LENGTH = 9.0  # Beyond the short model's reach, where a find is more and more likely a drum.
_CHANCE_SWELL_DB = 8.0
_DB_PER_SWELL_DB = 2.0  # A struck body rings on, and a click leaves the sound as loud as it was.
_OVER_RECENT_PEAKS = 1.5
_WEAR_MEMORY_S = 2.0
_WORN_CLICKS = 4.0


class _Sizes(NamedTuple):
    """In samples."""

    hop: int
    past: int
    longest: int
    after: int
    order: int
    lead: int
    """How far a click may begin before the residual shows it."""

    @classmethod
    def at(cls, rate: int) -> Self:
        order = min(max(samples_in(_ORDER_MS, rate) // 4 * 4, _LEAST_ORDER), _MOST_ORDER)
        long_order = _LONG_TO_SHORT_ORDER * order
        return cls(
            hop=max(samples_in(_HOP_MS, rate), order),
            past=max(samples_in(_MODEL_MS, rate), 2 * long_order),
            longest=max(samples_in(_LONGEST_SPAN_MS, rate), order),
            after=max(samples_in(_AFTER_MS, rate), long_order),
            order=order,
            lead=max(2, order // 8),
        )


@compiled
def _power(samples: Samples) -> float:
    total = 0.0
    for sample in samples:
        total += float(sample) * sample
    return total / samples.size


@compiled
def _peak(samples: Samples) -> float:
    peak = 0.0
    for sample in samples:
        peak = max(peak, abs(sample))
    return peak


@compiled
def _calm_power(samples: Samples) -> float:
    """The middle one of the powers of its thirds, which another click does not raise."""
    third = samples.size // 3
    first, second, last = _power(samples[:third]), _power(samples[third : 2 * third]), _power(samples[2 * third :])
    return max(min(first, second), min(max(first, second), last))


@compiled
def _without(samples: Samples, first: int, click: Vector) -> Samples:
    mended = samples.copy()
    for index in range(click.size):
        mended[first + index] -= click[index]
    return mended


@compiled
def _residual_power(samples: Samples, model: Vector, first: int, stop: int) -> float:
    residual = np.empty(samples.size, np.float32)
    whiten(samples, model, first, stop, FORWARD, residual)
    return _power(residual[first:stop])


@inlined
def _refined(samples: Samples, first: int, rough: Vector, sizes: _Sizes, taper: Vector, least: float) -> Vector:
    """The click by a long model of the audio around it. `least` is the lowest variance to believe."""
    order, stop, mended = _LONG_TO_SHORT_ORDER * sizes.order, first + rough.size, _without(samples, first, rough)
    model = np.zeros(order + 1)
    fit(mended, first, taper, model)
    before = _residual_power(mended, model, first - order, first)
    after = _residual_power(mended, model, stop, stop + order)
    row, right = normal_equations(samples, model, first, stop)
    return estimate_click(row, right, order, max(before, after, least), rough, sizes.lead, _LAST_ROUNDS)


@compiled
def _repair_hop(samples: Samples, sizes: _Sizes, taper: Vector, contrast: float) -> int:
    """Mend, in place, the clicks that begin in the hop after the first `sizes.past` samples, and count them."""
    hop, past, longest, after, order, lead = sizes
    model, residual = np.zeros(order + 1), np.zeros(samples.size, np.float32)
    fit(samples[:past], past // 2, taper, model)
    whiten(samples, model, order, samples.size, FORWARD, residual)
    least = _LEAST_RESIDUAL * _power(samples[:past])
    earlier = max(_calm_power(residual[past // 2 : past]), least)
    count, position = 0, past
    while least > 0 and position < past + hop:
        if residual[position] ** 2 <= _TRIGGER**2 * earlier:
            position += 1
            continue
        first = position - lead
        level = max(earlier, _calm_power(residual[first + longest + order :][:after]))
        least_peak = max(np.sqrt(contrast * level), _OVER_RECENT_PEAKS * _peak(residual[order:first]))
        if _peak(residual[first : first + longest]) <= least_peak:  # Spares an attack the search for a span.
            position += order // 2
            continue
        row, right = normal_equations(samples, model, first, first + longest)
        length = best_length(row, right, _COST_OF_A_SAMPLE * level)
        peak = _peak(residual[first : first + length + lead])
        if peak > least_peak:
            length = min(length + length // 2 + lead, longest)  # A tail is too faint to pay for its samples.
            stop, guess = first + length, residual[first : first + length] / np.sqrt(row[0])
            click = estimate_click(row, right[:length], order, _STALE_MODEL * level, guess, lead, _FIRST_ROUNDS)
            left = _residual_power(_without(samples, first, click), model, stop, stop + order)
            if left > _UNEXPLAINED * level:
                click = estimate_click(row, right[:length], order, left, guess, lead, _FIRST_ROUNDS)
                left = _residual_power(_without(samples, first, click), model, stop, stop + order)
            doubt_db = _DB_PER_DOUBLED_LENGTH * np.log2(max(effective_length(click) / order, 1.0))
            before = max(_power(samples[first - after : first]), least)
            swell = _calm_power(samples[stop + order : stop + after]) / before
            doubt_db += _DB_PER_SWELL_DB * max(10 * np.log10(swell + 1e-30) - _CHANCE_SWELL_DB, 0.0)
            if peak**2 > contrast * level * 10 ** (doubt_db / 10) and peak**2 > left * 10 ** (_WORN_CONTRAST_DB / 10):
                click = _refined(samples, first, click, sizes, taper, least)
                for index in range(length):
                    samples[first + index] -= click[index]
                whiten(samples, model, first, samples.size, FORWARD, residual)
                count += 1
        position = max(first + length, position + 1)
    return count


@compiled
def repair_clicks(
    samples: Samples, hops: int, sizes: _Sizes, taper: Vector, wear: Vector, sensitivity_db: float
) -> int:
    """In place. wear: a fading count of the channel's clicks, and the share of it that outlasts a hop."""
    span, total = sizes.past + sizes.hop + sizes.longest + sizes.order + sizes.after, 0
    for first in range(0, hops * sizes.hop, sizes.hop):
        worn = min(wear[0] / _WORN_CLICKS, 1.0)
        contrast_db = _LONE_CONTRAST_DB + worn * (_WORN_CONTRAST_DB - _LONE_CONTRAST_DB) - sensitivity_db
        count = _repair_hop(samples[first : first + span], sizes, taper, 10 ** (contrast_db / 10))
        wear[0] = wear[0] * wear[1] + count
        total += count
    return total


class LiveClickRepair(Processor):
    """Repairs clicks and crackle as the audio arrives, about 19 ms later. Every other sample stays as it is."""

    costly = True
    movable = ("amount",)

    sensitivity_db: float = Field(
        default=0, ge=-24, le=24, description="Higher finds fainter clicks, and takes more transients for clicks."
    )
    amount: float = Field(default=1, ge=0, le=1, description="How much of each click is taken out.")

    _sizes: _Sizes
    _taper: Vector
    _wear: NDArray[np.float64]
    _heard: Audio
    """What has not been returned yet."""
    _mended: Samples
    """From where the next hop's past begins."""

    def start(self, audio: Audio) -> None:
        self._sizes = sizes = _Sizes.at(audio.rate)
        self._taper = hann(sizes.past)
        self._wear = np.tile([0, np.exp(-sizes.hop / audio.rate / _WEAR_MEMORY_S)], (audio.channels, 1))
        self._heard, self._mended = audio.blank(0), audio.blank(0).data

    def process(self, audio: Audio) -> Audio:
        sizes = self._sizes
        self._heard = Audio.join([self._heard, audio]) if self._heard.steps else audio
        mended = np.ascontiguousarray(np.concatenate([self._mended, audio.data], axis=1))
        hops = max((mended.shape[1] - sizes.past - sizes.longest - sizes.order - sizes.after) // sizes.hop, 0)
        for samples, wear in zip(mended, self._wear, strict=True):
            if count := repair_clicks(samples, hops, sizes, self._taper, wear, float(self.sensitivity_db)):
                self.tally("clicks repaired", count)
        self._mended = mended[:, hops * sizes.hop :]
        return self._returned(mended, keeping=max(self._mended.shape[1] - sizes.past + sizes.lead, 0))

    def flush(self) -> Audio:
        return self._returned(self._mended, keeping=0)

    def latency_s(self) -> float:
        sizes = self._sizes
        return (sizes.hop + sizes.longest + sizes.order + sizes.after + sizes.lead) / self._heard.rate

    def _returned(self, mended: Samples, keeping: int) -> Audio:
        held = self._heard
        ready, self._heard = held.cut(0, held.steps - keeping), held.cut(held.steps - keeping, held.steps)
        repaired = mended[:, mended.shape[1] - held.steps :][:, : ready.steps]
        return Audio.like(ready, ready.data + np.float32(self.over(ready, "amount")) * (repaired - ready.data))
