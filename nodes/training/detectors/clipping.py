"""The task `clipping`: to tell worn clipping from tones, reeds, pulse waves, distortion and limited masters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._simulation import production
from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of
from ..._simulation.overload import Overload
from ..._simulation.transfer import cut, filtered
from ...clipping._ceilings import survey
from ...clipping._plateaus import CALIBRATION, FEATURES, features_of
from ...clipping.finder import CHUNKS
from .classifier import Classifier, Example
from .library import Library

_CLIPPED = ("clipped",) * 4 + ("clipped notes", "clipped blown")
_SOUND = ("clean",) * 4 + ("blown",) * 3 + ("synthesised",) * 2 + ("synthesised bass", "notes", "limited", "overdriven")
_FALSE_ALARM_COST = 3


def _rendered(rng: Rng, kind: str, samples: Samples, rate: int) -> Samples:
    overload = Overload.drawn(rng, rate)
    if kind.endswith("notes"):
        notes = np.sum([production.synthesised(rng, samples.size, rate) for _ in range(3)], axis=0)
        samples = filtered(notes[None], cut(rate, "lowpass", log_uniform(rng, 300, 3000), 4))
    elif kind.endswith("blown"):
        samples = production.blown(rng, samples.size, rate)[None]
    elif kind == "limited":
        samples = production.limited(
            samples, rate, rng.uniform(4, 16), log_uniform(rng, 0.3, 5), log_uniform(rng, 1, 60)
        )
    elif kind == "overdriven":
        samples = production.overdriven(rng, samples, rate)
    elif kind.startswith("synthesised"):
        synthesiser = production.synthesised(rng, samples.size, rate)[None]
        samples = synthesiser + below(samples, synthesiser, rng.uniform(10, 45) if kind.endswith("bass") else 200)
    if kind in _CLIPPED:
        return overload.render(rng, samples)[0]
    if kind in ("clean", "notes") or chance(rng, 0.4):
        return samples
    return replace(overload, share=0, knee=0, imbalance=1).render(rng, samples)[0]


def chunk(rng: Rng, library: Library) -> Iterator[Example]:
    kind, (samples, rate) = one_of(rng, _CLIPPED + _SOUND), library.channel(rng, CHUNKS.length_s + CHUNKS.before_s)
    if features := features_of(survey(_rendered(rng, kind, samples, rate)[0], rate), rate):
        yield Example("clipping", features, kind in _CLIPPED, 1 if kind in _CLIPPED else _FALSE_ALARM_COST, kind)


TRIALS = {chunk: 5300}
CLASSIFIERS = {"clipping": Classifier(CALIBRATION, FEATURES)}
