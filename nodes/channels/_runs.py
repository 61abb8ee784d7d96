"""Follows polarity and delay through a recording, and gathers what speaks for and against each run of them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.paths import likeliest_path
from ._coherence import DELAYS_US, MOMENT_S, STEP_US, Moments, Reals, compare, moment_size

Kind = Literal["azimuth", "polarity"]

LEAST_DELAY_US = 2 * STEP_US  # The path of a sound transfer strays by a step.
_IN_LINE = int(np.flatnonzero(DELAYS_US == 0)[0])

# In nepers of fit, of which a mono source gives up to 7 in a moment and a produced mix about 1.
_COST_OF_A_JUMP, _COST_OF_A_STEP = 6.0, 0.1
_LAST_STATE = 2 * DELAYS_US.size - 1  # The states are a ring of every delay, upright and then inverted.
_MOVES = {0: 0} | dict.fromkeys((-1, _LAST_STATE, 1, -_LAST_STATE), _COST_OF_A_STEP)
_FOR_A_SOUND_TRANSFER = 0.02  # In each moment, so that the path rests there when nothing tells.
_LEAST_SUPPORT, _SHARE_OF_USUAL = 0.05, 0.25  # A moment at either end of an azimuth error needs the sum of these.
_USUAL_MOMENTS = 40  # The memory of the usual support.


class Features(NamedTuple):
    """What tells a fault of the transfer from real stereo and from spaced microphones. Most are means over a run."""

    fit: float
    gain: float
    """How much better the fault fits than its absence."""
    shortfall: float
    """How much better each moment's own best delay fits. A head holds its delay, and an ensemble does not."""
    panning: float
    """How much more levels scatter than phases. A room disturbs both alike, and a pan pot only the level."""
    incoherence: float
    best_incoherence: float
    correlation: float
    log_weight: float
    log_centroid_hz: float
    log_delay_us: float
    wander_us: float
    log_evidence_s: float


_GAIN = Features._fields.index("gain")


@dataclass
class Run:
    """Samples `first` up to `stop`, in which one channel is late or inverted."""

    kind: Kind
    first: int
    stop: int
    evidence: float = 0
    sums: Reals = field(default_factory=lambda: np.zeros(len(Features._fields) - 1))
    """Weighted by evidence: the features that are means, the delay and its square."""
    support: float = 0
    usual_support: float = 0
    most_support: float = 0
    supported_stop: int = 0

    def weigh(self, support: float) -> None:
        """Takes the moment that ends at `stop`. The path walks to a delay and back, in steps that nothing supports."""
        self.support += support - _LEAST_SUPPORT - _SHARE_OF_USUAL * self.usual_support
        self.usual_support += (support - self.usual_support) / _USUAL_MOMENTS
        if self.support > self.most_support:
            self.most_support, self.supported_stop = self.support, self.stop
        elif self.first and not self.most_support:
            self.first, self.support = self.stop, 0

    @property
    def delay_us(self) -> float:
        return float(self.sums[-2] / self.evidence)

    def features(self) -> Features:
        *means, delay_us, square = self.sums / self.evidence
        wander_us = np.sqrt(max(square - delay_us**2, 0))
        log_delay_us = np.log(abs(delay_us) + LEAST_DELAY_US)
        return Features._make([*means, log_delay_us, wander_us, np.log(self.evidence * MOMENT_S)])


def _measures(moments: Moments, fits: Reals, path: NDArray[np.intp]) -> dict[Kind, Reals]:
    """For each kind, what a run sums, with a row for each moment."""
    rows, (inverted, delay) = np.arange(path.size), np.divmod(path, DELAYS_US.size)
    own, delay_us = fits[rows, path], DELAYS_US[delay]
    absent: dict[Kind, Reals] = {
        "azimuth": fits[rows, path - delay + _IN_LINE],
        "polarity": fits[:, : DELAYS_US.size].max(axis=1),
    }
    shared = [fits.max(axis=1) - own, moments.level_misfit + own, moments.incoherence, moments.best_incoherence]
    shared += [moments.correlation * (1 - 2 * inverted), np.log1p(moments.weight), np.log1p(moments.centroid_hz)]
    shared += [delay_us, delay_us**2]
    return {kind: np.column_stack([own, own - other, *shared]) for kind, other in absent.items()}


def _splice(pair: NDArray[np.float32], near: int, reach: int, *, inverted_after: bool) -> int:
    """The sample within `reach` of `near` at which the product of the channels changes its sign."""
    first = max(near - reach, 0)
    running = np.cumsum(pair[:, first : near + reach].prod(axis=0, dtype=np.float64))
    return first + int(running.argmax() if inverted_after else running.argmin()) + 1


class Follower:
    """Takes a recording chunk by chunk, each a whole number of moments, and returns the runs that have ended."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._state: int | None = None
        self._open: dict[Kind, Run] = {}

    def add(self, pair: NDArray[np.float32], start: int, length: int) -> list[Run]:
        """(2, samples) begin at sample `start`. The first `length` are decided, in the light of the rest."""
        moments, size, ended = compare(pair, self._rate), moment_size(self._rate), []
        fits = np.hstack([moments.fits(1), moments.fits(-1)])
        scores = fits * moments.evidence[:, None]
        scores[:, _IN_LINE] += _FOR_A_SOUND_TRANSFER
        path = likeliest_path(scores, _COST_OF_A_JUMP, self._state, _MOVES)
        measures = _measures(moments, fits, path)
        for moment, state in enumerate(path[: -(-length // size)].tolist()):
            inverted, delay = divmod(state, DELAYS_US.size)
            holds: dict[Kind, bool] = {"azimuth": abs(DELAYS_US[delay]) >= LEAST_DELAY_US, "polarity": bool(inverted)}
            if "azimuth" in self._open and abs(delay - (self._state or 0) % DELAYS_US.size) > 1:
                ended.append(self._open.pop("azimuth"))
            for kind, is_there in holds.items():
                edge = moment * size
                if kind == "polarity" and is_there != (kind in self._open) and start + edge:
                    edge = _splice(pair, edge, size, inverted_after=is_there)
                if is_there:
                    run = self._open.setdefault(kind, Run(kind, start + edge, 0))
                    run.stop = start + min((moment + 1) * size, length)
                    run.evidence += moments.evidence[moment]
                    run.sums += moments.evidence[moment] * measures[kind][moment]
                    if kind == "azimuth":
                        run.weigh(moments.evidence[moment] * measures[kind][moment][_GAIN])
                elif kind in self._open:
                    ended.append(self._open.pop(kind))
                    ended[-1].stop = start + edge
            self._state = state
        for run in (it for it in ended if it.kind == "azimuth"):
            run.stop = run.supported_stop
        return _with_evidence(ended)

    def rest(self) -> list[Run]:
        return _with_evidence([*self._open.values()])


def _with_evidence(runs: list[Run]) -> list[Run]:
    return [run for run in runs if run.evidence >= 1 and run.stop > run.first]
