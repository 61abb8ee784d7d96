"""Peak and RMS level."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Estimator, Value

_SILENCE_DB = -200


def decibels(amplitudes: NDArray[np.float64]) -> list[float]:
    return [float(level) for level in 20 * np.log10(np.maximum(amplitudes, 10 ** (_SILENCE_DB / 20)))]


class Level(Value):
    """Each channel's level relative to full scale. Digital silence reads -200 dB."""

    peak_db: list[float] = Field(min_length=1)
    rms_db: list[float] = Field(min_length=1)

    def describe(self) -> str:
        return f"peak {max(self.peak_db):.1f} dBFS, RMS {max(self.rms_db):.1f} dBFS"


class LevelMeter(Estimator):
    """Measures the peak and RMS level of each channel."""

    exempt = ("level",)

    _peak: NDArray[np.float64]
    _energy: NDArray[np.float64]
    _samples: int = 0

    def start(self, audio: Audio) -> None:
        self._peak, self._energy = np.zeros(audio.channels), np.zeros(audio.channels)

    def observe(self, audio: Audio) -> None:
        self._peak = np.maximum(self._peak, np.abs(audio.data).max(axis=1))
        self._energy += np.square(audio.data, dtype=np.float64).sum(axis=1)
        self._samples += audio.steps

    def result(self) -> Level:
        return Level(peak_db=decibels(self._peak), rms_db=decibels(np.sqrt(self._energy / self._samples)))
