"""Separation of any length, rate and channel count by a model that knows one of each.

Overlapping chunks are resampled, separated, resampled back and faded into each other. One stem then takes whatever
the others leave of the mixture, so the stems sum to it even where the model hears only a part of the band.
"""

import numpy as np
from pydantic import Field, field_validator

from graphfx import Audio, Chunks, GraphfxError, Processor, RecipeError, Sources

from .._dsp.conforming import channel_groups, converted, with_rest
from .._dsp.model import WORKING_MEGABYTES
from ._axes import Tensor
from ._description import DESCRIPTION, ModelFolder
from ._splitter import Splitter


def separate_chunk(audio: Tensor, rate: int, speakers: tuple[str, ...], splitter: Splitter) -> Tensor:
    """(channels, samples) to (the model's stems, channels, samples). A lone channel is heard on both sides."""
    model = splitter.separator
    stems = np.zeros((len(model.kept_stems), *audio.shape), np.float32)
    for group in channel_groups(len(audio), speakers, model.channels):
        heard = converted(audio[group], rate, model.rate_hz, model.samples)
        if heard.any():  # A model that divides by the level would make NaN of silence.
            parts = splitter(np.broadcast_to(heard, (model.channels, model.samples)))
            parts = parts.mean(axis=1, keepdims=True) if len(heard) == 1 else parts
            stems[:, group] = converted(parts, model.rate_hz, rate, audio.shape[1])
    return stems


class OwnModel(Processor):
    """Separates named stems with an ONNX model of your own, such as an MDX-Net, Open-Unmix, Spleeter or Demucs."""

    costly = True
    exempt = ("level",)

    model: ModelFolder | None = Field(
        default=None, description=f"The folder that holds the ONNX model and its {DESCRIPTION}. It must be given."
    )
    overlap: float = Field(default=0.25, ge=0.05, le=0.5, description="The share of a chunk that the next one repeats.")
    memory_mb: int = Field(
        default=WORKING_MEGABYTES,
        ge=1,
        le=2**20,
        description="The limit on the model's files, and on the tensors it works out. You may raise it, but no recipe.",
    )

    _splitter: Splitter
    _length: int
    _tail: Tensor

    @field_validator("model")
    @classmethod
    def _is_described(cls, folder: ModelFolder | None) -> ModelFolder | None:
        try:
            if folder is not None:
                folder.files()
        except GraphfxError as error:
            raise ValueError(str(error)) from None
        return folder

    @classmethod
    def objection_to(cls, parameter: str, given: object) -> str | None:
        if parameter != "memory_mb" or (isinstance(given, int | float) and given <= WORKING_MEGABYTES):
            return None
        return f"a recipe may give a model at most {WORKING_MEGABYTES} MB, and this one has memory_mb {given!r:.40}."

    def start(self, audio: Audio) -> None:
        if self.model is None:
            raise RecipeError(
                f"no model was given. Pass --set model=FOLDER, a folder with an ONNX file and its {DESCRIPTION}. "
                "docs/own-models.md shows how to write that."
            )
        self._splitter = Splitter(self.model, self.memory_mb)
        separator = self._splitter.separator
        self._length = separator.samples * audio.rate // separator.rate_hz
        self._tail = np.zeros((len(separator.kept_stems), audio.channels, 0), np.float32)

    def chunks(self, audio: Audio) -> Chunks:
        shared = int(self.overlap * self._length)
        # The context before is heard only by the last chunk, which would otherwise be mostly padding.
        stride_s = (self._length - shared) / audio.rate
        return Chunks(stride_s, before_s=stride_s, after_s=shared / audio.rate)

    def process(self, audio: Audio) -> Sources:
        remaining, stems = audio.steps - audio.core.start, self._tail
        if remaining > (shared := stems.shape[-1]):
            heard = audio.data[:, -self._length :]
            stems = separate_chunk(heard, audio.rate, audio.speakers, self._splitter)[..., -remaining:]
            rise = np.sin(np.linspace(0, np.pi / 2, shared, dtype=np.float32)) ** 2
            stems[..., :shared] = self._tail + rise * (stems[..., :shared] - self._tail)
        mixture = audio.data[:, audio.core]
        ready, self._tail = np.split(stems, [mixture.shape[1]], axis=-1)

        separator = self._splitter.separator
        whole = with_rest(ready, mixture, separator.names, separator.rest)
        return Sources.like(audio, whole, context=(0, 0), names=separator.names)
