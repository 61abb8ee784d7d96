"""Gathers the levels of flat tops. Each quarter second is judged alone, so they may differ along a recording."""

import numpy as np
from pydantic import Field, PrivateAttr

from graphfx import Audio, Chunks, Estimator

from .levels import CONVINCING_PLATEAUS_S, FLATNESS, MOST_LEVELS, ClipLevel, Clipping, Evidence, find_levels

_SEGMENT_S = 0.25


class ClippingMeter(Estimator):
    """Finds whether a recording is clipped, and at which levels."""

    superseded_by = "clipping_finder"

    min_percent: float = Field(
        default=0.2,
        ge=0,
        le=100,
        description="Plateaus that are not exactly flat, as on a limited master, count from this share of samples up.",
    )

    _rate: int = PrivateAttr(default=1)
    _found: list[tuple[int, Evidence]] = PrivateAttr(default_factory=list)
    _samples: int = PrivateAttr(default=0)

    def chunks(self) -> Chunks:
        return Chunks(_SEGMENT_S)

    def observe(self, audio: Audio) -> None:
        self._rate = audio.rate
        self._samples += audio.data.size
        for channel, samples in enumerate(audio.data):
            for evidence in find_levels(np.array(samples)):
                self._add(channel, evidence)

    def _add(self, channel: int, new: Evidence) -> None:
        for known_channel, known in self._found:
            distance = abs(known.level - new.level)
            if known_channel == channel and distance <= FLATNESS * abs(known.level):
                known.tolerance = max(known.tolerance, distance + new.tolerance)
                known.plateau_samples += new.plateau_samples
                known.exact_plateau_samples += new.exact_plateau_samples
                known.clipped_samples += new.clipped_samples
                return
        if len(self._found) == MOST_LEVELS:
            self._found.remove(min(self._found, key=lambda item: item[1].plateau_samples))
        self._found.append((channel, new))

    def result(self) -> Clipping:
        enough = CONVINCING_PLATEAUS_S * self._rate
        sure = [evidence for _, evidence in self._found if evidence.plateau_samples >= enough]
        if 100 * sum(evidence.clipped_samples for evidence in sure) < self.min_percent * self._samples:
            sure = [evidence for evidence in sure if evidence.exact_plateau_samples >= enough]
        if not sure:
            return Clipping()
        # Clipping is mostly alike in both polarities and all channels, so a sure level vouches for its twins.
        sizes = np.abs([evidence.level for evidence in sure])
        kept = [item for item in self._found if np.any(np.abs(sizes - abs(item[1].level)) <= FLATNESS * sizes)]
        kept.sort(key=lambda item: -item[1].clipped_samples)
        return Clipping(
            present=True,
            share=min(1, sum(evidence.clipped_samples for _, evidence in kept) / self._samples),
            levels=tuple(ClipLevel(channel=channel, level=e.level, tolerance=e.tolerance) for channel, e in kept),
        )
