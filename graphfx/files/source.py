"""What every reader knows about a recording."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..errors import FileError
from .faults import while_reading

Samples = NDArray[Any]


class Depth(NamedTuple):
    """How one sample is stored."""

    bits: int
    is_float: bool = False

    def __str__(self) -> str:
        return f"{self.bits}-bit float" if self.is_float else f"{self.bits}-bit"

    @property
    def exceeds_float32(self) -> bool:
        return self.bits > (32 if self.is_float else 24)


@dataclass(kw_only=True)
class AudioFile(ABC):
    """A recording on disk. It holds nothing open, and can be read any number of times."""

    path: Path
    container: str
    rate: int
    channels: int
    frames: int | None
    """Exact for lossless files; otherwise an estimate, or None."""
    depth: Depth | None
    """None for lossy audio."""
    speakers: int | None = None
    """The channel layout as a WAVE speaker mask, if the file states one."""
    warnings: list[str] = field(default_factory=list)
    """Complete once the file has been read to its end."""

    def __post_init__(self) -> None:
        self._stamp = self._current_stamp()

    def blocks(self, size: int, dtype: DTypeLike = np.float32) -> Generator[Samples]:
        """Yield fresh (channels, size) arrays from the start; only the last may be shorter."""
        is_empty = True
        with while_reading(self.path):
            self._refuse_if_changed()
            for block in self._decode(size, np.dtype(dtype)):
                is_empty = False
                yield block
            self._refuse_if_changed()
        if is_empty:
            raise no_samples(self.path)

    @abstractmethod
    def _decode(self, size: int, dtype: np.dtype[Any]) -> Generator[Samples]: ...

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
        if (warning := f"{self.path}: {message}") not in self.warnings:
            self.warnings.append(warning)

    def _damaged(self, position: int) -> FileError:
        return FileError(
            f"{self.path}: is damaged or cut short after {position / self.rate:.1f} s. Copy it "
            "again from its source, or save what is left as WAV with a tool such as ffmpeg."
        )


def no_samples(path: Path) -> FileError:
    return FileError(f"{path}: is empty: it holds no samples. Check that it was copied whole.")


def not_audio(path: Path) -> FileError:
    return FileError(
        f"{path}: is not an audio file, or its header is damaged. "
        "Give a WAV, AIFF, CAF, FLAC, MP3, Ogg, Opus or M4A file."
    )
