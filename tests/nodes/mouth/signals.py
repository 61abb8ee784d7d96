"""A synthetic talker, and faults that are written here apart from the simulator."""

import numpy as np
from scipy import signal

from tests.nodes.speech.signals import hiss, talk


def snr_db(truth, heard):
    return 10 * np.log10(
        np.sum(np.square(truth, dtype=float)) / (np.sum(np.square(heard - truth, dtype=float)) + 1e-30)
    )


def speech(rate, seconds, seed=0):
    """(samples,), with an RMS of 0.05."""
    spoken = talk(seconds, rate, seed)
    return spoken + hiss(spoken.size, 55)


def placed(sound, starts_s, rate, size):
    track = np.zeros(size + sound.size, np.float32)
    for start in np.round(np.multiply(starts_s, rate)).astype(int):
        if start < size:
            track[start : start + sound.size] += sound
    return track[:size]


def ringing(frequency_hz, duration_s, rate):
    time = np.arange(round(duration_s * rate)) / rate
    return np.sin(2 * np.pi * frequency_hz * time) * np.exp(-5 * time / duration_s)


def sibilant(rate):
    """120 ms, with an RMS of 1."""
    band = signal.butter(4, (min(4500, 0.35 * rate), min(9000, 0.48 * rate)), "bandpass", fs=rate, output="sos")
    size = round(0.12 * rate)
    noise = signal.sosfilt(band, np.random.default_rng(0).standard_normal(size)) * signal.windows.tukey(size, 0.4)
    return noise / noise.std()


def with_sibilants(sound, starts_s, rate, seconds):
    """Speech that makes way for this sound at each of these times."""
    spoken = speech(rate, seconds)
    room = placed(signal.windows.tukey(sound.size, 0.2), starts_s, rate, spoken.size)
    return spoken * (1 - room) + placed(sound, starts_s, rate, spoken.size)
