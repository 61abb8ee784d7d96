"""Chunks from WAV to WAV, AIFF to AIFF or CAF to CAF: byte for byte, but for what would be untrue."""

import io
import re

from ..chunks import Chunk
from ..source import AudioFile
from ..target import Target
from . import broadcast, chunked, markers
from .gather import despite_damage
from .tags import Tags
from .timed import fit_to_result

_ABOUT_CHANNELS = (b"chna", b"axml", b"dbmd")
_TIMES_IN_XML = re.compile(rb"\b(start|end|rtime|duration|startTime)\s*[=>]")
_XML_NAMES = {b"axml": "ADM (axml)", b"_PMX": "XMP markers"}


def copied(chunks: list[Chunk], source: AudioFile, target: Target, tags: Tags) -> list[Chunk]:
    """`tags` is told what was left out."""
    cuts = tuple((start_s * source.rate, end_s * source.rate) for start_s, end_s in target.cuts)
    clock = markers.Clock(target.rate / source.rate, source.first, source.stop, target.speed, cuts)
    cue_points, kept = markers.cue_points(chunks), []
    for chunk in chunks:
        name, content = chunk
        if name == b"bext":
            content = broadcast.true_bext(content, target, clock)
        elif name == b"iXML":
            content = broadcast.true_ixml(content, source, target, clock)
        elif name.lower() == b"id3 ":
            with despite_damage(Tags()):
                content = _true_id3(content, source, target, tags)
        elif name == b"info":
            content = chunked.caf_info(
                [pair for pair in chunked.caf_pairs(content) if not tags.drops(pair[0].decode("latin-1"))]
            )
        elif name in _ABOUT_CHANNELS and target.channels != source.channels:
            tags.lost.append(f"{name.decode()} (it describes other channels)")
            continue
        elif name == b"axml":
            content = broadcast.true_adm(content, source, target, tags)
        elif not clock.is_same:
            if (moved := markers.moved(chunk, clock, cue_points)) is None:
                tags.lost.append(f"{name.decode()} (its positions cannot be converted)")
                continue
            content = moved.content
        kept.append(Chunk(name, content))
    return kept


def xml_with_times(chunks: list[Chunk]) -> list[str]:
    """The names of those whose times are never moved."""
    return [_XML_NAMES[name] for name, content in chunks if name in _XML_NAMES and _TIMES_IN_XML.search(content)]


def _true_id3(content: bytes, source: AudioFile, target: Target, told: Tags) -> bytes:
    from . import id3

    tags = Tags()
    id3.read(io.BytesIO(content), tags)
    if not (tags.stale or source.is_stretch or target.is_retimed):
        return content
    fit_to_result(tags, source, target, keeps_picture=False)
    content = id3.as_bytes(tags)
    told.stale += tags.stale
    told.lost += tags.lost
    return content
