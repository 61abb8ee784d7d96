"""A side's tracks as the user has placed and named them, and cutting the exported result into those."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from ..errors import RecipeError, quoted
from ..files.time_map import SAME_TIME, TimeMap
from ..jobs import split

FADE_S = 0.1  # It lies in the gap, where there is only noise.


class Piece(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    start_s: float = Field(ge=0)
    end_s: float | None = Field(default=None, description="None is the recording's end.")
    title: str = ""
    tags: dict[str, str] = {}


class Album(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    tracks: tuple[Piece, ...] = ()
    tags: dict[str, str] = {}
    first_number: int = Field(default=1, ge=1, le=999)
    fades: bool = False

    def with_sheet(self, sheet: split.Sheet) -> Self:
        tracks = tuple(
            Piece(
                start_s=it.start_s, end_s=None if it.end_s == math.inf else it.end_s, title=it.title, tags={**it.tags}
            )
            for it in sheet.tracks
        )
        return self.model_copy(update={"tracks": tracks, "tags": self.tags | dict(sheet.tags)})

    def with_gaps(self, sheet: split.Sheet) -> Self:
        """With tracks that were found, which keep the titles so far if there are as many."""
        if len(sheet.tracks) == len(self.tracks):
            named = (replace(new, title=old.title) for new, old in zip(sheet.tracks, self.tracks, strict=True))
            sheet = replace(sheet, tracks=tuple(named))
        return self.with_sheet(sheet).model_copy(update={"fades": True})

    def sheet(self, time_map: TimeMap = SAME_TIME) -> split.Sheet:
        """With the times of a result that was trimmed, cut or changed in speed. Refuses tracks that overlap."""
        tracks = []
        for number, it in enumerate(self.tracks, self.first_number):
            span_s = it.start_s, math.inf if it.end_s is None else it.end_s
            start_s, end_s = (max(time_map.result_s(time_s), 0) for time_s in span_s)
            if span_s[0] < span_s[1] and (span_s[1] <= time_map.start_s or span_s[0] >= time_map.end_s):
                raise RecipeError(f"Track {number} lies in what the recipe trims off. Leave it out, or trim less.")
            tracks.append(split.Track(number, start_s, end_s, it.title, it.tags))
        return split.Sheet(tuple(tracks), {key: text for key, text in self.tags.items() if text})


def read_sheet(path: Path, recording: Path) -> split.Sheet:
    if path.suffix.lower() not in (".cue", ".txt"):
        raise RecipeError(f"{quoted(path.name)} is neither a cue sheet (.cue) nor a label track (.txt).")
    return split.read_cue(path, recording) if path.suffix.lower() == ".cue" else split.read_labels(path)


def tracks_folder(result: Path) -> Path:
    return result.with_suffix(".tracks")


def cut(
    result: Path, album: Album, time_map: TimeMap, file_format: str, force: bool, progress: Callable[[float], None]
) -> split.Exported:
    export = split.Export(tracks_folder(result), file_format or None, fade_s=FADE_S * album.fades, force=force)
    return split.export_tracks(result, album.sheet(time_map), export, progress)
