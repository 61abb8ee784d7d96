"""`deplosive`, `deess` and the mouth clicks of `voice` on real speech with simulated faults.

python -m tests.benchmarks.mouth pops CORPUS        # SNR gain by the pop's shape, and its peak against the voice's
python -m tests.benchmarks.mouth sibilants CORPUS   # SNR gain on raised and whistling sibilants
python -m tests.benchmarks.mouth clicks CORPUS      # how far a click falls, by `declick` alone and with the mouth stage
python -m tests.benchmarks.mouth clean CORPUS       # fidelity of the untouched recordings, with the worst files

CORPUS has the folder speech/, and may have pairs/clean/, music/ and songs/.
"""

import argparse
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile

import graphfx
from graphfx.nodes._simulation.draws import rms
from graphfx.nodes._simulation.mouth import POP_SHAPES, Gust, Harshness, MouthClick, Pop
from graphfx.nodes.mouth import MouthClickRepair

SECONDS = 8
BIT_IDENTICAL_DB = 200


def read(corpus, folder, seconds=SECONDS):
    for path in sorted((corpus / folder).glob("*")):
        audio, rate = soundfile.read(path, seconds * soundfile.info(path).samplerate, dtype="float32", always_2d=True)
        yield path.stem, audio[:, 0].copy(), rate


def ratio_db(sound, error):
    return 20 * np.log10(rms(sound) / rms(error)) if error.any() else BIT_IDENTICAL_DB


def scattered(rng, render, size, spacing):
    """A track with a sound about every `spacing` samples, and where they start."""
    track = np.zeros(size, np.float32)
    starts = np.arange(spacing // 4, size - spacing, spacing)
    starts += rng.integers(spacing // 2, size=starts.size)
    for start in starts:
        sound = render()[: size - start]
        track[start : start + sound.size] += sound
    return track, starts


def print_gains(name, gains):
    print(f"{name:24}mean {np.mean(gains):5.1f} dB, median {np.median(gains):5.1f}, worst {np.min(gains):5.1f}")


def popped(rng, speech, rate, shape, peak_db):
    def render():
        return (Gust.drawn(rng) if shape == "wind" else Pop.drawn(rng, shape)).render(rng, rate)

    track, _ = scattered(rng, render, speech.size, rate * (3 if shape == "wind" else 1))
    return speech + track * np.float32(np.percentile(np.abs(speech), 99.9) * 10 ** (peak_db / 20))


def pops(corpus):
    graph, rng = graphfx.load("deplosive"), np.random.default_rng(0)
    for peak_db in (-6, 0, 6, 15):
        gains = {}
        for (_, speech, rate), shape in zip(read(corpus, "speech"), cycle((*POP_SHAPES, "wind")), strict=False):
            heard = popped(rng, speech, rate, shape, peak_db)
            gains.setdefault(shape, []).append(ratio_db(heard - speech, graph(heard, rate) - speech))
        for shape, own in {**gains, "all": np.concatenate(list(gains.values()))}.items():
            print_gains(f"{peak_db:+} dB, {shape}", own)


def sibilants(corpus):
    graph, rng = graphfx.load("deess"), np.random.default_rng(0)
    faults = {f"raised by {it} dB": Harshness(it) for it in (6, 10, 15)} | {"whistling": Harshness(whistle_hz=5500)}
    for name, fault in faults.items():
        gains = []
        for _, speech, rate in read(corpus, "speech"):
            if ((heard := fault.apply(rng, speech, rate)) != speech).any():
                gains.append(ratio_db(heard - speech, graph(heard, rate) - speech))
        print_gains(name, gains)


def clicked(rng, speech, rate):
    """Clicks that peak from 6 dB below the speech's RMS to 12 dB above it."""

    def render():
        return MouthClick.drawn(rng, rate).render(rng, rate) * rms(speech) * 10 ** (rng.uniform(-6, 12) / 20)

    return scattered(rng, render, speech.size, rate // 3)


def clicks(corpus):
    declick, mouth, rng = graphfx.load("declick"), graphfx.chain(MouthClickRepair()), np.random.default_rng(0)
    gains = {}
    for _, speech, rate in read(corpus, "speech"):
        track, starts = clicked(rng, speech, rate)
        declicked = declick(speech + track, rate)
        for name, result in {"declick": declicked, "both": mouth(declicked, rate)}.items():
            for near in (slice(start - rate // 100, start + rate // 100) for start in starts):
                place = "in speech" if rms(speech[near]) > 0.3 * rms(speech) else "in pauses"
                gains.setdefault(f"{place}, {name}", []).append(ratio_db(track[near], result[near] - speech[near]))
    for name, own in sorted(gains.items()):
        print_gains(name, own)


def clean(corpus):
    graphs = {name: graphfx.load(name) for name in ("deplosive", "deess")} | {
        "clicks": graphfx.chain(MouthClickRepair())
    }
    for folder in ("speech", "pairs/clean", "music", "songs"):
        recordings = list(read(corpus, folder, 2 * SECONDS))
        for name, graph in graphs.items():
            scores = sorted((ratio_db(sound, graph(sound, rate) - sound), stem) for stem, sound, rate in recordings)
            untouched = sum(score == BIT_IDENTICAL_DB for score, _ in scores)
            worst = (f"{stem} {score:.1f} dB;" for score, stem in scores[:4] if score < BIT_IDENTICAL_DB)
            print(f"{folder:12}{name:10}{untouched} of {len(scores)} bit-identical;", *worst)


if __name__ == "__main__":
    measures = {it.__name__: it for it in (pops, sibilants, clicks, clean)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("corpus", type=Path)
    arguments = parser.parse_args()
    measures[arguments.measure](arguments.corpus)
