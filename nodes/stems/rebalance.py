"""Mixing named stems again, each at a new level."""

from typing import Any

import numpy as np
from pydantic import Field

from graphfx import Audio, AudioError, Function, Sources


def _level(of_what: str) -> Any:
    return Field(default=0, ge=-120, le=24, description=f"The change in level of {of_what}.")


class Rebalance(Function):
    """Sets a level for each stem of a song, and mixes them again."""

    movable = ("vocals_db", "drums_db", "bass_db", "other_db", "guitar_db", "piano_db")

    vocals_db: float = _level("the vocals")
    drums_db: float = _level("the drums")
    bass_db: float = _level("the bass")
    other_db: float = _level("the other instruments")
    guitar_db: float = _level("the guitars, with the model htdemucs_6s")
    piano_db: float = _level("the piano, with the model htdemucs_6s")

    def process(self, sources: Sources) -> Audio:
        levels_db = {name.removesuffix("_db"): getattr(self, name) for name in self.movable}
        changed = {stem: it for stem, it in levels_db.items() if isinstance(it, np.ndarray) or it}
        if not changed:
            self.warn("every level is 0 dB, so nothing changes. Set one, as with --set vocals_db=3.")
        stems = sources.data.copy()
        for stem, level_db in changed.items():
            if stem not in sources.names:
                present = ", ".join(sources.names) or "unnamed"
                raise AudioError(f"{stem}_db is set, but the stems are {present}. Use a model that gives {stem}.")
            stems[sources.names.index(stem)] *= 10 ** (level_db / 20)
        return Audio.like(sources, stems.sum(axis=0))
