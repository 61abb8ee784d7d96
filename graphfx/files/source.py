"""What every reader knows about a recording."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..errors import FileError
from .boxes import Box
from .faults import while_reading
from .speakers import names_of

Samples = NDArray[Any]
CUT_SHORT = "is cut short or damaged at its end. It was read as far as it goes."


class Depth(NamedTuple):
    """How one sample is stored."""

    bits: int
    is_float: bool = False

    def __str__(self) -> str:
        return f"{self.bits}-bit float" if self.is_float else f"{self.bits}-bit"

    @property
    def exceeds_float32(self) -> bool:
        return self.bits > (32 if self.is_float else 24)


class Track(NamedTuple):
    """The audio's place in a file that may hold other streams."""

    number: int
    """Among the audio tracks, from 1."""
    among: int
    codec: str
    origin_s: float
    """The time of its first sample on the file's clock."""
    has_picture: bool


class Chapter(NamedTuple):
    start_s: float
    end_s: float
    title: str


@dataclass(kw_only=True)
class AudioFile(ABC):
    """A recording on disk. It holds nothing open, and can be read any number of times."""

    path: Path
    container: str
    rate: int
    channels: int
    frames: int | None
    """Exact once the file has been read to its end. Until then it may be an estimate, or None."""
    depth: Depth | None
    """None for lossy audio."""
    speakers: int | None = None
    """The channel layout as a WAVE speaker mask, if the file states one."""
    order: list[int] | None = None
    """Which stored channels bring the speakers into the mask's order, if they are not in it."""
    is_ambisonic: bool = False
    ambix_mark: Box | None = None
    """How MP4 states it, if the ambisonics are AmbiX and not the B-format of a WAV file."""
    track: Track | None = None
    first: int = 0
    """For a stretch, its first sample in the whole recording."""
    stop: int | None = None
    """For a stretch, where it was asked to end."""
    first_member: "AudioFile | None" = None
    """For several files read together, the one that lies at `path`."""
    warnings: list[str] = field(default_factory=list)
    """Complete once the file has been read to its end."""

    def __post_init__(self) -> None:
        self._stamp = self._current_stamp()
        self.is_damaged = False

    @property
    def is_stretch(self) -> bool:
        return bool(self.first or self.stop)

    @property
    def speaker_names(self) -> tuple[str, ...]:
        """Such as ("FL", "FR", "LFE"), if the file names every channel's speaker."""
        names = names_of(self.speakers or 0)[: self.channels]
        return names if len(names) == self.channels else ()

    @property
    def is_film(self) -> bool:
        return self.track is not None and self.track.has_picture

    def as_tagged(self) -> "AudioFile":
        """The same span in the rate and channels that the tags at `path` speak of. It is not for reading samples."""
        if self.first_member is None:
            return self
        tagged, ratio = copy.copy(self.first_member), self.first_member.rate / self.rate
        tagged.first = round(self.first * ratio)
        tagged.stop, tagged.frames = (count and max(1, round(count * ratio)) for count in (self.stop, self.frames))
        return tagged

    def blocks(self, size: int, dtype: DTypeLike = np.float32) -> Generator[Samples]:
        """Yield fresh (channels, size) arrays from the start; only the last may be shorter."""
        is_empty = True
        with while_reading(self.path):
            self._refuse_if_changed()
            for block in self._decode(size, np.dtype(dtype)):
                is_empty = False
                yield block[self.order] if self.order else block
            self._refuse_if_changed()
        if is_empty:
            raise no_samples(self.path)

    @abstractmethod
    def _decode(self, size: int, dtype: np.dtype[Any]) -> Generator[Samples]: ...

    def _decode_from(self, first: int, size: int, dtype: np.dtype[Any]) -> Generator[Samples]:
        """Pieces of any length from that sample on. A reader that can seek does better."""
        with closing(self._decode(size, dtype)) as blocks:
            for block in blocks:
                if first < block.shape[1]:
                    yield block[:, first:]
                first = max(0, first - block.shape[1])

    def _current_stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def _refuse_if_changed(self) -> None:
        if self._current_stamp() != self._stamp:
            raise FileError(
                f"{self.path}: changed while it was being read. "
                "Wait until it has been recorded or copied, then run again."
            )

    def _warn_once(self, message: str) -> None:
        self.is_damaged = True
        if (warning := f"{self.path}: {message}") not in self.warnings:
            self.warnings.append(warning)


def no_samples(path: Path) -> FileError:
    return FileError(f"{path}: is empty: it holds no samples. Check that it was copied whole.")


def not_audio(path: Path) -> FileError:
    return FileError(
        f"{path}: is not an audio file, or its header is damaged. "
        "Give a WAV, FLAC or MP3 file, a film, or anything else that FFmpeg decodes."
    )


def no_such_track(path: Path, asked: int, count: int) -> FileError:
    has = "one audio track" if count == 1 else f"{count} audio tracks"
    return FileError(f"{path}: has {has}, so there is no track {asked}. Tracks count from 1.")
