"""A model's folder, and the model.json in it that says what the model takes and gives."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from graphfx import MAX_SOURCES, Asset, FileError, RecipeError, Value

from .._dsp.windows import WindowName
from ._axes import Layout

DESCRIPTION = "model.json"
_HELP = "docs/own-models.md has examples of a description, and explains each key."
_CHUNK_RANGE_S = 0.1, 60
_MOST_POINTS = 2**23  # In the spectrogram of one channel. An MDX-Net's has about 2**20.
_SPECTRAL_FIELDS = ("fft_size", "hop", "chunk_frames", "bins", "window")

Form = Literal["waveform", "magnitude", "complex", "mask", "complex_mask"]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]


class Separator(Value):
    """docs/own-models.md explains each field."""

    description: str = ""
    files: list[str] = Field(default=["model.onnx"], min_length=1, max_length=MAX_SOURCES)
    rate_hz: int = Field(ge=4000, le=192_000)
    channels: int = Field(ge=1, le=2)
    stems: list[Name] = Field(min_length=1, max_length=MAX_SOURCES)
    keep: list[Name] | None = Field(default=None, min_length=1, max_length=MAX_SOURCES)
    rest: Name = "rest"
    takes: Literal["waveform", "magnitude", "complex"]
    gives: Form | None = None
    chunk_samples: int | None = Field(default=None, ge=1, le=2**31)
    chunk_frames: int | None = Field(default=None, ge=2, le=2**31)
    fft_size: int = Field(default=0, ge=16, le=2**16, multiple_of=2)
    hop: int = Field(default=0, ge=1, le=2**15)
    bins: int | None = Field(default=None, ge=1)
    window: WindowName = "hann"
    input_axes: str | None = Field(default=None, max_length=200)
    output_axes: str | None = Field(default=None, max_length=200)
    share_exponent: float | None = Field(default=None, gt=0, le=8)
    gain: float = Field(default=1, gt=0, le=10)
    level_db: float | None = Field(default=None, ge=-60, le=0)

    @property
    def kept_stems(self) -> list[str]:
        return self.keep or self.stems

    @property
    def names(self) -> tuple[str, ...]:
        """Of all the stems that are written: the model's, and the one for the rest."""
        return tuple(dict.fromkeys([*self.kept_stems, self.rest]))

    @property
    def given(self) -> Form:
        return self.gives or self.takes

    @property
    def samples(self) -> int:
        """In one chunk, at the model's rate. The first and the last frame are centred on its ends."""
        return (self.chunk_frames - 1) * self.hop if self.chunk_frames else self.chunk_samples or 0

    @property
    def kept_bins(self) -> int:
        return self.bins or self.fft_size // 2 + 1

    def input_layout(self) -> Layout:
        return self._layout("input_axes", self.input_axes, self.takes, {})

    def output_layout(self, stems: int) -> Layout:
        """Of a tensor that holds so many stems."""
        return self._layout("output_axes", self.output_axes, self.given, {"stems": stems}, like=self.input_axes)

    def _layout(self, key: str, text: str | None, form: Form, sizes: dict[str, int], like: str | None = None) -> Layout:
        sizes = {"batch": 1, **sizes, "channels": self.channels}
        if form == "waveform":
            sizes["samples"] = self.samples
        else:
            sizes |= {"parts": 2} if form.startswith("complex") else {}
            sizes |= {"bins": self.kept_bins, "frames": self.chunk_frames or 0}
        if text is None and like is not None:
            axes = like if "parts" in sizes else like.replace("parts", "")
            text = f"stems {axes}" if sizes["stems"] > 1 else axes
        try:
            return Layout(
                " ".join(sizes).replace("channels parts", "(channels parts)") if text is None else text, sizes
            )
        except ValueError as error:
            raise ValueError(f'"{key}" {error}') from None

    @field_validator("stems", "files", "keep", mode="before")
    @classmethod
    def _listed(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_names()
        self._check_files()
        self._check_framing()
        low_s, high_s = _CHUNK_RANGE_S
        if not low_s <= (chunk_s := self.samples / self.rate_hz) <= high_s:
            raise ValueError(f"a chunk lasts {chunk_s:.3g} s, but it must last from {low_s} to {high_s} s")
        if self.share_exponent and (self.given not in ("magnitude", "mask") or len(self.kept_stems) < 2):
            raise ValueError('"share_exponent" is for a model that gives the magnitudes or masks of several stems')
        self.input_layout()
        self.output_layout(1)
        return self

    def _check_names(self) -> None:
        if any(re.search(r"[\x00-\x1f\x7f-\x9f]", name) for name in self.names):
            raise ValueError("a stem's name holds a line break or another control code")
        if len({name.casefold() for name in self.names}) < len(self.kept_stems) + (self.rest not in self.kept_stems):
            raise ValueError('two stems have the same name, letter case aside. Check "stems" and "rest"')
        if len(self.names) == 1:
            raise ValueError('"rest" names the only stem, which would then be the whole mixture. Give another name')
        if len(self.names) > MAX_SOURCES:
            raise ValueError(f'with "rest" there are more stems than the limit of {MAX_SOURCES}')

    def _check_files(self) -> None:
        if self.keep and (len(self.keep) != len(self.files) or any(self.stems.count(it) != 1 for it in self.keep)):
            raise ValueError('"keep" should name one of the "stems" for each of the "files"')
        if len(set(self.files)) < len(self.files) or (len(self.stems) % len(self.files) and not self.keep):
            raise ValueError('"files" should name one file that gives all the stems, or a different one for each')
        if any(re.search(r"[/\\\x00]", name) or not name.strip(".") for name in self.files):
            raise ValueError(f'"files" takes the names of files beside {DESCRIPTION}, with no folder')

    def _check_framing(self) -> None:
        is_spectral = self.takes != "waveform"
        if is_spectral != (self.given != "waveform"):
            raise ValueError('"takes" and "gives" must both be "waveform", or neither')
        for key in _SPECTRAL_FIELDS[:3] if is_spectral else ("chunk_samples",):
            if not getattr(self, key):
                raise ValueError(f'a model that takes "{self.takes}" needs "{key}"')
        for key in ("chunk_samples",) if is_spectral else _SPECTRAL_FIELDS:
            if key in self.model_fields_set:
                raise ValueError(f'a model that takes "{self.takes}" has no use for "{key}". Remove it')
        if 2 * self.hop > self.fft_size:
            raise ValueError('"hop" may be at most half of "fft_size"')
        if self.kept_bins > (all_bins := self.fft_size // 2 + 1):
            raise ValueError(f'"bins" is {self.bins}, but an "fft_size" of {self.fft_size} gives only {all_bins}')
        if all_bins * (self.chunk_frames or 0) > _MOST_POINTS:
            raise ValueError(f'a spectrogram may have at most {_MOST_POINTS:,} points. Lower "chunk_frames"')


class ModelFolder(Asset):
    """Nothing outside the folder is read, so whoever may name the folder may read all that the model needs."""

    def separator(self) -> Separator:
        if not self.path.is_dir():
            raise FileError(f"it is a file. Name the folder that holds the model and its {DESCRIPTION}.")
        try:
            return Separator.load(self._member(DESCRIPTION, _HELP))
        except RecipeError as error:
            raise RecipeError(f"{error} {_HELP}") from None

    def networks(self, separator: Separator) -> list[Path]:
        return [self._member(name, f'Name the model under "files" in {DESCRIPTION}.') for name in separator.files]

    def files(self) -> list[Path]:
        return [self.path / DESCRIPTION, *self.networks(self.separator())]

    def _member(self, name: str, remedy: str) -> Path:
        path = self.path / name
        if not os.path.isfile(path):  # noqa: PTH113, as Path raises on an overlong name
            raise FileError(f"there is no file {str(path)[:300]!r}. {remedy}")
        if not path.resolve().is_relative_to(self.path):
            raise FileError(f"{path} is a link that leads out of the model's folder. Put the file itself there.")
        return path
