"""Audacity label tracks, which let a person see and edit where damage was found."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from .documents import read_text
from .errors import RecipeError, quoted
from .node import MAX_CHANNELS, Function
from .streams import Audio, Damage
from .values import Value

_CHANNEL = re.compile(r"\bchannel (\d{1,4})\b", re.IGNORECASE)
_LATEST_S = 1e7


class Label(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    start_s: float = Field(ge=0, le=_LATEST_S)
    end_s: float = Field(ge=0, le=_LATEST_S)
    channel: int | None = Field(default=None, ge=1, le=MAX_CHANNELS)
    """Counted from 1; None is every channel."""


class Labels(Value):
    """Stretches of a recording that are damaged."""

    labels: list[Label]

    @classmethod
    def load(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> Self:
        if isinstance(source, Mapping) or Path(source).suffix.lower() == ".json":
            return super().load(source)
        lines = enumerate(read_text(Path(source), max_megabytes=256).splitlines(), start=1)
        # Audacity puts a label's frequency range on a line of its own, behind a backslash.
        wanted = ((number, line) for number, line in lines if line.strip() and not line.startswith("\\"))
        return cls(labels=[_parse(line, f"{source}, line {number}") for number, line in wanted])


def _parse(line: str, place: str) -> Label:
    words = line.split(maxsplit=2)
    try:
        start_s, end_s = (float(word.replace(",", ".")) for word in words[:2])
    except ValueError:
        start_s = end_s = math.nan
    if not 0 <= start_s <= end_s <= _LATEST_S:
        raise RecipeError(f"{place}: expected a start and a later end in seconds, with a tab between: {quoted(line)}.")
    named = _CHANNEL.search(line)
    if named and not 1 <= int(named[1]) <= MAX_CHANNELS:
        raise RecipeError(f"{place}: channels are counted from 1 to {MAX_CHANNELS}: {quoted(line)}.")
    return Label(start_s=start_s, end_s=end_s, channel=int(named[1]) if named else None)


class LabelledDamage(Function):
    """Stands in for a detector whose findings were supplied as labels. A point label marks one sample."""

    _spans: NDArray[np.int64]

    def start(self, audio: Audio, labels: Labels) -> None:
        rows = [
            (round(label.start_s * audio.rate), round(label.end_s * audio.rate), label.channel or 0)
            for label in labels.labels
        ]
        self._spans = np.array(rows, np.int64).reshape(-1, 3)
        self._spans[:, 1] = np.maximum(self._spans[:, 1], self._spans[:, 0] + 1)
        if (highest := self._spans[:, 2].max(initial=0)) > audio.channels:
            self.warn(f"Labels for channel {highest} were left out: the audio has {audio.channels}.")

    def process(self, audio: Audio, labels: Labels) -> Damage:
        flags = np.zeros(audio.data.shape, bool)
        spans = self._spans
        inside = spans[(spans[:, 0] < audio.start + audio.steps) & (spans[:, 1] > audio.start)]
        for first, stop, channel in inside.tolist():
            rows = slice(channel - 1, channel) if channel else slice(None)
            flags[rows, max(first - audio.start, 0) : stop - audio.start] = True
        return Damage.like(audio, flags)
