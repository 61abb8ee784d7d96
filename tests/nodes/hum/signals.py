import numpy as np


def mains(rate, seconds, hertz=50.1, harmonics=range(1, 13), drift_hz=0.03, seed=0):
    """Drifting hum with an RMS of 1."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(rate * seconds)) / rate
    phase = 2 * np.pi * np.cumsum(hertz + drift_hz * np.sin(2 * np.pi * time / 17)) / rate
    hum = sum(rng.uniform(0.3, 1) / k * np.sin(k * phase + rng.uniform(0, 7)) for k in harmonics)
    return hum / hum.std()


def plucks(rate, seconds, seed=0, note_s=0.5, warp=None):
    """Decaying three-note chords with an RMS of about 0.1. `warp` maps the time of playing to the music's own."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(rate * seconds)) / rate
    beat, since = np.divmod(np.maximum(warp(time) if warp else time, 0), note_s)
    pitches = 110 * 2 ** (rng.integers(0, 8, (3, int(seconds / note_s) + 2)) / 12 + np.array([[0], [0.75], [1.5]]))
    tones = sum(np.sin(2 * np.pi * k * voice[beat.astype(int)] * since) / k for voice in pitches for k in range(1, 5))
    return 0.12 * tones * np.exp(-3 * since) * np.minimum(1, np.minimum(since, note_s - since) / 0.01)


def snr_db(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - estimate) ** 2))


def run(graph, audio, rate):
    return graph.run(np.atleast_2d(audio).astype(np.float32), rate)
