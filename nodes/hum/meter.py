"""Finds hum, buzz and tones, and where they start and stop.

Each stretch of the recording is searched for lines that keep their phase, and a tone is fitted to the best of them.
Candidates of one pitch are joined into a run. A held note makes such a run too, so a calibration weighs each run's
features: its pitch, length and level, how steady it is, and whether it is in tune with the music.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, PrivateAttr

from graphfx import Audio, Estimator, Finding, Timeline, Value

from .._dsp.skimming import SkimTime
from ._pitches import may_be_mains
from ._runs import Survey

KINDS = ("hum", "buzz", "tone")
LATEST_S = 1e7

_LISTED_TO_HZ = 1500
_MOST_FINDINGS = 2000
_LEAST_SHARE = 0.25  # Of the recording, for hum to be `present`: `cancel_hum` then subtracts it from end to end.

Fundamental = Annotated[float, Field(ge=30, le=500)]


class Hum(Value):
    """Whether a recording has mains hum, at what frequency and how strongly, and where any hum, buzz or tone is."""

    present: bool = False
    frequency_hz: Fundamental = Field(default=50, description="The mean frequency of the fundamental.")
    level_db: float = Field(default=-200, description="The hum's power relative to the whole recording's.")
    harmonics: tuple[Annotated[int, Field(ge=1, le=1000)], ...] = Field(
        default=(), description="The harmonics seen up to 1.5 kHz; 1 is the fundamental."
    )
    timeline: Timeline = Field(default=Timeline(), description="Every hum, buzz and tone, also the brief ones.")

    def describe(self) -> str:
        if not self.present or len(self.timeline.findings) > 1:
            return self.timeline.describe() or "no hum found"
        return f"hum at {self.frequency_hz:.2f} Hz, {abs(self.level_db):.0f} dB below the recording"

    def places(self) -> Timeline:
        """Where to repair. What lasts to the end is endless, so that it serves for a longer recording too."""
        findings, end_s = self.timeline.findings, self.timeline.duration_s or LATEST_S
        if self.present and not findings:
            findings = [Finding(kind="hum", start_s=0, end_s=LATEST_S, frequency_hz=self.frequency_hz)]
        return Timeline(
            findings=[it.model_copy(update={"end_s": LATEST_S}) if it.end_s >= end_s else it for it in findings]
        )


class HumMeter(Estimator):
    """Finds hum, buzz and tones of any pitch, with their spans and channels."""

    frequency_hz: Fundamental | None = Field(
        default=None, description="The only fundamental to look for. A tone there needs far less proof that it is hum."
    )
    min_level_db: float = Field(
        default=-45, ge=-120, le=0, description="Hum weaker than this, relative to the recording, is passed over."
    )
    skim_s: SkimTime = 0

    _survey: Survey = PrivateAttr()
    _channels: int = 1

    def start(self, audio: Audio) -> None:
        self._survey, self._channels = Survey(audio.rate, self.frequency_hz, self.skim_s), audio.channels

    def observe(self, audio: Audio) -> None:
        self._survey.observe(audio)

    def result(self) -> Hum:
        self._survey.finish()
        power, duration_s = self._survey.power, self._survey.duration_s
        runs = [run for run in self._survey.runs if run.level_db(power) >= self.min_level_db]
        runs = [run for run in runs if run.is_damage(power, duration_s)]
        runs = [run for run in runs if not any(run.is_part_of(other) for other in runs)]
        findings = [finding for run in runs for finding in run.findings(power, duration_s)]
        findings = sorted(findings, key=lambda it: it.start_s - it.end_s)[:_MOST_FINDINGS]
        timeline = Timeline(
            findings=sorted(findings, key=lambda it: it.start_s), duration_s=duration_s, channels=self._channels
        )
        hums = [run for run in runs if self.frequency_hz or may_be_mains(run.hertz)]
        if not hums or sum(run.spanned_s for run in hums) < _LEAST_SHARE * duration_s:
            return Hum(timeline=timeline)
        hum = max(hums, key=lambda run: run.spanned_s)
        return Hum(
            present=True,
            frequency_hz=round(float(np.clip(hum.hertz, 30, 500)), 3),
            level_db=round(hum.level_db(power), 1),
            harmonics=tuple((np.flatnonzero(hum.harmonic_powers[: int(_LISTED_TO_HZ / hum.hertz)]) + 1).tolist()),
            timeline=timeline,
        )
