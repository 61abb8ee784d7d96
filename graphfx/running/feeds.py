"""A run's inputs, from arrays and from files, in the form that the engine reads."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.node import MAX_SOURCES
from ..core.streams import Audio, Sources, Stream
from ..core.values import Value
from ..engine.run import Feed
from ..errors import AudioError, FileError, RecipeError, quoted, suggest
from ..recipes.model import DEFAULT_INPUT, Recipe
from . import arrays

if TYPE_CHECKING:
    from ..files import AudioFile


class Inputs:
    """Opens what was given for each of a recipe's inputs."""

    def __init__(self, recipe: Recipe, rate: int | None = None, layout: arrays.Layout | None = None) -> None:
        self.opened: dict[str, Feed | Value] = {}
        self.files: list[AudioFile] = []
        self.paths: list[Path] = []
        self._recipe = recipe
        self._rate = rate
        self._layout = layout

    @property
    def warnings(self) -> list[str]:
        return [warning for file in self.files for warning in file.warnings]

    def open(self, given: Mapping[str, Any]) -> None:
        for name, item in given.items():
            if name not in self._recipe.inputs or name in self.opened:
                others = self._recipe.inputs.keys() - self.opened
                raise RecipeError(f"{self._recipe.name} has no further input {quoted(name)}.{suggest(name, others)}")
            self.opened[name] = self._open(name, item)

    def open_main(self, paths: Sequence[Path], track: int | None, start_s: float, end_s: float | None) -> None:
        """The default input: one file or several side by side, perhaps only a track or a stretch."""
        if self._recipe.inputs[DEFAULT_INPUT].type is Audio:
            self.opened[DEFAULT_INPUT] = file_feed(self._open_file(*paths, track=track, start_s=start_s, end_s=end_s))
        elif len(paths) > 1:
            raise AudioError(f"{self._recipe.name} does not take one recording, so leave out --together.")
        elif (track, start_s, end_s) == (None, 0, None):
            self.open({DEFAULT_INPUT: paths[0]})
        else:
            raise AudioError(f"{self._recipe.name} does not take one recording, so no track or stretch can be chosen.")

    def _open(self, name: str, item: Any) -> Feed | Value:
        kind, place = self._recipe.inputs[name].type, f"The input {quoted(name)}"
        is_path = isinstance(item, str | os.PathLike)
        if issubclass(kind, Value):
            if not (is_path or isinstance(item, kind | Mapping)):
                raise AudioError(f"{place} takes a {kind.__name__}, or the path of a saved one.")
            self.paths += [Path(item)] if is_path else []
            return item if isinstance(item, kind) else kind.load(item)
        if kind not in (Audio, Sources):
            raise AudioError(f"{place} takes {kind.__name__}, which only another node can give.")
        if is_path:
            return file_feed(self._open_file(item)) if kind is Audio else self._stems(_stem_paths(Path(item)))
        if kind is Sources and isinstance(item, list) and all(isinstance(it, str | os.PathLike) for it in item):
            return self._stems(item)
        has_rate = isinstance(item, tuple) and len(item) == 2 and np.ndim(item[0]) > 0 and np.ndim(item[1]) == 0
        samples, rate = item if has_rate else (item, self._rate)
        if rate is None:
            raise AudioError(f"{place} needs a sample rate. Give it as (array, rate).")
        view = channels_first_view(kind, arrays.as_samples(samples), self._layout)[0]
        return array_feed(kind, view, arrays.whole_rate(rate, place), place)

    def _open_file(self, path: str | os.PathLike[str], *beside: Path, **part: Any) -> "AudioFile":
        from ..files import open_audio
        from ..files.together import open_together

        file = open_together([Path(path), *beside], **part) if beside else open_audio(Path(path), **part)
        arrays.check_channels(file.channels, "The inputs together" if beside else str(path))
        arrays.whole_rate(file.rate, str(path))
        self.files.append(file)
        self.paths += [file.path, *beside]
        return file

    def _stems(self, paths: Sequence[str | os.PathLike[str]]) -> Feed:
        if not 1 <= len(paths) <= MAX_SOURCES:
            raise AudioError(f"{len(paths)} stems were given, but from 1 to the limit of {MAX_SOURCES} are needed.")
        first, *others = files = [self._open_file(path) for path in paths]
        for other in others:
            if (other.rate, other.channels) != (first.rate, first.channels):
                raise AudioError(
                    f"{other.path} has {other.channels} channels at {other.rate} Hz, but {first.path} has "
                    f"{first.channels} at {first.rate} Hz. Stems must agree in rate and channels."
                )
        return Feed(partial(_stacked, files), file_feed(first).duration_s)


def channels_first_view(
    kind: type[Stream], array: NDArray[Any], layout: arrays.Layout | None
) -> tuple[NDArray[Any], arrays.Arrangement]:
    if kind is Sources and not (array.ndim > 1 and 1 <= len(array) <= MAX_SOURCES):
        raise AudioError(f"The shape {array.shape} is not that of 1 to {MAX_SOURCES} sources, one after the other.")
    arrangement = arrays.find_arrangement(array.shape[1:] if kind is Sources else array.shape, layout)
    view = arrays.channels_first(array, arrangement)
    arrays.check_channels(view.shape[-2])
    return view, arrangement


def array_feed(kind: type[Stream], view: NDArray[Any], rate: int, place: str) -> Feed:
    length = view.shape[-1]
    if length == 0:
        raise AudioError(f"{place} has no samples.")

    def blocks(size: int) -> Iterator[Stream]:
        for start in range(0, length, size):
            data = arrays.to_float(view[..., start : start + size])
            arrays.check_finite(data, start, rate, place)
            yield kind(data, rate)

    return Feed(blocks, length / rate)


def file_feed(file: "AudioFile") -> Feed:
    return Feed(partial(_file_blocks, file), file.frames / file.rate if file.frames else None)


def _file_blocks(file: "AudioFile", size: int) -> Iterator[Audio]:
    start = 0
    for data in file.blocks(size):
        arrays.check_finite(data, start, file.rate, str(file.path))
        start += data.shape[-1]
        yield Audio(data, file.rate, speakers=file.speaker_names)
    if start == 0:
        raise FileError(f"{file.path} holds no audio.")


def _stacked(files: Sequence["AudioFile"], size: int) -> Iterator[Stream]:
    readers = [(block.data for block in _file_blocks(file, size)) for file in files]
    ended = np.zeros((files[0].channels, 0), np.float32)
    heads = [next(reader) for reader in readers]
    while common := min(head.shape[-1] for head in heads):
        yield Sources(np.stack([head[:, :common] for head in heads]), files[0].rate)
        heads = [
            head[:, common:] if head.shape[-1] > common else next(reader, ended)
            for head, reader in zip(heads, readers, strict=True)
        ]
    for file, head in zip(files, heads, strict=True):
        if head.size:
            raise AudioError(f"{file.path} is longer than another stem. Stems must agree in length.")


def _stem_paths(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise FileError(f"{folder} is not a folder of stems.")
    return audio_files_in(folder)


def audio_files_in(folder: Path) -> list[Path]:
    """By name, with 2 before 10."""
    from ..files.faults import while_reading
    from ..files.reading import looks_like_audio

    with while_reading(folder):
        paths = [path for path in folder.iterdir() if looks_like_audio(path) and not path.name.startswith(".")]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(12), path.name))
