"""The clean sound that trials are made of."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from graphfx import FileError

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of
from ..._simulation.noise import Noise
from ..recordings import Recordings, duration_s
from ..voices.speakers import audio_files

FOLDERS = ("music", "instruments", "speech", "crackle")
MOSTLY_MUSIC = ("music",) * 7 + ("instruments",) * 2 + ("speech",)
HELD_OUT_EVERY = 4
RATE = 44100

_SHORTEST_S = 4
_ANY_RATE = (8000, 16000, 22050, 32000, 48000, 48000, *[RATE] * 14)


class Library:
    """The files to fit on, or those held out: every fourth. Music stands in for a folder that is missing."""

    def __init__(self, data: Path, *, held_out: bool) -> None:
        if not data.is_dir():
            raise FileError(f"{data} is not a folder. Give a folder of clean music.")
        folders = {name: data / name for name in FOLDERS if (data / name).is_dir()}
        self.folders: dict[str, Recordings] = {}
        for name, folder in (folders if "music" in folders else {"music": data}).items():
            paths = [path for path in sorted(audio_files(folder)) if duration_s(path) >= _SHORTEST_S]
            if len(paths) < 2:
                raise FileError(
                    f"{folder} needs two recordings of {_SHORTEST_S} s or more, as one is held out. Add some."
                )
            own = [path for index, path in enumerate(paths) if (index % HELD_OUT_EVERY == 0) == held_out]
            self.folders[name] = Recordings(own)

    def draw(self, rng: Rng, seconds: float, rate: int = RATE, folders: Sequence[str] = MOSTLY_MUSIC) -> Samples:
        """(1 or 2, samples). A piece may be shorter than asked for. Its opening, often sparse, comes up more often."""
        recordings = self.folders.get(one_of(rng, folders), self.folders["music"])
        return recordings.read(rng, seconds, rate, from_start=chance(rng, 0.2))

    def channel(self, rng: Rng, seconds: float, folders: Sequence[str] = MOSTLY_MUSIC) -> tuple[Samples, int]:
        """(1, samples) and their rate, which may be any."""
        rate = one_of(rng, _ANY_RATE)
        sound = self.draw(rng, seconds, rate, folders)
        return sound[[rng.integers(len(sound))]], rate

    def programme(self, rng: Rng) -> tuple[Samples, int]:
        """Mono or stereo, of 2 to 50 s, and its rate."""
        seconds = one_of(rng, (rng.uniform(2, 8), rng.uniform(6, 11), rng.uniform(8, 16), log_uniform(rng, 12, 50)))
        rate = one_of(rng, (RATE, RATE, 22050, 16000))
        sound = self.draw(rng, seconds, rate)
        return sound.mean(axis=0, keepdims=True) if chance(rng, 0.35) else sound, rate


def hiss(rng: Rng, reference: Samples, rate: int, *, probability: float, nearest_db: float = 15) -> Samples:
    if not chance(rng, probability):
        return np.zeros_like(reference)
    return below(Noise.drawn(rng).render(rng, reference.shape, rate), reference, rng.uniform(nearest_db, 60))
