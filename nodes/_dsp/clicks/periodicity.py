"""A glottal or brass pulse has twins a pitch period away. Two clicks can be alike by chance, three in step seldom."""

import numpy as np

from ..._compiled import compiled_ahead, inlined
from ..autoregression import Samples, Vector
from ..flags import SampleSpans, samples_in
from .residuals import Grid

_LONGEST_PERIOD_MS = 36
_JITTER = 0.04
_LEAST_TWIN = 0.25  # Only a place with this share of the pulse's peak is compared with it.
_CHANCE_LIKENESS = 0.5
_PER_TWIN_LIKENESS, _PER_TRAIN_LIKENESS = 40, 110  # In dB of score, for each unit of likeness beyond chance.


def periodicity_penalty(residual: Samples, spans: SampleSpans, rate: int) -> Vector:
    """What each span loses from its score, (spans,)."""
    block, reach = Grid.at(rate).block, samples_in(_LONGEST_PERIOD_MS, rate)
    margin = reach + 3 * block
    return _penalties(np.pad(residual, margin), spans + margin, block, reach)


@compiled_ahead(spans=2)
def _penalties(residual: Samples, spans: SampleSpans, block: int, reach: int) -> Vector:
    penalties = np.zeros(len(spans))
    likeness, energies = np.empty(2 * reach, np.float32), np.empty(2 * reach, np.float32)
    for index in range(len(spans)):
        _compare(residual, spans[index, 0], spans[index, 1], block, likeness, energies)
        twin = train = _CHANCE_LIKENESS
        for lag in range(-reach, reach):
            if likeness[reach + lag] > train:
                twin = max(twin, likeness[reach + lag])
                slack = int(_JITTER * abs(lag)) + 2
                for third in (reach - lag, reach + 2 * lag):
                    for place in range(max(third - slack, 0), min(third + slack + 1, likeness.size)):
                        train = max(train, min(likeness[reach + lag], likeness[place]))
        penalties[index] = _PER_TWIN_LIKENESS * (twin - _CHANCE_LIKENESS)
        penalties[index] += _PER_TRAIN_LIKENESS * (train - _CHANCE_LIKENESS)
    return penalties


@inlined
def _compare(residual: Samples, onset: int, stop: int, block: int, likeness: Samples, energies: Samples) -> None:
    """Write how like the span's peak the residual is at each lag, with lag 0 in the middle: 1 for an exact copy."""
    summit, reach = onset, likeness.size // 2
    for position in range(onset, stop):
        if abs(residual[position]) > abs(residual[summit]):
            summit = position
    first = max(onset, summit - block // 2) - block // 8
    pulse = residual[first : first + min(stop - first, block) + block // 4]
    peaks, scale, own = residual[summit - reach :], np.float32(1) / residual[summit], np.float32(0)
    for place in range(likeness.size):
        likeness[place] = energies[place] = 0
    for tap in range(pulse.size):  # At every lag, since that vectorises and choosing the few that count does not.
        others, weight = residual[first - reach + tap :], pulse[tap]
        own += weight * weight
        for place in range(likeness.size):
            likeness[place] += weight * others[place]
            energies[place] += others[place] * others[place]
    for place in range(likeness.size):
        counts = np.float32(2) if peaks[place] * scale > _LEAST_TWIN else np.float32(0)
        likeness[place] *= counts / (own + energies[place])
    shift = reach - first  # Lags at which the pulse overlaps its own span do not count.
    for place in range(max(onset - pulse.size + 1 + shift, 0), min(stop + block + shift, likeness.size)):
        likeness[place] = 0
