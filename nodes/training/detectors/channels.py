"""The task `channels`: to tell azimuth error and inverted polarity from real stereo."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, signal

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of
from ..._simulation.speed import played_ahead, wandering
from ..._simulation.transfer import Transfer, cut, filtered
from ...channels._coherence import moment_size
from ...channels._runs import Features, Follower, Run
from ...channels.meter import CHUNK_MOMENTS, LOOKAHEAD_MOMENTS, calibration_of
from .classifier import Classifier, Example
from .library import RATE, Library

_SOUND_M_S = 343
_FALSE_ALARM_COST = 3
_DECAY = 1.5  # With a third of it, twice as many look-alikes pass on the pieces held out.


def _examples(audio: Samples, late_us: float = 0, *, is_inverted: bool = False) -> Iterator[Example]:
    follower, size, runs = Follower(RATE), CHUNK_MOMENTS * moment_size(RATE), list[Run]()
    for start in range(0, audio.shape[1], size):
        chunk = audio[:, start : start + size + LOOKAHEAD_MOMENTS * moment_size(RATE)]
        runs += follower.add(chunk, start, min(size, chunk.shape[1]))
    for run in runs + follower.rest():
        is_damage = abs(run.delay_us - late_us) < abs(late_us) / 2 if run.kind == "azimuth" else is_inverted
        yield Example(run.kind, run.features(), is_damage, 1 if is_damage else _FALSE_ALARM_COST)


def _transferred(rng: Rng, audio: Samples, *, late_chance: float, inverted_chance: float) -> Iterator[Example]:
    late_us = chance(rng, late_chance) * one_of(rng, (-1, 1)) * log_uniform(rng, 14, 400)
    if late_us:
        knots_s = np.arange(0, 60, 0.1, dtype=np.float64)
        drift = chance(rng, 0.4) * rng.uniform(0, 0.2) * wandering(rng, knots_s, 6)
        delays_s = late_us / 1e6 * (1 + np.interp(np.arange(audio.shape[1]) / RATE, knots_s, drift))
        audio[1:] = played_ahead(audio[1:], RATE, -delays_s)
    if is_inverted := chance(rng, inverted_chance):
        audio[1] *= -1
    if chance(rng, 0.8):
        audio += below(rng.standard_normal(audio.shape, np.float32), audio, rng.uniform(5, 55))
    if chance(rng, 0.25):
        audio = Transfer.drawn(rng, RATE, codec_chance=0.4)(audio)
    return _examples(audio, late_us, is_inverted=is_inverted)


def _heard_by_a_spaced_pair(rng: Rng, sound: Samples) -> Samples:
    """A direct path, and a diffuse tail whose coherence is that of the spacing (Cook and others, 1955)."""
    source = sound.mean(axis=0, keepdims=True)
    spacing_s, decay_s = log_uniform(rng, 0.05, 1.5) / _SOUND_M_S, log_uniform(rng, 0.3, 2.5)
    direct = np.vstack([source, rng.uniform(0.7, 1.3) * played_ahead(source, RATE, spacing_s * rng.uniform(-1, 1))])
    first, other = fft.rfft(rng.standard_normal((2, RATE), np.float32))
    shared = np.sinc(2 * fft.rfftfreq(RATE, 1 / RATE) * spacing_s) * chance(rng, 0.6)
    times_s = np.arange(RATE) / RATE
    envelope = 10 ** (-3 * times_s / decay_s) * (times_s > rng.uniform(0.002, 0.03))
    tails = (fft.irfft(np.array([first, shared * first + np.sqrt(1 - shared**2) * other])) * envelope).astype(
        np.float32
    )
    reverberation = signal.oaconvolve(source, tails)[:, : source.shape[1]]
    return np.asarray(direct + below(reverberation, direct, rng.uniform(-4, 13)), np.float32)


def untouched(rng: Rng, library: Library) -> Iterator[Example]:
    return _examples(library.draw(rng, 45, folders=["music"])[[0, -1]])


def mix(rng: Rng, library: Library) -> Iterator[Example]:
    audio = library.draw(rng, log_uniform(rng, 4, 16))[[0, -1]]
    return _transferred(rng, audio, late_chance=0.65, inverted_chance=0.35)


def mono(rng: Rng, library: Library) -> Iterator[Example]:
    left = library.draw(rng, log_uniform(rng, 4, 16)).mean(axis=0, keepdims=True)
    right = filtered(left, cut(RATE, "lowpass", log_uniform(rng, 18000, 22000), 1)) if chance(rng, 0.1) else left
    audio = np.vstack([left, log_uniform(rng, 0.4, 1.4) * right])
    return _transferred(rng, audio, late_chance=0.65, inverted_chance=0.35)


def spaced(rng: Rng, library: Library) -> Iterator[Example]:
    seconds = log_uniform(rng, 4, 16)
    audio = _heard_by_a_spaced_pair(rng, library.draw(rng, seconds))
    if chance(rng, 0.3):
        other = _heard_by_a_spaced_pair(rng, library.draw(rng, seconds))[:, : audio.shape[1]]
        audio[:, : other.shape[1]] += below(other, audio, rng.uniform(0, 12))
    return _transferred(rng, audio, late_chance=0, inverted_chance=0.15)


TRIALS = {untouched: 200, mix: 600, mono: 400, spaced: 600}
CLASSIFIERS = {
    "azimuth": Classifier(calibration_of("azimuth"), Features._fields, _DECAY),
    "polarity": Classifier(calibration_of("polarity"), Features._fields, _DECAY),
}
