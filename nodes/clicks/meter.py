"""Counts the clicks that are large enough to matter."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Estimator, Value

from .._dsp.autoregression import Vector
from .._dsp.clicks.finder import AUDIBLE_DB, UNMISTAKABLE_SCORE, countable_clicks
from .._dsp.flags import count_within, samples_in
from ._dropouts import find_dropouts
from ._repairer import LONGEST_GAP_MS

_SAME_CLICK_MS = 1
_BIN_EDGES_DB = np.arange(-300.0, 300.0)
_WORN_A_MINUTE, _WORN_COUNT = 200, 10  # Audible clicks that show wear: so often, and so many in all.
_PLENTY, _STRIDE = 300, 6  # After so many clicks, it looks at one chunk in so many.


class ClickCount(Value):
    """How often a recording clicks. A click in several channels at once counts once."""

    present: bool = Field(default=False, description="Whether there is enough to be worth repairing.")
    per_minute: float = Field(default=0, ge=0, description="Clicks that peak at most 12 dB below the recording's RMS.")
    dropouts_per_minute: float = Field(default=0, ge=0)

    def describe(self) -> str:
        if not self.present:
            return "no clicks worth repairing"
        rates = {"clicks": self.per_minute, "dropouts": self.dropouts_per_minute}
        return "\n".join(f"{_rounded(rate)} {what} a minute" for what, rate in rates.items() if rate)


def _rounded(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"


def _histogram(starts: NDArray[np.int64], heights: Vector, tolerance: int) -> NDArray[np.int64]:
    """Of the greatest height in each set of clicks that begin together."""
    order = np.argsort(starts)
    firsts = np.flatnonzero(np.diff(starts[order], prepend=-tolerance - 1) > tolerance)
    greatest = np.maximum.reduceat(heights[order], firsts)
    return np.histogram(20 * np.log10(greatest[greatest > 0]), _BIN_EDGES_DB)[0]


class ClickMeter(Estimator):
    """Counts clicks and dropouts. Once it has found plenty, it looks at only part of the rest."""

    superseded_by = "wear_meter"

    _heights: NDArray[np.int64]
    """Histograms of all clicks, and of the unmistakable ones."""
    _rate: int
    _dropouts: int = 0
    _energy: float = 0
    _samples: int = 0
    _chunks: int = 0

    def start(self, audio: Audio) -> None:
        self._heights, self._rate = np.zeros((2, _BIN_EDGES_DB.size - 1), np.int64), audio.rate

    def chunks(self) -> Chunks:
        return Chunks(12, before_s=0.1, after_s=0.1)

    def observe(self, audio: Audio) -> None:
        self._chunks += 1
        if self._chunks % _STRIDE and self._audible()[0] > _PLENTY:
            return
        core, found = audio.core, countable_clicks(audio.data, audio.rate)
        spans, heights, scores, _ = (np.concatenate(column) for column in zip(*found, strict=True))
        starts = spans[:, 0]
        for row, least_score in zip(self._heights, (-np.inf, UNMISTAKABLE_SCORE), strict=True):
            chosen = (scores > least_score) & (starts >= core.start) & (starts < core.stop)
            row += _histogram(starts[chosen], heights[chosen], samples_in(_SAME_CLICK_MS, audio.rate))
        dropouts = (find_dropouts(samples, audio.rate, LONGEST_GAP_MS) for samples in audio.data)
        self._dropouts += max(count_within(spans, core) for spans in dropouts)
        self._energy += float(audio.data[:, core].var(axis=1, dtype=np.float64).mean()) * (core.stop - core.start)
        self._samples += core.stop - core.start

    def _audible(self) -> list[int]:
        least_db = 10 * np.log10(self._energy / self._samples) + AUDIBLE_DB if self._energy else np.inf
        return [int(row[_BIN_EDGES_DB[1:] > least_db].sum()) for row in self._heights]

    def result(self) -> ClickCount:
        minutes = max(self._samples, 1) / self._rate / 60
        audible, unmistakable = self._audible()
        return ClickCount(
            present=bool(unmistakable or self._dropouts or audible > max(_WORN_A_MINUTE * minutes, _WORN_COUNT)),
            per_minute=audible / minutes,
            dropouts_per_minute=self._dropouts / minutes,
        )
