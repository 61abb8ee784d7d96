"""Least-squares autoregressive interpolation, with model and gap estimated in turn (Janssen, Veldhuis and Vries 1986).

A click adds to the music and does not replace it, so its weak samples still say much about what lies beneath. Each
sample of a click is therefore taken as noise of its own variance (Godsill and Rayner 1998), estimated along with the
rest. Where that variance is large the result is the plain interpolation; where it is small the sample is kept.
"""

import numpy as np

from .._compiled import compiled_ahead, inlined
from .autoregression import Samples, Vector, dot, fit, interpolate, normal_equations
from .clicks.residuals import Grid
from .flags import Flags, SampleSpans, lengths, positions_in, samples_in
from .windows import hann

_LONGEST_ADDITIVE_MS, _MOST_ADDITIVE_SAMPLES = 6.5, 640  # A longer gap is replaced outright.
_HIGHEST_CLICK_ORDER, _HIGHEST_GAP_ORDER = 512, 2048
_CLICK_WINDOW_MS, _WINDOW_TO_ORDER = 46, 14  # The clicks' model is fitted to this time, or so many orders if longer.
_FITS_A_WINDOW = 3
_SHORT_GAPS_AN_ORDER = 4  # A gap that is so much shorter than that model's order needs none of its own.
_LEAST_GAP_ORDERS = 3  # A longer gap's model has so many times that order,
_GAP_ORDER_TO_LENGTH = 1.5  # or so many times the gap's length if that is more.
_GAP_WINDOW_TO_ORDER = 6
_GAP_ROUNDS = 3
_VARIANCE_ROUNDS, _VARIANCE_REACH = 2, 4  # A click's variance is taken so often, over so many samples to each side.
_HELD_SAMPLES, _SILENT_SHARE = 4, 0.03  # So many equal samples, or this share of the power around, show a lost sound.
_LEAST_VARIANCE = 1e-3  # Relative to the excitation's.
_LOWEST_MODEL_RATE = 22050
_LANES = 8  # Numbers that a vector loop takes at once.


def order_of(model_ms: float, rate: int) -> int:
    """A low rate holds most of the partials that a high one does, so its models keep their order."""
    return samples_in(model_ms, max(rate, _LOWEST_MODEL_RATE))


def bridged(samples: Samples, gaps: SampleSpans) -> Samples:
    """A copy with a straight line across each gap."""
    filled, (positions, _), (firsts, stops), sizes = samples.copy(), positions_in(gaps), gaps.T, lengths(gaps)
    after = stops.clip(max=samples.size - 1)
    lefts = samples[np.where(firsts > 0, firsts - 1, after)]
    rises = np.where(stops < samples.size, samples[after], lefts) - lefts
    left, rise, first, size = (np.repeat(it, sizes) for it in (lefts, rises, firsts, sizes))
    filled[positions] = left + rise * (positions - first + 1) / (size + 1)
    return filled


def least_squares_fill(
    samples: Samples, gaps: SampleSpans, rate: int, *, model_ms: float, iterations: int, additive: bool, start: int = 0
) -> Samples:
    """A copy of (samples,) with its gaps filled: roughly by a short model, then `iterations` times by a long one."""
    filled = bridged(samples, gaps)
    order = min(order_of(model_ms, rate), _HIGHEST_CLICK_ORDER)
    longest = min(samples_in(_LONGEST_ADDITIVE_MS, rate), _MOST_ADDITIVE_SAMPLES) if additive else 0
    missing = np.zeros(len(gaps), np.bool_)
    _mark_missing(samples, gaps, order, missing)
    overlaid = (lengths(gaps) <= longest) & ~missing
    short = overlaid | (lengths(gaps) * _SHORT_GAPS_AN_ORDER <= order)
    window = samples_in(_CLICK_WINDOW_MS, rate)
    fine = order, max(window, _WINDOW_TO_ORDER * order)
    rough = min(Grid.at(rate).order, order), window
    for stage_order, stage_window in [rough, *[fine] * iterations]:
        taper = hann(min(stage_window, samples.size))
        stage_order = min(stage_order, taper.size // 3)
        _refine_clicks(samples, filled, gaps[short], overlaid[short], taper, stage_order, rough[0], start)
    for first, stop in gaps[~short].tolist():
        _fill_long_gap(filled, first, stop, _LEAST_GAP_ORDERS * order, _GAP_ROUNDS + iterations)
    return filled


def roughly_mended(samples: Samples, clicks: SampleSpans, rate: int) -> Samples:
    """(samples,) without these clicks, by a short model: well enough to measure the noise between them."""
    if not len(clicks):
        return samples
    return least_squares_fill(samples, clicks.clip(0, samples.size), rate, model_ms=1, iterations=0, additive=True)


def _fill_long_gap(filled: Samples, first: int, stop: int, least_order: int, rounds: int) -> None:
    """A model carries a sound across a gap only if it reaches further than the gap is long."""
    order = min(max(least_order, int(_GAP_ORDER_TO_LENGTH * (stop - first))), _HIGHEST_GAP_ORDER, filled.size // 3)
    taper = hann(min(_GAP_WINDOW_TO_ORDER * max(order, stop - first), filled.size))
    model = np.empty(order + 1)
    for _ in range(rounds):
        if fit(filled, (first + stop) // 2, taper, model) > 0:
            interpolate(filled, model, first, stop)


@compiled_ahead(gaps=2)
def _refine_clicks(
    samples: Samples,
    filled: Samples,
    gaps: SampleSpans,
    overlaid: Flags,
    taper: Vector,
    order: int,
    least_room: int,
    start: int,
) -> None:
    """Near an end of the recording, what a model of order `least_room` made of both sides is kept."""
    model, hop = np.empty(order + 1), max(taper.size // _FITS_A_WINDOW, 1)
    fitted_frame, excitation = -1, 0.0
    for index in range(len(gaps)):
        first, stop = gaps[index, 0], gaps[index, 1]
        frame = (start + (first + stop) // 2) // hop
        if frame != fitted_frame:
            fitted_frame, excitation = frame, fit(filled, frame * hop + hop // 2 - start, taper, model)
        room = min(first, samples.size - stop)
        if excitation <= 0 or least_room <= room < order:
            continue
        if overlaid[index] and room >= order:
            _subtract_click(samples, filled, model, excitation, first, stop)
        else:
            interpolate(filled, model, first, stop)


@compiled_ahead(gaps=2)
def _mark_missing(samples: Samples, gaps: SampleSpans, flank: int, missing: Flags) -> None:
    """Where the sound was lost and not overlaid: the gap holds one value for a while, or is nearly silent."""
    for index in range(len(gaps)):
        first, stop = gaps[index, 0], gaps[index, 1]
        low, high = max(first - flank, 0), min(stop + flank, samples.size)
        inside, around, held = 0.0, 0.0, 0
        for position in range(first, stop):
            inside += np.float64(samples[position]) ** 2
            held = held + 1 if samples[position] == samples[max(position - 1, first)] else 1
            missing[index] |= held >= _HELD_SAMPLES
        for position in range(low, high):
            around += np.float64(samples[position]) ** 2
        missing[index] |= inside / (stop - first) < _SILENT_SHARE * around / (high - low)


@inlined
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
        _solve_loaded(row, model.size, precision, right, click)
    for index in range(click.size):
        filled[first + index] -= click[index]


@inlined
def _solve_loaded(row: Vector, width: int, diagonal: Vector, right: Vector, solution: Vector) -> None:
    """Solve (Toeplitz(row) + diag(diagonal)) solution = right by elimination. The row is 0 from `width` on.

    A line of `upper` starts at its diagonal. It has room to spare, so that every loop can run over whole vectors.
    """
    size, width = row.size, min(width, row.size)
    upper, inverses = np.zeros((size + 3, width + _LANES + 3)), np.zeros(size + 3)
    for line in range(size):
        own = upper[line + 3]
        for column in range(min(width, size - line)):
            own[column] = row[column]
        own[0] += diagonal[line]
        for back in range(1, min(line + 1, width), 4):  # Four lines at a time; the three before the first are zeros.
            above = line + 3 - back
            first, second = upper[above, back:], upper[above - 1, back + 1 :]
            third, fourth = upper[above - 2, back + 2 :], upper[above - 3, back + 3 :]
            one, two = first[0] * inverses[above], second[0] * inverses[above - 1]
            three, four = third[0] * inverses[above - 2], fourth[0] * inverses[above - 3]
            for at in range(-(-min(width - back, size - line) // _LANES) * _LANES):
                own[at] -= one * first[at] + two * second[at] + three * third[at] + four * fourth[at]
        inverses[line + 3], solution[line] = 1 / own[0], right[line]
    for line in range(size):
        own, later, factor = upper[line + 3], solution[line:], solution[line] * inverses[line + 3]
        for column in range(1, min(width, later.size)):
            later[column] -= factor * own[column]
    for line in range(size - 1, -1, -1):
        reached = dot(solution[line + 1 : line + width], upper[line + 3, 1:])
        solution[line] = (solution[line] - reached) * inverses[line + 3]
