"""All the files of one run: none appears until every one of them is complete."""

import io
import math
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TextIO

from ..errors import FileError
from .faults import while_writing
from .metadata.changes import TagChanges, cover_path
from .names import folded, ignores_case
from .pending import PendingFile, check_destination
from .source import AudioFile
from .target import Quality, is_lossless, plan_target, possible_formats
from .time_map import SAME_TIME, TimeMap
from .writer import AudioWriter, Making


class Outputs:
    """A context manager that leaves nothing behind unless `commit` is reached."""

    def __init__(
        self,
        source: AudioFile,
        *,
        inputs: Sequence[Path],
        force: bool,
        depth: str | None = None,
        bitrate: int | None = None,
        rate: int | None = None,
        channels: int | None = None,
        tags: Mapping[str, str] | None = None,
        replaceable: Collection[Path] = (),
    ) -> None:
        """`replaceable` files may be replaced even without `force`.

        The first audio file checked must take the `bitrate`; further ones, such as what was removed, may be lossless.
        All audio is converted to `rate` and `channels`, and `tags` are set over the source's.
        """
        self._source = source
        self._replaceable = set(map(os.path.abspath, replaceable))
        self._warnings: dict[Path, list[str]] = {}
        self._inputs = [source.path, *inputs, *filter(None, [cover_path(tags or {})])]
        self._tags = TagChanges.of(tags or {})
        self._force = force
        self._quality = Quality(depth, bitrate, rate, channels)
        self._quality.check()
        self._qualities: dict[Path, Quality] = {}
        self._lowered_db = 0.0
        self._checked: set[Path] = set()
        self._pending: dict[Path, PendingFile] = {}
        self._writers: dict[Path, AudioWriter] = {}
        self._texts: dict[Path, TextIO] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            writer.abandon()
        for text in self._texts.values():
            with suppress(OSError, FileError):
                text.close()
        for pending in reversed(self._pending.values()):
            pending.discard()

    def check(self, path: Path, *, audio: bool) -> None:
        """Refuse, before any work, what could not be written. Call it once for each output."""
        if (place := _place(path)) in self._checked:
            raise FileError(f"{path}: is named for two outputs. Give each its own name.")
        twin = next((other for other in self._checked if folded(other) == folded(place)), None)
        if twin and ignores_case(place):
            raise FileError(
                f"{path}: is the same file as {twin} on this disk, which ignores letter case. "
                "Give each output its own name."
            )
        refuse_input(path, self._inputs)
        check_destination(path, force=self._may_replace(path))
        if audio:
            is_exempt = self._qualities and is_lossless(path.suffix)
            self._qualities[place] = self._quality._replace(bitrate=None) if is_exempt else self._quality
            possible_formats(path, path.suffix, self._qualities[place])
        self._checked.add(place)

    def audio(
        self, path: Path, rate: int, channels: int, time_map: TimeMap = SAME_TIME, *, may_copy: bool = False
    ) -> AudioWriter:
        """The writer of blocks of this rate and so many channels to `path`; after `restart`, the same one again.

        `may_copy`: lossy audio that comes through unchanged keeps its packets.
        """
        if path not in self._writers:
            temporary = self._begin(path, audio=True)
            making = Making(rate, channels, time_map, self._qualities[_place(path)], self._tags, may_copy)
            target = plan_target(path, self._source, rate, channels, making.quality, time_map)
            self._writers[path] = AudioWriter(temporary, target, self._source, making, self.gain)
        return self._writers[path]

    def text(self, path: Path) -> TextIO:
        """A UTF-8 file that keeps line ends as written; after `restart`, the same one again."""
        if path not in self._texts:
            temporary = self._begin(path, audio=False)
            with while_writing(path):
                buffered = io.BufferedWriter(_Reporting(temporary, path))
            self._texts[path] = io.TextIOWrapper(buffered, "utf-8", "backslashreplace", newline="")
        return self._texts[path]

    def overshoot_db(self) -> float:
        """Ends the audio. By how much to `restart` so that every file fits; 0.0 if they all do."""
        for writer in self._writers.values():
            writer.end()
        most = max((writer.overshoot_db() for writer in self._writers.values()), default=0.0)
        return math.ceil(most * 100) / 100

    def restart(self, lower_by_db: float) -> None:
        """Empty every file, and lower all audio written from now on."""
        self._lowered_db += lower_by_db
        for writer in self._writers.values():
            writer.restart(self.gain)
        for text in self._texts.values():
            text.seek(0)
            text.truncate()

    def finish(self) -> dict[Path, Path]:
        """Complete the files begun so far, metadata included. Returns where each lies until `commit`."""
        if overshoot_db := self.overshoot_db():
            raise FileError(
                f"{self._source.path}: the result passes full scale by {overshoot_db:.2f} dB. "
                'Lower it, or write the depth "float".'
            )
        for path, writer in self._writers.items():
            if path not in self._warnings:
                self._warnings[path] = writer.finish()
        for text in self._texts.values():
            text.close()
        return {path: pending.temporary for path, pending in self._pending.items()}

    def commit(self) -> list[str]:
        """Finish every file and give it its final name. Returns `warnings`."""
        for path in self.finish():
            check_destination(path, force=self._may_replace(path))
        for pending in self._pending.values():
            pending.commit()
        return self.warnings

    @property
    def warnings(self) -> list[str]:
        """What the user should be told about the finished files."""
        warnings = [warning for each in self._warnings.values() for warning in each]
        if self._lowered_db:
            names = ", ".join(map(str, self._writers))
            warnings.append(f"{names}: lowered by {self._lowered_db:.2f} dB to avoid clipping.")
        return warnings

    @property
    def gain(self) -> float:
        return math.pow(10, -self._lowered_db / 20)

    def _may_replace(self, path: Path) -> bool:
        return self._force or os.path.abspath(path) in self._replaceable  # noqa: PTH100, as a link is not its target

    def _begin(self, path: Path, *, audio: bool) -> Path:
        if _place(path) not in self._checked:
            self.check(path, audio=audio)
        self._pending[path] = PendingFile(path, force=self._may_replace(path))
        return self._pending[path].temporary


def refuse_input(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a path that is one of the inputs, by name or through any kind of link."""
    for given in inputs:
        with suppress(OSError):
            if _place(path).samefile(given):
                raise FileError(f"{path}: is the input {given}, and an input is never replaced. Choose another name.")


def _place(path: Path) -> Path:
    return Path(os.path.realpath(path))


class _Reporting(io.FileIO):
    """Raises FileError for a full disk, whoever is writing the text."""

    def __init__(self, temporary: Path, path: Path) -> None:
        super().__init__(temporary, "w")
        self._path = path

    def write(self, data: Any, /) -> int:
        with while_writing(self._path):
            return super().write(data)
