"""Decides how a source's metadata reaches one result, and reports what does not."""

from pathlib import Path
from typing import BinaryIO

from ...errors import FileError
from ..chunks import Chunk
from ..faults import while_reading
from ..formats import AAC, ALAC, FLAC, MP3, RF64, WAV, Target
from ..source import AudioFile
from ..speakers import ALAC_MASKS, USUAL_MASKS
from . import chunked, markers
from .tags import Tags

_CHUNKED = ("WAV", "AIFF", "CAF")
_TIMED_CHUNKS = markers.UNCONVERTED | {b"cue ", b"smpl"}


class Metadata:
    """WAV, AIFF and CAF take `chunks` into their header; the other formats are tagged by `finish`."""

    def __init__(self, source: AudioFile, target: Target) -> None:
        self._source, self._target = source, target
        self._container = WAV.name if target.format is RF64 else target.format.name
        self._tags = Tags()
        self._lost: list[str] = []
        self.chunks: list[Chunk] = []
        with while_reading(source.path), source.path.open("rb") as file:
            try:
                self._read(file)
            except Exception:  # mutagen fails in many ways, and none is a reason to lose the audio.
                self._tags, self._lost = Tags(), ["tags that are damaged"]

    def finish(self, temporary: Path, frames: int) -> list[str]:
        """Tag the encoded file, whose length is `frames`. Returns what the user should be told."""
        source, target, notes = self._source, self._target, []
        source_frames = (source.frames or 0) * target.rate / source.rate
        keeps_length = abs(frames - source_frames) <= 1
        if self._container not in _CHUNKED:
            self._carry_layout()
            self._tag(temporary, keeps_timing=keeps_length and source.rate == target.rate)
        elif not keeps_length and any(chunk.name in _TIMED_CHUNKS for chunk in self.chunks):
            notes.append("its length differs from the input's, and its markers were not moved.")
        if self._lost:
            names = ", ".join(dict.fromkeys(self._lost))
            notes.append(f"dropped on the way from {source.container} to {target.format.name}: {names}.")
        return notes

    def _read(self, file: BinaryIO) -> None:
        container = self._source.container
        if container in _CHUNKED:
            chunks, order = chunked.read_chunks(file, container)
            if container == self._container and (container, order) != ("WAV", ">"):
                self._copy(chunks)
                return
            chunked.read_tags(chunks, order, self._tags)
        else:
            _read_tags(file, container, self._tags)
        if self._container in _CHUNKED:
            self.chunks, self._lost = chunked.as_chunks(self._tags, self._container)

    def _copy(self, chunks: list[Chunk]) -> None:
        old_rate, new_rate = self._source.rate, self._target.rate
        for chunk in chunks:
            if old_rate == new_rate:
                self.chunks.append(chunk)
            elif chunk.name in markers.UNCONVERTED:
                self._lost.append(f"{chunk.name.decode()} (it counts samples at the old rate)")
            else:
                self.chunks.append(markers.at_rate(chunk, old_rate, new_rate))

    def _carry_layout(self) -> None:
        target = self._target
        implied = (ALAC_MASKS if target.format is ALAC else USUAL_MASKS).get(target.channels)
        if not target.speakers or target.speakers == implied:
            return
        if target.format is FLAC:
            from .vorbis import CHANNEL_MASK

            self._tags.add(CHANNEL_MASK, [f"0x{target.speakers:04X}"])
        else:
            self._lost.append("the channel layout")

    def _tag(self, temporary: Path, *, keeps_timing: bool) -> None:
        tags = self._tags
        if not (tags.text or tags.pictures or tags.native_only):
            self._lost += tags.lost
            return
        from mutagen import MutagenError

        try:
            with temporary.open("rb+") as file:
                self._lost += _write_tags(file, self._target, tags, keeps_timing)
        except MutagenError as error:
            if isinstance(error.__context__, OSError):
                raise error.__context__ from None
            raise FileError(f"{self._target.path}: its tags cannot be written ({error}). Write a .wav file.") from error


def _read_tags(file: BinaryIO, container: str, tags: Tags) -> None:
    if container in ("MP3", "AAC"):
        from . import id3

        id3.read(file, tags)
    elif container in ("FLAC", "Ogg"):
        from . import vorbis

        vorbis.read(file, tags, is_flac=container == "FLAC")
    elif container == "M4A":
        from . import mp4

        mp4.read(file, tags)
    else:
        tags.lost.append("any tags")


def _write_tags(file: BinaryIO, target: Target, tags: Tags, keeps_timing: bool) -> list[str]:
    if target.format is MP3:
        from . import id3

        return id3.write(file, tags)
    if target.format in (AAC, ALAC):
        from . import mp4

        return mp4.write(file, tags)
    from . import vorbis

    return vorbis.write(file, tags, is_flac=target.format is FLAC, keeps_timing=keeps_timing)
