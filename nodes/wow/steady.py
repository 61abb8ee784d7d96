"""Undoes wow and flutter within the spans of their findings. Each chunk's curve is fitted to its own partials."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Finding, Processor, Timeline

from .._dsp.resampling import read_at
from .._dsp.spans import Spans
from ._curve import Curve
from ._evidence import Kind, probability
from ._flutter import FLUTTER_HZ, find_flutter, polished
from ._handover import CHUNKS, Handover
from ._mains import programme_partials
from ._partials import FOR_FLUTTER, Partials, find_partials, steadied, tonal_band
from ._speed import FRAME_S, RATE_DRIFT, WOW_HZ, Cycle, Support, find_cycle, polish, rates_near
from .meter import SHORTEST_S, Wow, check_reference, followed_curve

Rejudge = Callable[[Partials, Cycle], Cycle]

UNSTEADY = "seconds too unsteady in pitch to correct for wow"
_MOST_CYCLES = 3  # Rotating parts, or overtones of one.
_POLISHES = 2  # Fits to the audio as the curve so far has steadied it.
_OVERTONE_HZ = 0.03  # About the resolution of a chunk.
_FADES_S: dict[Kind, float] = {"wow": 0.5, "flutter": 0.1}  # A slow cycle's quarter: the fade bends no more than it.
_LEAST_CHANCE = 0.1  # Of a cycle in a span that is known to waver. Less is left as it is.
_MOST_FLUTTERS = 2  # A capstan and a roller.


def _is_overtone(cycle: Cycle, first: Cycle) -> bool:
    multiple = round(cycle.rate_hz / first.rate_hz)
    return multiple > 1 and abs(cycle.rate_hz - multiple * first.rate_hz) < _OVERTONE_HZ


def _near(rate_hz: float | None) -> tuple[float, float]:
    return WOW_HZ if rate_hz is None else (rate_hz * (1 - RATE_DRIFT), min(rate_hz * (1 + RATE_DRIFT), WOW_HZ[1]))


def _find_cycles(partials: Partials, rate_hz: float | None, rejudge: Rejudge | None) -> list[Cycle]:
    """The cycles that the partials bear out. Near `rate_hz`, where wow is known, fair support will do."""
    first = find_cycle(partials, *_near(rate_hz))
    if first and rejudge:
        first = rejudge(partials, first)
    if not (first and first.support):
        first = find_cycle(partials)
        if not (first and first.support is Support.STRONG):
            return []
    cycles = [first]
    while len(cycles) < _MOST_CYCLES:
        partials = partials.without(cycles[-1].speed(partials.frames))
        cycle = find_cycle(partials)
        if not cycle or cycle.support < (Support.FAIR if _is_overtone(cycle, first) else Support.STRONG):
            break
        cycles.append(cycle)
    return cycles


def cyclic_curve(
    band: NDArray[np.float32], partials: Partials, rate_hz: float | None, rejudge: Rejudge | None = None
) -> Curve | None:
    """The sum of the cycles in the partials of a band. `rejudge` may change the support of the one near `rate_hz`."""
    cycles = _find_cycles(partials, rate_hz, rejudge)
    if not cycles:
        return None

    def total() -> Curve:
        return Curve(FRAME_S, np.sum([cycle.curve(partials.frames).lead_s for cycle in cycles], axis=0))

    for _ in range(_POLISHES):
        left_over = find_partials(steadied(band, total()))
        if left_over.piece.size:
            cycles = [polish(left_over, cycle) for cycle in cycles]
    return total()


def _rejudged(partials: Partials, cycle: Cycle) -> Cycle:
    is_likely = not cycle.support and probability(partials, cycle) > _LEAST_CHANCE
    return replace(cycle, support=Support.FAIR) if is_likely else cycle


def flutter_curve(band: NDArray[np.float32], rate_hz: float | None) -> Curve | None:
    """The flutter near `rate_hz` in a tonal band, and any other that then shows clearly."""
    total = None
    for _ in range(_MOST_FLUTTERS):
        steadier = steadied(band, total)
        partials = programme_partials(steadier, FOR_FLUTTER)
        flutter = find_flutter(partials, rates_near(None if total else rate_hz, FLUTTER_HZ))
        if not flutter or probability(partials, flutter) < (1 / 2 if total else _LEAST_CHANCE):
            break
        curve = polished(steadier, flutter).curve(partials.frames)
        total = Curve(curve.step_s, curve.lead_s + (total.lead_s if total else 0))
    return total


class SteadySpeed(Processor):
    """Corrects wow and flutter where a timeline, or what a wow meter gave, has them.

    Beside a timeline, `wow` may name a reference tone to follow.
    """

    exempt = ("timing",)
    costly = True
    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="How much of the wavering is undone.")

    _followed: Wow | None
    """What to follow in place of cycles. One curve then holds both wow and flutter."""
    _findings: dict[Kind, list[Finding]]
    _spans: dict[Kind, Spans]
    _handovers: dict[Kind, Handover]

    def start(self, audio: Audio, timeline: Timeline | Wow, wow: Wow | None = None) -> None:
        if isinstance(timeline, Wow):
            wow = timeline
            timeline = wow.where()
        self._followed = wow if wow and (wow.reference_hz or wow.irregular) else None
        check_reference(wow.reference_hz if wow else None, audio.rate)
        # A label without a rate may mean either kind: few listeners tell fast wow from slow flutter.
        unknown = [it for it in timeline.of(*_FADES_S) if not it.frequency_hz]
        self._findings = {kind: [it for it in timeline.of(kind) if it.frequency_hz] + unknown for kind in _FADES_S}
        if self._followed:
            self._findings = {"wow": timeline.of(*_FADES_S), "flutter": []}
        self._handovers, self._spans = {kind: Handover() for kind in _FADES_S}, {}
        for kind, fade_s in _FADES_S.items():
            own = Timeline(findings=self._findings[kind], duration_s=timeline.duration_s)
            self._spans[kind] = Spans(own, *_FADES_S, audio=audio, fade_s=fade_s)

    def chunks(self) -> Chunks:
        return CHUNKS

    def process(self, audio: Audio, timeline: Timeline | Wow, wow: Wow | None = None) -> Audio:
        core = audio.cut(audio.core.start, audio.core.stop)
        delays, undone, amount = np.zeros(core.data.shape), None, self.over(core, "amount")
        for kind, spans in self._spans.items():
            if not (np.any(amount) and spans.touch(core)):
                self._handovers[kind] = Handover()
                continue
            handover, weights = self._handovers[kind], spans.weights(audio)
            delays_s = handover.delays_s(audio, partial(self._estimate, kind, audio, weights, undone))
            undone = handover.curve
            if delays_s is not None:
                delays += delays_s * weights[:, audio.core] * (amount * audio.rate)
        if not delays.any():
            if np.any(amount) and any(spans.touch(core) for spans in self._spans.values()):
                self.tally(UNSTEADY, round(core.steps / audio.rate))
            return core
        places = np.arange(audio.core.start, audio.core.stop)
        moved = [read_at(row[None], places - own)[0] for row, own in zip(audio.data, delays, strict=True)]
        return Audio.like(core, np.where(delays != 0, moved, core.data))

    def _estimate(self, kind: Kind, audio: Audio, weights: NDArray[np.float32], undone: Curve | None) -> Curve | None:
        if weights.max(axis=0).sum() < SHORTEST_S * audio.rate:
            return None
        if self._followed:
            return followed_curve(audio, self._followed.reference_hz)
        first_s, last_s = (np.array([audio.core.start, audio.core.stop]) + audio.start) / audio.rate
        nearest = max(self._findings[kind], key=lambda it: min(it.end_s, last_s) - max(it.start_s, first_s))
        band = steadied(tonal_band(audio.data * weights, audio.rate), undone)
        if kind == "flutter":
            return flutter_curve(band, nearest.frequency_hz)
        return cyclic_curve(band, programme_partials(band), nearest.frequency_hz, _rejudged)
