"""Finds where a thump's shape occurs, and how large it is there.

Place and size come from a matched filter that is whitened by the music nearby: the frequencies at which the music
is weak decide. That also keeps bass drums, which only resemble the template where they are strong, from matching.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._dsp.clicks.finder import find_clicks
from .._dsp.stft import excerpt, transform
from .._dsp.windows import periodic_hann
from ._bass import TINY, Bass, Signal, correlation, lowpassed, summits, sums_ahead
from ._turns import find_turns
from .shapes import LEAD_S

_BAND_HZ = 150
_BODY_S = 0.12  # The start of a shape, by which likeness is judged.
_APART_S = 0.05  # Of two rough matches that are nearer, the weaker goes.
_SHIFT_S = 0.015  # How far the whitened match may lie from the rough one.
_ROUGH_LIKENESS = 0.45
_NEIGHBOURHOOD, _FRAME = 8192, 512  # In steps: the music's spectrum is the median of such frames around a match.
_WHITENING_RANGE = 1e-3  # Of the strongest frequency's power.
_LEAST_SIGNIFICANCE = 6  # Times what the matched filter usually gives nearby.
_TURN_SHIFT_S = 0.004  # From where the other turns predict it.
_TURN_SIZES = (0.4, 1.6)  # Relative to the usual one.
_ONSET_REACH_S, _CLICK_SEARCH_S = 0.015, 0.12  # From the onset: where its click may begin, and what the search sees.
_CLICK_SENSITIVITY_DB = 12


class Match(NamedTuple):
    step: int
    shape: Signal
    gains: Signal
    """One for each channel."""
    likeness: float


def find_thumps(bass: Bass, shapes: list[Signal], least_likeness: float) -> list[Match]:
    """Each shape in turn is matched against what the ones before it have left."""
    left, matches = bass.data.copy(), []
    for shape in shapes:
        for rough_step in _rough_matches(left, shape, bass):
            match = _refined(left, shape, rough_step, bass, least_likeness)
            if match is not None:
                _subtract(left, match.step, np.outer(match.gains, shape))
                matches.append(match)
    return matches


def follow_cracks(bass: Bass, shapes: list[Signal], least_likeness: float) -> list[Match]:
    """Where the matches come once a turn, the turns between need less proof, and what comes out of turn needs more."""
    left, matches = bass._replace(data=bass.data.copy()), []
    for shape in shapes:
        found = sorted(find_thumps(left, [shape], least_likeness), key=lambda match: match.step)
        turns = find_turns(np.array([match.step for match in found]) / bass.rate)
        if turns and 2 * turns.numbers.size > len(found):
            usual = np.median([match.gains for match in found if turns.hold(match.step / bass.rate)], axis=0)
            found = [it for it in found if turns.hold(it.step / bass.rate) or it.likeness > (1 + least_likeness) / 2]
            reach = int(bass.data.shape[1] / bass.rate / turns.period_s) + 1
            for number in range(turns.numbers[0] - reach, turns.numbers[-1] + reach):
                step = bass.steps_in(turns.time_of(number))
                is_missed = number not in turns.numbers and -bass.steps_in(LEAD_S) <= step < bass.data.shape[1]
                is_between = number - 1 in turns.numbers and number + 1 in turns.numbers
                if is_missed and (match := _expected(left, shape, step, usual, is_between)):
                    found.append(match)
        for match in found:
            _subtract(left.data, match.step, np.outer(match.gains, shape))
        matches += found
    return matches


def _expected(bass: Bass, shape: Signal, step: int, usual: Signal, is_between: bool) -> Match | None:
    """The thump of a missed turn. The more the music hides it, the nearer its size is held to the usual one."""
    if (match := _refined(bass.data, shape, step, bass, None)) is None:
        return None
    size = float(match.gains @ usual / (usual @ usual + TINY))
    if size >= _TURN_SIZES[0] and match.likeness >= _ROUGH_LIKENESS:
        return match._replace(gains=usual * (1 + match.likeness**2 * (min(size, _TURN_SIZES[1]) - 1)))
    is_hidden = np.linalg.norm(match.gains) > _TURN_SIZES[1] * match.likeness * np.linalg.norm(usual)
    return match._replace(step=step, gains=usual) if is_between and is_hidden else None


def _rough_matches(signal: Signal, shape: Signal, bass: Bass) -> list[int]:
    """Where the shape is roughly like the sound, strongest first."""
    lead = bass.steps_in(LEAD_S)
    deep = lowpassed(np.pad(signal, ((0, 0), (lead, 0))), _BAND_HZ / bass.rate, 4)
    body = shape[: bass.steps_in(_BODY_S)] - shape[: bass.steps_in(_BODY_S)].mean()
    explained = np.sum(correlation(deep, body) ** 2, axis=0) / (body @ body + TINY)
    present = sums_ahead(np.einsum("cs,cs->s", deep, deep), body.size)
    steps = summits(explained, explained > _ROUGH_LIKENESS**2 * present + TINY, bass.steps_in(_APART_S))
    return [step - lead for step in sorted(steps, key=lambda step: -explained[step])]


def _refined(signal: Signal, shape: Signal, step: int, bass: Bass, least_likeness: float | None) -> Match | None:
    """Without `least_likeness`, a thump is expected at this very step and needs no proof."""
    place = (_NEIGHBOURHOOD - shape.size) // 2
    shift = bass.steps_in(_TURN_SHIFT_S if least_likeness is None else _SHIFT_S)
    body = min(bass.steps_in(_BODY_S), shape.size)
    first = step - place
    present = signal[:, max(first, 0) : first + _NEIGHBOURHOOD]
    if present.shape[1] < _FRAME:
        return None
    offset = np.median(present, axis=1, keepdims=True)
    weights = _whitening(present - offset, bass.rate)
    around = excerpt(present - offset, min(first, 0), _NEIGHBOURHOOD)
    scale = np.abs(around).max() + TINY
    both = np.vstack([around / scale, excerpt(shape, -place, _NEIGHBOURHOOD)], dtype=np.float32)
    whitened = scipy.fft.irfft(scipy.fft.rfft(both) * weights.astype(np.float32)).astype(np.float64)
    white, model = whitened[:-1] * scale, whitened[-1, place:][: shape.size]
    products = correlation(white[:, place - shift : place + shape.size + shift], model)[:, : 2 * shift + 1]
    lag = int(np.sum(products**2, axis=0).argmax())
    gains, heard = products[:, lag] / (model @ model + TINY), white[:, place - shift + lag :][:, :body]
    fitted = np.outer(gains, model[:body])
    likeness = np.sum(heard * fitted) / (np.linalg.norm(heard) * np.linalg.norm(fitted) + TINY)
    match = Match(step - shift + lag, shape, gains, float(likeness))
    if least_likeness is None:
        return match
    if likeness < least_likeness:
        return None
    chance = np.median(np.sum(correlation(white, model) ** 2, axis=0)[max(-first, 0) :][: present.shape[1]])
    if products[:, lag] @ products[:, lag] < _LEAST_SIGNIFICANCE**2 * chance:
        return None
    return match


def _whitening(music: Signal, rate: float) -> Signal:
    """Gains that flatten the usual spectrum of (channels, steps) within the band, but not without limit."""
    power = np.median(np.sum(np.abs(transform(music, periodic_hann(_FRAME), _FRAME // 2)) ** 2, axis=0), axis=0)
    power = power / (power.max() + TINY) + _WHITENING_RANGE
    cycles = scipy.fft.rfftfreq(_NEIGHBOURHOOD)
    band = 1 / (1 + (cycles * rate / _BAND_HZ) ** 4)
    return np.asarray(band / np.sqrt(np.interp(cycles, scipy.fft.rfftfreq(_FRAME), power)))


def _subtract(signal: NDArray[np.floating], first: int, thump: Signal) -> None:
    target = signal[:, max(first, 0) : max(first + thump.shape[1], 0)]
    target -= thump[:, max(-first, 0) :][:, : target.shape[1]]


def _flag_clicks(audio: NDArray[np.float32], rate: int, onset: int, flags: NDArray[np.bool_]) -> None:
    """A crack begins with a click, so one that is found at a thump's onset needs little proof."""
    first = max(onset - round(_CLICK_SEARCH_S * rate), 0)
    around = audio[:, first : onset + round(_CLICK_SEARCH_S * rate)]
    for row, clicks in zip(flags, find_clicks(around, rate, sensitivity_db=_CLICK_SENSITIVITY_DB), strict=True):
        for start, stop in (clicks.spans + first).tolist():
            if abs(start - onset) < _ONSET_REACH_S * rate:
                row[max(start, 0) : stop] = True


def subtract_matches(samples: NDArray[np.float32], rate: int, bass: Bass, matches: list[Match]) -> NDArray[np.bool_]:
    """Take the thumps out of `samples`, and flag the clicks with which they begin."""
    onsets = np.zeros(samples.shape, np.bool_)
    for step, shape, gains, _ in matches:
        places = bass.sample_at(step) + bass.factor * np.arange(shape.size)
        thump = np.interp(np.arange(int(places[0]), int(places[-1])), places, shape)
        _subtract(samples, int(places[0]), np.outer(gains, thump))
        _flag_clicks(samples, rate, round(places[0] + LEAD_S * rate), onsets)
    return onsets


def count_in_core(matches: list[Match], bass: Bass, core: slice) -> int:
    return sum(core.start <= max(int(bass.sample_at(match.step)), 0) < core.stop for match in matches)
