"""The task `thumps`: to tell a series of thumps from drums and bass notes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from graphfx import Audio

from ..._simulation.draws import Rng, Samples, below, chance, log_uniform, one_of, rms
from ..._simulation.impacts import Thump
from ..._simulation.noise import Noise
from ..._simulation.transfer import Transfer, cut, drawn_pickup, filtered
from ...thumps._bass import bass_of, correlation
from ...thumps._series import CALIBRATION, FEATURES, STRETCHES, Series, extend
from ...thumps._turns import TURNS_S
from .classifier import Classifier, Example, Reals
from .library import Library, hiss

_FALSE_ALARM_COST = 3


def _series_in(samples: Samples, rate: int) -> list[Series]:
    """It is cut into chunks as the engine does."""
    length, before, after = (round(it * rate) for it in (STRETCHES.length_s, STRETCHES.before_s, STRETCHES.after_s))
    series: list[Series] = []
    for start in range(0, samples.shape[1], length):
        first, stop = max(start - before, 0), min(start + length + after, samples.shape[1])
        context = start - first, max(stop - start - length, 0)
        extend(series, Audio(samples[:, first:stop].astype(np.float32), rate, start=first, context=context))
    return series


def _surface(rng: Rng, music: Samples, rate: int) -> Samples:
    noise = hiss(rng, music, rate, probability=0.3)
    if chance(rng, 0.2):
        noise += below(Noise.rumble(rng).render(rng, music.shape, rate), music, rng.uniform(0, 35))
    return noise


def _placed(rng: Rng, pulse: Samples, times_s: Reals, samples: int, rate: int, spread: float) -> Samples:
    track = np.zeros(samples, np.float32)
    for first in (times_s * rate).astype(int):
        room = track[first : first + pulse.size]
        room += rng.lognormal(0, spread) * pulse[: room.size]
    return track


def _look_alikes(samples: Samples, rate: int) -> Iterator[Example]:
    return (Example("thumps", it.features(), False, _FALSE_ALARM_COST) for it in _series_in(samples, rate))


def _faults(rng: Rng, music: Samples, rate: int, thump: Thump, times_s: Reals) -> Iterator[Example]:
    """The longest series that has the times and the shape of the thumps that are added."""
    if chance(rng, 0.4):  # An earlier repair, or a dull transfer, took the click.
        thump = replace(thump, click=0)
    pulse = np.pad(thump.shape(rng, rate), (0, rate // 10))
    pulse = filtered(pulse, *drawn_pickup(rng, rate)) if chance(rng, 0.5) else pulse
    track = _placed(rng, pulse, times_s, music.shape[1], rate, one_of(rng, (0, 0.1, 0.2, 0.4)))
    walls = np.array([[1], [one_of(rng, (1, 1, rng.uniform(-1, 1)))]], np.float32)[: len(music)]
    swing = float(np.abs(filtered(pulse, cut(rate, "lowpass", 300, 2))).max())
    thumps = walls * track * np.float32(log_uniform(rng, 1.2, 14) * rms(music) / swing)
    transfer = Transfer.drawn(rng, rate, codec_chance=0.1)
    truth = bass_of(Audio(transfer.linear(pulse[None]), rate)).data[0]
    found = _series_in(transfer(music + thumps + _surface(rng, music, rate)), rate)
    for series in sorted(found, key=lambda it: -it.pulses):
        likeness = np.abs(correlation(np.pad(truth, truth.size), series.shape)).max()
        is_there = ((times_s > series.start_s) & (times_s < series.end_s)).sum() >= 0.6 * series.pulses
        if is_there and likeness > 0.85 * np.linalg.norm(truth) * np.linalg.norm(series.shape):
            yield Example("thumps", series.features(), True)
            return


def clean(rng: Rng, library: Library) -> Iterator[Example]:
    music, rate = library.programme(rng)
    return _look_alikes(music + _surface(rng, music, rate), rate)


def cracked(rng: Rng, library: Library) -> Iterator[Example]:
    """Once a turn, for all or a part of the time."""
    music, rate = library.programme(rng)
    duration_s = music.shape[1] / rate
    turn_s = one_of(rng, TURNS_S) * (1 + rng.normal(0, one_of(rng, (0.002, 0.01, 0.05))))
    start_s = rng.uniform(0, turn_s if chance(rng, 0.7) else duration_s / 2)
    times_s = np.arange(start_s, duration_s if chance(rng, 0.7) else start_s + duration_s / 2, turn_s)
    jitter_s = rng.normal(0, one_of(rng, (0, 0.002)), times_s.size)
    return _faults(rng, music, rate, Thump.drawn(rng), np.abs(times_s + jitter_s))


def scratched(rng: Rng, library: Library) -> Iterator[Example]:
    """Scratches at any time, or a disc copied at another speed. Only the arm's depth can tell these from a drum."""
    music, rate = library.programme(rng)
    last_hz, step_s = log_uniform(rng, 9, 32), log_uniform(rng, 0.7, 5)
    thump = Thump(last_hz * rng.uniform(1, 4), last_hz, log_uniform(rng, 20, 90), log_uniform(rng, 0.3, 4))
    times_s = np.arange(rng.uniform(0, 1), music.shape[1] / rate - 0.2, step_s)[: one_of(rng, (1, 2, 3, 4, 6, 99))]
    return _faults(rng, music, rate, thump, times_s + chance(rng, 0.5) * rng.uniform(0, step_s / 2, times_s.size))


def _bass_drum(rng: Rng, rate: int) -> Samples:
    """A head or a drum machine's oscillator, whose pitch falls at once and rings for some cycles, and the beater."""
    time = np.arange(round(0.9 * rate)) / rate
    last_hz, drive = log_uniform(rng, 40, 85), log_uniform(rng, 0.2, 3)
    hertz = last_hz * (1 + log_uniform(rng, 0.2, 4) * np.exp(-time / log_uniform(rng, 0.006, 0.05)))
    envelope = np.exp(-((time / log_uniform(rng, 1.3 / last_hz, 0.3)) ** rng.uniform(1, 2))) * (1 - time / time[-1])
    head = np.tanh(drive * envelope * np.sin(2 * np.pi * np.cumsum(hertz) / rate)) / np.tanh(drive)
    beater = Noise.drawn(rng).render(rng, (1, time.size), rate)[0] * np.exp(-time / log_uniform(rng, 0.002, 0.05))
    return np.asarray(head + chance(rng, 0.75) * log_uniform(rng, 0.02, 0.6) * beater, np.float32)


def drums(rng: Rng, library: Library) -> Iterator[Example]:
    """A kick at any tempo, also a sparse one, over music that does not keep its time."""
    (music, rate), step_s = library.programme(rng), log_uniform(rng, 0.3, 4)
    beats_s = np.arange(rng.uniform(0, step_s), music.shape[1] / rate, step_s)
    beats_s = beats_s[rng.random(beats_s.size) < one_of(rng, (1, 1, 0.6, 0.3))]
    times_s = np.abs(beats_s + rng.normal(0, one_of(rng, (0, 0.015)), beats_s.size))
    track = _placed(rng, _bass_drum(rng, rate), times_s, music.shape[1], rate, one_of(rng, (0, 0, 0.2)))
    return _look_alikes(
        music + np.float32(log_uniform(rng, 1, 10) * rms(music)) * track + _surface(rng, music, rate), rate
    )


TRIALS = {clean: 2000, cracked: 1200, scratched: 670, drums: 800}
CLASSIFIERS = {"thumps": Classifier(CALIBRATION, FEATURES, decay=2)}  # Of 0.5, 2 and 6, it did best on held-out pieces.
