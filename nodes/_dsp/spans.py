"""Keeps a repair to the spans and channels of its findings."""

import numpy as np
from numpy.typing import NDArray

from graphfx import Audio, Stream, Timeline

from .flags import joined
from .windows import rise

FADE_S = 0.02  # A period of the lowest mains hum, so that a fade spreads no tone by more than its own pitch.
_ENDLESS = 2**62


class Spans:
    """Where a timeline has findings of some kinds, in samples. Make it in a node's `start`.

    Spans that touch are joined. A fade lies inside its span, and there is none at an end of the recording.
    """

    def __init__(self, timeline: Timeline, *kinds: str, audio: Audio, fade_s: float = FADE_S) -> None:
        self._fade = round(fade_s * audio.rate)
        length = _ENDLESS if timeline.duration_s is None else round(timeline.duration_s * audio.rate)
        rows = [
            (round(finding.start_s * audio.rate), round(finding.end_s * audio.rate), finding.channel or 0)
            for finding in timeline.of(*kinds)
        ]
        spans = np.array(sorted(rows), np.int64).reshape(-1, 3)
        spans[:, 1] = np.where(spans[:, 1] >= length, _ENDLESS, np.maximum(spans[:, 1], spans[:, 0] + 1))
        self._channels = [joined(spans[np.isin(spans[:, 2], (0, row + 1)), :2], 1) for row in range(audio.channels)]

    def touch(self, block: Stream) -> bool:
        """Whether any span reaches into a block of samples. If none does, a repair has nothing to do."""
        return any(len(_within(spans, block)) for spans in self._channels)

    def _cover(self, block: Stream) -> bool:
        first, stop = max(block.start - self._fade, 0), block.start + block.steps + self._fade
        return all(np.any((spans[:, 0] <= first) & (spans[:, 1] >= stop)) for spans in self._channels)

    def weights(self, block: Stream) -> NDArray[np.float32]:
        """(channels, samples): 1 inside the spans, 0 outside them, and a raised cosine between."""
        weights = np.zeros((len(self._channels), block.steps), np.float32)
        for row, spans in zip(weights, self._channels, strict=True):
            for first, stop in _within(spans, block).tolist():
                row[max(first - block.start, 0) : min(stop - block.start, block.steps)] = 1
                fade = rise(min(self._fade, (stop - first) // 2))
                if first > 0:
                    _paste(row, fade, first - block.start)
                _paste(row, fade[::-1], stop - fade.size - block.start)
        return weights

    def blend(self, audio: Audio, repaired: NDArray[np.floating], amount: float = 1) -> Audio:
        """`repaired` inside the spans, by `amount` from 0 to 1, and the very samples of `audio` outside them."""
        if not self.touch(audio):
            return audio
        if np.all(amount == 1) and self._cover(audio):
            return Audio.like(audio, repaired)
        weights = self.weights(audio) * np.float32(amount)
        mixed = np.where(weights == 1, repaired, audio.data + weights * (repaired - audio.data))
        return Audio.like(audio, np.where(weights > 0, mixed, audio.data))


def _within(spans: NDArray[np.int64], block: Stream) -> NDArray[np.int64]:
    first = np.searchsorted(spans[:, 1], block.start, side="right")
    return spans[first : np.searchsorted(spans[:, 0], block.start + block.steps)]


def _paste(row: NDArray[np.float32], values: NDArray[np.float32], at: int) -> None:
    first, stop = max(at, 0), min(at + len(values), len(row))
    if first < stop:
        row[first:stop] = values[first - at : stop - at]


def is_wanted(block: Stream, timeline: Timeline | None, *kinds: str) -> bool:
    """Whether a finding lies in the block, context included. Without a timeline, all is wanted."""
    start_s, end_s = block.start * block.step_s, (block.start + block.steps) * block.step_s
    return timeline is None or any(it.start_s <= end_s and it.end_s >= start_s for it in timeline.of(*kinds))
