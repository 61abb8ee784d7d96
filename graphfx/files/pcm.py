"""Converts between interleaved linear samples on disk and (channels, samples) arrays."""

from dataclasses import dataclass
from typing import Any, BinaryIO, Literal

import numpy as np

from .source import Depth, Samples

ByteOrder = Literal["<", ">"]

_WORD_BYTES = (1, 2, 4, 8)


@dataclass(frozen=True)
class Pcm:
    """The layout of linear samples. Depths are whole bytes; fewer bits are left-justified."""

    depth: Depth
    channels: int
    order: ByteOrder
    unsigned: bool = False

    @property
    def sample_bytes(self) -> int:
        return self.depth.bits // 8

    @property
    def frame_bytes(self) -> int:
        return self.sample_bytes * self.channels

    def read(self, file: BinaryIO, frames: int, dtype: np.dtype[Any]) -> Samples:
        """Read up to `frames` frames, scaled so that full scale is 1."""
        # A sample of 3, 5, 6 or 7 bytes is read as the next larger word, whose spare low
        # bytes overlap its neighbour and are shifted out.
        word_bytes = next(size for size in _WORD_BYTES if size >= self.sample_bytes)
        spare = word_bytes - self.sample_bytes
        size = frames * self.frame_bytes
        buffer = np.empty(size + 2 * spare, np.uint8)
        size = file.readinto(buffer[spare : spare + size].data)  # type: ignore[attr-defined]
        offset = 0 if self.order == "<" else spare
        words = self._view(buffer, size // self.frame_bytes, self._code(word_bytes), offset)
        if spare:
            words = np.array(words, f"i{word_bytes}", order="C")
            words >>= 8 * spare
        with np.errstate(over="ignore", invalid="ignore"):
            block = np.array(words, dtype, order="C")
        if not self.depth.is_float:
            block *= 2.0 ** (1 - self.depth.bits)
        if self.unsigned:
            block -= 1
        return block

    def pack(self, block: Samples) -> memoryview:
        """Interleave floats, or int32 values that lie within the depth's range."""
        frames = block.shape[1]
        buffer = np.empty(frames * self.frame_bytes, np.uint8)
        if self.depth.bits == 24:
            low_at, high_at = (0, 2) if self.order == "<" else (1, 0)
            self._fill(self._view(buffer, frames, f"{self.order}u2", low_at), block)
            self._fill(self._view(buffer, frames, "u1", high_at), block >> 16)
        else:
            words = self._view(buffer, frames, self._code(self.sample_bytes), 0)
            self._fill(words, block + 128 if self.unsigned else block)
        return buffer.data

    def _code(self, word_bytes: int) -> str:
        kind = "f" if self.depth.is_float else "u" if self.unsigned else "i"
        return f"{self.order}{kind}{word_bytes}"

    def _view(self, buffer: Samples, frames: int, code: str, offset: int) -> Samples:
        strides = (self.sample_bytes, self.frame_bytes)
        return np.ndarray((self.channels, frames), code, buffer, offset, strides)

    @staticmethod
    def _fill(target: Samples, block: Samples) -> None:
        # Channel by channel, or NumPy makes the short channel axis its inner loop.
        for channel, samples in zip(target, block, strict=True):
            channel[:] = samples
