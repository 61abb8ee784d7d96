"""Interpolation for clicks that a playback chain has given a tail.

A preamplifier's bass lift spreads half of a click's energy over the next 10 ms, too smoothly for a detector to see and
too long to interpolate. But every click passed the same filter, so its tail follows from its head. The heads are
interpolated, and the filter is then learned from all of them at once: a sum of decaying exponentials, by least squares
weighted with the inverse of the music's spectrum. Where that shows a bass lift, the heads are estimated again with the
lift undone, which makes each click short, and the likelier result is kept.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from graphfx import Audio, Chunks

from .._compiled import compiled, compiled_ahead
from .._dsp.audible import decimated, expanded, oversampling
from .._dsp.autoregression import Samples, Vector
from .._dsp.clicks.residuals import LONGEST_CLICK_MS, normalised
from .._dsp.flags import Flags, SampleSpans, flags_of, lengths, samples_in
from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size
from .least_squares import LeastSquaresRepair

_TAIL_MS = 30
_DECAYS_MS = 0.1 * 2.0 ** np.arange(7)  # The longest has all but ended within the tail.
_SHELF_MS, _TURNOVER_MS = 3.18, 0.318  # Of the RIAA curve. The learned tail makes up for an older one.
_WINDOW_MS, _HIGHEST_HZ = 46, 4000
_PRIOR_PRECISION = 0.05  # A lift of 20 dB needs weights of up to about 10.
_CHANCE_EVIDENCE = 2 * _DECAYS_MS.size  # Twice what so many weights explain of music alone.
_LIFTED = 1.5  # The gain that the tails must show, where the lift is half done, for it to be tried.


class Tailed(NamedTuple):
    clicks: Samples
    lift: float
    """The gain of the learned filter at the geometric middle of the bass lift."""
    misfit: float
    """The negative log likelihood of the sound without the clicks."""


def with_tails(samples: Samples, heads: Samples, rate: int) -> Tailed:
    """`heads` is what has been found of the clicks in (samples,)."""
    size = frame_size(_WINDOW_MS, rate)
    bins, scale = int(min(_HIGHEST_HZ / rate, 0.5) * size), np.float32(normalised(samples)[1])
    rest, found = (analyse(part * scale, size, size // 2)[:, :bins] for part in (samples - heads, heads))
    weighted = found.conj() / _smoothed(power(rest))
    steps = _DECAYS_MS[:, None] * rate / 1000
    shapes = np.exp(-np.arange(samples_in(_TAIL_MS, rate)) / steps) / steps
    responses = scipy.fft.rfft(shapes, size)[:, :bins]
    gram = ((responses.conj() * (weighted * found).real.sum(axis=0)) @ responses.T).real
    projections = (responses.conj() @ (weighted * rest).sum(axis=0)).real
    weights = np.linalg.solve(gram + _PRIOR_PRECISION * np.eye(len(gram)), projections)
    weights *= 1 - _CHANCE_EVIDENCE / max(weights @ projections, _CHANCE_EVIDENCE)  # James and Stein's shrinkage.
    response = (weights @ responses).astype(np.complex64)
    middle = round(size / rate * 1000 / (2 * np.pi * (_SHELF_MS * _TURNOVER_MS) ** 0.5))
    misfit = float(np.log(_smoothed(power(rest - response * found))).sum(dtype=np.float64))
    clicks = _with_echo(heads, weights @ shapes) if weights.any() else heads
    return Tailed(clicks, float(abs(1 + response[middle])), misfit)


def _smoothed(spectrum: Samples) -> Samples:
    padded = np.pad(spectrum + np.float32(1e-9 * spectrum.mean() + 1e-20), ((1, 1), (1, 0)), "edge")
    along_time = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray((along_time[:, :-1] + along_time[:, 1:]) / 6)


@compiled_ahead()
def _with_echo(sparse: Samples, echo: Vector) -> Samples:
    """`sparse` plus its convolution with `echo`, and exactly 0 wherever that does not reach."""
    out, taps = sparse.copy(), echo.astype(np.float32)
    for position in range(sparse.size):
        height = sparse[position]
        if height != 0:
            after = out[position : position + taps.size]
            for index in range(after.size):
                after[index] += height * taps[index]
    return out


@compiled
def _unlifted(samples: Samples, shelf: float, turnover: float) -> Samples:
    out, previous, state = np.empty_like(samples), 0.0, 0.0
    for index in range(samples.size):
        state = samples[index] - shelf * previous + turnover * state
        out[index], previous = state, samples[index]
    return out


class RingingClickRepair(LeastSquaresRepair):
    """Fills clicks as `least_squares_repair` does, and takes out the tails that a preamplifier gave them.

    A click's tail is the 30 ms after it. Nothing else that is not flagged changes.
    """

    def chunks(self) -> Chunks:
        return Chunks(12, before_s=0.3, after_s=0.3)

    def _repair(self, samples: Samples, flags: Flags, audio: Audio) -> None:
        """At a high rate the audible band is repaired, and what lies above it is left out of the clicks."""
        if (factor := oversampling(audio.rate)) == 1:
            super()._repair(samples, flags, audio)
            return
        heard, context = decimated(samples, factor), (audio.context[0] // factor, audio.context[1] // factor)
        mended = Audio(heard[None].copy(), audio.rate // factor, start=audio.start // factor, context=context)
        super()._repair(mended.data[0], np.logical_or.reduceat(flags, np.arange(0, flags.size, factor)), mended)
        is_changed = np.repeat(mended.data[0] != heard, factor)[: samples.size]
        without_tails = samples + expanded(mended.data[0] - heard, factor, samples.size)
        samples[is_changed] = np.where(flags, expanded(mended.data[0], factor, samples.size), without_tails)[is_changed]

    def _mend(self, samples: Samples, flags: Flags, gaps: SampleSpans, audio: Audio) -> SampleSpans:
        heard, rate = samples.copy(), audio.rate
        filled = super()._mend(samples, flags, gaps, audio)
        clicks = filled[lengths(filled) <= 2 * samples_in(LONGEST_CLICK_MS, rate)]  # Longer gaps are dropouts.
        if len(clicks):
            heard = np.where(flags_of(clicks, heard.size), heard, samples)
            best = with_tails(heard, heard - samples, rate)
            if best.lift > _LIFTED:
                again = with_tails(heard, self._lifted_heads(heard, flags, clicks, audio), rate)
                best = min(best, again, key=lambda it: it.misfit)
            reached = flags_of(clicks + np.array([0, samples_in(_TAIL_MS, rate)]), heard.size)
            samples[:] = heard - best.clicks * reached
        return filled

    def _lifted_heads(self, heard: Samples, flags: Flags, clicks: SampleSpans, audio: Audio) -> Samples:
        shelf, turnover = (float(np.exp(-1000 / (time_ms * audio.rate))) for time_ms in (_SHELF_MS, _TURNOVER_MS))
        flat = _unlifted(heard, shelf, turnover)
        mended = flat.copy()
        super()._mend(mended, flags, clicks, audio)
        lift = (shelf - turnover) * shelf ** np.arange(samples_in(_TAIL_MS, audio.rate) - 1)
        return _with_echo(flat - mended, np.append(0, lift))
