"""Reads through libsndfile: FLAC, AIFF, CAF, Ogg, coded WAV and many older formats."""

import os
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from .source import AudioFile, Depth, Samples
from .speakers import VORBIS_ORDER

_UNKNOWN_LENGTH = 2**63 - 1
_DEPTHS = {
    "PCM_S8": Depth(8),
    "PCM_U8": Depth(8),
    "PCM_16": Depth(16),
    "PCM_24": Depth(24),
    "PCM_32": Depth(32),
    "ALAC_16": Depth(16),
    "ALAC_20": Depth(20),
    "ALAC_24": Depth(24),
    "ALAC_32": Depth(32),
    "FLOAT": Depth(32, is_float=True),
    "DOUBLE": Depth(64, is_float=True),
}


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """Opened by descriptor, so that the extension plays no part, and read without seeking."""

    def __init__(self, path: Path) -> None:
        super().__init__(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))

    def seekable(self) -> bool:
        # soundfile otherwise seeks after every read, which makes FLAC search and decode again.
        return False


@dataclass(kw_only=True)
class SndFile(AudioFile):
    frames: int

    def _decode(self, size: int, dtype: np.dtype[Any]) -> Generator[Samples]:
        position = 0
        order = VORBIS_ORDER.get(self.channels) if self.container == "Ogg" else None
        try:
            with _Sequential(self.path) as file:
                while len(block := file.read(size, dtype.name, always_2d=True)):
                    position += len(block)
                    yield np.ascontiguousarray(block.T[np.argsort(order)] if order else block.T)
        except soundfile.SoundFileError as error:
            raise self._damaged(position) from error
        if position < self.frames:
            raise self._damaged(position)


def open_sndfile(path: Path, container: str | None) -> SndFile | None:
    """Return None if libsndfile cannot read the file or tell its length."""
    try:
        with _Sequential(path) as file:
            if file.frames in (0, _UNKNOWN_LENGTH):
                return None
            return SndFile(
                path=path,
                container=container or file.format,
                rate=file.samplerate,
                channels=file.channels,
                frames=file.frames,
                depth=_DEPTHS.get(file.subtype),
            )
    except soundfile.SoundFileError:
        return None
