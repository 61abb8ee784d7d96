"""Takes one result from float blocks to an encoded file: gain, channels, rate, depth, encoder."""

import math
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import FileError
from .conversion import Converter
from .faults import while_writing
from .folding import fold_source
from .formats import AIFF, CAF, DEPTH_OF_LOSSY_INPUT, FLAC, RF64, VORBIS, WAV
from .layouts import fit_layout
from .metadata import Metadata
from .metadata.changes import TagChanges
from .quantise import Quantiser
from .source import AudioFile, Samples
from .target import Quality, Target
from .time_map import SAME_TIME, TimeMap
from .timing import until
from .unchanged import Unchanged, can_be_copied, copy_packets
from .untouched import Untouched
from .write_linear import AiffEncoder, CafEncoder, WavEncoder

_BLOCK_FRAMES = 65_536
_FLOAT32_ROUNDING = 2.0**-22
_SAMPLES_OF_ROUNDING = 2.001  # By which a length may miss, after a trim and a change of speed.
_STEPS_OF_HEADROOM = 2  # One for dither, and one because +1.0 itself has no code.


class Encoder(Protocol):
    def write(self, block: Samples) -> None: ...
    def finish(self) -> None: ...
    def abandon(self) -> None: ...


class Making(NamedTuple):
    """The blocks that a writer is given, and what the user asked of their file."""

    rate: int
    channels: int
    time_map: TimeMap
    quality: Quality
    tags: TagChanges
    may_copy: bool
    """Whether lossy audio that comes through unchanged may keep its packets."""


class AudioWriter:
    """One audio file of a run. Get it from `Outputs.audio`."""

    def __init__(self, temporary: Path, target: Target, source: AudioFile, making: Making, gain: float) -> None:
        self.target = target
        self._temporary, self._source, self._making = temporary, source, making
        self._part = making.time_map.part_of(source)
        self._metadata = Metadata(self._part.as_tagged(), target, making.tags)
        self._fold = (
            None if making.channels == target.channels else fold_source(source, making.channels, target.channels)
        )
        self._layout = fit_layout(target, source)
        self._encoder: Encoder | None = None
        self._untouched: Untouched | None = None
        self._unchanged: Unchanged | None = None
        self.restart(gain)

    def restart(self, gain: float) -> None:
        """Drop what was written, and scale what follows by `gain`."""
        self.abandon()
        self._gain, self._peak, self._frames = gain, 0.0, 0
        target, depth = self.target, self.target.depth
        self._quantise = None
        if depth and not depth.is_float:
            self._quantise = Quantiser(depth.bits, dither=self._reduces_depth)
        making, self._has_ended = self._making, False
        self._converter = Converter(
            making.rate, target.rate, making.channels, self._fold.matrix if self._fold else None
        )
        if gain == 1 and making.time_map == SAME_TIME and Untouched.applies(self._source, target):
            self._untouched = Untouched(self._source)
        self._notes_on_copy: list[str] | None = None
        if gain == 1 and self._asks_for_nothing_new and can_be_copied(self._source, target):
            self._unchanged = Unchanged(self._source)
        with while_writing(target.path):
            self._encoder = self._open_encoder()

    def write(self, block: Samples) -> None:
        """Append (channels, samples) floats."""
        self._frames += block.shape[1]
        if self._unchanged and self._unchanged.continues_with(block):
            return
        self._catch_up()
        if self._gain != 1:
            block = block * np.float32(self._gain)
        self._encode(self._converter.process(block))

    def end(self) -> None:
        """No more blocks will come."""
        if self._has_ended or not self._frames:
            return
        self._has_ended = True
        if self._unchanged and self._unchanged.is_whole():
            self._copy()
        if self._notes_on_copy is None:
            self._catch_up()
            self._encode(self._converter.flush())

    def overshoot_db(self) -> float:
        """How far the result has to come down to fit; 0.0 if it fits or the file is float."""
        depth = self.target.depth or DEPTH_OF_LOSSY_INPUT
        step = max(2.0 ** (1 - depth.bits), _FLOAT32_ROUNDING)
        if depth.is_float or self._peak <= 1 + step / 2:
            return 0.0
        return 20 * math.log10(self._peak / (1 - _STEPS_OF_HEADROOM * step))

    def finish(self) -> list[str]:
        """Complete the temporary file, and return what the user should be told about it."""
        if not self._frames:
            raise FileError(f"{self.target.path}: the result has no samples. Check the recipe.")
        self.end()
        notes = self._finish_encoding() if self._notes_on_copy is None else self._notes_on_copy
        return [f"{self.target.path}: {note}" for note in notes]

    def abandon(self) -> None:
        for reader in (self._untouched, self._unchanged):
            if reader is not None:
                reader.close()
        self._untouched = self._unchanged = None
        self._drop_encoder()

    def _drop_encoder(self) -> None:
        if self._encoder is not None:
            with suppress(OSError, FileError):
                self._encoder.abandon()
        self._encoder = None

    def _finish_encoding(self) -> list[str]:
        assert self._encoder is not None
        with while_writing(self.target.path):
            self._encoder.finish()
            notes = [*self._encoding_notes(), *self._layout.notes, *getattr(self._encoder, "notes", ())]
            self._encoder = None
            return notes + self._metadata.finish(self._temporary, keeps_time=self._keeps_time)

    @property
    def _asks_for_nothing_new(self) -> bool:
        making, source, asked = self._making, self._source, self._making.quality
        return (
            making.may_copy
            and not (asked.depth or asked.bitrate)
            and making.time_map == SAME_TIME
            and source.rate == making.rate == (asked.rate or source.rate)
            and source.channels == making.channels == self.target.channels
        )

    def _copy(self) -> None:
        self._drop_encoder()
        with while_writing(self.target.path):
            self._notes_on_copy = copy_packets(self._temporary, self.target, self._source, self._metadata)
            if self._notes_on_copy is None:
                self._metadata = Metadata(self._part.as_tagged(), self.target, self._making.tags)
                self._encoder = self._open_encoder()

    def _catch_up(self) -> None:
        """Encodes what was held back while the result was the same as its source."""
        if self._unchanged is None:
            return
        self._unchanged.close()
        frames, self._unchanged = self._unchanged.frames, None
        if frames:
            with closing(self._source.blocks(_BLOCK_FRAMES)) as blocks:
                for block in until(blocks, frames):
                    self._encode(self._converter.process(block))

    def _encode(self, block: Samples) -> None:
        assert self._encoder is not None
        if not block.size:
            return
        peak = max(float(block.max()), -float(block.min()))
        if not math.isfinite(peak):
            raise FileError(f"{self.target.path}: the result holds NaN or infinity. Check the recipe's gains.")
        is_doomed, self._peak = bool(self.overshoot_db()), max(self._peak, peak)
        if is_doomed:  # The file will be written again, lower, so only the peak matters.
            return
        if self._untouched is not None:
            block = self._untouched.restore(block)
        if self._layout.order:
            block = block[self._layout.order]
        with while_writing(self.target.path):
            self._encoder.write(self._quantise(block) if self._quantise else block)

    @property
    def _keeps_time(self) -> bool:
        """Whether the result is as long as its time map says, so that what was moved by that map is in its place."""
        making, source = self._making, self._source
        surplus_s = self._frames / making.rate - making.time_map.length_s(source)
        step_s = max(1, 1 / making.time_map.speed) / min(source.rate, making.rate)
        return abs(surplus_s) <= _SAMPLES_OF_ROUNDING * step_s

    @property
    def _reduces_depth(self) -> bool:
        had, has = self._source.depth or DEPTH_OF_LOSSY_INPUT, self.target.depth
        return has is not None and not has.is_float and (had.is_float or had.bits > has.bits)

    def _encoding_notes(self) -> list[str]:
        target, notes = self.target, [*self._fold.notes] if self._fold else []
        if target.rate != (wanted := self._making.quality.rate or self._making.rate):
            notes.append(f"resampled to {target.rate} Hz, since {target.format.name} has no {wanted} Hz.")
        if self._reduces_depth and self._source.depth:
            notes.append(f"reduced from {self._source.depth} to {target.depth}, with dither.")
        return notes

    def _open_encoder(self) -> Encoder:
        temporary, target, source = self._temporary, self.target, self._part
        chunks = self._metadata.chunks
        if target.format in (WAV, RF64):
            return WavEncoder(temporary, target, chunks, is_ambisonic=target.keeps_ambisonics_of(source))
        if target.format in (AIFF, CAF):
            return (AiffEncoder if target.format is AIFF else CafEncoder)(temporary, target, chunks)
        if target.format in (FLAC, VORBIS):
            from .write_sndfile import FlacEncoder, VorbisAtBitrate, VorbisEncoder

            if target.bitrate:
                return VorbisAtBitrate(temporary, target)
            return (FlacEncoder if target.format is FLAC else VorbisEncoder)(temporary, target)
        from .write_ffmpeg import FfmpegEncoder

        return FfmpegEncoder(temporary, target, source, self._layout.speakers, self._metadata.header)
