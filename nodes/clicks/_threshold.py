"""What the classic detectors share: a filter that brings clicks out, and a threshold above its output's usual level."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from graphfx import Audio, Chunks, Damage, Windowed

from .._dsp.autoregression import Samples
from .._dsp.clicks.residuals import Grid, normalised, usual_power
from .._dsp.flags import Flags, flags_of, joined, samples_in, spans_of

_JOINING_MS = 0.25
_LEAST_POWER = 1e-12  # Below the peak by this much, an output is rounding error.


def outliers(output: Samples, block: int, threshold_db: float) -> Flags:
    usual = np.repeat(usual_power(output, block), block)[: output.size]
    return np.asarray(output**2 > np.maximum(usual, _LEAST_POWER) * 10 ** (threshold_db / 10))


class ThresholdDetector(Windowed):
    threshold_db: float = Field(default=16, ge=6, le=60, description="How far a click stands above the usual level.")
    margin_ms: float = Field(default=0.1, ge=0, le=2, description="How much more is flagged to either side.")

    def chunks(self) -> Chunks:
        return Chunks(6, before_s=0.2, after_s=0.2)

    @abstractmethod
    def outputs(self, samples: Samples, rate: int) -> list[Samples]:
        """Filtered versions of (samples,), in step with it. A click is an outlier in any."""

    def process(self, audio: Audio) -> Damage:
        grid, flags = Grid.at(audio.rate), np.zeros(audio.data.shape, np.bool_)
        skipped = -audio.start % grid.frame  # Frames keep their place in the recording from chunk to chunk.
        if audio.steps - skipped >= grid.frame:
            for samples, row in zip(audio.data[:, skipped:], flags[:, skipped:], strict=True):
                row[:] = self._flags(normalised(samples)[0], audio.rate, grid.block)
        return Damage.like(audio, flags)

    def _flags(self, samples: Samples, rate: int, block: int) -> Flags:
        found = np.any([outliers(output, block, self.threshold_db) for output in self.outputs(samples, rate)], axis=0)
        margin = round(self.margin_ms * rate / 1000)
        spans = joined(spans_of(found), samples_in(_JOINING_MS, rate))
        return flags_of(spans + np.array([-margin, margin]), samples.size)
