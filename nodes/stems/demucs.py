"""Vocals, drums, bass and the rest, by a model of the Demucs package (Rouard, Massa and Défossez 2023).

Segments are cut and cross-faded as Demucs's `apply_model` does without its random shifts, but one at a time. So each
is brought to a standard level by itself, and is resampled by itself. One stem then takes whatever the others leave.
"""

import math
import os
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from graphfx import Asset, Audio, Chunks, GraphfxError, Processor, RecipeError, Sources

from .._dsp.conforming import Samples, channel_groups, converted, with_rest
from ._bags import DEFAULT_MODEL, Weights, require_demucs
from ._hub import HUB, OFFICIAL_MODELS, fetched

if TYPE_CHECKING:
    from ._network import Network

_MARGIN_S = 0.1  # More than the resampler's filter, and than the padding which the waveform networks take.
_CHOICES = ", ".join(OFFICIAL_MODELS)


def separate_segment(chunk: Audio, length: int, network: "Network") -> Samples:
    """The stems of `length` samples from the start of the chunk's core. A lone channel is heard on both sides."""
    ratio, first = network.rate / chunk.rate, chunk.core.start
    stems = np.zeros((len(network.stems), chunk.channels, length), np.float32)
    for group in channel_groups(chunk.channels, chunk.speakers, network.channels):
        heard = converted(chunk.data[group], chunk.rate, network.rate, math.ceil(chunk.steps * ratio))
        if np.ptp(heard):
            lead = int(first * ratio)
            parts = network(np.broadcast_to(heard, (network.channels, heard.shape[1])), lead)
            parts = parts.mean(axis=1, keepdims=True) if len(heard) == 1 else parts
            in_place = np.pad(parts, ((0, 0), (0, 0), (lead, 0)))
            stems[:, group] = converted(in_place, network.rate, chunk.rate, first + length)[..., first:]
    return stems


def _chosen_model(given: object) -> str | Weights:
    if isinstance(given, str) and (given in OFFICIAL_MODELS or given.startswith(HUB)):
        return given
    if not (isinstance(given, str | os.PathLike | Asset) and given):
        raise ValueError(f"it should be the path of a model, or one of: {_CHOICES}")
    weights = Weights(given.path if isinstance(given, Asset) else given)
    if not os.path.exists(weights.path):  # noqa: PTH110, as Path.exists raises on an overlong name
        raise ValueError(f"there is no such file or folder, and the official models are: {_CHOICES}")
    try:
        weights.files()
    except GraphfxError as error:
        raise ValueError(str(error)) from None
    return weights


def _name_of(model: Any) -> str:
    return str(model.path if isinstance(model, Weights) else model)


ModelChoice = Annotated[
    str | os.PathLike[str] | Weights,
    PlainValidator(_chosen_model),
    PlainSerializer(_name_of),
    WithJsonSchema({"type": "string", "enum": [*OFFICIAL_MODELS]}),
]


class Demucs(Processor):
    """Separates the vocals, drums, bass and other instruments of a song. It needs the extra graphfx[stems]."""

    costly = True

    model: ModelChoice = Field(
        default=DEFAULT_MODEL,
        description="An official model, fetched on first use. You, but no recipe, may also give the path of one.",
    )
    two_stems: Literal["vocals", "drums", "bass", "other", "guitar", "piano"] | None = Field(
        default=None, description="Gives only this stem, and all else as a second."
    )
    overlap: float = Field(
        default=0.25, ge=0.05, le=0.75, description="The share of a segment that the next one repeats."
    )
    sum_to_input: bool = Field(
        default=True, description='Adds what the stems lack of the input to "other". Without it, all are the model\'s.'
    )

    _network: "Network"
    _segment: int
    _sums: Samples
    """Of the weighted stems, as far as earlier segments reach past what has been given out."""
    _weights: Samples

    @classmethod
    def objection_to(cls, parameter: str, given: object) -> str | None:
        if parameter != "model" or (isinstance(given, str) and given in OFFICIAL_MODELS):
            return None
        return (
            f"a recipe may name only an official Demucs model, such as {DEFAULT_MODEL}, since opening any other can "
            f"run code. This one names {given!r:.200}, so use that only if you trust it."
        )

    def start(self, audio: Audio) -> None:
        require_demucs()
        files = self.model.files() if isinstance(self.model, Weights) else fetched(str(self.model))
        # PyTorch reads it on import. Threads that spin while they wait take many times as long on a busy machine.
        os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
        from ._network import open_network

        self._network = network = open_network(files)
        if self.two_stems not in (None, *network.stems):
            raise RecipeError(f'two_stems is "{self.two_stems}", but this model gives {", ".join(network.stems)}.')
        self._segment = network.segment * audio.rate // network.rate
        self._sums = np.zeros((len(network.stems), audio.channels, 0), np.float32)
        self._weights = np.zeros(0, np.float32)
        self.note(f"model: {files[0].stem}, run by Demucs {version('demucs')}")

    def chunks(self, audio: Audio) -> Chunks:
        segment_s, stride_s = self._segment / audio.rate, int((1 - self.overlap) * self._segment) / audio.rate
        return Chunks(stride_s, before_s=segment_s / 2 + _MARGIN_S, after_s=segment_s - stride_s + _MARGIN_S)

    def process(self, audio: Audio) -> Sources:
        has_been_heard_whole = self._weights.size and audio.start + audio.steps <= self._segment
        if not has_been_heard_whole:
            self._add_segment(audio)
        mixture = audio.data[:, audio.core]
        sums, self._sums = np.split(self._sums, [mixture.shape[1]], axis=-1)
        weights, self._weights = np.split(self._weights, [mixture.shape[1]])
        stems = sums / weights
        stems, names = self._completed(stems, mixture if self.sum_to_input else stems.sum(axis=0))
        return Sources.like(audio, stems, context=(0, 0), names=names)

    def _add_segment(self, chunk: Audio) -> None:
        length = min(self._segment, chunk.steps - chunk.core.start)
        position = np.arange(length, dtype=np.float32)
        weights = np.minimum(position + 1, self._segment - position) / self._segment
        sums = separate_segment(chunk, length, self._network) * weights
        sums[..., : self._weights.size] += self._sums
        weights[: self._weights.size] += self._weights
        self._sums, self._weights = sums, weights

    def _completed(self, stems: Samples, mixture: Samples) -> tuple[Samples, tuple[str, ...]]:
        """The stems that were asked for, made to sum to the mixture, and their names."""
        names, rest = self._network.stems, "other"
        if self.two_stems:
            stems, names = stems[[names.index(self.two_stems)]], (self.two_stems,)
            rest = "instrumental" if self.two_stems == "vocals" else f"no_{self.two_stems}"
        names = names if rest in names else (*names, rest)
        return with_rest(stems, mixture, names, rest), names
