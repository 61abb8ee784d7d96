"""Thumps after the model of Esquef, Biscainho and Välimäki (2003): a damped swing whose frequency falls."""

import numpy as np


def thump(rate, first_hz=60, last_hz=20, decay_s=0.05):
    time = np.arange(round(0.35 * rate)) / rate
    frequency_hz = last_hz + (first_hz - last_hz) * np.exp(-time / 0.04)
    return np.exp(-time / decay_s) * np.sin(2 * np.pi * np.cumsum(frequency_hz) / rate)


def with_pulses(clean, rate, pulse, times_s, heights):
    """Each height is one number, or one for each channel."""
    damaged = np.array(clean, np.float32)
    for time_s, height in zip(times_s, heights, strict=False):
        target = damaged[:, round(time_s * rate) :][:, : pulse.size]
        target += np.reshape(height, (-1, 1)) * pulse[: target.shape[1]]
    return damaged
