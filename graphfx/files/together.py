"""Several files, read side by side as the channels of one recording."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError
from .conversion import Converter
from .reading import open_audio
from .source import AudioFile, Samples, no_such_track
from .stretch import stretch_of
from .timing import in_blocks

_SAME_LENGTH_S = 1  # Recorders that are stopped by hand differ by this much.


@dataclass(kw_only=True)
class Together(AudioFile):
    """It has the highest rate of its members, and the length of the longest. They all start at its first sample."""

    members: Sequence[AudioFile]

    def _decode(self, size: int, dtype: np.dtype[Any]) -> Generator[Samples]:
        lengths = np.zeros(len(self.members), np.int64)
        with ExitStack() as cleanup:
            pieces = [cleanup.enter_context(closing(_at_rate(it, self.rate, size, dtype))) for it in self.members]
            readers = [in_blocks(it, size) for it in pieces]
            while True:
                blocks = [_next_block(*it, dtype) for it in zip(readers, self.members, strict=True)]
                widths = [block.shape[1] for block in blocks]
                if not max(widths):
                    break
                lengths += widths
                yield np.vstack([np.pad(block, ((0, 0), (0, max(widths) - block.shape[1]))) for block in blocks])
        self.frames = int(lengths.max())
        for member, length in zip(self.members, lengths, strict=True):
            early_s = (self.frames - length) / self.rate
            warning = f"{member.path}: ends {early_s:.1f} s before the longest input, and was filled up with silence."
            if early_s > _SAME_LENGTH_S and warning not in self.warnings:
                self.warnings.append(warning)


def _next_block(reader: Iterator[Samples], member: AudioFile, dtype: np.dtype[Any]) -> Samples:
    return next(reader, np.empty((member.channels, 0), dtype))


def _at_rate(member: AudioFile, rate: int, size: int, dtype: np.dtype[Any]) -> Generator[Samples]:
    converter = Converter(member.rate, rate, member.channels)
    with closing(member.blocks(max(size * member.rate // rate, 1), dtype)) as blocks:
        for block in blocks:
            if not np.isfinite(block).all():
                raise FileError(f"{member.path}: holds NaN or infinity. Repair it, or export it again.")
            yield converter.process(block).astype(dtype, copy=False)
    yield converter.flush().astype(dtype, copy=False)


def open_together(paths: Sequence[Path], *, track: int | None, start_s: float, end_s: float | None) -> AudioFile:
    """The first file gives the tags and any picture. `track` is taken from each file that has several."""
    members = [open_audio(path) for path in paths]
    if track is not None and track != 1:
        if not any(map(_has_tracks, members)):
            raise no_such_track(paths[0], track, 1)
        members = [open_audio(it.path, track=track) if _has_tracks(it) else it for it in members]
    first, rate = members[0], max(it.rate for it in members)
    warnings = [warning for it in members for warning in it.warnings]
    for member in members:
        member.warnings = warnings
    lengths = [round(it.frames * rate / it.rate) for it in members if it.frames]
    depths = [it.depth for it in members if it.depth]
    whole = Together(
        path=first.path,
        container=first.container,
        rate=rate,
        channels=sum(it.channels for it in members),
        frames=max(lengths) if len(lengths) == len(members) else None,
        depth=max(depths, key=lambda depth: (depth.is_float, depth.bits), default=None),
        track=first.track,
        warnings=warnings,
        first_member=first,
        members=members,
    )
    return stretch_of(whole, start_s, end_s) if start_s or end_s is not None else whole


def _has_tracks(file: AudioFile) -> bool:
    return file.track is not None and file.track.among > 1
