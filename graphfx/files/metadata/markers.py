"""Moves the sample positions in WAV chunks when a result has another sample rate."""

import re
import struct
from collections.abc import Iterable

from ..chunks import Chunk
from .chunked import list_items

UNCONVERTED = {b"MARK", b"mark", b"regn", b"minf", b"plst", b"r64m", b"cart"}
"""Chunks that count in samples and cannot be converted."""

_BEXT_TIME_REFERENCE = 338
_CUE_POINTS, _CUE_POINT_BYTES = 4, 24
_SAMPLE_PERIOD, _LOOP_COUNT, _LOOPS, _LOOP_BYTES = 8, 28, 36, 24


def at_rate(chunk: Chunk, old_rate: int, new_rate: int) -> Chunk:
    name, content = chunk
    ratio = new_rate / old_rate
    if name == b"bext":
        content = _scaled(content, [_BEXT_TIME_REFERENCE], ratio, "<Q")
    elif name == b"cue ":
        points = range(_CUE_POINTS, len(content), _CUE_POINT_BYTES)
        content = _scaled(content, [point + field for point in points for field in (4, 20)], ratio)
    elif name == b"smpl":
        count = int.from_bytes(content[_LOOP_COUNT : _LOOP_COUNT + 4], "little")
        loops = range(_LOOPS, len(content), _LOOP_BYTES)[:count]
        content = _scaled(content, [loop + field for loop in loops for field in (8, 12)], ratio)
        content = _scaled(content, [_SAMPLE_PERIOD], 1 / ratio)
    elif name == b"ltxt":
        content = _scaled(content, [4], ratio)
    elif name.upper() == b"LIST" and content.startswith(b"adtl"):
        items = (at_rate(item, old_rate, new_rate) for item in list_items(content, "<"))
        content = b"adtl" + b"".join(item.pack("<") for item in items)
    elif name == b"iXML":  # Its time stamp states its own rate, and stays true.
        content = re.sub(rb"(?<=<FILE_SAMPLE_RATE>)\d+", b"%d" % new_rate, content)
    return Chunk(name, content)


def _scaled(content: bytes, offsets: Iterable[int], ratio: float, code: str = "<I") -> bytes:
    changed, number = bytearray(content), struct.Struct(code)
    for offset in offsets:
        if offset + number.size <= len(content):
            (value,) = number.unpack_from(content, offset)
            number.pack_into(changed, offset, min(round(value * ratio), 256**number.size - 1))
    return bytes(changed)
