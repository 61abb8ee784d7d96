"""Synthetic programmes and noise, and ways to run single nodes on them."""

import numpy as np

import graphfx
from graphfx import Audio
from graphfx.nodes.denoise import NoiseProfile, NoiseProfileNode
from graphfx.nodes.spectral import Stft

RATE = 16000


def hiss(seconds, level=0.01, seed=0, channels=1, rate=RATE):
    return level * np.random.default_rng(seed).standard_normal((channels, round(seconds * rate)))


def melody(seconds, seed=0, rate=RATE):
    """Legato notes of six partials at an RMS level of 0.1. It never pauses."""
    rng, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    notes = (time / 0.37).astype(int)
    phase = 2 * np.pi * np.cumsum(180 * 2 ** (rng.integers(0, 14, notes[-1] + 1)[notes] / 12)) / rate
    tune = sum(np.sin(k * phase) / k for k in range(1, 7)) * (1 + 0.3 * np.sin(9 * time))
    return 0.1 * tune[None] / tune.std()


def distorted_guitars(seconds, seed=0, rate=RATE):
    """Two players on low chords, so overdriven that their partials all but fill the spectrum at one level."""
    rng, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    notes = (time / 0.3).astype(int)
    cycles = np.cumsum(70 * 2 ** (rng.integers(0, 6, notes[-1] + 1)[notes] / 12)) / rate
    strings = np.array([1, 1.498, 2])[:, None] * rng.uniform(0.99, 1.01, (2, 3, 1))
    wall = np.tanh(20 * np.sin(2 * np.pi * strings * cycles).sum(axis=1)).sum(axis=0)
    return 0.05 * wall[None]


def after_pause(programme, seconds=1, rate=RATE):
    return np.pad(programme, ((0, 0), (round(seconds * rate), 0)))


def level_db(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype=np.float64)) + 1e-40)


def snr_gain_db(clean, heard, result):
    return level_db(heard - clean) - level_db(result - clean)


def white_density_db(level, rate=RATE):
    return 10 * np.log10(level**2 / (rate / 2))


def white_profile(level, rate=RATE):
    return NoiseProfile(spacing_hz=rate / 2, density_db=[2 * [white_density_db(level, rate)]])


def learn(audio, rate=RATE, **params):
    return graphfx.load("learn-noise", **params).run(audio, rate, layout="channels_first")["noise"]


def density_db(profile, low_hz, high_hz, channel=0):
    points = np.array(profile.density_db[channel])[
        round(low_hz / profile.spacing_hz) : round(high_hz / profile.spacing_hz)
    ]
    return 10 * np.log10(np.mean(10 ** (points / 10)))


def mask_and_snr(rule, audio, level):
    """A rule's gains when it is told of white noise at `level`, and each channel's a posteriori SNR."""

    def graph(audio: Audio):
        spectrum = Stft(window_ms=32)(audio)
        return {"mask": rule(spectrum, NoiseProfileNode()(spectrum)), "spectrum": spectrum}

    wired = graphfx.wire(graph).supply(noise_profile=white_profile(level))
    result = wired.run(audio, RATE, layout="channels_first")
    hann_energy = 512 * 3 / 8
    return result["mask"], np.abs(result["spectrum"].astype(np.complex128)) ** 2 / (level**2 * hann_energy)
