"""Fits the tags that hold times to a result that is trimmed or cut, or has another speed than its source."""

import math

from ..source import AudioFile, Chapter
from ..target import Target
from ..time_map import SAME_TIME, TimeMap
from . import chapters
from .tags import Tags

_STATE_A_START = ("TIMECODE", "TIME_REFERENCE")
_TIMED_FRAMES = ("SYLT", "ETCO", "SYTC", "POSS")


def fit_to_result(tags: Tags, source: AudioFile, target: Target, *, keeps_picture: bool) -> None:
    is_film = source.is_film
    origin_s = source.track.origin_s if source.track and is_film else 0.0
    length_s = source.frames / source.rate if source.frames else math.inf
    start_s = 0.0 if keeps_picture and not source.first else origin_s + source.first / source.rate
    if start_s or source.is_stretch:
        end_s = origin_s + source.first / source.rate + length_s if source.is_stretch else math.inf
        tags.chapters = chapters.within(tags.chapters, start_s, end_s - start_s)
    # The picture keeps its speed, and its chapters stay with it.
    times = TimeMap(speed=1 if keeps_picture and is_film else target.speed, cuts=target.cuts)
    last_end_s = length_s if length_s < math.inf else 0
    tags.chapters = [
        Chapter(times.result_s(start), times.result_s(max(start, last_end_s) if end == math.inf else end), title)
        for start, end, title in tags.chapters
    ]
    if not source.is_stretch and times == SAME_TIME:
        return
    untrue = ["CUESHEET", *(_STATE_A_START if source.first else ())]
    if keeps_picture and is_film and source.first:  # It is moved with the picture.
        untrue.remove("TIMECODE")
    tags.lost += [f"the tag {name!r}" for name in untrue if tags.text.pop(name, None)]
    if tags.scheme == "ID3":
        tags.lost += [f"ID3 {kind}" for kind in _TIMED_FRAMES if tags.native.getall(kind)]
        for kind in (*_TIMED_FRAMES, "CHAP", "CTOC"):
            tags.native.delall(kind)


def timed_names(tags: Tags) -> list[str]:
    """Of all that points into the recording."""
    names = ["chapters"] * bool(tags.chapters) + ["cue sheet"] * ("CUESHEET" in tags.text)
    return names + [f"ID3 {kind}" for kind in _TIMED_FRAMES if tags.scheme == "ID3" and tags.native.getall(kind)]
