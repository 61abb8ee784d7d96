"""Recordings on disk, read an excerpt at a time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

from graphfx import FileError

from .._simulation.draws import Rng, Samples, log_uniform, rms

_ATTEMPTS = 20
_SILENT_RMS = 1e-4


def duration_s(path: Path) -> float:
    try:
        return float(soundfile.info(path).duration)
    except soundfile.SoundFileError:
        raise _unreadable(path) from None


def _unreadable(path: Path) -> FileError:
    return FileError(f"{path} cannot be read. Save it as WAV, which is read fastest, or remove it.")


class Recordings:
    def __init__(self, paths: Sequence[Path]) -> None:
        weights = np.sqrt([duration_s(path) for path in paths])
        self._paths, self._weights = paths, weights / weights.sum()

    def read(self, rng: Rng, seconds: float, rate: float, *, from_start: bool = False) -> Samples:
        """(1 or 2, samples) at the level of the file, and no longer than it."""
        for _ in range(_ATTEMPTS):
            path = self._paths[rng.choice(len(self._paths), p=self._weights)]
            try:
                with soundfile.SoundFile(path) as file:
                    wanted, own_rate = int(seconds * file.samplerate) + 1, file.samplerate
                    file.seek(0 if from_start else int(rng.integers(max(file.frames - wanted, 1))))
                    frames = np.ascontiguousarray(file.read(wanted, "float32", always_2d=True)[:, :2])
            except soundfile.SoundFileError:
                raise _unreadable(path) from None
            if not np.isfinite(frames).all():
                raise FileError(f"{path} holds samples that are not numbers. Remove it.")
            if rms(frames) > _SILENT_RMS:
                return np.array(
                    (frames if rate == own_rate else soxr.resample(frames, own_rate, rate, "MQ")).T, order="C"
                )
        raise FileError(f"The files in {self._paths[0].parent} are all but silent. Give recordings that hold sound.")

    def excerpt(self, rng: Rng, samples: int, rate: int, speed: float = 1) -> Samples:
        """(1 or 2, samples) of unit power. A file that is too short is repeated."""
        sound = self.read(rng, samples * speed / rate, rate / speed)
        return np.asarray(np.array([np.resize(row, samples) for row in sound]) / np.float32(rms(sound)))

    def texture(self, rng: Rng, samples: int, rate: int) -> Samples:
        """(1, samples) of recorded crackle, for the simulator."""
        return self.excerpt(rng, samples, rate, log_uniform(rng, 0.6, 1.8))[:1]
