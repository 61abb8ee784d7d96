"""What the repairers share: which gaps are attempted, and the check that a repair is no burst."""

from abc import abstractmethod

import numpy as np

from graphfx import Audio, AudioError, Chunks, Damage, Windowed

from .._compiled import compiled_ahead
from .._dsp.autoregression import Samples
from .._dsp.flags import Flags, SampleSpans, count_within, joined, lengths, samples_in, spans_of

LONGEST_GAP_MS = 20

_JOINING_MS = 0.25
_SLACK_MS = 1  # For labels drawn by hand, and for rounding.
_FLANK_MS = 25
_MOST_DAMAGED_SHARE = 0.6
_BURST_RATIO = 2


class Repairer(Windowed):
    """Changes flagged samples only. A gap that is too long or too crowded stays as it was, and is counted."""

    def chunks(self) -> Chunks:
        return Chunks(6, before_s=0.3, after_s=0.3)

    @abstractmethod
    def fill(self, samples: Samples, gaps: SampleSpans, rate: int, start: int) -> Samples:
        """A copy of (samples,), which begins at sample `start` of the recording, with its gaps filled."""

    def process(self, audio: Audio, damage: Damage) -> Audio:
        if damage.channels not in (1, audio.channels):
            raise AudioError(
                f"The damage has {damage.channels} channels and the audio {audio.channels}. Detect it in this audio."
            )
        repaired = audio.data.copy()
        for row, flags in zip(repaired, np.broadcast_to(damage.data, repaired.shape), strict=True):
            if flags.any():
                self._repair(row, flags.copy(), audio)
        return Audio.like(audio, repaired)

    def _repair(self, samples: Samples, flags: Flags, audio: Audio) -> None:
        flank = samples_in(_FLANK_MS, audio.rate)
        gaps = joined(spans_of(flags), samples_in(_JOINING_MS, audio.rate))
        short = lengths(gaps) <= samples_in(LONGEST_GAP_MS + _SLACK_MS, audio.rate)
        tried = gaps[short & (_damaged_share(flags, gaps, flank) <= _MOST_DAMAGED_SHARE)]
        done = count_within(self._mend(samples, flags, tried, audio), audio.core)
        self.tally("clicks and gaps repaired", done)
        self.tally("gaps too long or too dense to repair", count_within(gaps, audio.core) - done)

    def _mend(self, samples: Samples, flags: Flags, gaps: SampleSpans, audio: Audio) -> SampleSpans:
        """Change `samples` in place, and return the gaps that were filled."""
        filled = self.fill(samples, gaps, audio.rate, audio.start)
        adopted = np.ones(len(gaps), np.bool_)
        _adopt(samples, filled, flags, gaps, samples_in(_FLANK_MS, audio.rate), adopted)
        return gaps[adopted]


def _damaged_share(flags: Flags, gaps: SampleSpans, flank: int) -> Samples:
    """The share of the samples to either side of each gap that are damaged too; 1 if there are none."""
    edges = (gaps[:, [0, 0, 1, 1]] + [-flank, 0, 0, flank]).clip(0, flags.size)
    damaged, total = (it @ [-1, 1, -1, 1] for it in (np.searchsorted(np.flatnonzero(flags), edges), edges))
    return np.where(total > 0, damaged / total.clip(1), 1).astype(np.float32)


@compiled_ahead(gaps=2)
def _adopt(samples: Samples, filled: Samples, flags: Flags, gaps: SampleSpans, flank: int, adopted: Flags) -> None:
    """Copy the flagged samples of each filled gap, unless it is far louder than all that was there."""
    for index in range(len(gaps)):
        first, stop = gaps[index, 0], gaps[index, 1]
        around, peak = samples[max(first - flank, 0) : stop + flank], np.float32(0)
        for position in range(around.size):
            peak = max(peak, abs(around[position]))
        for position in range(first, stop):
            if not abs(filled[position]) <= _BURST_RATIO * peak:
                adopted[index] = False
        for position in range(first, stop):
            if adopted[index] and flags[position]:
                samples[position] = filled[position]
