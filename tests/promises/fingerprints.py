"""How each stored recipe sounds. `python -m tests.promises.fingerprints` adds the missing ones and changes none.

A fingerprint has two parts. The sketch is a few sums of the samples under random signs: the distance between two
sketches estimates that between the waveforms (Charikar, Chen and Farach-Colton, 2002). The levels, by time and band,
show what is too quiet to move the sketch, such as the noise that is left in a pause.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft

import graphfx
from tests.promises import recordings
from tests.promises.recordings import RATE, VOICE_RATE, frozen_random

STORED = Path(__file__).with_name("version-1")
FINGERPRINTS = STORED / "fingerprints.json"
SUMS, SPANS, BAND_EDGES = 48, 4, (1 / 64, 1 / 16, 1 / 4)


class Tolerance(NamedTuple):
    waveform_db: float
    """The error of the waveform, relative to the change that the recipe makes."""
    level_db: float
    range_db: float = 55
    """Levels count as far as this below the loudest."""


ROUNDING = Tolerance(-60, 0.02)
ITERATED = Tolerance(-40, 0.2)  # Iterations and networks magnify a processor's own rounding.
MEASURED = Tolerance(-26, 0.5)  # A better estimator may measure the same noise a little differently.
DETECTED = Tolerance(-26, 0.5, 30)  # And what a repair leaves in a pause depends on every detail of its detector.


class Case(NamedTuple):
    recipe: str
    recording: Callable[[], np.ndarray]
    tolerance: Tolerance
    rate: int = RATE


CASES = {
    "board": Case("recipes/board.json", recordings.hissing, ROUNDING),
    "embedded-profile": Case("recipes/embedded-profile.json", recordings.hissing, ROUNDING),
    "run-record": Case("out.wav.run.json", recordings.hissing, MEASURED),
    "restore-clipping": Case("recipes/restore.json", recordings.clipped, DETECTED),
    "restore-thumps": Case("recipes/restore.json", recordings.thumping, DETECTED),
    "restore-clicks": Case("recipes/restore.json", recordings.clicking, DETECTED),
    "restore-rumble": Case("recipes/restore.json", recordings.rumbling, ROUNDING),
    "restore-offset": Case("recipes/restore.json", recordings.offset, ROUNDING),
    "restore-hum": Case("recipes/restore.json", recordings.humming, DETECTED),
    "restore-wow": Case("recipes/restore.json", recordings.wavering, DETECTED),
    "restore-noise": Case("recipes/restore.json", recordings.hissing, MEASURED),
    "separate-panned": Case("recipes/separate.json", recordings.panned, ITERATED, VOICE_RATE),
    "separate-delayed": Case("recipes/separate.json", recordings.delayed, ITERATED, VOICE_RATE),
    "separate-reverberant": Case("recipes/separate.json", recordings.in_a_room, ITERATED, VOICE_RATE),
    "separate-voices": Case("recipes/separate.json", recordings.one_microphone, ITERATED, VOICE_RATE),
    "separate-one-channel": Case("recipes/separate.json", recordings.music, ITERATED),
}


def run(case):
    heard = np.atleast_2d(case.recording()).astype(np.float32)
    return heard, graphfx.load(STORED / case.recipe)(heard, case.rate)


def sketch(audio):
    signed = audio.ravel() * frozen_random(0).choice([-1.0, 1.0], audio.size)
    return np.bincount(np.arange(audio.size) % SUMS, signed)


def levels_db(audio):
    span = audio.shape[-1] // SPANS
    spans = audio[..., : SPANS * span].astype(np.float64).reshape(-1, SPANS, span)
    power = np.mean(np.abs(scipy.fft.rfft(spans * np.hanning(spans.shape[-1]), norm="forward")) ** 2, axis=0)
    bands = np.add.reduceat(power, [0, *(round(edge * power.shape[1]) for edge in BAND_EDGES)], axis=1)
    return 10 * np.log10(bands.ravel() + 1e-15)


def fingerprint(heard, result):
    return {
        "shape": list(result.shape),
        "change": float(f"{np.linalg.norm(result - heard):.4g}"),
        "sketch": [float(f"{it:.7g}") for it in sketch(result)],
        "levels_db": levels_db(result).round(3).tolist(),
    }


def distances_db(stored, result, range_db):
    """How far the waveform and the levels are from a fingerprint."""
    error = np.linalg.norm(sketch(result) - stored["sketch"]) / stored["change"]
    then, now = np.maximum([stored["levels_db"], levels_db(result)], max(stored["levels_db"]) - range_db)
    return 20 * np.log10(error + 1e-12), np.abs(now - then).max()


def stored_fingerprints():
    return json.loads(FINGERPRINTS.read_text(encoding="utf-8")) if FINGERPRINTS.exists() else {}


if __name__ == "__main__":
    known = stored_fingerprints()
    known |= {name: fingerprint(*run(case)) for name, case in CASES.items() if name not in known}
    lines = ",\n".join(f'  "{name}": {json.dumps(it)}' for name, it in known.items())
    FINGERPRINTS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
