"""Writes FLAC and Ogg Vorbis through libsndfile."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ..errors import FileError
from .formats import Target
from .source import Samples
from .speakers import VORBIS_ORDER

_FLAC_SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}
_FLAC_EFFORT = 3 / 8
_VORBIS_COMPRESSION = 0.2  # Quality 8 of 10.
_VORBIS_FRAMES_A_CALL = 4096  # libvorbis keeps a whole call's samples on the stack.
_OGG_SERIAL = 1


class _Watched(io.FileIO):
    """Keeps the first write error, which libsndfile's codecs would swallow."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(data)


class _SndEncoder:
    def __init__(self, temporary: Path, target: Target, **encoding: object) -> None:
        self._temporary, self._target = temporary, target
        self._file = _Watched(temporary, "w+")
        with self._checked():
            self._sound = soundfile.SoundFile(self._file, "w", target.rate, target.channels, **encoding)

    def finish(self) -> None:
        with self._checked():
            self.abandon()

    def abandon(self) -> None:
        with self._file:
            self._sound.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except soundfile.SoundFileError as error:
            self._file.close()
            target = self._target
            raise FileError(
                f"{target.path}: {target.format.name} cannot hold {target.channels} channels "
                f"at {target.rate} Hz. Write a .wav file."
            ) from error
        if self._file.error:
            raise self._file.error


class FlacEncoder(_SndEncoder):
    def __init__(self, temporary: Path, target: Target) -> None:
        assert target.depth is not None
        self._shift = 32 - target.depth.bits
        subtype = _FLAC_SUBTYPES[target.depth.bits]
        super().__init__(temporary, target, format="FLAC", subtype=subtype, compression_level=_FLAC_EFFORT)

    def write(self, block: Samples) -> None:
        frames = np.empty(block.shape[::-1], np.int32)
        for channel, samples in enumerate(block):
            np.left_shift(samples, self._shift, out=frames[:, channel])
        with self._checked():
            self._sound.write(frames)


class VorbisEncoder(_SndEncoder):
    def __init__(self, temporary: Path, target: Target) -> None:
        super().__init__(temporary, target, format="OGG", subtype="VORBIS", compression_level=_VORBIS_COMPRESSION)

    def write(self, block: Samples) -> None:
        frames = block[VORBIS_ORDER.get(len(block), slice(None))].T
        with self._checked():
            for start in range(0, len(frames), _VORBIS_FRAMES_A_CALL):
                self._sound.write(frames[start : start + _VORBIS_FRAMES_A_CALL])

    def finish(self) -> None:
        super().finish()
        _fix_serial_number(self._temporary)


def _fix_serial_number(path: Path) -> None:
    """libsndfile draws it from the clock, which would make equal runs give unequal files."""
    from mutagen.ogg import OggPage

    with path.open("rb+") as file:
        end = os.fstat(file.fileno()).st_size
        while file.tell() < end:
            page = OggPage(file)
            page.serial = _OGG_SERIAL
            file.seek(page.offset)
            file.write(page.write())
