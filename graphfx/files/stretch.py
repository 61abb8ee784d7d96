"""A stretch of a recording, read as if it were all there is."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import FileError
from .source import AudioFile, Samples
from .timing import in_blocks, until

_MOST_SAMPLES_KEPT = 1 << 24


@dataclass(kw_only=True)
class Stretch(AudioFile):
    whole: AudioFile
    kept: list[Samples] | None = None
    """A short stretch is kept, since most codecs reach it only by decoding all that comes before."""

    def _decode(self, size: int, dtype: np.dtype[Any]) -> Generator[Samples]:
        if self.kept and self.kept[0].dtype == dtype:
            yield from in_blocks(map(np.copy, self.kept), size)
            return
        kept: list[Samples] = []
        count, wanted = 0, None if self.stop is None else self.stop - self.first
        with closing(self.whole._decode_from(self.first, size, dtype)) as pieces:
            for block in in_blocks(until(pieces, wanted), size):
                count += block.shape[1]
                kept.append(block.copy())
                if count * self.channels > _MOST_SAMPLES_KEPT:
                    kept.clear()
                yield block
        if not count:
            raise _too_late(self.whole, self.first / self.rate)
        self.kept, self.frames = kept, count


def stretch_of(whole: AudioFile, start_s: float, end_s: float | None) -> Stretch:
    """An end beyond the recording's is the recording's."""
    if not (0 <= start_s < math.inf and (end_s is None or start_s < end_s)):
        raise FileError(f"{whole.path}: a stretch must start at 0 s or later, and end after it starts.")
    first = round(start_s * whole.rate)
    stop = None if end_s in (None, math.inf) else max(first + 1, round((end_s or 0) * whole.rate))
    if whole.frames and first >= whole.frames and whole.track is None:
        raise _too_late(whole, start_s)
    end = min(filter(None, (stop, whole.frames)), default=0)
    return Stretch(
        path=whole.path,
        container=whole.container,
        rate=whole.rate,
        channels=whole.channels,
        frames=end - first if end > first else None,
        depth=whole.depth,
        speakers=whole.speakers,
        order=whole.order,
        is_ambisonic=whole.is_ambisonic,
        ambix_mark=whole.ambix_mark,
        track=whole.track,
        first_member=whole.first_member,
        warnings=whole.warnings,
        first=first,
        stop=stop,
        whole=whole,
    )


def _too_late(whole: AudioFile, start_s: float) -> FileError:
    length_s = (whole.frames or 0) / whole.rate
    return FileError(f"{whole.path}: ends at {length_s:.1f} s, so no stretch starts at {start_s:g} s. Start earlier.")
