"""The one stage that decides which of the detectors' candidates are repaired.

`_weights.py` gives each its probability of being damage, and `_stakes.py` weighs that against the harm of a mistake.
"""

from collections.abc import Iterator, Sequence
from statistics import fmean

from pydantic import Field

from graphfx import Finding, Function, Timeline

from .._dsp.pause_noise import PauseNoise, drowns
from ..clipping.levels import Clipping
from ..hum.meter import Hum
from ..thumps.shapes import Thumps
from ..wow.meter import Wow
from ._overlaps import length_s, outside
from ._stages import KINDS, ONLY_REPORTED, STAGES, throughout
from ._stakes import is_worth_repairing
from ._weights import Candidate, Company, shipped_weights
from .transfer import Transfer

_EXPLAINED_BY = {
    "limiting": ("clipping", "wrap_around"),
    "skip": ("wrap_around",),
    "noise": ("speech_noise",),
    "dc_offset": ("rumble",),
}
"""Where a finding of one of these kinds lies, the other is its side effect or goes with the same repair."""

_LEAST_POSSIBLE = 0.3  # A lower probability is not worth a listener's time.
_PROVEN = 0.95
_CLICKS_A_THUMP = 2  # One as the stylus meets the crack, and one as it lands.
_TURNS_A_MINUTE = 78  # Stands in for a rate of thumps that is not known.

# Findings in two channels are alike if they differ by less than these.
_SAME_EDGE_S = 2.0
_SAME_EDGE_SHARE = 0.15
_SAME_PITCH = 0.01  # They share a motor or the mains, so this is stricter than for one tone that drifts.
_SAME_SIZE_DB = 6.0


def _same_pitch(first: Finding, second: Finding) -> bool:
    lower_hz, higher_hz = sorted((first.frequency_hz or 0, second.frequency_hz or 0))
    return higher_hz <= lower_hz * (1 + _SAME_PITCH)


def _alike(first: Finding, second: Finding) -> bool:
    slack_s = min(_SAME_EDGE_S, _SAME_EDGE_SHARE * length_s(first))
    return (
        max(abs(first.start_s - second.start_s), abs(first.end_s - second.end_s)) <= slack_s
        and _same_pitch(first, second)
        and (first.unit != "dB" or abs((first.size or 0) - (second.size or 0)) <= _SAME_SIZE_DB)
    )


def _as_one(group: Sequence[Finding]) -> Finding:
    sizes = [finding.size for finding in group if finding.size is not None]
    surest = max(group, key=lambda finding: finding.confidence)
    span = {"start_s": min(it.start_s for it in group), "end_s": max(it.end_s for it in group)}
    return surest.model_copy(update={**span, "channel": None, "size": fmean(sizes) if sizes else None})


def _across_channels(findings: Sequence[Finding], channels: int) -> Iterator[Finding]:
    """Of one kind. What every channel has alike is one finding."""
    groups: list[dict[int | None, Finding]] = []
    for finding in sorted(findings, key=lambda it: (it.start_s, it.channel or 0)):
        for group in reversed(groups[-channels:]):
            fits = finding.channel and not group.keys() & {None, finding.channel}
            if fits and all(_alike(other, finding) for other in group.values()):
                group[finding.channel] = finding
                break
        else:
            groups.append({finding.channel: finding})
    for group in groups:
        yield from [_as_one([*group.values()])] if len(group) == channels else group.values()


def _placed(
    timeline: Timeline | None, recording: Timeline, kind: str, is_present: bool, hertz: float = 0
) -> list[Finding]:
    """A meter's findings. If it knows of a fault but of no place, as an early saved value does, that is everywhere."""
    if (timeline and timeline.findings) or not is_present:
        return timeline.findings if timeline else []
    return [throughout(kind, recording).model_copy(update={"frequency_hz": hertz or None})]


def _is_certain(candidate: Candidate) -> bool:
    """What the pauses prove is known, even where it is too faint to repair."""
    return not candidate.finding.possible or (candidate.is_bare and candidate.finding.confidence >= _PROVEN)


def _knows_better(other: Candidate, candidate: Candidate) -> bool:
    """Whether it is the same fault, measured in pauses where the candidate was not, or certain where that is not."""
    own, rival = candidate.finding, other.finding
    if own.kind == rival.kind == "noise" and not own.possible:
        # A pause outranks the network, unless that hears far more noise. The pause was then leader tape.
        return drowns(rival, own) if candidate.is_bare else other.is_bare and not drowns(own, rival)
    is_same_kind = own.kind == rival.kind or {own.kind, rival.kind} <= set(STAGES["dehum"])
    is_surer = not _is_certain(candidate) or (other.is_bare and not candidate.is_bare)
    return is_same_kind and _same_pitch(own, rival) and is_surer


def _is_side_effect(candidate: Candidate, cause: Finding) -> bool:
    finding = candidate.finding
    if (finding.kind, cause.kind) == ("clicks", "thumps") and not candidate.is_bare:
        return 0 < (finding.size or 0) <= _CLICKS_A_THUMP * (cause.size or _TURNS_A_MINUTE)
    return cause.kind in _EXPLAINED_BY.get(finding.kind, ())


def _causes(candidate: Candidate, certain: Sequence[Candidate]) -> list[Finding]:
    """The findings that explain a candidate, or that know the same fault better."""
    others = (it for it in certain if it is not candidate)
    return [it.finding for it in others if _knows_better(it, candidate) or _is_side_effect(candidate, it.finding)]


def gather(recording: Timeline, found: Sequence[Finding], pause_noise: PauseNoise | None) -> list[Candidate]:
    """The candidates in the channels that hold sound."""
    channels, codes = recording.channels or 0, [it for it in found if it.kind == "time_code"]
    bare = [*pause_noise.timeline.findings, *pause_noise.faults.findings] if pause_noise else []
    candidates = [Candidate(code) for code in codes]
    for is_bare, findings in ((True, bare), (False, [it for it in found if it.kind != "time_code"])):
        parts = [part for it in findings if it.confidence for part in outside(it, codes, channels)]
        for kind in dict.fromkeys(it.kind for it in parts):
            own = [it for it in parts if it.kind == kind]
            candidates += (Candidate(it, is_bare) for it in (_across_channels(own, channels) if channels else own))
    return candidates


class JoinFindings(Function):
    """Decides which of the detectors' candidates are damage. The doubtful ones are listed as possible."""

    max_snr_db: float = Field(default=40, ge=0, le=120, description="Noise further below the recording is left alone.")
    caution: float = Field(
        default=1,
        ge=0,
        le=1000,
        description="How much the harm of a needless repair counts. Less repairs more, and 0 all that is possible.",
    )

    def process(
        self,
        transfer: Transfer,
        wraps: Timeline | None = None,
        clipping: Clipping | None = None,
        gaps: Timeline | None = None,
        thumps: Thumps | None = None,
        channels: Timeline | None = None,
        hum: Hum | None = None,
        wow: Wow | None = None,
        wear: Timeline | None = None,
        speech: Timeline | None = None,
        pause_noise: PauseNoise | None = None,
    ) -> Timeline:
        recording = transfer.timeline
        found = [it for part in (recording, wraps, gaps, channels, wear, speech) if part for it in part.findings]
        if clipping:
            found += _placed(clipping.timeline, recording, "clipping", clipping.present)
        if thumps:
            found += _placed(thumps.timeline, recording, "thumps", bool(thumps.shapes))
        if hum:
            found += _placed(hum.timeline, recording, "hum", hum.present, hum.frequency_hz)
        if wow:
            found += _placed(wow.timeline, recording, "wow", wow.present, wow.rate_hz)
        return self.decide(gather(recording, found, pause_noise), recording)

    def decide(self, candidates: Sequence[Candidate], recording: Timeline) -> Timeline:
        """The findings are in the order of the repairs, and within a kind in the order of time."""
        company = Company(candidates, recording.duration_s or max((it.finding.end_s for it in candidates), default=0))
        weighed = [self._weighed(it, company) for it in candidates if not self._is_faint(it.finding)]
        lasting = [it for it in weighed if _is_certain(it) and it.finding.kind not in STAGES["inpaint"]]
        findings = [
            part
            for it in weighed
            if it.finding.confidence >= _LEAST_POSSIBLE
            for part in outside(it.finding, _causes(it, lasting), recording.channels)
        ]
        order = list(dict.fromkeys([*KINDS, *(finding.kind for finding in findings)]))
        findings.sort(key=lambda it: (order.index(it.kind), it.start_s, it.channel or 0))
        return recording.model_copy(update={"findings": findings})

    def _weighed(self, candidate: Candidate, company: Company) -> Candidate:
        """A confidence of 1 is a person's, or that of an exact test."""
        finding = candidate.finding
        if finding.confidence == 1 or finding.kind in ONLY_REPORTED:
            return candidate
        probability = shipped_weights().probability(candidate.source, company.features(candidate))
        weighed = candidate._replace(finding=finding.model_copy(update={"confidence": min(probability, 0.999)}))
        verdict = {
            "confidence": round(weighed.finding.confidence, 3),
            "possible": not is_worth_repairing(weighed, self.caution),
        }
        return candidate._replace(finding=finding.model_copy(update=verdict))

    def _is_faint(self, finding: Finding) -> bool:
        is_noise = finding.kind in ("noise", "speech_noise")
        return is_noise and finding.size is not None and -finding.size >= self.max_snr_db
