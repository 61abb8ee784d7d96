"""Music with a known truth, and clicks to put on it."""

import numpy as np

RATE = 44100


def chords(rate=RATE, seconds=1.0, seed=0, hiss=3e-4):
    """Mono: partials that swell and fade, over faint hiss."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(rate * seconds)) / rate
    partials = [
        (1 + 0.3 * np.sin(2 * np.pi * rng.uniform(0.5, 2) * time)) * np.sin(2 * np.pi * k * pitch * time + k) / k
        for pitch in (196, 247, 294)
        for k in range(1, 9)
    ]
    return (0.05 * sum(partials) + hiss * rng.standard_normal(time.size)).astype(np.float32)[None]


def clicked(clean, rate=RATE, per_second=10, longest_ms=1.0, seed=0):
    """The audio with decaying noise bursts of one to five times its RMS, and their (channel, first, stop)."""
    rng, damaged, places = np.random.default_rng(seed), clean.copy(), []
    step = round(rate / per_second)
    for channel, row in enumerate(damaged):
        for slot in range(step // 2, row.size - step, step):
            first, length = slot + rng.integers(step // 2), rng.integers(2, max(3, round(longest_ms * rate / 1000)))
            burst = rng.choice([-1, 1], length) * rng.uniform(0.5, 1, length) * np.exp(-2 * np.arange(length) / length)
            row[first : first + length] += rng.uniform(1, 5) * clean.std() * burst
            places.append((channel, first, first + length))
    return damaged, places


def gain_db(clean, damaged, repaired):
    return 10 * np.log10(np.sum((damaged - clean) ** 2.0) / (np.sum((repaired - clean) ** 2.0) + 1e-30))
