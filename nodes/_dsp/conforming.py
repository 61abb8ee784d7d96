"""Fitting a recording to a separator that knows one rate and one number of channels."""

from collections.abc import Iterator

import numpy as np
import soxr
from numpy.typing import NDArray

Samples = NDArray[np.float32]


def channel_groups(channels: int, speakers: tuple[str, ...], size: int) -> Iterator[slice]:
    """The channels that a model of `size` channels hears together. Named speakers pair only as left and right."""
    first = 0
    while first < channels:
        sides = [name.removesuffix("C")[-1:] for name in speakers[first : first + 2]]
        is_pair = size == 2 and (sides == ["L", "R"] or len(speakers) != channels or channels == 2)
        yield slice(first, first := first + 1 + is_pair)


def converted(audio: Samples, rate: int, new_rate: int, length: int) -> Samples:
    """(..., samples) at another rate, cut or padded to `length`."""
    rows = audio.reshape(-1, audio.shape[-1])
    result = np.zeros((len(rows), length), np.float32)
    for row, target in zip(rows, result, strict=True):
        kept = (row if rate == new_rate else soxr.resample(row, rate, new_rate))[:length]
        target[: kept.size] = kept
    return result.reshape(*audio.shape[:-1], length)


def with_rest(stems: Samples, mixture: Samples, names: tuple[str, ...], rest: str) -> Samples:
    """A stem for each name, of which `rest` takes whatever the others leave of the mixture. It may be a further one."""
    whole = np.pad(stems, ((0, len(names) - len(stems)), (0, 0), (0, 0)))
    whole[names.index(rest)] += mixture - stems.sum(axis=0)
    return whole
