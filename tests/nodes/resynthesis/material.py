"""Granular pieces with known grains, written without the code under test."""

import numpy as np
from scipy.optimize import linear_sum_assignment

ENVELOPES = {
    "hann": lambda time, length: np.sin(np.pi * time / length) ** 2,
    "trapezoid": lambda time, length: np.minimum(np.minimum(time, length - time) / 0.001, 1),
    "gaussian": lambda time, length: np.exp(-0.5 * (6 * time / length - 3) ** 2),
}


def granular_piece(rate, seconds, *, seed=0, envelope="hann", per_s=100, band_hz=(50, 6000), pitched=True, range_db=20):
    """The clean piece, the piece in white noise at 20 dB, and each grain's start and frequency.

    `pitched` spreads the grains evenly over pitch rather than frequency, which crowds the low ones.
    """
    rng = np.random.default_rng(seed)
    clean, grains = np.zeros(round(rate * seconds)), []
    for _ in range(round(per_s * seconds)):
        length = rng.uniform(0.01, 0.06)
        first, time = rng.integers(clean.size - int(length * rate)), np.arange(int(length * rate)) / rate
        frequency_hz = np.exp(rng.uniform(*np.log(band_hz))) if pitched else rng.uniform(*band_hz)
        wave = 0.1 * 10 ** (-rng.uniform(0, range_db) / 20) * np.sin(2 * np.pi * (frequency_hz * time + rng.random()))
        clean[first : first + time.size] += ENVELOPES[envelope](time, length) * wave
        grains.append((first / rate, frequency_hz))
    return clean, clean + 0.1 * clean.std() * rng.standard_normal(clean.size), np.array(grains)


def count_found(truth, rows):
    """How many true grains have a row of their own within 5 ms in onset and 2% in frequency."""
    near = (np.abs(rows["start_s"] - truth[:, :1]) <= 0.005) & (np.abs(rows["frequency_hz"] / truth[:, 1:] - 1) <= 0.02)
    return int(near[linear_sum_assignment(near, maximize=True)].sum())


def snr_db(clean, estimate):
    return 10 * np.log10(np.sum(clean**2) / np.sum((clean - estimate) ** 2))
