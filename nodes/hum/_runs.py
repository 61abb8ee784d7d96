"""Joins the candidates of one tone, stretch after stretch, and judges them together."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from graphfx import Audio, Chunks, Finding

from .._dsp.flags import joined
from .._dsp.hum_tracking import Reals
from .._dsp.odds import calibration_at
from .._dsp.skimming import Skimmer
from .._dsp.stft import excerpt
from ._candidates import Candidate, propose_tones
from ._features import Features
from ._pitches import CLOCK_REACH, MAINS_HZ, MAINS_REACH, PHONE_HZ, distance, kind_of_tone

STRETCHES = Chunks(16, 2.5, 0.5)
CALIBRATION = Path(__file__).with_name("calibration.json")
FEATURES = (*Features._fields, "longest_span", "seconds", "level_in_recording", "was_cut")

_LONGEST_GAP_S = 2 * STRETCHES.length_s + 1
_SHORTEST_PAUSE_S = 1.0
_SAME_PITCH, _FURTHEST_DRIFT = 0.004, 0.012  # Shares of the pitch.
_SAME_PITCH_ANEW = 0.002  # For a tone that sets in afresh, which may well be another one.
_MOST_HARMONICS = 512
_KEPT_RUNS = 400
_WORTH_FOLLOWING = 0.3  # The probability of one candidate.

# No note lies at the pitch of the mains and is all that a recording holds. That needs no calibration to tell. Under
# music it is not so plain, since a loop at 120 beats a minute has lines at every multiple of 2 Hz.
_PLAIN_LEVEL_DB = -6
_PLAIN_SHARE = 0.9
_PLAIN_SECONDS = 2
_PLAIN_LINES = 2
_PLAIN_AMONG = 5  # The lowest harmonics. Higher up, those of 50 and of 60 Hz coincide.
_PLAIN_PROBABILITY = 0.99
_FAINT_AND_LOUD_DB, _LEAST_PROBABILITIES = (-35, -15), (0.5, 0.8)  # What a tone of each level needs.
_CHANNEL_SHARE = 0.01  # Of the strongest channel's energy, for another to have the tone too.
_SHARED = 0.8  # Of a run's time: what it must share with a phone's buzz to be part of it.


@dataclass
class Run:
    """Sums over the candidates, each weighted by its length."""

    spans_s: list[tuple[float, float]] = field(default_factory=list)
    seconds: float = 0
    hertz_sum: float = 0
    feature_sums: Reals = field(default_factory=lambda: np.zeros(len(Features._fields)))
    energies: Reals = field(default_factory=lambda: np.zeros((1, _MOST_HARMONICS)))
    opens: bool = False
    goes_on: bool = False
    last_hz: float = 0

    @property
    def hertz(self) -> float:
        return self.hertz_sum / self.seconds

    @property
    def end_s(self) -> float:
        return self.spans_s[-1][1]

    @property
    def spanned_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.spans_s)

    @property
    def harmonic_powers(self) -> Reals:
        return np.asarray(self.energies.mean(axis=0) / self.seconds)

    def takes(self, candidate: Candidate, longest_gap_s: float) -> bool:
        gap_s = candidate.spans_s[0][0] - self.end_s
        step = min(distance(hertz, (self.last_hz, self.hertz)) for hertz in (candidate.first_hz, candidate.hertz))
        reach = _SAME_PITCH if candidate.opens else _SAME_PITCH_ANEW
        return gap_s < longest_gap_s and step < reach and distance(candidate.hertz, (self.hertz,)) < _FURTHEST_DRIFT

    def add(self, candidate: Candidate) -> None:
        spans_s = list(candidate.spans_s)
        if not self.spans_s:
            self.opens = candidate.opens
        elif self.goes_on and candidate.opens:  # Loud music hid it in the stretches between.
            spans_s.append((self.spans_s[-1][0], max(self.end_s, spans_s[0][1])))
        if not self.spans_s or candidate.spans_s[-1][1] >= self.end_s:
            self.goes_on, self.last_hz = candidate.goes_on, candidate.last_hz
        self.spans_s = list(map(tuple, joined(np.array(sorted(self.spans_s + spans_s)), _SHORTEST_PAUSE_S).tolist()))
        self.seconds += candidate.seconds
        self.hertz_sum += candidate.seconds * candidate.hertz
        self.feature_sums += candidate.seconds * np.array(candidate.features)
        powers = excerpt(candidate.powers, 0, _MOST_HARMONICS)
        self.energies = self.energies + candidate.seconds * powers

    def level_db(self, recording_power: float) -> float:
        return float(np.clip(10 * np.log10(self.harmonic_powers.sum() / (recording_power + 1e-60) + 1e-20), -200, 0))

    def features(self, recording_power: float) -> list[float]:
        """In the order of `FEATURES`."""
        lengths_s = [end_s - start_s for start_s, end_s in self.spans_s]
        return [
            *(self.feature_sums / self.seconds).tolist(),
            float(np.log(max(lengths_s))),
            float(np.log(sum(lengths_s))),
            self.level_db(recording_power),
            self.opens + self.goes_on,
        ]

    def probability(self, recording_power: float, duration_s: float = np.inf) -> float:
        is_plain = (
            distance(self.hertz, MAINS_HZ) < MAINS_REACH
            and self.level_db(recording_power) > _PLAIN_LEVEL_DB
            and self.spanned_s > max(_PLAIN_SHARE * duration_s, _PLAIN_SECONDS)
            and np.count_nonzero(self.harmonic_powers[:_PLAIN_AMONG]) >= _PLAIN_LINES
        )
        calibrated = calibration_at(CALIBRATION).probability(self.features(recording_power))
        return max(calibrated, _PLAIN_PROBABILITY) if is_plain else calibrated

    def is_damage(self, recording_power: float, duration_s: float) -> bool:
        """The louder a tone is, the more harm a mistake does, and so the more proof it needs."""
        least = np.interp(self.level_db(recording_power), _FAINT_AND_LOUD_DB, _LEAST_PROBABILITIES)
        return bool(self.probability(recording_power, duration_s) > least)

    def is_part_of(self, other: "Run") -> bool:
        """A phone's idle frames give its buzz lines of other pitches, which sound only while it does."""
        if [distance(run.hertz, (PHONE_HZ,)) < CLOCK_REACH for run in (self, other)] != [False, True]:
            return False
        shared_s = sum(max(min(a[1], b[1]) - max(a[0], b[0]), 0) for a in self.spans_s for b in other.spans_s)
        return shared_s > _SHARED * self.spanned_s

    def findings(self, recording_power: float, duration_s: float) -> list[Finding]:
        energies = self.energies.sum(axis=1)
        heard = (np.flatnonzero(energies >= _CHANNEL_SHARE * energies.max()) + 1).tolist()
        spans_s = list(self.spans_s)
        if self.goes_on and duration_s - self.end_s < STRETCHES.length_s / 2:  # Too short a stretch to see it in.
            spans_s[-1] = (spans_s[-1][0], duration_s)
        return [
            Finding(
                kind=kind_of_tone(self.hertz, self.harmonic_powers),
                start_s=round(start_s, 3),
                end_s=duration_s if end_s >= duration_s else round(end_s, 3),
                channel=channel,
                size=round(self.level_db(recording_power), 1),
                unit="dB",
                confidence=min(round(self.probability(recording_power, duration_s), 3), 0.999),
                frequency_hz=round(self.hertz, 2),
            )
            for start_s, end_s in spans_s
            for channel in ([None] if len(heard) == energies.size else heard)
        ]


class Survey:
    """The runs of a recording, which is given block by block."""

    def __init__(self, rate: int, named_hz: float | None = None, skim_s: float = 0) -> None:
        self.runs: list[Run] = []
        self._rate, self._longest_gap_s = rate, _LONGEST_GAP_S + skim_s
        self._energy = self._heard_s = 0.0
        self._skimmer = Skimmer(STRETCHES, rate, skim_s, lambda audio: list(propose_tones(audio, named_hz)), _verdict)

    @property
    def duration_s(self) -> float:
        return self._skimmer.samples / self._rate

    @property
    def power(self) -> float:
        return self._energy / (self._heard_s or 1)

    def observe(self, audio: Audio) -> None:
        for chunk, candidates in self._skimmer.add(audio):
            self._record(chunk, candidates)

    def finish(self) -> None:
        for chunk, candidates in self._skimmer.finish():
            self._record(chunk, candidates)

    def _record(self, chunk: Audio, candidates: list[Candidate]) -> None:
        core = chunk.cut(chunk.core.start, chunk.core.stop)
        self._energy += float(core.data.var(axis=1).mean()) * core.steps / core.rate
        self._heard_s += core.steps / core.rate
        for candidate in candidates:
            run = next((run for run in reversed(self.runs) if run.takes(candidate, self._longest_gap_s)), None)
            if run is None:
                self.runs.append(run := Run())
            run.add(candidate)
        if len(self.runs) > 2 * _KEPT_RUNS:
            recent_s = (core.start + core.steps) / core.rate - self._longest_gap_s
            self.runs.sort(key=lambda run: (run.end_s > recent_s, run.probability(self.power)))
            del self.runs[:-_KEPT_RUNS]


def _verdict(candidates: list[Candidate]) -> frozenset[int] | None:
    """The pitches that are likely to be interference, or None if one of them starts or stops."""
    likely = []
    for candidate in candidates:
        run = Run()
        run.add(candidate)
        if run.probability(run.harmonic_powers.sum() / np.exp(candidate.features.level)) > _WORTH_FOLLOWING:
            likely.append(candidate)
    is_steady = all(it.opens and it.goes_on for it in likely)
    return frozenset(round(it.hertz) for it in likely) if is_steady else None
