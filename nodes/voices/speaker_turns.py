"""Who speaks when, read from separated speech.

A source speaks where it stands above the noise, is not far below the loudest speech nearby, and is too loud to be
another source's leakage. Short gaps are closed, and a turn must hold some voiced sound.
"""

import numpy as np
from numpy.typing import NDArray

from graphfx import Chunks, Events, Processor, Sources

from .._dsp.flags import joined, spans_of
from .timbre import FRAME_S, Timbre, timbre_of

TURN = np.dtype([("start_s", "f8"), ("duration_s", "f8"), ("source", "i4"), ("label", "U16")])

STRIDE_S = 15
CONTEXT_S = 5
LONGEST_TURN_S = 120  # A longer turn is reported in parts, which bounds the latency.
ABOVE_NOISE_DB = 7  # A frame of speech stands so far above the steady noise,
BELOW_LOUDEST_DB = 38  # no further than this below the loudest frame nearby,
LEAKAGE_DB = 12  # and no further than this below the strongest source,
LEAKAGE_FRAMES = 11  # over about a syllable.
LONGEST_GAP_S = 0.4  # A shorter pause lies within a turn.
VOICED_PERIODICITY = 0.27  # A turn needs frames that are so periodic,
LEAST_VOICED_S = 0.06  # for as long as a short vowel.


def speaking(timbre: Timbre) -> NDArray[np.bool_]:
    """(sources, frames): whether each frame lies in a turn."""
    audible = timbre.level_db > max(timbre.noise_db + ABOVE_NOISE_DB, -BELOW_LOUDEST_DB)
    padded = np.pad(timbre.power, ((0, 0), (LEAKAGE_FRAMES // 2, LEAKAGE_FRAMES // 2)))
    nearby = np.stack([np.convolve(row, np.ones(LEAKAGE_FRAMES), mode="valid") for row in padded])
    active: NDArray[np.bool_] = audible & (nearby > nearby.max(axis=0) * 10 ** (-LEAKAGE_DB / 10))
    for flags, voiced in zip(active, active & (timbre.periodicity > VOICED_PERIODICITY), strict=True):
        for first, stop in joined(spans_of(flags), round(LONGEST_GAP_S / FRAME_S) + 1):
            flags[first:stop] = voiced[first:stop].sum() >= LEAST_VOICED_S / FRAME_S
    return active


class SpeakerTurns(Processor):
    """Reports who speaks when: a turn for each stretch of speech on each source, labelled "voice 1" and so on."""

    _held: list[tuple[int, int, int]]
    """The first sample, the stop and the source of turns that may go on, or that began after one that may."""
    _format: Sources
    _reported: int = 0
    _heard: int = 0

    def start(self, sources: Sources) -> None:
        self._held, self._format = [], sources

    def chunks(self) -> Chunks:
        return Chunks(STRIDE_S, before_s=CONTEXT_S, after_s=CONTEXT_S)

    def latency_s(self) -> float:
        return LONGEST_TURN_S

    def process(self, sources: Sources) -> Events:
        frame_samples = FRAME_S * sources.rate
        skipped = round(sources.core.start / frame_samples)
        active = speaking(timbre_of(sources.data, sources.rate))[:, skipped : skipped + round(STRIDE_S / FRAME_S)]
        origin, self._heard = self._heard, self._heard + sources.core.stop - sources.core.start
        for source, flags in enumerate(active):
            for first, stop in (origin + np.round(spans_of(flags) * frame_samples).astype(int)).tolist():
                self._add(first, min(stop, self._heard), source)
        return self._report(min((first for first, stop, _ in self._held if stop == self._heard), default=self._heard))

    def flush(self) -> Events:
        return self._report(self._heard)

    def _add(self, first: int, stop: int, source: int) -> None:
        """Hold a turn, joined to the one that it continues unless that grows too long."""
        for index, (begun, ended, speaker) in enumerate(self._held):
            if (ended, speaker) == (first, source) and stop - begun <= LONGEST_TURN_S * self._format.rate:
                self._held[index] = (begun, stop, source)
                return
        if stop > first:
            self._held.append((first, stop, source))

    def _report(self, until: int) -> Events:
        rate = self._format.rate
        due = sorted(turn for turn in self._held if turn[0] < until)
        self._held = [turn for turn in self._held if turn[0] >= until]
        rows = [(first / rate, (stop - first) / rate, source + 1, f"voice {source + 1}") for first, stop, source in due]
        samples, self._reported = until - self._reported, until
        return Events.like(self._format, np.array(rows, TURN), samples=samples)
