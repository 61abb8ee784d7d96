"""Mixing by a matrix of gains, each perhaps with a delay: the instantaneous and the anechoic model."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from graphfx import MAX_CHANNELS, MAX_SOURCES

from ._paths import Floats, Mixer, Paths, delayed_paths, require_one_each

Row = Annotated[list[Annotated[float, Field(ge=-1000, le=1000)]], Field(min_length=1, max_length=MAX_SOURCES)]
Table = Annotated[list[Row], Field(min_length=1, max_length=MAX_CHANNELS)]


def even_panning(count: int) -> Floats:
    """Gains (2, count) that spread sources from left to right at constant power."""
    angles = (np.arange(count) + 0.5) / count * np.pi / 2
    return np.array([np.cos(angles), np.sin(angles)])


class MatrixMixer(Mixer):
    """Mixes sources with a gain, and perhaps a delay, from each source to each channel."""

    gains: Table | None = Field(
        default=None, description="A row for each channel, a column for each source. By default, evenly panned stereo."
    )
    delays_ms: Table | None = Field(default=None, description="A delay for each gain; a negative one is an advance.")

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if len({len(row) for row in (self.gains or []) + (self.delays_ms or [])}) > 1:
            raise ValueError("every row of gains and delays_ms needs one number for each source")
        channels = len(self.gains) if self.gains else 2
        if self.delays_ms and len(self.delays_ms) != channels:
            raise ValueError(f"delays_ms needs a row for each of the {channels} channels")
        return self

    def _find_paths(self, count: int, rate: int) -> Paths:
        gains = np.array(self.gains) if self.gains else even_panning(count)
        delays_ms = np.array(self.delays_ms) if self.delays_ms else np.zeros_like(gains)
        require_one_each("gains", gains.shape[1], count)
        require_one_each("delays_ms", delays_ms.shape[1], count)
        return delayed_paths(gains, delays_ms * rate / 1000)
