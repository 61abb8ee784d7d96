"""Known damage for clean music. Audio is (channels, samples) at 44.1 kHz."""

import numpy as np
import soundfile
import soxr
from scipy import optimize, signal

from tests.nodes.hum.signals import mains, snr_db
from tests.nodes.thumps.signals import thump, with_pulses

RATE = 44100


def excerpt(path, seconds=10):
    """The start of a file, with its peak at half of full scale."""
    audio, rate = soundfile.read(path, always_2d=True)
    music = soxr.resample(audio[: seconds * rate], rate, RATE).T
    return 0.5 * music / np.abs(music).max()


def scaled(noise, music, below_db):
    return noise * music.std() / noise.std() * 10 ** (-below_db / 20)


def hiss(music, rng, below_db, pole=0):
    return scaled(signal.lfilter([1], [1, -pole], rng.standard_normal(music.shape)), music, below_db)


def clicks(music, rng):
    """20 a second in each channel, 0.1 to 1.5 ms long, with peaks from 0.3 to 6 times the RMS."""
    bursts, level = np.zeros(music.shape), music.std()
    for channel in np.atleast_2d(bursts):
        for start in rng.integers(channel.size - 70, size=20 * channel.size // RATE):
            length, peak = np.exp(rng.uniform(np.log([4, 0.3]), np.log([66, 6])))
            burst = rng.standard_normal(int(length)) * np.geomspace(1, 0.05, int(length))
            channel[start : start + burst.size] += burst * peak * level / np.abs(burst).max()
    return bursts


def thumps(music, rng):
    """Once a turn at 78, 45 or 33 rpm, from 3 to 8 times as high as the RMS."""
    times_s = np.arange(rng.uniform(0.3, 0.8), music.shape[1] / RATE - 0.4, 60 / rng.choice([78, 45, 33.3]))
    pulse = thump(RATE, rng.uniform(40, 90), rng.uniform(15, 35), rng.uniform(0.03, 0.07))
    heights = rng.uniform(3, 8) * music.std() * rng.uniform(0.8, 1.2, times_s.size)
    return with_pulses(0 * music, RATE, pulse / pulse.max(), times_s, heights)


def hum(music, rng, below_db):
    hertz = rng.choice([50, 60]) + rng.uniform(-0.2, 0.2)
    return scaled(mains(RATE, music.shape[1] / RATE, hertz, seed=rng.integers(1000)), music, below_db)


def recorded(music, rng, folder, below_db):
    noise = excerpt(rng.choice(sorted(folder.iterdir())), 12)
    rows = [np.resize(noise[channel % len(noise)], music.shape[1]) for channel in range(len(music))]
    return scaled(np.array(rows), music, below_db)


def clipped(audio, sdr_db):
    peak = np.abs(audio).max()
    level = optimize.brentq(lambda level: snr_db(audio, audio.clip(-level, level)) - sdr_db, 1e-4 * peak, 0.999 * peak)
    return audio.clip(-level, level)
