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
from .speakers import USUAL_MASKS, names_of

# Container, codec and bits a second for each channel.
_ENCODINGS = {
    MP3: ("mp3", "libmp3lame", 160_000),
    OPUS: ("opus", "libopus", 96_000),
    AAC: ("ipod", "aac", 128_000),
    ALAC: ("ipod", "alac", 0),
}
_MOST_BITS_A_SAMPLE = 4
ALAC_MASKS = USUAL_MASKS | {4: 0x107, 7: 0x13F, 8: 0xFF}


class FfmpegEncoder:
    def __init__(self, temporary: Path, target: Target) -> None:
        muxer, codec, bit_rate = _ENCODINGS[target.format]
        self._target = target
        self._position = 0
        masks = ALAC_MASKS if target.format is ALAC else USUAL_MASKS
        self._layout = names_of(masks[target.channels])
        # A time scale of the sample rate lets M4A state its length to the sample.
        options = {"fflags": "+bitexact", "movie_timescale": str(target.rate)}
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
