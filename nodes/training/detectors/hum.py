"""The task `hum`: to tell hum, buzz and whistles from held notes, drum machines and test tones."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from graphfx import Audio

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of, rms
from ..._simulation.tones import Tone
from ..._simulation.transfer import Transfer
from ...hum._pitches import CLOCKS_HZ, MAINS_HZ, distance
from ...hum._runs import CALIBRATION, FEATURES, Survey
from .classifier import Classifier, Example
from .library import Library, hiss

_FALSE_ALARM_COST = 3
_FAINT_DB = -40
_FAINT_COST = 0.2  # To take so faint a line for damage does no harm that can be heard.


def _presence(rng: Rng, samples: int, rate: int, shortest_s: float) -> NDArray[np.bool_]:
    """True throughout, or for a part."""
    time_s = np.arange(samples) / rate
    if chance(rng, 0.55) or time_s[-1] <= shortest_s:
        return np.ones(samples, np.bool_)
    length_s = rng.uniform(shortest_s, time_s[-1])
    start_s = one_of(rng, (0, 1, rng.random())) * (time_s[-1] - length_s)
    return np.asarray((time_s >= start_s) & (time_s <= start_s + length_s))


def _surveyed(samples: NDArray[np.floating], rate: int) -> Survey:
    survey = Survey(rate)
    survey.observe(Audio(samples.astype(np.float32), rate))
    survey.finish()
    return survey


def _look_alikes(samples: NDArray[np.floating], rate: int) -> Iterator[Example]:
    """But for the hum and the whistles that real recordings have of their own."""
    survey = _surveyed(samples, rate)
    for run in survey.runs:
        level_db = run.level_db(survey.power)
        is_hum = distance(run.hertz, MAINS_HZ) < 0.002 and np.count_nonzero(run.harmonic_powers) > 2 and level_db < -20
        if not is_hum and distance(run.hertz, CLOCKS_HZ[-2:]) > 0.002:
            yield Example(
                "hum", run.features(survey.power), False, _FAINT_COST if level_db < _FAINT_DB else _FALSE_ALARM_COST
            )


def clean(rng: Rng, library: Library) -> Iterator[Example]:
    music, rate = library.programme(rng)
    return _look_alikes(music + hiss(rng, music, rate, probability=0.3), rate)


def damaged(rng: Rng, library: Library) -> Iterator[Example]:
    (music, rate), tone = library.programme(rng), Tone.drawn(rng)
    is_known = distance(tone.frequency_hz, MAINS_HZ) < 0.005 or distance(tone.frequency_hz, CLOCKS_HZ) < 0.001
    is_on = _presence(rng, music.shape[1], rate, 1 if len(tone.pattern) > 1 else 3)
    sound = below(tone.render(rng, music.shape, rate), music, rng.uniform(2 if is_known else 9, 36)) * is_on
    if len(sound) > 1 and chance(rng, 0.15):
        sound[rng.integers(len(sound))] = 0
    noise = hiss(rng, music, rate, probability=0.5)
    music[:, : round(chance(rng, 0.25) * rng.uniform(0, 3) * rate)] = 0
    if is_known and tone.frequency_hz < CLOCKS_HZ[1] / 2 and chance(rng, 0.08):  # Room tone, with no programme.
        music, noise = np.zeros_like(music), hiss(rng, sound, rate, probability=1, nearest_db=0)
    transfer = Transfer.drawn(rng, rate, codec_chance=0.1)
    survey, power = _surveyed(transfer(music + sound + noise), rate), rms(transfer.linear(sound)[:, is_on]) ** 2
    for run in survey.runs:
        inside = np.concatenate([is_on[round(start_s * rate) : round(end_s * rate)] for start_s, end_s in run.spans_s])
        is_in_tune = abs(run.hertz / tone.frequency_hz - 1) < 0.001 + 2.5 * tone.drift
        if is_in_tune and inside.mean() > 0.6 and 0.1 * power < run.harmonic_powers.sum() < 3 * power:
            yield Example("hum", run.features(survey.power), True)


def _held_note(rng: Rng, hertz: float, shape: tuple[int, ...], rate: int) -> Samples:
    """An organ's stops or a synthesiser's waves, steadier than any player."""
    orders = np.arange(1.0, 41)
    saw, square, triangle, sine = 1 / orders, orders % 2 / orders, orders % 2 / orders**2, 1.0 * (orders == 1)
    stops = np.isin(orders, (1, 2, 3, 4, 6, 8, 12, 16)) * rng.random(orders.size) ** 2
    sizes = one_of(rng, (saw, square, triangle, sine, stops, saw * rng.lognormal(0, 0.5, orders.size)))
    harmonics = (
        sizes / np.hypot(1, (orders / log_uniform(rng, 2, 60)) ** 2) * np.exp(2j * np.pi * rng.random(orders.size))
    )
    drift, sway_db = chance(rng, 0.4) * log_uniform(rng, 1e-5, 1e-3), chance(rng, 0.4) * rng.uniform(0, 3)
    note = Tone(hertz, harmonics, drift, sway_db=sway_db).render(rng, shape, rate)
    if chance(rng, 0.25):
        note += rng.random() * Tone(hertz * (1 + rng.normal(0, 0.003)), harmonics).render(rng, shape, rate)
    return note


def drone(rng: Rng, library: Library) -> Iterator[Example]:
    music, rate = library.programme(rng)
    tuning_hz = one_of(rng, (440, 440, 440, 440, 442, rng.uniform(428, 452)))
    root = one_of(rng, (rng.integers(-39, -32), rng.integers(-45, -20), rng.integers(-30, 30)))
    chord = one_of(rng, ([0], [0], [0], [0, 7], [0, 12, 19], [0, 12, 16, 19]))
    notes = np.sum([_held_note(rng, tuning_hz * 2 ** (int(root + it) / 12), music.shape, rate) for it in chord], axis=0)
    notes = below(notes, music, rng.uniform(-8, 12)) * _presence(rng, music.shape[1], rate, 2)
    return _look_alikes(chance(rng, 0.8) * music + notes + hiss(rng, music, rate, probability=0.5), rate)


def sequence(rng: Rng, library: Library) -> Iterator[Example]:
    """A drum machine or a sampler repeats its bass so exactly that it has lines, some at the mains' pitch."""
    music, rate = library.programme(rng)
    hertz = one_of(rng, (one_of(rng, MAINS_HZ) * (1 + rng.normal(0, 0.01)), log_uniform(rng, 40, 130)))
    step_s = one_of(rng, (15, 30, 60, 60)) / one_of(rng, (120, 100, int(rng.integers(70, 175)), rng.uniform(70, 175)))
    since_s = np.arange(music.shape[1]) / rate % step_s
    cycles = hertz * (since_s - chance(rng, 0.5) * rng.uniform(0, 0.05) * np.exp(-since_s / 0.02))
    wave = np.sin(2 * np.pi * cycles) ** one_of(rng, (1, 1, 3)) + chance(rng, 0.3) * np.sin(4 * np.pi * cycles) / 2
    decay = np.exp(-since_s / (step_s * log_uniform(rng, 0.15, 1.2)))
    notes = one_of(rng, (np.tanh(2 * decay * wave), decay * wave)) * np.minimum((step_s - since_s) / 0.005, 1)
    return _look_alikes(music + below(notes, music, rng.uniform(-6, 14)), rate)


def line_up_tone(rng: Rng, library: Library) -> Iterator[Example]:
    """Alone, ahead of the programme, or loud over it."""
    music, rate = library.programme(rng)
    hertz = one_of(rng, (50, 60, 100, 315, 400, 440, 1000, 1000, 1000, 3000, 3150, 8000, log_uniform(rng, 40, 15000)))
    sizes = np.append(1, chance(rng, 0.6) * log_uniform(rng, 1e-3, 0.05) * rng.random(4))
    if hertz > 100 and chance(rng, 0.15):
        sizes = np.arange(1, 20) % 2 / np.arange(1, 20)
    drift, wow = chance(rng, 0.4) * log_uniform(rng, 1e-5, 1e-3), chance(rng, 0.4) * log_uniform(rng, 1e-4, 4e-3)
    tone = Tone(hertz, sizes.astype(np.complex128), drift, wow).render(rng, music.shape, rate)
    tone, is_on = below(tone, music, rng.uniform(-12, 6)), _presence(rng, music.shape[1], rate, 2)
    programme = one_of(rng, (0 * music, ~is_on * music, ~is_on * music, (rms(tone) > rms(music)) * music))
    return _look_alikes(programme + tone * is_on + hiss(rng, tone, rate, probability=0.6, nearest_db=25), rate)


TRIALS = {clean: 2000, damaged: 1330, drone: 400, sequence: 270, line_up_tone: 130}
CLASSIFIERS = {"hum": Classifier(CALIBRATION, FEATURES, decay=2)}  # Of 0.5, 2 and 6, it did best on held-out pieces.
