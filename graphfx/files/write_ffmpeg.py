"""Writes MP3, Opus and M4A through FFmpeg (PyAV)."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import numpy as np

from ..errors import FileError
from .formats import AAC, ALAC, MP3, OPUS, Target
from .source import Samples
from .speakers import ALAC_MASKS, USUAL_MASKS, names_of

# Container, codec and bits a second for each channel.
_ENCODINGS = {
    MP3: ("mp3", "libmp3lame", 160_000),
    OPUS: ("opus", "libopus", 96_000),
    AAC: ("ipod", "aac", 128_000),
    ALAC: ("ipod", "alac", 0),
}
_MOST_BITS_A_SAMPLE = 4
_LONGEST_MP3_FRAME = 1441
# Offsets from the word "Info" in an MP3's first frame (the LAME tag).
_FRAME_COUNT, _GAPS, _CHECKSUM = slice(8, 12), slice(141, 144), slice(154, 156)
_CRC16_POLYNOMIAL = 0xA001


class FfmpegEncoder:
    def __init__(self, temporary: Path, target: Target) -> None:
        muxer, codec, bit_rate = _ENCODINGS[target.format]
        self._temporary, self._target = temporary, target
        self._position = 0
        masks = ALAC_MASKS if target.format is ALAC else USUAL_MASKS
        self._layout = names_of(masks[target.channels])
        # A time scale of the sample rate lets M4A state its length to the sample.
        options = {"fflags": "+bitexact", "movie_timescale": str(target.rate), "id3v2_version": "0"}
        with self._checked():
            self._container = av.open(f"file:{temporary}", "w", format=muxer, container_options=options)
            stream = self._container.add_stream(codec, rate=target.rate, layout=self._layout)
        self._stream = cast(av.AudioStream, stream)
        if target.depth:
            self._stream.format = av.AudioFormat("s16p" if target.depth.bits == 16 else "s32p")
        else:
            self._stream.format = av.AudioFormat("flt" if target.format is OPUS else "fltp")
            bit_rate = min(bit_rate, _MOST_BITS_A_SAMPLE * target.rate)
            self._stream.bit_rate = target.channels * bit_rate

    def write(self, block: Samples) -> None:
        depth = self._target.depth
        if depth:
            block = block.astype(np.int16) if depth.bits == 16 else block << 32 - depth.bits
        # Interleaved, because PyAV cannot address eight planes.
        frame = av.AudioFrame.from_ndarray(
            np.ascontiguousarray(block.T).reshape(1, -1),
            self._stream.format.packed.name,
            self._layout,
        )
        frame.sample_rate = self._target.rate
        frame.time_base, frame.pts = Fraction(1, self._target.rate), self._position
        self._position += frame.samples
        with self._checked():
            self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        with self._checked():
            self._container.mux(self._stream.encode(None))
            self._container.close()
        if self._target.format is MP3:
            _state_mp3_length(self._temporary, self._position, self._target.rate)

    def abandon(self) -> None:
        with self._checked():
            self._container.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except av.FFmpegError as error:
            raise FileError(
                f"{self._target.path}: the {self._target.format.name} encoder failed "
                f"({error.strerror}). Write a .wav or .flac file."
            ) from error


def _state_mp3_length(path: Path, samples: int, rate: int) -> None:
    """FFmpeg understates the final padding when it spans two frames, which lengthens the audio."""
    with path.open("rb+") as file:
        first_frame = bytearray(file.read(_LONGEST_MP3_FRAME))
        start = first_frame.find(b"Info")
        if start < 0:
            return
        tag = memoryview(first_frame)[start:]
        delay = int.from_bytes(tag[_GAPS]) >> 12
        padding = int.from_bytes(tag[_FRAME_COUNT]) * (1152 if rate >= 32_000 else 576) - delay - samples
        tag[_GAPS] = (delay << 12 | padding).to_bytes(3)
        tag[_CHECKSUM] = _crc16(first_frame[: start + _CHECKSUM.start]).to_bytes(2)
        file.seek(0)
        file.write(first_frame)


def _crc16(data: bytearray) -> int:
    remainder = 0
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder >> 1 ^ _CRC16_POLYNOMIAL * (remainder & 1)
    return remainder
