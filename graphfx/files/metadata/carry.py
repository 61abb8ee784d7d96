"""Decides how a source's metadata reaches one result, and reports what does not."""

from pathlib import Path
from typing import BinaryIO

from ...errors import FileError
from ..boxes import top_boxes
from ..chunks import Chunk
from ..faults import while_reading
from ..formats import FLAC, MP3, RF64, WAV
from ..pcm import ByteOrder
from ..source import AudioFile
from ..speakers import USUAL_MASKS
from ..target import Target
from . import chunked, gather, markers
from .changes import TagChanges
from .copying import copied, xml_with_times
from .stale import states_level
from .tags import Header, Tags
from .timed import fit_to_result, timed_names

_CHUNKED = ("WAV", "AIFF", "CAF")
_TIMED_CHUNKS = markers.UNCONVERTED | {b"cue ", b"smpl"}
_IN_MP4_HEADER = ("creation_time", "location", "timecode")
_QUICKTIME_KEYS = (
    *_IN_MP4_HEADER,
    "title",
    "artist",
    "album",
    "date",
    "comment",
    "genre",
    "copyright",
    "make",
    "model",
)


class Metadata:
    """WAV, AIFF and CAF begin with `chunks`, and FFmpeg's muxers with `header`. The rest is added by `finish`."""

    def __init__(self, source: AudioFile, target: Target, changes: TagChanges) -> None:
        self._source, self._target, self._changes = source, target, changes
        self._container = WAV.name if target.format is RF64 else target.container
        self._muxer = target.wrapper.muxer if target.wrapper else None
        self._keeps_tracks = target.holds_tracks_of(source)
        self._tags = Tags()
        self._ape: Tags | None = None
        self._is_copy = False
        self._lost: list[str] = []
        self.chunks: list[Chunk] = []
        self.header = Header()
        with while_reading(source.path), source.path.open("rb") as file:
            self._read(file)
            if self._muxer:
                self._plan_header(file)

    def finish(self, temporary: Path, *, keeps_time: bool) -> list[str]:
        """Tag the encoded file, and return what the user should be told. `keeps_time`: it is as long as foreseen."""
        source, target, tags = self._source, self._target, self._tags
        if self._container not in _CHUNKED:
            has_same_clock = source.rate == target.rate and not (target.is_retimed or source.is_stretch)
            self._tag(temporary, keeps_timing=keeps_time and has_same_clock)
        notes = self._timing_notes(keeps_time)
        if levels := list(dict.fromkeys(filter(states_level, tags.stale))):
            notes.append(f"left out, since they state the old audio's level: {', '.join(levels)}.")
        if self._lost:
            names = ", ".join(dict.fromkeys(self._lost))
            notes.append(f"dropped on the way from {source.container} to {target.container}: {names}.")
        return notes

    @property
    def can_amend_a_copy(self) -> bool:
        """Whether a copy of the source's bytes can be given the user's tags."""
        return not (self._changes and self._muxer) or self._takes_itunes_tags

    def amend_copy(self, temporary: Path) -> list[str]:
        self._is_copy = True
        return self.finish(temporary, keeps_time=True) if self._changes else []

    def _read(self, file: BinaryIO) -> None:
        source, tags = self._source, self._tags
        added = gather.added_tags(source, file)
        if source.container in _CHUNKED:
            chunks, order = chunked.read_chunks(file, source.container)
            if source.container == self._container and (source.container, order) != ("WAV", ">"):
                self.chunks = copied(chunks, source, self._target, tags)
                self._lost = tags.lost + [f"the {each.scheme} tag after its end" for each in added if each.scheme]
                self._change_chunks(order)
                return
            with gather.despite_damage(tags):
                chunked.read_tags(chunks, order, tags)
        else:
            file.seek(0)
            tags = self._tags = gather.own_tags(source, file, with_track=not self._keeps_tracks)
        for each in added:
            if each.scheme == "APEv2" and source.container == self._container == MP3.name:
                self._ape, each = each, Tags(lost=each.lost, stale=each.stale)
                self._changes.apply(self._ape)
            tags.absorb(each)
        fit_to_result(tags, source, self._target, keeps_picture=self._keeps_tracks)
        self._changes.apply(tags)
        if self._container in _CHUNKED:
            self.chunks, self._lost = chunked.as_chunks(tags, self._container)

    def _change_chunks(self, order: ByteOrder) -> None:
        old, tags = list(filter(chunked.holds_tags, self.chunks)), Tags()
        with gather.despite_damage(tags):
            chunked.read_tags(old, order, tags)
        self._tags.chapters = tags.chapters
        if self._changes:
            new, lost = chunked.with_changes(old, tags, self._changes, self._container)
            self.chunks = [chunk for chunk in self.chunks if chunk not in old] + new
            self._lost += lost

    def _timing_notes(self, keeps_time: bool) -> list[str]:
        source, target = self._source, self._target
        notes, unmoved = [], xml_with_times(self.chunks) if source.is_stretch or target.is_retimed else []
        if self._keeps_tracks and source.is_film:
            if target.speed != 1 or not keeps_time:
                changed = "length" if target.speed == 1 else "speed"
                notes.append(
                    f"its audio's {changed} differs from the input's, and the picture was not changed to match, "
                    "so the two may be out of step. Chapters and time code stay with the picture."
                )
        elif not keeps_time:
            has_markers = any(name in _TIMED_CHUNKS or b"<SYNC_POINT>" in content for name, content in self.chunks)
            unmoved = ["markers"] * has_markers + timed_names(self._tags) + xml_with_times(self.chunks)
        if unmoved:
            notes.append(f"its length differs from the input's, and its {' and '.join(unmoved)} were not moved.")
        return notes

    def _plan_header(self, file: BinaryIO) -> None:
        from . import muxed

        header, tags = self.header, self._tags
        header.tags, header.chapters = muxed.as_dictionary(tags), tags.chapters
        if self._muxer == "matroska":
            header.attachments = muxed.as_attachments(tags.pictures)
        elif self._muxer == "mov":
            header.has_keyed_tags = any(key not in _QUICKTIME_KEYS for key in header.tags)
        elif self._muxer == "mp4":
            header.has_keyed_tags = not tags.native and any(key.startswith("com.") for key in header.tags)
        if self._takes_itunes_tags:
            header.tags = {key: text for key, text in header.tags.items() if key in _IN_MP4_HEADER}
        if self._source.container == "MP4":
            boxes = top_boxes(file)
            header.has_index_first = b"moov" in boxes and b"mdat" in boxes[boxes.index(b"moov") :]

    @property
    def _takes_itunes_tags(self) -> bool:
        return self._muxer in ("ipod", "mp4") and not self.header.has_keyed_tags

    def _tag(self, temporary: Path, *, keeps_timing: bool) -> None:
        tags, target = self._tags, self._target
        if target.format is FLAC and target.speakers and target.speakers != USUAL_MASKS.get(target.channels):
            from .vorbis import CHANNEL_MASK

            tags.add(CHANNEL_MASK, [f"0x{target.speakers:04X}"])
        if not (tags.text or tags.pictures or tags.native_only or tags.chapters or self._ape or self._is_copy):
            self._lost += tags.lost
            return
        if not self._muxer or self._takes_itunes_tags:
            self._lost += self._tag_with_mutagen(temporary, keeps_timing)
        else:
            self._lost += tags.lost + tags.native_only
        if self._muxer:
            from . import muxed

            self._lost += muxed.missing_from(temporary, tags, with_tags=not self._takes_itunes_tags)

    def _tag_with_mutagen(self, temporary: Path, keeps_timing: bool) -> list[str]:
        from mutagen import MutagenError

        from . import ape, id3, mp4, vorbis

        target, tags = self._target, self._tags
        try:
            with temporary.open("rb+") as file:
                if self._is_copy and (self._muxer or target.format is not MP3):
                    (mp4 if self._muxer else vorbis).clear(file)
                    file.seek(0)
                if self._muxer:
                    return mp4.write(file, tags, leave_out=[key.upper() for key in self.header.tags])
                if target.format is not MP3:
                    return vorbis.write(file, tags, is_flac=target.format is FLAC, keeps_timing=keeps_timing)
                lost = id3.write(file, tags)
                if self._ape:
                    ape.write(file, self._ape)
                return lost
        except MutagenError as error:
            if isinstance(error.__context__, OSError):
                raise error.__context__ from None
            raise FileError(f"{target.path}: its tags cannot be written ({error}). Write a .wav file.") from error
