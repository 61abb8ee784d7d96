"""The task `decision`: the weights by which `restore` tells its detectors' faults from their false alarms."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

import graphfx
from graphfx import Finding, Timeline

from ..._simulation.carriers import Carrier
from ..._simulation.draws import Rng, Samples, chance, log_uniform, one_of, weighted
from ..._simulation.sides import FAULTS, Recording, with_effect, with_gaps
from ...diagnosis._stages import ONLY_REPORTED
from ...diagnosis._weights import WEIGHTS, Candidate, Company, Features, Weights
from ...diagnosis.join import JoinFindings
from .classifier import Classifier, Example, Reals, logistic_loss
from .library import RATE, Library

_LAYOUTS = {"clip": 0.4, "excerpt": 0.35, "side": 0.25}
_WORN_CHANCES = {"clip": 0.5, "excerpt": 0.25, "side": 0.75}
_CARRIERS: dict[Carrier, float] = {"tape": 0.35, "lp": 0.3, "shellac": 0.13, "acoustic": 0.1, "scratched": 0.12}
_OF_A_CARRIER = ("wow", "flutter", "azimuth", "rumble")
_SAME_KIND = {"buzz": "hum", "tone": "hum", "flutter": "wow", "speech_noise": "noise"}
_EVENT_SLACK_S = 0.03

# The prior trusts the detector on a fault that goes on. Within the bounds, what speaks for damage only counts for it.
_PRIORS = {  # Mean, spread, least and most.
    "detector": (1, 0.4, 0.3, np.inf),
    "size": (0, 0.7, -np.inf, np.inf),
    "extent": (1.5, 1.5, 0, np.inf),
    "neighbours": (0, 0.5, 0, np.inf),
    "noise": (0, 1.5, -np.inf, np.inf),
    "crackle": (0, 1.5, -np.inf, np.inf),
    "missing_from_pauses": (-2, 1.5, -np.inf, 0),
    "bias": (0, 1, -np.inf, np.inf),
}


def _recording(rng: Rng, library: Library, channels: int) -> Recording:
    def piece(seconds: float) -> Samples:
        sound = library.draw(rng, seconds, folders=["music"])
        return np.asarray(sound[[0, -1]] if channels == 2 else sound.mean(axis=0, keepdims=True))

    layout = weighted(rng, _LAYOUTS)
    if layout == "side":
        samples = with_gaps(rng, [piece(rng.uniform(12, 35)) for _ in range(one_of(rng, (2, 3)))], RATE)
    else:
        samples = piece(rng.uniform(4, 15) if layout == "clip" else log_uniform(rng, 25, 100))
    recording = Recording(rng, with_effect(rng, samples, RATE) if chance(rng, 0.15) else samples, RATE)
    is_worn = chance(rng, _WORN_CHANCES[layout])
    had_a_carrier = is_worn or chance(rng, 0.25)  # Its noise may have been taken out.
    for kind in FAULTS:
        can_happen = (had_a_carrier or kind not in _OF_A_CARRIER) and (
            channels == 2 or kind not in ("azimuth", "polarity")
        )
        if can_happen and chance(rng, 0.08 if is_worn else 0.04):
            recording.add(kind)
    if is_worn:
        crackle = library.folders.get("crackle")
        texture = partial(crackle.texture, rate=RATE) if crackle else None
        recording.wear(weighted(rng, _CARRIERS), rng.triangular(6, 20, 40), texture)
    return recording


def surveyed(rng: Rng, library: Library) -> tuple[Timeline, Sequence[Candidate]]:
    """The true faults and the candidates of one recording, or now and then of two unrelated ones on a reel."""
    channels, heard = 2 if chance(rng, 0.85) else 1, list[Candidate]()
    reel = _recording(rng, library, channels)
    if chance(rng, 0.1):
        later, shift_s = _recording(rng, library, channels), reel.duration_s
        reel.samples = np.concatenate([reel.samples, later.samples], axis=1)
        reel.faults += [
            Finding(kind=it.kind, start_s=it.start_s + shift_s, end_s=it.end_s + shift_s) for it in later.faults
        ]

    class Listener(JoinFindings):
        def decide(self, candidates: Sequence[Candidate], recording: Timeline) -> Timeline:
            heard.extend(candidates)
            return recording

    diagnose = graphfx.load("diagnose")
    with warnings.catch_warnings(action="ignore", category=graphfx.GraphfxWarning):
        learned: Mapping[str, Any] = diagnose.run(reel.samples, RATE, outputs=["timeline"]).learned
    ports = diagnose.to_dict()["nodes"]["timeline"]["inputs"]
    Listener().process(**{port: learned[source] for port, source in ports.items()})
    return Timeline(findings=reel.faults, duration_s=reel.duration_s, channels=channels), heard


def family(finding: Finding) -> str:
    return _SAME_KIND.get(finding.kind, finding.kind)


def verdict(finding: Finding, truth: Timeline) -> bool | None:
    """Whether half of it lies in a fault of its kind, or a brief fault of its kind lies in it.

    None if it is not the decision's to judge, or may be the hum of a simulated motor, whose pitch is not recorded.
    """
    if finding.confidence == 1 or finding.kind in ONLY_REPORTED:
        return None
    for fault in (it for it in truth.findings if family(it) == family(finding)):
        shared_s = min(fault.end_s, finding.end_s) - max(fault.start_s, finding.start_s) + _EVENT_SLACK_S
        if shared_s > min(finding.end_s - finding.start_s, fault.end_s - fault.start_s) / 2:
            return True
    return None if family(finding) == "hum" and truth.of("motor") else False


def reel(rng: Rng, library: Library) -> Iterator[Example]:
    """A recording's candidates from one source count as one together."""
    truth, candidates = surveyed(rng, library)
    company = Company(candidates, truth.duration_s or 0)
    judged = [(it, is_damage) for it in candidates if (is_damage := verdict(it.finding, truth)) is not None]
    counts = Counter(it.source for it, _ in judged)
    for candidate, is_damage in judged:
        yield Example(
            "decision", company.features(candidate), is_damage, 1 / counts[candidate.source], candidate.source
        )


def _regression(examples: Sequence[Example]) -> list[float]:
    means, spreads, least, most = np.array([_PRIORS[name] for name in (*Features._fields, "bias")]).T
    inputs = np.array([[*it.features, 1] for it in examples])
    truth, costs = np.array([(it.is_damage, it.cost) for it in examples], float).T

    def loss(weights: Reals) -> tuple[float, Reals]:
        (value, errors), strays = logistic_loss(inputs @ weights, truth, costs), (weights - means) / spreads
        return value + float(strays @ strays / 2), errors @ inputs + strays / spreads

    found = optimize.minimize(loss, means, jac=True, method="L-BFGS-B", bounds=optimize.Bounds(least, most))
    return [round(float(weight), 3) for weight in found.x]


class Regressions(Classifier):
    """One for each source that has met a true fault. The others keep their detector's own probability."""

    def fitted(self, examples: Sequence[Example], card: Mapping[str, str]) -> Weights:
        sources = sorted({it.kind for it in examples if it.is_damage})
        weights = {source: _regression([it for it in examples if it.kind == source]) for source in sources}
        return Weights.model_validate({**card, "features": self.features, "sources": weights})

    def probabilities(self, path: Path, examples: Sequence[Example]) -> list[float]:
        weights = Weights.model_validate_json(path.read_bytes())
        fits = len(weights.features) == len(self.features)
        return [weights.probability(it.kind, Features(*it.features)) if fits else 0 for it in examples]


TRIALS = {reel: 440}
CLASSIFIERS = {"decision": Regressions(WEIGHTS, Features._fields)}
