"""Talkers at microphones of their own, and what each microphone hears of the others."""

import numpy as np
from scipy import signal

from tests.nodes.speech.signals import talk

RATE = 8000


def turns(talkers, seconds, turn_s, rate=RATE):
    """(talkers, samples). With `turn_s` None, all talk throughout."""
    own = np.stack([talk(seconds, rate, seed) for seed in range(talkers)])
    if turn_s is None:
        return own
    return own * (np.arange(own.shape[1]) // round(turn_s * rate) % talkers == np.arange(talkers)[:, None])


def through_a_room(sound, seed, rate=RATE):
    """15 dB down and 6 ms late, with a reverberation time of 0.3 s and as much reverberation as direct sound."""
    time = np.arange(round(0.3 * rate)) / rate
    tail = np.random.default_rng(seed).standard_normal(time.size) * 10 ** (-3 * time / 0.3)
    response = np.r_[np.zeros(round(0.006 * rate)), 1, tail / np.linalg.norm(tail)]
    heard = signal.oaconvolve(sound, response)[: sound.size]
    return heard * 10 ** (-15 / 20) * np.linalg.norm(sound) / (np.linalg.norm(heard) or 1)


def bleed_of(own, rate=RATE):
    rows = range(len(own))
    return np.stack([sum(through_a_room(own[it], 8 * row + it, rate) for it in rows if it != row) for row in rows])


def hiss(shape, below_db=55):
    return 0.05 * 10 ** (-below_db / 20) * np.random.default_rng(9).standard_normal(shape)


def ratio_db(first, second):
    return 10 * np.log10(np.sum(first**2, axis=-1) / (np.sum(second**2, axis=-1) + 1e-30))
