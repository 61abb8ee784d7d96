"""Random synthetic music and noise, on which the gain networks are trained. Audio is (channels, samples)."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.random import Generator

from ..._simulation.draws import log_uniform
from ..._simulation.surroundings import wander

Array = Any  # The arithmetic below mixes arrays of several types.

TABLE_SIZE = 4096


def random_colour(rng: Generator, frequencies_hz: Array, slope_db: float, ripple_db: float) -> Array:
    """Amplitudes that fall by `slope_db` an octave above a random corner, with broad resonances."""
    knots_hz = np.geomspace(20, 24000, 14)
    ripple = np.interp(np.log(frequencies_hz + 1), np.log(knots_hz), rng.normal(0, ripple_db, knots_hz.size))
    return 10 ** ((ripple + slope_db * np.log2(1 + frequencies_hz / log_uniform(rng, 100, 2000))) / 20)


def coloured_noise(
    rng: Generator, samples: int, rate: int, slope_db: float, ripple_db: float, channels: int | None = None
) -> Array:
    size = scipy.fft.next_fast_len(samples, real=True)
    colour = random_colour(rng, scipy.fft.rfftfreq(size, 1 / rate), slope_db, ripple_db)
    white = rng.standard_normal((channels, size) if channels else size)
    noise = scipy.fft.irfft(scipy.fft.rfft(white) * colour, size)[..., :samples]
    return noise / noise.std()


def oscillate(harmonics: Array, cycles: Array) -> Array:
    table = scipy.fft.irfft(np.r_[0, harmonics], TABLE_SIZE) * TABLE_SIZE / 2
    table, position = np.r_[table, table[0]], cycles % 1 * TABLE_SIZE
    index = position.astype(int)
    return table[index] + (table[index + 1] - table[index]) * (position - index)


class Instrument:
    """Struck and decaying, or held with vibrato and breath."""

    def __init__(self, rng: Generator, rate: int) -> None:
        self.rng, self.rate, self.struck = rng, rate, rng.random() < 0.5
        self.lowest_hz = log_uniform(rng, 45, 800)
        self.grid_hz = np.linspace(0, rate / 2, 500)
        self.timbre = random_colour(rng, self.grid_hz, rng.uniform(-16, -4), 5)
        self.vibrato = 0 if self.struck or rng.random() < 0.4 else log_uniform(rng, 0.002, 0.04)
        self.jitter = 0 if self.struck else log_uniform(rng, 0.0005, 0.015)
        self.decay_s = log_uniform(rng, 0.1, 2)
        self.attack_s = log_uniform(rng, 0.001, 0.01) * (1 if self.struck else 10)

    def note(self, time_s: Array, held_s: float, breath: Array) -> Array:
        rng, pitch_hz = self.rng, self.lowest_hz * 2 ** (self.rng.integers(13) / 12)
        numbers = np.arange(1, min(int(0.45 * self.rate / pitch_hz), 200))
        harmonics = np.interp(numbers * pitch_hz, self.grid_hz, self.timbre)
        harmonics = harmonics * np.exp(rng.normal(0, 0.5, numbers.size) + 2j * np.pi * rng.random(numbers.size))
        harmonics /= np.linalg.norm(harmonics)
        bend = self.vibrato * np.sin(2 * np.pi * rng.uniform(4.5, 7) * time_s)
        bend += self.jitter * (wander(rng, time_s, 12) + 3 * rng.normal() * np.exp(-time_s / 0.05))
        cycles = np.cumsum(pitch_hz / self.rate * (1 + bend))
        if self.struck:
            level = np.exp(-time_s / self.decay_s)
            brightness, breath = level**3, 5 * np.exp(-time_s / 0.02) * breath
        else:
            level, brightness = np.exp(0.15 * wander(rng, time_s, 5)), 0.6 + 0.25 * wander(rng, time_s, 8)
        dull = harmonics / (1 + (numbers / 4) ** 2)
        sound = brightness * oscillate(harmonics, cycles) + (1 - brightness) * oscillate(dull, cycles) + breath
        envelope = (1 - np.exp(-time_s / self.attack_s)) * np.exp(-np.maximum(time_s - held_s, 0) / 0.025)
        return sound * level * envelope * log_uniform(rng, 0.4, 1)


def melody(rng: Generator, samples: int, rate: int) -> Array:
    instrument, beat_s, out = Instrument(rng, rate), log_uniform(rng, 0.1, 1.2), np.zeros(samples)
    breath = coloured_noise(rng, samples, rate, rng.uniform(-9, 0), 4) * log_uniform(rng, 0.002, 0.15)
    onset_s = -rng.uniform(0, beat_s)
    while onset_s < samples / rate - 0.05:
        length_s = beat_s * rng.choice([0.5, 1, 1, 2])
        held_s = length_s * (rng.choice([1, 3]) if instrument.struck else 1)
        first, stop = max(int(onset_s * rate) + 1, 0), min(int((onset_s + held_s + 0.15) * rate), samples)
        if stop > first + 10 and rng.random() > 0.15:
            out[first:stop] += instrument.note(np.arange(first, stop) / rate - onset_s, held_s, breath[first:stop])
        onset_s += length_s
    return out


def drum(rng: Generator, samples: int, rate: int) -> Array:
    decay_s, beat_s = log_uniform(rng, 0.004, 0.2), log_uniform(rng, 0.1, 0.8)
    time_s = np.arange(int(min(7 * decay_s, 1) * rate)) / rate
    pitch_hz = log_uniform(rng, 45, 1500) * (1 + rng.integers(2) * np.exp(-time_s / 0.02))
    skin = log_uniform(rng, 0.05, 10) * np.sin(2 * np.pi * np.cumsum(pitch_hz) / rate)
    out = np.zeros(samples + time_s.size)
    rattle = coloured_noise(rng, out.size, rate, rng.uniform(-9, 3), 6)
    for first in (rate * np.arange(rng.uniform(0, beat_s), samples / rate, beat_s)).astype(int):
        hit = slice(first, first + time_s.size)
        if rng.random() < 0.8:
            out[hit] += (rattle[hit] + skin) * np.exp(-time_s / decay_s) * log_uniform(rng, 0.3, 1)
    return out[:samples]


def reverberated(rng: Generator, audio: Array, rate: int) -> Array:
    response = coloured_noise(rng, rate, rate, -3, 1, len(audio))
    response *= np.exp(-6.9 * np.arange(rate) / rate / log_uniform(rng, 0.2, 2.2))
    response *= log_uniform(rng, 0.1, 1.5) / np.linalg.norm(response[0])
    size = audio.shape[1] + rate
    return audio + scipy.fft.irfft(scipy.fft.rfft(audio, size) * scipy.fft.rfft(response, size))[:, : audio.shape[1]]


def music(rng: Generator, samples: int, rate: int, channels: int) -> Array:
    parts = [melody(rng, samples, rate) for _ in range(rng.choice([0, 1, 1, 1, 2, 3, 5, 8]))]
    parts += [drum(rng, samples, rate) for _ in range(rng.choice([0, 0, 1, 3]) if parts else 2)]
    levelled = np.array([part / (part.std() + 1e-9) * log_uniform(rng, 0.2, 1) for part in parts])
    audio = rng.uniform(0.1, 1, (channels, len(parts))) @ levelled
    audio = reverberated(rng, audio, rate) if rng.random() < 0.75 else audio
    return audio / (audio.std() + 1e-9)


def surroundings(rng: Generator, samples: int, rate: int, talkers: list[Array]) -> Array:
    """The noise around a microphone: one to three layers that swell, drip, whine or chatter. (1, samples)."""
    time_s, layers = np.arange(samples) / rate, []
    for kind in rng.choice(["steady", "swelling", "dripping", "whining", "chatter"], rng.integers(1, 4)):
        layer = coloured_noise(rng, samples, rate, rng.uniform(-9, 1), 4)
        if kind == "swelling":
            layer *= 10 ** (rng.uniform(1, 4) * wander(rng, time_s, log_uniform(rng, 0.3, 12)) / 20)
        elif kind == "dripping":
            drops = (rng.random(samples) < log_uniform(rng, 3, 300) / rate) * rng.lognormal(0, 0.7, samples)
            decay = np.exp(-np.arange(rate // 20) / rate / log_uniform(rng, 0.0005, 0.01))
            size = samples + rate
            envelope = scipy.fft.irfft(scipy.fft.rfft(drops, size) * scipy.fft.rfft(decay, size))[:samples]
            layer *= envelope + envelope.std() * log_uniform(rng, 0.3, 2)
        elif kind == "whining":
            for _ in range(rng.integers(1, 8)):
                pitch_hz = log_uniform(rng, 50, 4000) * (1 + 0.003 * wander(rng, time_s, 1))
                layer += log_uniform(rng, 0.1, 1) * np.sin(2 * np.pi * np.cumsum(pitch_hz) / rate)
        elif kind == "chatter":
            crowd = sum(excerpt(rng, talkers, samples) for _ in range(rng.integers(8, 30)))
            layer = reverberated(rng, crowd, rate)[0]
        layers.append(layer / layer.std() * log_uniform(rng, 0.3, 1))
    return np.sum(layers, axis=0)[None]


def excerpt(rng: Generator, recordings: list[Array], samples: int) -> Array:
    recording = recordings[rng.integers(len(recordings))]
    return np.resize(np.roll(recording, rng.integers(recording.size)), (1, samples)) / recording.std()
