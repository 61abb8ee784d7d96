"""From evidence at each step of a recording of any length to the stretches in which a fault lasts."""

import numpy as np
from numpy.typing import NDArray

from .flags import spans_of
from .paths import on_or_off

MOST_ENTRIES = 2**15  # At five steps a second, over an hour and a half.


class History:
    """Quantities at each step, in bounded memory: when it is full, neighbouring entries are pooled.

    Steps come in blocks of (steps, ...), and `pool` is np.add for sums or np.fmin for the lowest values.
    """

    def __init__(self, pool: np.ufunc) -> None:
        self.steps, self.steps_an_entry = 0, 1
        self._pool = pool
        self._blocks: list[NDArray[np.float32]] = []

    def add(self, block: NDArray[np.floating]) -> None:
        while self.steps + len(block) > MOST_ENTRIES * self.steps_an_entry:
            entries = self.entries()
            self._blocks = [self._pool.reduceat(entries, np.arange(0, len(entries), 2))]
            self.steps_an_entry *= 2
        places = (self.steps + np.arange(len(block))) // self.steps_an_entry
        pooled = self._pool.reduceat(block.astype(np.float32), np.flatnonzero(np.diff(places, prepend=-1)))
        if self.steps % self.steps_an_entry:
            self._blocks[-1][-1], pooled = self._pool(self._blocks[-1][-1], pooled[0]), pooled[1:]
        if len(pooled):
            self._blocks.append(pooled)
        self.steps += len(block)

    def entries(self) -> NDArray[np.float32]:
        """(entries, ...), once a block has been added."""
        return np.concatenate(self._blocks)


def likeliest_stretches(odds: NDArray[np.floating], change_odds: float, end_odds: float) -> list[tuple[int, int]]:
    """The (first, stop) whose log odds sum highest, less `change_odds` for each start and stop (Viterbi 1967).

    A recording may well begin or end inside a stretch, so there it costs only `end_odds`.
    """
    return [(first, stop) for first, stop in spans_of(on_or_off(odds, change_odds, end_odds)).tolist()]
