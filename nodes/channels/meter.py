"""Finds where one channel of a transfer is late or upside down.

A tilted head delays all that a channel holds by one steady amount, and a miswired lead inverts all of it. Spaced
microphones give each source its own delay and each channel its own reverberation, and a mix widens only some of its
parts. A small network, fitted by `graphfx train --task channels`, tells these apart.
"""

from pathlib import Path

from graphfx import Audio, Chunks, Estimator, Finding, Timeline

from .._dsp.odds import calibration_at
from ._coherence import moment_size
from ._fades import find_fades
from ._runs import Follower, Kind, Run

CHUNK_MOMENTS, LOOKAHEAD_MOMENTS = 32, 6
_MOST_FINDINGS = 2000
_SHORTEST_S = 2  # Less is a moment of the mix. A head or a lead stays as it is from one splice to the next.
# Early digital recorders shared one converter between the channels, so many finished masters have one 11.3 µs late.
_LEAST_AZIMUTH_US = 14
_LEAST_GAIN = 1  # A delay that is worth undoing explains most of the misfit of the phases: all but 1 / e.


def calibration_of(kind: Kind) -> Path:
    return Path(__file__).with_name(f"{kind}.json")


def _finding(run: Run, rate: int) -> Finding:
    """Which channel was inverted cannot be heard, so the right one is named."""
    confidence = min(round(calibration_at(calibration_of(run.kind)).probability(run.features()), 3), 0.999)
    found = Finding(kind=run.kind, start_s=run.first / rate, end_s=run.stop / rate, channel=2, confidence=confidence)
    late = {"channel": 2 if run.delay_us > 0 else 1, "size": round(abs(run.delay_us), 1), "unit": "µs"}
    return found.model_copy(update=late) if run.kind == "azimuth" else found


def _matters(azimuth: Run) -> bool:
    return abs(azimuth.delay_us) >= _LEAST_AZIMUTH_US and azimuth.features().gain >= _LEAST_GAIN


class ChannelMeter(Estimator):
    """Finds azimuth error, an inverted channel and fades of one track of a mono tape, but not in real stereo."""

    _follower: Follower
    _findings: list[Finding]
    _format: Audio
    _samples: int = 0

    def start(self, audio: Audio) -> None:
        self._follower, self._findings, self._format = Follower(audio.rate), [], audio

    def chunks(self, audio: Audio) -> Chunks:
        moment_s = moment_size(audio.rate) / audio.rate
        return Chunks(CHUNK_MOMENTS * moment_s, after_s=LOOKAHEAD_MOMENTS * moment_s)

    def observe(self, audio: Audio) -> None:
        if audio.channels == 2:
            self._keep(self._follower.add(audio.data, self._samples, audio.core.stop))
            self._keep_fades(audio)
        self._samples += audio.core.stop

    def result(self) -> Timeline:
        self._keep(self._follower.rest())
        findings = sorted(self._findings, key=lambda finding: finding.start_s)
        return Timeline(findings=findings, duration_s=self._samples / self._format.rate, channels=self._format.channels)

    def _keep_fades(self, audio: Audio) -> None:
        for fade in find_fades(audio.data, audio.rate):
            if fade.first < audio.core.stop and len(self._findings) < _MOST_FINDINGS:
                self._findings.append(
                    Finding(
                        kind="fade",
                        start_s=(audio.start + fade.first) / audio.rate,
                        end_s=(audio.start + fade.stop) / audio.rate,
                        channel=fade.row + 1,
                        size=round(fade.depth_db, 1),
                        unit="dB",
                        confidence=fade.confidence,
                    )
                )

    def _keep(self, runs: list[Run]) -> None:
        lasting = (run for run in runs if run.stop - run.first >= _SHORTEST_S * self._format.rate)
        large = (run for run in lasting if run.kind == "polarity" or _matters(run))
        found = (_finding(run, self._format.rate) for run in large)
        self._findings += [finding for finding in found if finding.confidence > 1 / 2]
        self._findings = sorted(self._findings, key=lambda finding: finding.start_s - finding.end_s)[:_MOST_FINDINGS]
