"""The task `dropouts`: to tell gaps, tape lifts and skips from rests, gates, clicks and the starts of notes."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of
from ..._simulation.dropouts import Lift, lost, skipped
from ..._simulation.impacts import Impacts
from ..._simulation.noise import Noise
from ..._simulation.production import chopped, noise_gated, pumped, rhythm_gated, synthesised
from ..._simulation.transfer import Codec, Transfer, cut
from ...dropouts._candidates import Candidate
from ...dropouts.finder import SEARCHES
from .classifier import Classifier, Example
from .library import Library

Spans = list[tuple[int, int]]

_SECONDS = (4, 7, 7, 12)
_KINDS = ("treble_loss",) * 7 + ("dropout", "skip", "clean") * 3 + ("produced",) * 6 + ("other damage",)
_CODECS: tuple[Codec, ...] = ("mp3", "vorbis")
_FALSE_ALARM_COST = 2
_LONG_GAP_COST = 3
_CHANGE_OF_SOUND_DB = 8


def _programme(rng: Rng, samples: Samples, rate: int, kind: str) -> Samples:
    if chance(rng, {"produced": 0.35, "skip": 0.2}.get(kind, 0.03)):
        synthesiser = synthesised(rng, samples.size, rate)[None]
        return synthesiser + below(samples, synthesiser, one_of(rng, (200, rng.uniform(10, 60))))
    if kind == "produced":
        return one_of(rng, (rhythm_gated, rhythm_gated, pumped, chopped, noise_gated))(rng, samples, rate)
    if kind != "other damage":
        return samples
    if chance(rng, 0.3):
        limit = float(np.quantile(np.abs(samples), rng.uniform(0.7, 0.999)))
        return samples.clip(-limit, limit)
    clicks = Impacts.drawn(rng, log_uniform(rng, 0.5, 20)).render(rng, samples.shape, rate)
    return samples + below(clicks, samples, rng.uniform(10, 40))


def _damaged(rng: Rng, samples: Samples, rate: int, kind: str) -> tuple[Samples, Spans]:
    spans, first, apart_s = [], round(rng.uniform(0.2, 0.8) * rate), log_uniform(rng, 0.25, 1.3)
    held, fade = chance(rng, 0.15), round(rng.uniform(0, 0.001) * rate) * chance(rng, 0.15)
    buffer_s, is_fixed = log_uniform(rng, 0.001, 0.03), chance(rng, 0.4)
    while kind in SEARCHES and first < samples.size - 0.8 * rate:
        size = round(rate * (buffer_s if is_fixed else log_uniform(rng, 0.001, 0.03)))
        if kind == "treble_loss":
            lift = Lift.drawn(rng)
            samples, size = lift.render(samples, rate, first), round(lift.duration_s * rate)
        elif kind == "skip":
            samples, size = skipped(samples, first, size * one_of(rng, (1, 1, -1))), 1
        else:
            size = round(log_uniform(rng, 0.025, 0.45) * rate) if chance(rng, 0.2 * apart_s) else size
            samples = lost(samples, first, first + size, held=held, fade=fade)
        spans.append((first, first + size))
        first += size + round((0.04 + apart_s * rng.gamma(2, 0.5)) * rate)
    return samples, spans


def _transferred(rng: Rng, samples: Samples, rate: int) -> Samples:
    if chance(rng, 0.35):
        samples = samples + below(Noise.drawn(rng).render(rng, samples.shape, rate), samples, rng.uniform(22, 70))
    filters = (cut(rate, "highpass", log_uniform(rng, 2, 20), 1),) if chance(rng, 0.08) else ()
    lower_rate = rate * 3 // 4 if chance(rng, 0.1) else None
    codec = one_of(rng, _CODECS) if chance(rng, 0.07) else None
    samples = Transfer(rate, filters, lower_rate, codec, rng.uniform(0.1, 0.6))(samples)
    return np.asarray(np.round(samples * 2**15) / 2**15 if chance(rng, 0.3) else samples, np.float32)


def _verdict(candidate: Candidate, spans: Spans, kind: str, wanted: str, rate: int) -> bool | None:
    """Whether a candidate of the search for `wanted` is one of the faults. None if it lies too near one to say."""
    slack = 0.0005 * rate if wanted == "skip" else 0
    for first, stop in spans:
        shared = min(stop, candidate.stop) - max(first, candidate.first) + slack
        if kind == wanted and shared > 0.4 * (max(stop, candidate.stop) - min(first, candidate.first) - slack):
            return True
        if shared > -0.002 * rate:  # The finder lets gaps overrule the other kinds.
            return False if wanted == "dropout" and kind == "treble_loss" else None
    return False


def _cost_of_a_miss(kind: str, features: Sequence[float]) -> float:
    named = dict(zip(SEARCHES[kind].features, features, strict=True))
    if kind != "treble_loss":
        return _LONG_GAP_COST if kind == "dropout" and named["length"] > np.log(0.05) else 1
    # A lift that falls on a change of sound looks like any pause, and its repair has no level to aim for.
    before_db, after_db = (
        np.mean([3 * np.sinh(named[f"{it} at step {step}"]) for it in ("bass", "middle")]) for step in (1, 9)
    )
    steadiness = np.exp(-(((after_db - before_db) / _CHANGE_OF_SOUND_DB) ** 2))
    return float(steadiness * special.expit(4 * (named["spectrum kept"] - 1)))


def _examples(samples: Samples, spans: Spans, rate: int, kind: str) -> Iterator[Example]:
    for wanted, search in SEARCHES.items():
        for candidate in search.propose(samples[0], rate, slice(0, samples.size)):
            if (is_damage := _verdict(candidate, spans, kind, wanted, rate)) is not None:
                cost = _cost_of_a_miss(kind, candidate.features) if is_damage else _FALSE_ALARM_COST
                yield Example(wanted, candidate.features, is_damage, cost, kind)


def transferred(rng: Rng, library: Library) -> Iterator[Example]:
    kind, (samples, rate) = one_of(rng, _KINDS), library.channel(rng, one_of(rng, _SECONDS))
    samples, spans = _damaged(rng, _programme(rng, samples, rate, kind), rate, kind)
    return _examples(_transferred(rng, samples, rate), spans, rate, kind)


def untouched(rng: Rng, library: Library) -> Iterator[Example]:
    """With a large share of solo instruments and singing."""
    samples, rate = library.channel(rng, one_of(rng, _SECONDS), ("music",) * 5 + ("instruments",) * 4 + ("speech",))
    return _examples(samples, [], rate, "clean")


TRIALS = {transferred: 2550, untouched: 1700}
CLASSIFIERS = {kind: Classifier(it.calibration, it.features, decay=1, networks=3) for kind, it in SEARCHES.items()}
