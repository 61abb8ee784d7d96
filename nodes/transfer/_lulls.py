"""Finds the quiet places of a recording, each measured against its own floor.

No one level marks them: the noise changes along a side, and before the needle drops it is lower than in any groove.
The quietest second that is left gives a floor, and its lull reaches as far as the sound stays near that floor.
Times are in the contour's steps.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from .._dsp.medians import running_median
from ._contour import Contour, Reals

SOUNDING_DB = 6  # Above a floor, in the bands that differ most or in the strongest partial.
NOTE_DB = 16  # The strongest partial of noise stands out by 5 dB, and with crackle or hum by up to about 12.

_SEED_STEPS = 8
_POP_STEPS = 2  # A sound that is no longer does not end a lull.
_THUMP_STEPS = 10  # After one that is no longer, the same lull may go on.
_LOUDEST_STEPS = 31
_MUSIC_RANGE_DB, _MUSIC_PERCENTILE = 20, 80
_AUDIBLE_RANGE_DB = 60  # What is further below the music counts as silence, however it moves.
_LEAST_DEPTH_DB = 10
_SOUNDING_BANDS = 3  # A soft note is heard in few bands.
_STRIDE_STEPS = 64


@dataclass(frozen=True, eq=False)
class Lull:
    first: int
    stop: int
    floor_db: Reals
    """In each band, relative to the level of the music."""
    partials_db: float

    @property
    def steps(self) -> int:
        return self.stop - self.first

    @property
    def depth_db(self) -> float:
        return -float(total_db(self.floor_db))

    def above_db(self, other: "Lull") -> float:
        return float(_excess_db(self.floor_db, other.floor_db))

    def is_like(self, other: "Lull") -> bool:
        return max(self.above_db(other), other.above_db(self)) < SOUNDING_DB


def relative_to_music(contour: Contour) -> Contour:
    """Without pops, and with the music at 0 dB. Only its louder part counts, since a recorder may have run on."""
    levels_db = np.stack([running_median(band, 2 * _POP_STEPS + 1) for band in contour.levels_db.T], axis=1)
    loudness_db = total_db(levels_db)
    is_loud = loudness_db >= running_median(loudness_db, _LOUDEST_STEPS).max() - _MUSIC_RANGE_DB
    music_db = np.percentile(loudness_db[is_loud], _MUSIC_PERCENTILE)
    silence_db = -_AUDIBLE_RANGE_DB - 10 * float(np.log10(levels_db.shape[1]))
    is_audible = loudness_db > music_db - _AUDIBLE_RANGE_DB
    return Contour(np.maximum(levels_db - music_db, silence_db), np.where(is_audible, contour.partials_db, 0))


def quietest_first(contour: Contour) -> list[int]:
    order = np.argsort(uniform_filter1d(contour.levels_db.mean(axis=1), _SEED_STEPS), kind="stable")
    return list(map(int, order))


def find_lulls(contour: Contour) -> list[Lull]:
    """In time order, from a contour that is `relative_to_music`."""
    levels_db, partials_db = contour
    is_deep = uniform_filter1d(total_db(levels_db), _SEED_STEPS) < -_LEAST_DEPTH_DB
    taken, lulls = np.zeros(len(levels_db), bool), []
    for middle in quietest_first(contour):
        seed = slice(max(middle - _SEED_STEPS // 2, 0), middle + _SEED_STEPS // 2)
        if not is_deep[middle] or taken[seed].any():
            continue
        lull = Lull(middle, middle, np.median(levels_db[seed], axis=0), float(np.median(partials_db[seed])))
        before, after = (
            _reach(lull, levels_db[side][::way], partials_db[side][::way], taken[side][::way])
            for side, way in ((slice(middle), -1), (slice(middle, None), 1))
        )
        span = slice(middle - before, middle + after)
        taken[span] = True
        if before + after >= _SEED_STEPS // 2:
            floor_db = np.median(levels_db[span], axis=0)
            lulls.append(Lull(span.start, span.stop, floor_db, float(np.median(partials_db[span]))))
    return _across_thumps(sorted(lulls, key=lambda lull: lull.first), partials_db)


def total_db(levels_db: Reals) -> Reals:
    return np.asarray(10 * np.log10((10 ** (levels_db / 10)).sum(axis=-1)))


def _excess_db(levels_db: Reals, floor_db: Reals) -> Reals:
    return np.asarray(np.sort(levels_db - floor_db)[..., -_SOUNDING_BANDS:].mean(axis=-1))


def _reach(seed: Lull, levels_db: Reals, partials_db: Reals, taken: NDArray[np.bool_]) -> int:
    """For how many steps the sound stays near the seed's floor."""
    for first in range(0, len(taken), _STRIDE_STEPS):
        part = slice(first, first + _STRIDE_STEPS)
        has_note = partials_db[part] > max(seed.partials_db + SOUNDING_DB, NOTE_DB)
        ends = taken[part] | has_note | (_excess_db(levels_db[part], seed.floor_db) > SOUNDING_DB)
        if ends.any():
            return first + int(ends.argmax())
    return len(taken)


def _across_thumps(lulls: list[Lull], partials_db: Reals) -> list[Lull]:
    joined = lulls[:1]
    for lull in lulls[1:]:
        last = joined[-1]
        between_db = partials_db[last.stop : lull.first + 1]
        if len(between_db) <= _THUMP_STEPS and np.median(between_db) < NOTE_DB and lull.is_like(last):
            joined[-1] = replace(max(last, lull, key=lambda it: it.steps), first=last.first, stop=lull.stop)
        else:
            joined.append(lull)
    return joined
