"""Repairs each finding of a gap, a tape lift or a skip by the method for its kind."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from graphfx import Audio, AudioError, Chunks, Timeline, Windowed

from .._dsp.autoregression import Samples
from .._dsp.flags import SampleSpans, count_within, joined, lengths, samples_in
from ._gap_fill import SEARCHED_S, filled, roughly_filled
from ._lift_fill import relevelled
from ._skip_fill import REACH_MS, smoothed

_LONGEST_MS = 1000
MOST_FINDINGS = 12_000
"""As many as the finder gives at the most. Each takes some hundredths of a second."""

_METHODS: dict[str, tuple[Callable[[Samples, int, int, int], Samples], str]] = {
    "dropout": (filled, "gaps filled"),
    "treble_loss": (relevelled, "tape lifts evened out"),
    "skip": (smoothed, "skips smoothed"),
}


def _spans(timeline: Timeline, kind: str, channel: int, rate: int) -> SampleSpans:
    """A skip that was marked as a point gets the room that its cross-fade needs."""
    times = sorted((it.start_s, it.end_s) for it in timeline.of(kind) if it.channel in (None, channel))
    spans = np.round(np.array(times).reshape(-1, 2) * rate).astype(np.int64)
    least = 2 * samples_in(REACH_MS, rate) if kind == "skip" else 1
    lacking = np.where(lengths(spans) < least - 1, least - lengths(spans), 0)
    spans += np.column_stack([-(lacking // 2), lacking - lacking // 2])
    spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0] + 1)
    return joined(spans.clip(min=0), 1)


class RepairDropouts(Windowed):
    """Fills gaps, evens out tape that lifted off the head, and smooths skips. Nothing outside the findings changes."""

    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="How much of each repair is made.")

    _channels: list[dict[str, SampleSpans]]

    def start(self, audio: Audio, timeline: Timeline) -> None:
        if (count := len(timeline.of(*_METHODS))) > MOST_FINDINGS:
            raise AudioError(
                f"{count:,} dropouts are marked, and the limit is {MOST_FINDINGS:,}. Repair a part at a time."
            )
        longest = samples_in(_LONGEST_MS, audio.rate)
        self._channels = [
            {kind: _spans(timeline, kind, row + 1, audio.rate) for kind in _METHODS} for row in range(audio.channels)
        ]
        for own in self._channels:
            for kind, spans in own.items():
                if np.any(lengths(spans) > longest):
                    self.warn(
                        f"A {kind} that lasts over {_LONGEST_MS / 1000:g} s was left as it is. Mark each one by itself."
                    )
                own[kind] = spans[lengths(spans) <= longest]

    def chunks(self) -> Chunks:
        return Chunks(10, SEARCHED_S, SEARCHED_S)

    def process(self, audio: Audio, timeline: Timeline) -> Audio:
        repaired = audio.data.copy()
        for samples, own in zip(repaired, self._channels, strict=True):
            self._repair(
                samples, {kind: (spans - audio.start).clip(0, audio.steps) for kind, spans in own.items()}, audio
            )
        partly = audio.data + np.float32(self.amount) * (repaired - audio.data)
        return Audio.like(audio, np.where(self.amount < 1, partly, repaired))

    def _repair(self, samples: Samples, spans: dict[str, SampleSpans], audio: Audio) -> None:
        """In place. No repair sees another's result, so one that straddles two chunks comes out alike in both."""

        def near(own: SampleSpans, margin: int = 0) -> SampleSpans:
            reaches = (own[:, 1] > audio.core.start - margin) & (own[:, 0] < audio.core.stop + margin)
            return np.asarray(own[reaches & (lengths(own) > 0)])

        if not (np.any(self.amount) and any(len(near(own)) for own in spans.values())):
            return
        rough = samples.copy()
        for first, stop in near(spans["dropout"], audio.steps).tolist():
            rough[first:stop] = roughly_filled(rough, first, stop, audio.rate)
        for kind, (method, what) in reversed(_METHODS.items()):
            for first, stop in near(spans[kind]).tolist():
                samples[first:stop] = method(rough, first, stop, audio.rate)
            self.tally(what, count_within(near(spans[kind]), audio.core))
