"""Moves the sample positions in WAV chunks when a result has another sample rate or speed, is a stretch or is cut."""

import struct
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ..chunks import Chunk
from ..time_map import Cuts, after_cuts
from .chunked import list_items

UNCONVERTED = {b"MARK", b"mark", b"regn", b"minf", b"plst", b"r64m", b"cart"}
"""Chunks that count in samples and cannot be converted."""

_CUE_POINTS, _CUE_POINT_BYTES, _CUE_OFFSET = 4, 24, 20
_SAMPLE_PERIOD, _LOOP_COUNT, _LOOPS, _LOOP_BYTES = 8, 28, 36, 24


class Clock(NamedTuple):
    """Takes counts of the source's samples to counts of the result's."""

    ratio: float
    first: int
    stop: int | None
    speed: float = 1.0
    cuts: Cuts = ()
    """In samples of the source, counted from `first`."""

    @property
    def is_same(self) -> bool:
        return self == (1, 0, None, 1, ())

    def holds(self, sample: int) -> bool:
        return self.first <= sample and (self.stop is None or sample <= self.stop)

    def length(self, samples: float) -> int:
        return round(samples * self.ratio / self.speed)

    def position(self, sample: int) -> int:
        return self.length(after_cuts(max(0, sample - self.first), self.cuts))

    def region(self, start: int, samples: int) -> int:
        """The length of one that begins at `start`."""
        first, last = (after_cuts(sample - self.first, self.cuts) for sample in (start, start + samples))
        return self.length(last - first)

    def time_of_day(self, start: int) -> int:
        """A change of speed does not change when a recording began."""
        return round((start + self.first) * Fraction(self.ratio))


def cue_points(chunks: Iterable[Chunk]) -> dict[int, int]:
    """The sample of each, by the number under which labels refer to it."""
    points = (point for name, content in chunks if name == b"cue " for point in _points_in(content))
    return {_number(point, 0): _number(point, _CUE_OFFSET) for point in points}


def _points_in(cue: bytes) -> list[bytes]:
    starts = range(_CUE_POINTS, len(cue) - _CUE_POINT_BYTES + 1, _CUE_POINT_BYTES)
    return [cue[at : at + _CUE_POINT_BYTES] for at in starts]


def moved(chunk: Chunk, clock: Clock, cues: Mapping[int, int]) -> Chunk | None:
    """None for a chunk whose positions cannot follow. `cues` are the file's `cue_points`."""
    name, content = chunk
    if name in UNCONVERTED:
        return None
    if name == b"cue ":
        points = [point for point in _points_in(content) if clock.holds(_number(point, _CUE_OFFSET))]
        content = struct.pack("<I", len(points)) + b"".join(
            _changed(it, (4, _CUE_OFFSET), clock.position) for it in points
        )
    elif name == b"smpl":
        loops = range(_LOOPS, len(content), _LOOP_BYTES)[: _number(content, _LOOP_COUNT)]
        ends = [loop + field for loop in loops for field in (8, 12)]
        if not all(clock.holds(_number(content, end)) for end in ends):
            return None
        content = _changed(content, ends, clock.position)
        content = _changed(content, [_SAMPLE_PERIOD], lambda period: round(period / clock.ratio))
    elif name == b"ltxt":
        content = _changed(content, [4], partial(clock.region, cues.get(_number(content, 0), 0)))
    elif name.upper() == b"LIST" and content.startswith(b"adtl"):
        items = (moved(item, clock, cues) for item in list_items(content, "<"))
        content = b"adtl" + b"".join(item.pack("<") for item in items if item)
    return Chunk(name, content)


def _number(content: bytes, offset: int) -> int:
    return int.from_bytes(content[offset : offset + 4], "little")


def _changed(content: bytes, offsets: Iterable[int], change: Callable[[int], int]) -> bytes:
    changed = bytearray(content)
    for offset in offsets:
        if offset + 4 <= len(content):
            struct.pack_into("<I", changed, offset, min(change(_number(content, offset)), 2**32 - 1))
    return bytes(changed)
