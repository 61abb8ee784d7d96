"""Clean sound to wear out: real recordings, varied so widely that a network cannot learn them by heart."""

from pathlib import Path

import numpy as np
import scipy.fft
import soxr

from graphfx import FileError

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of, rms
from ..._simulation.noise import Noise
from ..._simulation.transfer import cut, filtered, resonance
from ...surface._frames import TRAINING_RATE as RATE
from ..denoise import material
from ..recordings import Recordings
from ..voices.speakers import audio_files

FOLDERS = ("music", "instruments", "speech", "events", "crackle")
WHAT_IS_NEEDED = f"the sub-folders {', '.join(FOLDERS)}"

_HELD_OUT_EVERY = 9
_SYNTHETIC_PIECES, _SYNTHETIC_S = 120, 4
_PULSED_CHANCE = 0.16


def _recordings(folder: Path, *, held_out: bool) -> Recordings:
    """Every ninth file is kept whole for validation."""
    if not (paths := sorted(audio_files(folder))):
        raise FileError(f"{folder} holds no audio. The data needs {WHAT_IS_NEEDED}.")
    return Recordings([it for at, it in enumerate(paths, 1) if (at % _HELD_OUT_EVERY == 0) == held_out] or paths)


class Programme:
    """Music of every kind, and what resembles damage: drums, shakers, breath, distortion, applause and crowds."""

    def __init__(self, data: Path, *, held_out: bool = False) -> None:
        self._music, self._instruments, self._speech, self._events, self.crackle = (
            _recordings(data / name, held_out=held_out) for name in FOLDERS
        )
        self._seed = int(held_out)
        self._synthetic: dict[int, Samples] = {}

    def draw(self, rng: Rng, samples: int) -> tuple[Samples, int | None]:
        """(1 or 2, samples) of unit power, and the sample at which it begins if silence comes first."""
        sound = _equalised(rng, self._sound(rng, samples))
        width = rng.random()
        if width < 0.4:
            sound = sound.mean(axis=0, keepdims=True) if rms(sound.mean(axis=0)) > 0.1 * rms(sound) else sound[:1]
            sound = sound if width < 0.28 else sound * np.array([[1], [one_of(rng, (1, rng.uniform(0.5, 1)))]], "f")
        if chance(rng, 0.3):  # No recording is free of noise, and what lies this far down is part of it.
            sound = sound + below(Noise.drawn(rng).render(rng, sound.shape, RATE), sound, rng.uniform(55, 85))
        sound, place = sound / np.float32(rms(sound) or 1), int(rng.uniform(0.1, 0.7) * samples)
        if chance(rng, 0.15):
            sound[:, :place] = 0
            return sound, place
        if chance(rng, 0.08):
            sound[:, -place:] *= np.exp(-np.arange(place) / RATE / log_uniform(rng, 0.03, 1)).clip(1e-9).astype("f")
        return sound, None

    def _sound(self, rng: Rng, samples: int) -> Samples:
        if chance(rng, _PULSED_CHANCE):
            sound = _placed(rng, pulsed_notes(rng, samples))
            backing = self._music.excerpt(rng, samples, RATE) * np.float32(rms(sound) * log_uniform(rng, 0.003, 1))
            return _reverberated(rng, sound + backing) if chance(rng, 0.4) else sound + backing
        kind = rng.random()
        if kind < 0.58:
            sound = np.broadcast_to(self._music.excerpt(rng, samples, RATE, _speed(rng)), (2, samples))
            if chance(rng, 0.35):
                over = one_of(rng, (self._instruments, self._instruments, self._music, self._events))
                sound = sound + _placed(rng, over.excerpt(rng, samples, RATE, _speed(rng))) * log_uniform(rng, 0.1, 1.5)
        elif kind < 0.9:
            source = self._instruments if kind < 0.81 else self._speech if kind < 0.87 else self._events
            count = 1 if source is self._speech else one_of(rng, (1, 1, 2, 3))
            parts = [_placed(rng, source.excerpt(rng, samples, RATE, _speed(rng))) for _ in range(count)]
            sound = np.sum([part * log_uniform(rng, 0.3, 1) for part in parts], axis=0)
            if chance(rng, 0.7):  # These have rumble and hum of their own, which must not be learned as music.
                sound = filtered(sound, cut(RATE, "highpass", log_uniform(rng, 100, 350), 6))
            sound = _reverberated(rng, sound) if chance(rng, 0.5) else sound
        else:
            sound = self._synthesised(rng, samples) if kind < 0.97 else _placed(rng, _held_tones(rng, samples))
        if chance(rng, 0.05):
            sound = np.tanh(sound * (log_uniform(rng, 0.3, 4) / rms(sound)))
        return np.asarray(sound, np.float32)

    def _synthesised(self, rng: Rng, samples: int) -> Samples:
        """Slow to make, so a few pieces are kept and played at many speeds."""
        index = int(rng.integers(_SYNTHETIC_PIECES))
        if index not in self._synthetic:
            piece = material.music(np.random.default_rng([self._seed, index]), _SYNTHETIC_S * RATE, RATE, 2)
            self._synthetic[index] = np.concatenate([piece, piece[:, ::-1]], axis=1).astype(np.float32)
        frames = soxr.resample(self._synthetic[index].T, RATE * log_uniform(rng, 0.7, 1.3), RATE, "MQ")
        return np.array([np.resize(row, samples) for row in frames.T])


def _speed(rng: Rng) -> float:
    return log_uniform(rng, 0.7, 1.45) if chance(rng, 0.7) else 1


def _placed(rng: Rng, sound: Samples) -> Samples:
    angle = rng.uniform(0.15, np.pi / 2 - 0.15)
    return np.asarray(sound * np.array([[np.cos(angle)], [np.sin(angle)]]), np.float32)


def _held_tones(rng: Rng, samples: int) -> Samples:
    """A drone, a chord or a test tone, (1, samples)."""
    root_hz, cycles = log_uniform(rng, 40, 2000), np.arange(samples) / RATE
    steps = rng.integers(0, 13, rng.integers(1, 4))
    partials = [(root_hz * 2 ** (step / 12) * k, k) for step in steps for k in range(1, one_of(rng, (2, 4, 7)))]
    turns = [(hertz * cycles % 1).astype(np.float32) for hertz, _ in partials]
    waves = [np.sin(2 * np.pi * turn) * (rng.uniform(0.3, 1) / k) for turn, (_, k) in zip(turns, partials, strict=True)]
    return np.asarray(np.sum(waves, axis=0)[None])


def pulsed_notes(rng: Rng, samples: int) -> Samples:
    """Brass, reeds and rough voices, (1, samples): a train of sharp, uneven pulses, which is much like crackle."""
    knots = np.cumsum(rng.uniform(0.1, 0.9, 80) * RATE) - 0.5 * RATE
    note, clock = np.searchsorted(knots, np.arange(samples)), np.arange(samples) / RATE
    pitch_hz = (log_uniform(rng, 60, 450) * 2 ** (rng.integers(0, 13, knots.size + 1) / 12))[note]
    pitch_hz *= 1 + log_uniform(rng, 0.001, 0.03) * np.sin(2 * np.pi * rng.uniform(4, 7) * clock)
    cycles = np.cumsum(pitch_hz / RATE)
    places = np.interp(np.arange(1, int(cycles[-1])), cycles, np.arange(samples))
    places = (places + rng.normal(0, log_uniform(rng, 0.05, 2), places.size)).clip(0, samples - 2)
    firsts, loudness = (
        places.astype(np.int64),
        rng.lognormal(0, 0.6, knots.size + 1) * (rng.random(knots.size + 1) > 0.15),
    )
    heights = loudness[note[firsts]] * rng.lognormal(0, log_uniform(rng, 0.01, 0.3), places.size)
    train = np.bincount(firsts, heights * (1 - places % 1), samples) + np.bincount(
        firsts + 1, heights * (places % 1), samples
    )
    body = [resonance(RATE, log_uniform(rng, 300, 6000), rng.uniform(1, 6), rng.uniform(4, 16)) for _ in range(3)]
    bell = [cut(RATE, "lowpass", log_uniform(rng, 600, 6000), one_of(rng, (1, 2, 3))), cut(RATE, "highpass", 100, 2)]
    return filtered(train[None].astype(np.float32), *body, *bell)


def _reverberated(rng: Rng, sound: Samples) -> Samples:
    decay = np.exp(-np.log(1000) * np.arange(RATE, dtype=np.float32) / RATE / log_uniform(rng, 0.25, 2.5))
    response = Noise.sloping(rng.uniform(-3, 0)).render(rng, (len(sound), RATE), RATE) * decay
    size = scipy.fft.next_fast_len(sound.shape[1] + RATE, real=True)
    wet = scipy.fft.irfft(scipy.fft.rfft(sound, size) * scipy.fft.rfft(response.astype(np.float32), size), size)
    return sound + below(wet[:, : sound.shape[1]], sound, rng.uniform(-4, 16))


def _equalised(rng: Rng, sound: Samples) -> Samples:
    filters = [
        resonance(RATE, log_uniform(rng, 60, 18000), log_uniform(rng, 0.2, 1.5), rng.normal(0, 6))
        for _ in range(one_of(rng, (0, 0, 1, 2)))
    ]
    if chance(rng, 0.12):  # An ensemble without a bass.
        filters.append(cut(RATE, "highpass", log_uniform(rng, 100, 300), 6))
    if chance(rng, 0.2):  # An early recording, which is narrower than its carrier's noise.
        filters.append(cut(RATE, "highpass", log_uniform(rng, 50, 300), one_of(rng, (2, 4))))
        filters.append(cut(RATE, "lowpass", log_uniform(rng, 2500, 10000), one_of(rng, (2, 4, 6))))
    return filtered(sound, *filters)
