"""A Demucs model, opened by the package's own loaders and run on one segment at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from demucs.apply import BagOfModels, TensorChunk, apply_model
from demucs.hf import load_safetensors_model
from demucs.states import load_model

from graphfx import MAX_SOURCES, FileError, threads_allowed

from .._dsp.conforming import Samples
from ._bags import BAG, SAFETENSORS, Bag

_LEAST_MIDDLE = 1e-3  # Of the channels' level. Demucs goes by the level of their mean, which antiphase cancels.


class Network:
    def __init__(self, files: tuple[Path, ...]) -> None:
        self._path, *members = files
        self._bag: Any
        with _explaining(f"{self._path} cannot be opened as a Demucs model"):
            if self._path.suffix == BAG:
                bag = Bag.read(self._path)
                self._bag = BagOfModels([_load(it) for it in members], bag.weights, bag.segment)
            else:
                self._bag = BagOfModels([_load(self._path)])
            self.rate, self.channels = int(self._bag.samplerate), int(self._bag.audio_channels)
            self.stems = tuple(map(str, self._bag.sources))
            self.segment = min(int(self.rate * model.segment) for model in self._bag.models)
            """The samples that it hears at once."""
        if self.channels > 2 or len(self.stems) >= MAX_SOURCES:
            raise FileError(f"{self._path}: a model may have up to 2 channels and {MAX_SOURCES - 1} stems.")

    def __call__(self, mixture: Samples, first: int) -> Samples:
        """The stems of the segment that begins at `first`, as (stems, channels, samples).

        What lies around it in the mixture fills up a segment that the end cuts short.
        """
        middle = mixture.mean(axis=0, dtype=np.float64)
        offset, level = middle.mean(), max(middle.std(), _LEAST_MIDDLE * mixture.std(dtype=np.float64))
        heard = torch.from_numpy(((mixture - offset) / level).astype(np.float32))
        with _explaining(f"{self._path} fails to run"), _using_threads(threads_allowed()):
            stems = apply_model(self._bag, TensorChunk(heard[None], first, self.segment), shifts=0, split=False)[0]
        if not stems.isfinite().all():
            raise FileError(f"{self._path} gives results that are not numbers. Get the model again, or use another.")
        return np.asarray(stems.numpy() * np.float32(level) + np.float32(offset))


def open_network(files: list[Path]) -> Network:
    """It is loaded again only if a file has changed."""
    return _remembered(tuple(files), *((it.stat().st_mtime_ns, it.stat().st_size) for it in files))


@lru_cache(maxsize=2)
def _remembered(files: tuple[Path, ...], *versions: tuple[int, int]) -> Network:
    return Network(files)


def _load(path: Path) -> Any:
    with _explaining(f"{path} cannot be opened as a Demucs model"):
        return load_safetensors_model(path) if path.suffix == SAFETENSORS else load_model(path)


@contextmanager
def _explaining(fault: str) -> Iterator[None]:
    """A model's file chooses the code that runs, so any error may come."""
    try:
        yield
    except FileError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) or getattr(error, "name", None) == "diffq":  # Demucs exits for lack of it.
            raise FileError(f'{fault}: it is quantised. Run: pip install "demucs[quantized]"') from None
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:160].rstrip(".: ")
        raise FileError(f"{fault} ({cause}). Get the model again, or use another.") from None


@contextmanager
def _using_threads(count: int) -> Iterator[None]:
    earlier = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(earlier)
