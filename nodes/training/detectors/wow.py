"""The task `wow`: to tell wow and flutter from vibrato, tremolo, glides and beats."""

from collections.abc import Iterator

import numpy as np

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of
from ..._simulation.speed import Curve, Wavering, played_ahead, wandering
from ...wow._evidence import Features, calibration_of, features_of
from ...wow._flutter import find_flutter
from ...wow._partials import FOR_FLUTTER, RATE, find_partials, tonal_band
from ...wow._speed import likeliest_cycle
from .classifier import Classifier, Example
from .library import RATE as LIBRARY_RATE
from .library import Library

_FALSE_ALARM_COSTS = {"wow": 3, "flutter": 2}  # Wow is deeper, so a needless correction of it bends the music more.
_FAULTS = (None, ((0.3, 3.7), (0.0015, 0.02)), ((4.5, 15), (0.001, 0.008)))
"""None, wow or flutter, with the ranges of rate in Hz and of depth."""


def _examples(rng: Rng, sound: Curve | Samples, *, may_be_damaged: bool) -> Iterator[Example]:
    band, fault_hz, overtone_hz = sound.astype(np.float32), 0.0, 0.0
    if may_be_damaged and (ranges := one_of(rng, _FAULTS)):
        wavering = Wavering.drawn(rng, *ranges)
        band = played_ahead(band[None], RATE, wavering.lead_s(rng, band.size, RATE))[0]
        fault_hz, overtone_hz = wavering.rate_hz, 2 * wavering.rate_hz if wavering.overtone else 0
    if chance(rng, 0.6):
        band = band + below(rng.standard_normal(band.size, np.float32), band, rng.uniform(12, 60))
    slow, fast = find_partials(band), find_partials(band, FOR_FLUTTER)
    for kind, partials, cycle in (("wow", slow, likeliest_cycle(slow)), ("flutter", fast, find_flutter(fast))):
        if cycle and abs(cycle.rate_hz - overtone_hz) >= 0.05 * overtone_hz:
            is_damage = abs(cycle.rate_hz - fault_hz) < 0.08 * fault_hz
            yield Example(kind, features_of(partials, cycle), is_damage, 1 if is_damage else _FALSE_ALARM_COSTS[kind])


def _times_s(rng: Rng) -> Curve:
    return np.arange(0, one_of(rng, (12, rng.uniform(2, 12))), 1 / RATE, dtype=np.float64)


def _tone(pitch_hz: Curve, harmonics: int) -> Curve:
    phase = 2 * np.pi * (np.cumsum(pitch_hz) / RATE % 1).astype(np.float32)
    orders = range(1, min(int(0.45 * RATE / pitch_hz.max()), harmonics) + 1)
    return np.asarray(np.sum([np.sin(order * phase) / order for order in orders], axis=0), np.float64)


def _vibrato(rng: Rng, times_s: Curve, since_s: Curve, *, is_pure: bool) -> Curve:
    """From a player, who starts it on each note and never quite repeats it, or from an oscillator that runs on.

    An oscillator on all of the sound, and no deeper than flutter, is flutter for all that can be heard.
    """
    rate_hz, is_oscillator = rng.triangular(4, 5.7, 8.5), chance(rng, 0.4)
    depth = log_uniform(rng, 0.007 if is_pure or (is_oscillator and rate_hz > 6) else 0.003, 0.04)
    if is_oscillator:
        return np.asarray(depth * np.sin(2 * np.pi * rate_hz * one_of(rng, (times_s, since_s))))
    turns = np.cumsum(rate_hz * (1 + rng.uniform(0.01, 0.08) * wandering(rng, times_s, 1))) / RATE
    return np.asarray(depth * np.sin(2 * np.pi * turns) * np.minimum(since_s / rng.uniform(0.01, 0.5), 1))


def recorded(rng: Rng, library: Library) -> Iterator[Example]:
    return _examples(rng, tonal_band(library.draw(rng, _times_s(rng)[-1]), LIBRARY_RATE), may_be_damaged=True)


def solo(rng: Rng, library: Library) -> Iterator[Example]:
    """A lone voice or instrument wavers by itself."""
    sound = library.draw(rng, one_of(rng, (5, 5, 11)), folders=("instruments", "speech"))
    return _examples(rng, tonal_band(sound, LIBRARY_RATE), may_be_damaged=False)


def synthetic(rng: Rng, library: Library) -> Iterator[Example]:
    """A test tone, a held note, a tune or chords, perhaps with vibrato, tremolo or a backing."""
    times_s, is_pure, has_vibrato = _times_s(rng), chance(rng, 0.3), chance(rng, 0.4)
    note, since_s = np.divmod(times_s, 100 if is_pure or chance(rng, 0.3) else log_uniform(rng, 0.25, 2))
    sound = np.zeros(times_s.size, np.float32)
    for _ in range(1 if is_pure else one_of(rng, (1, 1, 3))):
        bend = _vibrato(rng, times_s, since_s, is_pure=is_pure) if has_vibrato else 0
        tune_hz = 2 ** (rng.integers(0, 12, 60) / 12) * log_uniform(rng, *((300, 1800) if is_pure else (90, 450)))
        sound += _tone(tune_hz[note.astype(int)] * (1 + bend), 1 if is_pure else int(rng.integers(3, 12)))
    if chance(rng, 0.25):
        sound *= 1 + rng.uniform(0.1, 1) * np.sin(2 * np.pi * log_uniform(rng, 1, 13) * times_s)
    if note[-1] > 0:
        sound *= np.exp(-since_s * rng.uniform(0, 3))
    if chance(rng, 0.3):
        backing = np.resize(tonal_band(library.draw(rng, times_s[-1]), LIBRARY_RATE), sound.size)
        sound += below(backing, sound, rng.uniform(-6, 20))
    return _examples(rng, sound, may_be_damaged=not has_vibrato)


def glide(rng: Rng, library: Library) -> Iterator[Example]:
    """A tone that sweeps, or wanders as a voice does, with no cycle in it."""
    times_s = _times_s(rng)
    bend = chance(rng, 0.5) * one_of(rng, (-1, 1)) * log_uniform(rng, 0.001, 0.05) * times_s
    bend += chance(rng, 0.7) * log_uniform(rng, 0.0005, 0.01) * wandering(rng, times_s, log_uniform(rng, 0.15, 2))
    return _examples(rng, _tone(log_uniform(rng, 120, 500) * np.exp(bend), one_of(rng, (1, 4))), may_be_damaged=False)


def sequence(rng: Rng, library: Library) -> Iterator[Example]:
    """A sampler bends every note in the same way, so its bends come round with the beat.

    Half bend their own notes, and the rest may have a fault, so that only the bends tell them apart.
    """
    depth, step_s = one_of(rng, (0, 0, -1, 1)) * log_uniform(rng, 0.003, 0.05), log_uniform(rng, 0.1, 0.9)
    steps, since_s = np.divmod(_times_s(rng), step_s)
    bar = one_of(rng, (1, 2, 4, 8))
    step = steps.astype(int) % bar
    bend = depth * np.exp(-since_s / (step_s * log_uniform(rng, 0.1, 2)))
    sounds = np.append(True, rng.random(bar - 1) < 0.7)[step] & (since_s < step_s * rng.uniform(0.5, 1.2))
    sound = np.zeros(step.size)
    for _ in range(one_of(rng, (1, 2, 3))):
        tune_hz = log_uniform(rng, 50, 400) * 2 ** (rng.integers(0, 13, bar) * chance(rng, 0.6) / 12)
        sound += _tone(tune_hz[step] * (1 + bend), 10)
    return _examples(rng, sound * sounds * np.exp(-since_s / step_s * rng.uniform(0, 3)), may_be_damaged=not depth)


TRIALS = {recorded: 2000, solo: 1800, synthetic: 1070, glide: 160, sequence: 530}
CLASSIFIERS = {
    "wow": Classifier(calibration_of("wow"), Features._fields, decay=1),
    "flutter": Classifier(calibration_of("flutter"), Features._fields, decay=1),
}
