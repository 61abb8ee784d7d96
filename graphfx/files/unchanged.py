"""Spares lossy audio a second generation of loss, where a run changed no sample of it."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np

from ..errors import FileError
from . import quicktime
from .formats import MP3, OPUS, VORBIS
from .metadata import Metadata
from .reading import open_audio
from .source import AudioFile, Samples
from .target import Target

_BLOCK_FRAMES = 65_536
_BARE_CONTAINERS = {MP3: "MP3", OPUS: "Ogg", VORBIS: "Ogg"}
_CONTAINERS = dict.fromkeys(quicktime.MUXERS, "MP4") | {"webm": "Matroska", "vob": "MPEG"}
"""What a reader calls the files of each muxer, where that is not the wrapper's name."""


class Unchanged:
    """Reads the source again, in step with a result, for as long as the two are the same."""

    def __init__(self, source: AudioFile) -> None:
        self.frames = 0
        self._blocks = source.blocks(_BLOCK_FRAMES)
        self._held: Samples = np.empty((source.channels, 0), np.float32)

    def continues_with(self, block: Samples) -> bool:
        frames = block.shape[1]
        while self._held.shape[1] < frames and (more := next(self._blocks, None)) is not None:
            self._held = np.hstack([self._held, more])
        if not np.array_equal(self._held[:, :frames], block):
            return False
        self._held, self.frames = self._held[:, frames:], self.frames + frames
        return True

    def is_whole(self) -> bool:
        return not self._held.size and next(self._blocks, None) is None

    def close(self) -> None:
        self._blocks.close()


def can_be_copied(source: AudioFile, target: Target) -> bool:
    if source.depth or source.is_stretch or source.first_member:
        return False
    return _has_codec(source, target) or _is_alike(source, target)


def copy_packets(temporary: Path, target: Target, source: AudioFile, metadata: Metadata) -> list[str] | None:
    """What the user should be told, or None if the audio has to be encoded after all."""
    if source.is_damaged:
        return None
    if _is_alike(source, target) and metadata.can_amend_a_copy:
        shutil.copyfile(source.path, temporary)
        return metadata.amend_copy(temporary)
    if source.track is None or target.format is VORBIS:
        return None
    from .muxing import remux

    try:
        notes = remux(temporary, target, source, metadata.header)
        notes += metadata.finish(temporary, keeps_time=True)
        # A picture's sound is placed by its timestamps. Other audio must not gain its codec's delay or padding.
        is_placed = source.track.has_picture and target.wrapper and target.wrapper.holds_picture
        number = source.track.number if target.holds_tracks_of(source) else 1
        return notes if is_placed or _sounds_the_same(source, open_audio(temporary, track=number)) else None
    except (FileError, ValueError):
        return None


def _has_codec(source: AudioFile, target: Target) -> bool:
    if target.format is VORBIS:
        return source.container == "Ogg" and (source.track is None or source.track.codec.endswith("vorbis"))
    return source.track is not None and source.track.codec.startswith(target.format.decoders) and not target.depth


def _is_alike(source: AudioFile, target: Target) -> bool:
    """Whether the source's own bytes would do under the target's name."""
    wrapper, track = target.wrapper, source.track
    container = _CONTAINERS.get(wrapper.muxer, wrapper.name) if wrapper else _BARE_CONTAINERS.get(target.format)
    if track and track.has_picture and not (wrapper and wrapper.holds_picture):
        return False
    if track and track.among > 1 and not target.holds_tracks_of(source):
        return False
    is_named_alike = source.path.suffix.lower() == target.path.suffix.lower()
    return source.container == container and (is_named_alike or (not wrapper and _has_codec(source, target)))


def _sounds_the_same(source: AudioFile, result: AudioFile) -> bool:
    with closing(Unchanged(source)) as unchanged, closing(result.blocks(_BLOCK_FRAMES)) as blocks:
        return all(map(unchanged.continues_with, blocks)) and unchanged.is_whole()
