"""Loudness and true peak (ITU-R BS.1770), and loudness range (EBU Tech 3342).

The gates need every block's loudness. Blocks are pooled in steps of 0.01 LU, so memory is bounded.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphfx import Audio, Chunks, Estimator, Value

from .._dsp.levels import decibels
from .._dsp.loudness import (
    ABSOLUTE_GATE_LUFS,
    BLOCK_S,
    OFFSET_LU,
    REACH,
    RELATIVE_GATE_LU,
    STEP_S,
    WeightedPower,
    interpolators,
    peak_between_samples,
)
from .._dsp.stft import frames_of
from ._shared import Floats

_MOMENTARY_STEPS = round(BLOCK_S / STEP_S)
_SHORT_TERM_STEPS = round(3 / STEP_S)  # Tech 3342 takes the range from blocks of 3 s.
_CHUNK_STEPS = 30
_RANGE_GATE_LU = -20  # Tech 3342, as are the percentiles.
_RANGE_SHARES = (0.10, 0.95)
_POOLS_PER_LU = 100
_POOLS = 120 * _POOLS_PER_LU  # From the absolute gate to 50 LUFS.


def lufs(power: float) -> float:
    return OFFSET_LU + 10 * float(np.log10(max(power, np.finfo(np.float64).tiny)))


class _Blocks:
    """The blocks above the absolute gate: how many there are at each loudness, and their summed power."""

    def __init__(self) -> None:
        self.counts, self.powers = np.zeros(_POOLS), np.zeros(_POOLS)

    def add(self, powers: Floats) -> None:
        loudnesses = OFFSET_LU + decibels(powers)
        is_heard = loudnesses > ABSOLUTE_GATE_LUFS
        np.add.at(self.counts, self._pool(loudnesses[is_heard]), 1)
        np.add.at(self.powers, self._pool(loudnesses[is_heard]), powers[is_heard])

    def above(self, gate_lu: float) -> tuple[Floats, Floats]:
        first = int(self._pool(lufs(self.powers.sum() / max(self.counts.sum(), 1)) + gate_lu))
        return self.counts[first:], self.powers[first:]

    @staticmethod
    def _pool(loudness: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(np.clip(np.subtract(loudness, ABSOLUTE_GATE_LUFS) * _POOLS_PER_LU, 0, _POOLS - 1), np.int64)


class Loudness(Value):
    """Loudness is None below -70 LUFS or 0.4 s, range below 3 s, and the peaks in digital silence."""

    integrated_lufs: float | None
    range_lu: float | None
    true_peak_db: float | None
    sample_peak_db: float | None

    def describe(self) -> str:
        figures = [
            ("loudness", self.integrated_lufs, "LUFS"),
            ("range", self.range_lu, "LU"),
            ("true peak", self.true_peak_db, "dBTP"),
        ]
        return ", ".join(f"{name} {value:.1f} {unit}" for name, value, unit in figures if value is not None) or "silent"


class LoudnessMeter(Estimator):
    """Measures integrated loudness, loudness range and true peak. Unnamed 5 or 6 channels count as 5.0 or 5.1."""

    exempt = ("level",)

    _step: int
    _power: WeightedPower
    _taps: NDArray[np.float32]
    _recent: Floats
    _momentary: _Blocks
    _short_term: _Blocks
    _sample_peak: float = 0.0
    _true_peak: float = 0.0

    def start(self, audio: Audio) -> None:
        self._step = round(STEP_S * audio.rate)
        self._power = WeightedPower(audio, self._step)
        self._taps = interpolators()
        self._recent = np.zeros(0)
        self._momentary, self._short_term = _Blocks(), _Blocks()

    def chunks(self, audio: Audio) -> Chunks:
        return Chunks(_CHUNK_STEPS * self._step / audio.rate, REACH / audio.rate, REACH / audio.rate)

    def observe(self, audio: Audio) -> None:
        samples = np.array(audio.data, order="C")
        self._sample_peak = max(self._sample_peak, float(samples.max()), -float(samples.min()))
        self._true_peak = max(self._true_peak, self._sample_peak)
        for channel in samples:
            self._true_peak = peak_between_samples(channel, self._taps, self._true_peak)
        known = self._recent.size
        powers = np.concatenate([self._recent, self._power.of(samples[:, audio.core])])
        for blocks, steps in ((self._momentary, _MOMENTARY_STEPS), (self._short_term, _SHORT_TERM_STEPS)):
            blocks.add(frames_of(powers[max(0, known - steps + 1) :], steps, 1).mean(axis=1))
        self._recent = powers[-_SHORT_TERM_STEPS:]

    def result(self) -> Loudness:
        counts, powers = self._momentary.above(RELATIVE_GATE_LU)
        short_terms = np.cumsum(self._short_term.above(_RANGE_GATE_LU)[0])
        low, high = np.searchsorted(short_terms, np.multiply(_RANGE_SHARES, short_terms[-1]))
        return Loudness(
            integrated_lufs=lufs(powers.sum() / counts.sum()) if counts.any() else None,
            range_lu=(high - low) / _POOLS_PER_LU if short_terms[-1] else None,
            true_peak_db=20 * np.log10(self._true_peak) if self._true_peak else None,
            sample_peak_db=20 * np.log10(self._sample_peak) if self._sample_peak else None,
        )
