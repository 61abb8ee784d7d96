"""Finds wow and flutter.

Musicians bend pitch too, so the evidence has to be something they do not do. By default that is a regular cycle
that runs on through note after note in every partial alike, as the turning of a disc, reel or roller gives.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from graphfx import Audio, AudioError, Chunks, Estimator, EvenSample, Finding, Timeline, Value

from .._dsp.levels import power
from .._dsp.skimming import Skimmer, SkimTime
from ._curve import Curve
from ._mains import programme_partials
from ._partials import FOR_FLUTTER, find_partials, steadied, tonal_band
from ._reference import follow_reference
from ._runs import RunFinder, Stretch
from ._speed import FASTEST_HZ, SHALLOWEST, irregular_curve

SHORTEST_S = 1.0
_STRETCH_S = 12.0  # Three cycles of the slowest wow.
_STRETCHES = 12  # From all over the recording, in which a reference or an irregular curve is measured.
_ENDLESS_S = 1e7
_SHALLOWEST_BY_REFERENCE = 0.0001  # A tone shows far less than can be heard.
_HIGHEST_SHARE_OF_RATE = 0.48  # Leaves a pilot room for its sidebands.
_TONE_REACH = 0.025  # Of its frequency: the widest wow, and less than half a semitone.
_TONE_PURITY = 0.99  # Of the power. A tape's distortion leaves that much, and an instrument's overtones do not.

Reference = Annotated[float, Field(ge=30, le=96_000)]


class Wow(Value):
    """Whether a recording's speed wavers, how fast and how far, and what shows it."""

    present: bool = False
    rate_hz: float = Field(default=0, ge=0, description="The rate of the strongest cycle.")
    depth_percent: float = Field(default=0, ge=0, description="The speed's swing to either side.")
    irregular: bool = Field(default=False, description="Whether to follow the partials beyond regular cycles.")
    reference_hz: Reference | None = Field(default=None, description="The tone to follow in place of the partials.")
    timeline: Timeline = Field(default=Timeline(), description="Where there is wow or flutter.")

    def where(self) -> Timeline:
        """The timeline. Wow that was given no place, as in a value saved without one, is everywhere."""
        if not self.present:
            return Timeline()
        if self.timeline.findings or self.timeline.duration_s is not None:
            return self.timeline
        return Timeline(findings=[_throughout(_ENDLESS_S, self.rate_hz, self.depth_percent)])

    def describe(self) -> str:
        if not self.present:
            return "no wow found"
        if [(it.start_s, it.end_s) for it in self.timeline.findings] not in ([], [(0, self.timeline.duration_s)]):
            return self.timeline.describe()
        return f"{_kind_at(self.rate_hz)}: the speed swings by {self.depth_percent:.2f}% at {self.rate_hz:.2f} Hz"


def _kind_at(rate_hz: float) -> str:
    return "flutter" if rate_hz > FASTEST_HZ else "wow"


def _throughout(end_s: float, rate_hz: float, depth_percent: float) -> Finding:
    kind = _kind_at(rate_hz)
    return Finding(kind=kind, start_s=0, end_s=end_s, size=depth_percent, unit="%", frequency_hz=rate_hz or None)


def check_reference(reference_hz: float | None, rate: int) -> None:
    if reference_hz and reference_hz > _HIGHEST_SHARE_OF_RATE * rate:
        raise AudioError(
            f"reference_hz is {reference_hz:g}, but audio at {rate} Hz holds no tone above"
            f" {_HIGHEST_SHARE_OF_RATE * rate:g} Hz. Name a lower tone, or use a transfer at a higher rate."
        )


def followed_curve(audio: Audio, reference_hz: float | None) -> Curve | None:
    """The curve of a reference tone, or else whatever the partials share."""
    if reference_hz:
        return follow_reference(audio.data, audio.rate, reference_hz)
    return irregular_curve(find_partials(tonal_band(audio.data, audio.rate)))


def _swing(curve: Curve) -> tuple[float, float]:
    """The strongest rate in a curve, and the depth of a sinusoid with the curve's power."""
    speed = curve.speed - curve.speed.mean()
    spectrum = np.abs(np.fft.rfft(speed * np.hanning(speed.size), 8 * speed.size))
    return float(np.argmax(spectrum) / (8 * speed.size * curve.step_s)), float(np.sqrt(2) * speed.std())


def _is_test_tone(stretch: Audio) -> bool:
    """One sinusoid and nothing else. No musician bends that, so its wavering is a measurement of the machine."""
    powers = power(np.fft.rfft(stretch.data * np.hanning(stretch.steps))).sum(axis=0)
    is_near = np.abs(np.arange(powers.size) - powers.argmax()) <= _TONE_REACH * powers.argmax()
    return bool(powers[is_near].sum() > _TONE_PURITY * powers.sum())


def _is_long_enough(stretch: Audio) -> bool:
    return stretch.steps >= stretch.rate * (_STRETCH_S / 2 if stretch.start else SHORTEST_S)


def _verdict(stretches: tuple[Stretch, Stretch] | None) -> str | None:
    """Only steady stretches are skimmed, since a run needs each of its own."""
    return "steady" if stretches and not any(it.cycle for it in stretches) else None


class WowMeter(Estimator):
    """Finds where a recording's speed wavers, from its steady partials, a pilot tone or hum."""

    reference_hz: Reference | None = Field(
        default=None, description="A pilot tone or hum on the recording to read the speed from."
    )
    irregular: bool = Field(
        default=False,
        description="Take any slow bend that the partials share for wow. Only for instruments of fixed pitch.",
    )
    skim_s: SkimTime = 0

    _skimmer: Skimmer[tuple[Stretch, Stretch] | None]
    _swings: EvenSample[tuple[float, float] | None] = PrivateAttr(default_factory=lambda: EvenSample(_STRETCHES))
    _wow: RunFinder
    _flutter: RunFinder
    _heard: Timeline

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.irregular and self.reference_hz:
            raise ValueError("irregular has no effect with reference_hz, which is followed exactly. Set only one.")
        return self

    def start(self, audio: Audio) -> None:
        check_reference(self.reference_hz, audio.rate)
        self._wow, self._flutter = RunFinder("wow"), RunFinder("flutter")
        self._heard = Timeline(duration_s=0, channels=audio.channels)
        self._skimmer = Skimmer(Chunks(_STRETCH_S), audio.rate, self.skim_s, self._look, _verdict)

    def observe(self, audio: Audio) -> None:
        self._record(self._skimmer.add(audio))

    def _look(self, audio: Audio) -> tuple[Stretch, Stretch] | None:
        span_s = audio.start / audio.rate, (audio.start + audio.steps) / audio.rate
        if self.reference_hz or self.irregular or span_s[1] < SHORTEST_S:
            return None
        band = tonal_band(audio.data, audio.rate)
        wow = self._wow.look(programme_partials(band), *span_s)
        band = steadied(band, wow.cycle.curve(wow.partials.frames) if wow.cycle else None)
        flutter = self._flutter.look(programme_partials(band, FOR_FLUTTER), *span_s)
        if (wow.cycle or flutter.cycle) and _is_test_tone(audio):
            return replace(wow, is_test_tone=True), replace(flutter, is_test_tone=True)
        return wow, flutter

    def _record(self, looks: Iterable[tuple[Audio, tuple[Stretch, Stretch] | None]]) -> None:
        for audio, stretches in looks:
            self._heard = Timeline(duration_s=(audio.start + audio.steps) / audio.rate, channels=audio.channels)
            if stretches:
                self._wow.add(stretches[0])
                self._flutter.add(stretches[1])
            elif _is_long_enough(audio) and self._swings.takes_next():
                curve = followed_curve(audio, self.reference_hz)
                self._swings.add(_swing(curve) if curve else None)

    def result(self) -> Wow:
        self._record(self._skimmer.finish())
        if self.reference_hz or self.irregular:
            return self._followed()
        wow, flutter = self._wow.findings(), self._flutter.findings()
        timeline = self._heard.model_copy(update={"findings": wow + flutter})
        if not (longest := max(wow or flutter, key=lambda it: it.end_s - it.start_s, default=None)):
            return Wow(timeline=timeline)
        return Wow(present=True, rate_hz=longest.frequency_hz or 0, depth_percent=longest.size or 0, timeline=timeline)

    def _followed(self) -> Wow:
        swings = [swing for swing in self._swings.items if swing]
        if not swings and self.reference_hz:
            self.warn(f"No steady tone was found near {self.reference_hz:g} Hz. Check reference_hz, or unset it.")
        rate_hz, depth = np.quantile(swings or [(0, 0)], 0.5, axis=0, method="lower")
        if depth < (_SHALLOWEST_BY_REFERENCE if self.reference_hz else SHALLOWEST):
            return Wow(timeline=self._heard)
        rate_hz, depth_percent = round(float(rate_hz), 3), round(100 * float(depth), 3)
        finding = _throughout(self._heard.duration_s or 0, rate_hz, depth_percent)
        return Wow(
            present=True,
            rate_hz=rate_hz,
            depth_percent=depth_percent,
            irregular=self.irregular,
            reference_hz=self.reference_hz,
            timeline=self._heard.model_copy(update={"findings": [finding]}),
        )
