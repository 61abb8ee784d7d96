"""What a model that separates voices takes and gives: the one agreement between training and inference."""

from math import ceil
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import soxr
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from graphfx import FileError

from .._dsp.model import REMEDY, open_model
from .._dsp.stft import excerpt
from .ordering import best_order

Samples = NDArray[np.float32]

RATE = 16000
INPUT = "mixture"
"""float32 (1, channels, samples) at RATE, with no offset and unit power."""
OUTPUT = "voices"
"""float32 (1, sources, channels, samples)."""
LENGTH_MULTIPLE = 1024
"""The number of samples is a multiple of this."""
MOST_SOURCES = 4


class Listening(BaseModel):
    """The settings on a model's card: how it is best given a recording."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    chunk_s: int = Field(default=4, ge=3, le=30)
    speeds: tuple[Annotated[float, Field(ge=0.7, le=1.4)], ...] = Field(default=(1,), min_length=1, max_length=4)
    """It hears each chunk at each of these. Its errors differ with the speed, so the mean has less of them."""


def resampled(audio: Samples, rate: int, new_rate: int, length: int | None = None) -> Samples:
    """Along the last axis, cut or padded to `length` if that is given."""
    if rate != new_rate:
        rows = [soxr.resample(row, rate, new_rate) for row in audio.reshape(-1, audio.shape[-1])]
        audio = np.stack(rows).reshape(*audio.shape[:-1], len(rows[0]))
    return audio if length is None else excerpt(audio, 0, length)


class Model:
    """Separates `channels` channels at a time into `sources` voices, or into speech and background."""

    def __init__(self, path: Path, task: Literal["voices", "dialogue"] = "voices") -> None:
        self._path, self._model = path, open_model(path, task)
        self.has_fixed_order = task == "dialogue"
        try:
            self.listening = Listening.model_validate(self._model.card.settings)
        except ValidationError as error:
            raise FileError(f"{path} has a damaged setting: {error.errors()[0]['loc'][0]}. {REMEDY}") from None
        if self._model.card.rate not in (None, RATE):
            raise FileError(f"{path} takes {self._model.card.rate} Hz, but voices are separated at {RATE}. {REMEDY}")
        self.sources, self.channels = self._declared_shape()
        if self.has_fixed_order and (self.sources, self.channels) != (2, 1):
            raise FileError(f"{path} has the wrong shape: dialogue is one channel and two sources. {REMEDY}")

    def _declared_shape(self) -> tuple[int, int]:
        ports = [*self._model.inputs, *self._model.outputs]
        if [(port.name, port.type) for port in ports] == [(INPUT, "tensor(float)"), (OUTPUT, "tensor(float)")]:
            match ports[0].shape, ports[1].shape:
                case [_, 1 | 2 as channels, str() | None], [_, int(sources), channels_out, _]:
                    if channels_out == channels and 2 <= sources <= MOST_SOURCES:
                        return sources, channels
        found = ", ".join(f"{port.name[:40]!r} {port.shape}" for port in ports[:4])
        raise FileError(
            f"{self._path} has the wrong shape. A model takes float32 {INPUT!r} [1, 1 or 2 channels, any samples] and "
            f"gives {OUTPUT!r} [1, 2 to {MOST_SOURCES} sources, channels, samples], but this has {found}. {REMEDY}"
        )

    def __call__(self, mixture: Samples, *, hurried: bool = False) -> Samples:
        """(channels, samples) to (sources, channels, samples). In a hurry it listens once, at the true speed."""
        speeds = (1,) if hurried else self.listening.speeds
        first, *others = (self._at_speed(mixture, speed) for speed in speeds)
        if not self.has_fixed_order:
            others = [it[best_order(np.einsum("acn,bcn->ab", it, first, dtype=np.float64))] for it in others]
        return np.asarray(np.mean([first, *others], axis=0))

    def _at_speed(self, mixture: Samples, speed: float) -> Samples:
        length, slowed_rate = mixture.shape[-1], round(RATE / speed)
        heard = resampled(mixture, RATE, slowed_rate, ceil(length * slowed_rate / RATE))
        return resampled(self._run(heard), slowed_rate, RATE, length)

    def _run(self, mixture: Samples) -> Samples:
        samples = mixture.shape[-1]
        padded = np.pad(mixture, ((0, 0), (0, -samples % LENGTH_MULTIPLE)))
        (voices,) = self._model.run(mixture=padded[None])
        if voices.shape != (expected := (1, self.sources, *padded.shape)):
            raise FileError(f"{self._path} has the wrong shape: it gave {voices.shape}, not {expected}. {REMEDY}")
        return voices[0, ..., :samples]
