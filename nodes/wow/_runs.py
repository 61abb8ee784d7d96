"""Joins the stretches that show one cycle into runs, and finds where each run begins and ends."""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy import special

from graphfx import Finding

from ._curve import Reals
from ._evidence import Kind, gains_by_frame, probability
from ._flutter import FLUTTER_HZ, Flutter, find_flutter
from ._partials import Partials
from ._speed import RATE_DRIFT, SHALLOWEST, WOW_HZ, Cycle, Support, find_cycle, likeliest_cycle, rates_near

_LONGEST_BRIDGE_S = 60  # A run goes on through a drum solo or a speech, which show nothing either way.
_RUNS_AT_ONCE = 3  # One for each turning part.
_MOST_RUNS = 1000
_COST_OF_AN_EDGE_S = 0.3  # What lies beyond an edge must speak against the cycle as much as this long speaks for it.
_PLAIN_DEPTH = 2 * SHALLOWEST
_SUREST = 0.999  # So that one stretch cannot outweigh all others.
_LEAST_CONFIDENCE = 0.85  # A needless correction moves every sample of a performance, so doubt leaves it alone.
_SHALLOWEST = {"wow": SHALLOWEST, "flutter": SHALLOWEST * 2 / 3}  # At the rates of flutter, less is heard as roughness.


@dataclass(frozen=True)
class Stretch:
    partials: Partials
    start_s: float
    end_s: float
    cycle: Cycle | Flutter | None
    """The one that is likelier to be there than not."""
    chance: float
    is_test_tone: bool = False


@dataclass
class _Run:
    start_s: float
    end_s: float
    latest_hz: float
    latest_depth: float
    edge_cost: float
    is_contradicted: bool = False
    is_test_tone: bool = True
    stretches: int = 0
    sums: Reals | float = 0
    """Of the stretches' rates, depths and log-odds."""


def _reach(gains: Reals, edge_cost: float) -> int:
    """How many of the frames, from the first on, belong to a run."""
    totals = np.cumsum(np.append(0, gains))
    return int(totals.argmax()) if totals.max() - totals[-1] > edge_cost else gains.size


class RunFinder:
    """Takes the stretches of a recording in order."""

    def __init__(self, kind: Kind) -> None:
        self._kind, self._stretches = kind, 0
        self._runs: list[_Run] = []
        self._previous: Stretch | None = None
        self._shown_before: _Run | None = None

    def look(self, partials: Partials, start_s: float, end_s: float) -> Stretch:
        cycle, chance = self._judged(partials)
        return Stretch(partials, start_s, end_s, cycle if chance > 1 / 2 else None, chance)

    def add(self, stretch: Stretch) -> None:
        self._stretches += 1
        partials = stretch.partials
        shown = self._record(stretch, stretch.cycle, stretch.chance) if stretch.cycle else None
        if (run := self._shown_before) and run is not shown and not run.is_contradicted:
            self._end(run, stretch, self._gains(run, partials), 0)
        self._previous, self._shown_before = stretch, shown

    def findings(self) -> list[Finding]:
        """A run needs more evidence the more stretches there were to choose from. Its stretches are much alike."""
        found = []
        for run in self._runs:
            rate_hz, depth, log_odds = np.asarray(run.sums) / run.stretches
            confidence = special.expit(log_odds * sqrt(run.stretches) - log(self._stretches / run.stretches))
            if confidence > _LEAST_CONFIDENCE:
                span = {"start_s": round(run.start_s, 6), "end_s": run.end_s}
                confidence = 1 if run.is_test_tone else min(confidence, _SUREST)
                figures = {"size": 100 * depth, "frequency_hz": rate_hz, "confidence": confidence}
                rounded = {name: round(float(figure), 3) for name, figure in figures.items()}
                found.append(Finding.model_validate({"kind": self._kind, "unit": "%", **span, **rounded}))
        return found

    def _judged(self, partials: Partials) -> tuple[Cycle | Flutter | None, float]:
        """Plain wow in wavering music can defeat the quick fit, so a doubtful case gets the thorough one."""
        cycle = self._fit(partials)
        chance = probability(partials, cycle) if cycle and cycle.depth >= _SHALLOWEST[self._kind] else 0
        is_doubtful = 1 - _LEAST_CONFIDENCE < chance < _LEAST_CONFIDENCE
        if is_doubtful and isinstance(cycle, Cycle) and cycle.depth > _PLAIN_DEPTH:
            thorough = find_cycle(partials)
            if thorough and thorough.support is Support.STRONG:
                return thorough, probability(partials, thorough)
        return cycle, chance

    def _fit(self, partials: Partials, near_hz: float | None = None) -> Cycle | Flutter | None:
        if self._kind == "flutter":
            return find_flutter(partials, rates_near(near_hz, FLUTTER_HZ))
        return likeliest_cycle(partials, *rates_near(near_hz, WOW_HZ))

    def _gains(self, run: _Run, partials: Partials) -> Reals:
        """By frame, for the run's own rate and depth in whatever phase suits these partials."""
        cycle = self._fit(partials, run.latest_hz)
        if not cycle:
            return np.zeros(partials.frames)
        return gains_by_frame(partials, cycle.at_depth(run.latest_depth).speed(partials.frames))

    def _record(self, stretch: Stretch, cycle: Cycle | Flutter, chance: float) -> _Run:
        partials = stretch.partials
        gains = gains_by_frame(partials, cycle.at_depth(cycle.full_depth).speed(partials.frames))
        edge_cost = float(gains.clip(0).mean()) * _COST_OF_AN_EDGE_S / partials.frame_s
        heart = int(np.convolve(gains, np.ones(min(round(1 / partials.frame_s), gains.size)), "same").argmax())
        run = next((it for it in self._runs[-_RUNS_AT_ONCE:] if self._continues(it, stretch, cycle)), None)
        if run is None:
            run = _Run(stretch.start_s, stretch.end_s, cycle.rate_hz, cycle.full_depth, edge_cost)
            run.start_s += (heart - _reach(gains[:heart][::-1], edge_cost)) * partials.frame_s
            if run.start_s == stretch.start_s and self._previous:
                earlier = _reach(self._gains(run, self._previous.partials)[::-1], edge_cost)
                run.start_s = max(run.start_s - earlier * partials.frame_s, self._previous.start_s)
            self._runs.append(run)
            if len(self._runs) > _MOST_RUNS:
                self._runs.remove(min(self._runs, key=lambda it: it.stretches))
        run.latest_hz, run.latest_depth, run.edge_cost = cycle.rate_hz, cycle.full_depth, edge_cost
        run.stretches += 1
        run.is_test_tone &= stretch.is_test_tone
        run.sums = run.sums + np.array([cycle.rate_hz, cycle.depth, special.logit(min(chance, _SUREST))])
        self._end(run, stretch, gains, heart)
        return run

    @staticmethod
    def _continues(run: _Run, stretch: Stretch, cycle: Cycle | Flutter) -> bool:
        gap_s, length_s = stretch.start_s - run.end_s, stretch.end_s - stretch.start_s
        is_near = gap_s < (length_s / 2 if run.is_contradicted else _LONGEST_BRIDGE_S)
        return is_near and abs(cycle.rate_hz / run.latest_hz - 1) < RATE_DRIFT

    @staticmethod
    def _end(run: _Run, stretch: Stretch, gains: Reals, known: int) -> None:
        """The run is known to last until frame `known`."""
        stop = known + _reach(gains[known:], run.edge_cost)
        run.is_contradicted = stop < gains.size
        edge_s = stretch.start_s + stop * stretch.partials.frame_s
        run.end_s = min(edge_s, stretch.end_s) if run.is_contradicted else stretch.end_s
