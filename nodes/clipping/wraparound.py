"""Finds and undoes integer wrap-around: a peak that passed full scale came in from the other side.

Each sample is either what it seems or lies one full range above or below that. The Viterbi
algorithm picks the choices whose waveform is easiest to predict, each surviving path predicting from its own past
(per-survivor processing). The range is fitted by least squares, so the recording may have been turned down since.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Estimator, Finding, Timeline, Windowed

from .._compiled import compiled
from .._dsp.autoregression import fit
from .._dsp.flags import count_within, samples_in, spans_of
from .._dsp.spans import Spans
from .._dsp.windows import hann
from ._kernels import Doubles, Floats

_CHUNKS = Chunks(0.5, 0.05, 0.05)
_ORDER = 16
_FIRST_MODEL = np.array([1, -0.95])
_TOLL = 1e-3  # On a value's square: a path that stays a range too high is otherwise as smooth as the true one.
_FRESH_START = 1.0  # In ranges squared. A path that has lost the wave would otherwise never find it again.
_GUIDED = 3  # The paths before it end a range below, at, and a range above the sample as it is.
_PATHS = 4
_LEAST_JUMP = 0.7  # Of the range. A wrap is the whole range, less the wave's own step.
_LEAST_MIDDLE_SHARE = 0.15  # Sound passes through the middle of the range on its way out; a pulse wave does not.
_AROUND, _LEAST_AROUND = 24, 0.2  # Samples on each side of a jump, and their median size as a share of the limit.
_FLANKS_MS = (2, 9)  # From a jump: beyond the longest click.
_MOST_ROUGHNESS = 6  # Of the wave beside its jumps, over that on the rougher flank. A drum's attack reaches 5.
_SURVEYED_JUMPS = 32
_LEAST_FALL = 6  # How many times smaller the squared prediction error at the jumps must become.
_SURE_FALL = 20  # A stretch needs this somewhere. Bright sound that is clipped from limit to limit reaches 13.
_BRIDGED_S = 4.0
_MOST_FINDINGS = 1000  # A channel.


@compiled
def _choose(samples: Floats, model: Doubles, period: float, guide: Floats, turns: Floats) -> None:
    """One path survives for each choice, and one more has followed the guide since it last left the best.

    A step's cost depends on the survivor's own past, so `likeliest_path`, which takes fixed scores, cannot serve.
    """
    order = model.size - 1
    pasts, newer = np.zeros((_PATHS, order)), np.zeros((_PATHS, order))
    costs, reached, predictions = np.zeros(_PATHS), np.zeros(_PATHS), np.zeros(_PATHS)
    origins = np.empty((samples.size, _PATHS), np.int8)
    for index in range(samples.size):
        for path in range(_PATHS):
            prediction = 0.0
            for tap in range(order):
                prediction -= model[tap + 1] * pasts[path, tap]
            predictions[path] = prediction
        for state in range(_PATHS):
            value = samples[index] + period * (guide[index] if state == _GUIDED else state - 1)
            least, origin = np.inf, 0
            for path in range(_PATHS):
                is_fresh = state == _GUIDED and path != _GUIDED
                cost = costs[path] + (_FRESH_START * period**2 if is_fresh else (value - predictions[path]) ** 2)
                if cost < least:
                    least, origin = cost, path
            reached[state] = least + _TOLL * value * value
            origins[index, state], newer[state, 0] = origin, value
            for tap in range(1, order):
                newer[state, tap] = pasts[_GUIDED if state == _GUIDED else origin, tap - 1]
        if index < order - 1:
            reached[:_GUIDED], reached[_GUIDED], origins[index] = np.inf, 0, _GUIDED
        pasts, newer, costs, reached = newer, pasts, reached, costs
    state = int(np.argmin(costs))
    for index in range(samples.size - 1, -1, -1):
        turns[index], state = guide[index] if state == _GUIDED else state - 1, origins[index, state]


def _turns(samples: Floats, model: Doubles, period: float, guide: Floats) -> Floats:
    """How many times the range each sample has lost: -1, 0 or 1. Paths start and restart as `guide` has it."""
    turns = np.empty_like(samples)
    _choose(samples, model, period, guide, turns)
    return turns


@dataclass(frozen=True)
class Wraps:
    turns: Floats
    period: float
    """The full range, from one limit to the other."""
    fall: float
    """How many times smaller the squared prediction error at the jumps has become."""


def _roughness(samples: Floats, jumps: NDArray[np.intp], period: float, rate: int) -> float:
    """Steps that are taken modulo the range do not show a wrap at all, but they do show a click."""

    def bend_power(offsets: NDArray[np.int64]) -> Floats:
        steps = np.diff(samples.take(jumps[:, None] + offsets, mode="clip"))
        return np.asarray(np.square(np.diff(steps - period * np.round(steps / period))).mean(axis=1))

    flank = np.arange(*(samples_in(ms, rate) for ms in _FLANKS_MS))
    usual = np.maximum(bend_power(flank), bend_power(-flank)) + (1e-3 * period) ** 2
    return float(np.sqrt(np.median((bend_power(np.arange(-6, 1)) + bend_power(np.arange(1, 8))) / 2 / usual)))


def _may_wrap(samples: Floats, rate: int) -> bool:
    """Whether the wave jumps from one limit to the other, and does so in the midst of loud sound, unlike a click."""
    top, bottom = float(samples.max()), float(samples.min())
    if samples.size < 8 * _ORDER or abs(top + bottom) >= (1 - _LEAST_JUMP) * (top - bottom):
        return False
    jumps = np.flatnonzero(np.abs(np.diff(samples)) > _LEAST_JUMP * (top - bottom))
    if not jumps.size:
        return False
    jumps = jumps[:: -(-jumps.size // _SURVEYED_JUMPS)]
    if _roughness(samples, jumps, top - bottom, rate) > _MOST_ROUGHNESS:
        return False
    sizes = np.abs(samples) / (top - bottom) * 2
    around = sizes.take(jumps[:, None] + np.arange(-_AROUND, _AROUND + 2), mode="clip")
    middle = np.count_nonzero((sizes < 0.5) & (sizes > 0))
    return bool(np.median(around) > _LEAST_AROUND and middle >= _LEAST_MIDDLE_SHARE * np.count_nonzero(sizes))


def find_wraps(samples: Floats, rate: int) -> Wraps | None:
    if not _may_wrap(samples, rate):
        return None
    period = float(np.ptp(samples))
    turns, model = _turns(samples, _FIRST_MODEL, period, np.zeros_like(samples)), np.empty(_ORDER + 1)
    for _ in range(2):
        if not turns.any():
            return None
        fit(samples + np.float32(period) * turns, samples.size // 2, hann(samples.size), model)
        turns = _turns(samples, model, period, turns)
        errors, steps = (np.convolve(it, model, "valid") for it in (samples, turns))
        if not steps.any():
            return None
        period = max(-float(errors @ steps / (steps @ steps)), float(np.ptp(samples)))
    jumps = np.diff(turns)[_ORDER - 1 :] != 0
    left = np.square(errors + period * steps)
    if not jumps.any() or period > np.ptp(samples) / _LEAST_JUMP:
        return None
    fall = float(np.square(errors[jumps]).sum() / (left[jumps].sum() + 1e-9 * period**2))
    return Wraps(turns, _exact(period, samples), fall) if fall > _LEAST_FALL else None


def _exact(period: float, samples: Floats) -> float:
    """The range is a power of two unless the level was changed afterwards, and the fit is good to about 1%."""
    power = 2.0 ** round(np.log2(period))
    return power if abs(period / power - 1) < 0.01 and np.abs(samples).max() <= power / 2 else period


class WrapFinder(Estimator):
    """Finds the stretches in which peaks wrapped around to the other sign."""

    _rate: int
    _length: int
    _stretches: list[list[tuple[int, int, int, float]]]

    def start(self, audio: Audio) -> None:
        self._rate, self._length, self._stretches = audio.rate, 0, [[] for _ in range(audio.channels)]

    def chunks(self) -> Chunks:
        return _CHUNKS

    def observe(self, audio: Audio) -> None:
        self._length = audio.start + audio.core.stop
        for samples, stretches in zip(np.array(audio.data), self._stretches, strict=True):
            wraps = find_wraps(samples, audio.rate)
            if wraps and (places := np.flatnonzero(wraps.turns[audio.core])).size:
                first, last = (places[[0, -1]] + audio.start + audio.core.start).tolist()
                count, fall = places.size, wraps.fall
                if stretches and (
                    first - stretches[-1][1] < _BRIDGED_S * audio.rate or len(stretches) == _MOST_FINDINGS
                ):
                    first, _, earlier_count, earlier_fall = stretches.pop()
                    count, fall = count + earlier_count, max(fall, earlier_fall)
                stretches.append((first, last + 1, count, fall))

    def result(self) -> Timeline:
        findings = [
            Finding(
                kind="wrap_around",
                start_s=first / self._rate,
                end_s=stop / self._rate,
                channel=channel + 1,
                size=100 * count / (stop - first),
                unit="% of samples",
                confidence=fall / (fall + _SURE_FALL),
            )
            for channel, stretches in enumerate(self._stretches)
            for first, stop, count, fall in stretches
            if fall > _SURE_FALL
        ]
        return Timeline(findings=findings, duration_s=self._length / self._rate, channels=len(self._stretches))


class UnwrapPeaks(Windowed):
    """Puts peaks that wrapped around back where they were. The result exceeds the old full scale."""

    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="How far each wrapped sample is moved back.")

    _spans: Spans

    def start(self, audio: Audio, timeline: Timeline) -> None:
        self._spans = Spans(timeline, "wrap_around", audio=audio, fade_s=0)

    def chunks(self) -> Chunks:
        return _CHUNKS

    def process(self, audio: Audio, timeline: Timeline) -> Audio:
        if not self._spans.touch(audio):
            return audio
        restored = audio.data.copy()
        for samples, inside in zip(restored, self._spans.weights(audio), strict=True):
            if inside[audio.core].any() and (wraps := find_wraps(samples, audio.rate)):
                turns = wraps.turns * inside
                samples += np.float32(self.amount * wraps.period) * turns
                self.tally("wrapped peaks put back", count_within(spans_of(turns != 0), audio.core))
        return Audio.like(audio, restored)
