"""Keeps a broadcast WAV's bext (EBU Tech 3285), iXML and axml chunks true of a result."""

import re
import struct
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version

from ..source import AudioFile
from ..target import Target
from .markers import Clock
from .tags import Tags

_TIME_REFERENCE, _VERSION, _LOUDNESS, _HISTORY = slice(338, 346), slice(346, 348), slice(412, 422), 602
_NOT_MEASURED = struct.pack("<5h", *[0x7FFF] * 5)
_LEVEL_ELEMENTS = rb"LOUDNESS|(?:BWF_)?(?:LOUDNESS_\w+|MAX_TRUE_PEAK_LEVEL|MAX_\w+_LOUDNESS)"
_MODES = {1: "mono", 2: "stereo"}


def true_bext(content: bytes, target: Target, clock: Clock) -> bytes:
    """With a new line of coding history, the time of the first sample, and no stated loudness."""
    fields = bytearray(content[:_HISTORY].ljust(_HISTORY, b"\0"))
    start = clock.time_of_day(int.from_bytes(fields[_TIME_REFERENCE], "little"))
    fields[_TIME_REFERENCE] = (start % 2**64).to_bytes(8, "little")
    if int.from_bytes(fields[_VERSION], "little") >= 2:
        fields[_LOUDNESS] = _NOT_MEASURED
    history = _with_line(content[_HISTORY:].partition(b"\0")[0], target)
    return bytes(fields) + history + bytes(len(history) % 2)


def true_ixml(content: bytes, source: AudioFile, target: Target, clock: Clock) -> bytes:
    """Edited as text, so that all else keeps its bytes."""
    assert target.depth is not None
    bits = target.depth.bits
    content = _without(content, _LEVEL_ELEMENTS)
    content = _changed(content, b"FILE_SAMPLE_RATE", lambda old: b"%d" % target.rate if clock.ratio != 1 else old)
    content = _changed(content, b"AUDIO_BIT_DEPTH", lambda old: b"%d" % bits if target.depth != source.depth else old)
    content = _changed(content, b"BWF_CODING_HISTORY", lambda old: _with_line(old, target))
    if target.channels != source.channels:
        content = _without(content, b"TRACK_LIST")
    if clock.is_same:
        return content
    # The time stamp counts at a rate of its own, which is left as it is.
    stamp_rate = _number(content, b"TIMESTAMP_SAMPLE_RATE")
    stamp_clock = Clock(1, round(clock.first * stamp_rate / source.rate), None) if stamp_rate else clock
    content = _changed_pair(content, b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_", b"LO", b"HI", stamp_clock.time_of_day)
    content = _changed_pair(content, b"BWF_TIME_REFERENCE_", b"LOW", b"HIGH", clock.time_of_day)
    return re.sub(rb"(?s)<SYNC_POINT>.*?</SYNC_POINT>", lambda point: _sync_point(point[0], clock), content)


def true_adm(content: bytes, source: AudioFile, target: Target, tags: Tags) -> bytes:
    """The Audio Definition Model (ITU-R BS.2076) of an axml chunk, with the new rate and depth and no loudness."""
    assert target.depth is not None
    content, stated = re.subn(rb"(?s)<((?:\w+:)?loudnessMetadata)\b(?:[^>]*/>|.*?</\1>)", b"", content)
    tags.stale += ["loudnessMetadata of the ADM (axml)"] * bool(stated)
    if target.rate != source.rate:
        content = re.sub(rb"(?<=\bsampleRate=[\"'])\d+", b"%d" % target.rate, content)
    if target.depth != source.depth:
        content = re.sub(rb"(?<=\bbitDepth=[\"'])\d+", b"%d" % target.depth.bits, content)
    return content


def _sync_point(point: bytes, clock: Clock) -> bytes:
    move = clock._replace(speed=1).length if b"ABSOLUTE" in point else clock.position
    start = _number(point, b"SYNC_POINT_HIGH") << 32 | _number(point, b"SYNC_POINT_LOW")
    point = _changed_pair(point, b"SYNC_POINT_", b"LOW", b"HIGH", move)
    duration = _number(point, b"SYNC_POINT_EVENT_DURATION")
    return _changed(point, b"SYNC_POINT_EVENT_DURATION", lambda _: b"%d" % clock.region(start, duration))


def _with_line(history: bytes, target: Target) -> bytes:
    """In the form of EBU R 98."""
    assert target.depth is not None
    try:
        program = f"graphfx {version('graphfx')}"
    except PackageNotFoundError:
        program = "graphfx"
    line = f"A=PCM,F={target.rate},W={target.depth.bits},M={_MODES.get(target.channels, 'multitrack')},T={program}\r\n"
    return history + b"\r\n" * (bool(history) and not history.endswith(b"\n")) + line.encode()


def _without(content: bytes, names: bytes) -> bytes:
    return re.sub(rb"(?s)<(%s)>.*?</\1>" % names, b"", content)


def _changed(content: bytes, name: bytes, change: Callable[[bytes], bytes]) -> bytes:
    return re.sub(rb"(?<=<%s>)[^<]*" % name, lambda found: change(found[0]), content)


def _number(content: bytes, name: bytes) -> int:
    found = re.search(rb"<%s>\s*(\d{1,20})" % name, content)
    return int(found[1]) if found else 0


def _changed_pair(content: bytes, stem: bytes, low: bytes, high: bytes, change: Callable[[int], int]) -> bytes:
    """A 64-bit count, which iXML holds in two halves."""
    upper, lower = divmod(change(_number(content, stem + high) << 32 | _number(content, stem + low)), 2**32)
    return _changed(_changed(content, stem + low, lambda _: b"%d" % lower), stem + high, lambda _: b"%d" % upper)
