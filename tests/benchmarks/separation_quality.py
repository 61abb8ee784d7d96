"""Each separation method, and `separate` without a count, on the experiments of the methods' papers.

python -m tests.benchmarks.separation_quality CORPUS [--trials 12] [--seed 0]

CORPUS has the folders speech, stems and music, and room with multichannel impulse responses.
"""

import argparse
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from mir_eval.separation import bss_eval_sources
from scipy.signal import fftconvolve

import graphfx
from graphfx.nodes.separation import MixingMatrix
from tests.nodes.separation.signals import learned, pan_gains, placed, snr_db


@cache
def read(path, rate):
    audio, native = soundfile.read(path, always_2d=True)
    return soxr.resample(audio[: 10 * native], native, rate).T


class Studio:
    """Each experiment gives its rate and its sources' images, (sources, channels, samples)."""

    def __init__(self, corpus, seed):
        self.corpus, self.rng = corpus, np.random.default_rng(seed)

    def draw(self, folder, count, rate):
        return [read(path, rate) for path in self.rng.permutation(sorted((self.corpus / folder).iterdir()))[:count]]

    def sounds(self, folder, count, rate, seconds):
        rows = np.array([np.resize(audio[0], seconds * rate) for audio in self.draw(folder, count, rate)])
        return 0.05 * rows / rows.std(axis=1, keepdims=True)

    def panned(self, count, *spreads):
        pans = np.linspace(-1, 1, count) * self.rng.choice(spreads) + self.rng.uniform(-0.07, 0.07)
        return 44100, placed(self.sounds("stems", count, 44100, 4), pan_gains(pans))

    def spaced(self, *degrees):
        lags = np.outer([0, 1], 0.04 * np.sin(np.radians(degrees)) / 340 * 8000)
        return 8000, placed(self.sounds("speech", 3, 8000, 8), np.ones((2, 3)), lags)

    def speech_and_music(self):
        speech, music = (self.sounds(folder, 1, 16000, 6)[0] for folder in ("speech", "music"))
        speech[:24000] = music[-16000:] = 0
        return 16000, placed(np.stack([speech, music]), np.where(np.eye(2), 1, self.rng.uniform(0.3, 0.85, (2, 2))))

    def delayed(self):
        gains, lags = self.rng.uniform(0.2, 1.3, (2, 2)), self.rng.integers(-240, 241, (2, 2))
        return 16000, placed(self.sounds("speech", 2, 16000, 4), gains, lags)

    def one_channel(self):
        return 16000, placed(self.sounds("speech", 2, 16000, 4), [[1, 10 ** self.rng.uniform(-0.2, 0.2)]])

    def room(self):
        pairs = zip(self.sounds("speech", 2, 16000, 10), self.draw("room", 2, 16000), strict=True)
        return 16000, np.array([fftconvolve(talk[None], paths[[0, -1]])[:, : talk.size] for talk, paths in pairs])


def sdr(images, result):
    return bss_eval_sources(images[:, 0], result["sources"][:, 0] + 1e-12)[0].clip(max=60).mean()


def sir_gain(images, result):
    unseparated = np.tile(images[:, 0].sum(axis=0), (len(images), 1))
    after, before = (bss_eval_sources(images[:, 0], it)[1] for it in (result["sources"][:, 0] + 1e-12, unseparated))
    return np.mean(after - before)


def nmse(images, result):
    levels = np.linalg.norm(images, axis=-1).T
    return -snr_db(levels / np.linalg.norm(levels, axis=0), learned(result, MixingMatrix).array)


EXPERIMENTS = {
    "2 panned": (lambda it: it.panned(2, 0.41, 0.07), sdr, nmse, ["separate-pca", "separate-ssp"]),
    "3 panned": (lambda it: it.panned(3, 0.67, 0.33), sdr, nmse, ["separate-pca", "separate-ssp"]),
    "3 spaced": (lambda it: it.spaced(30, 80, 10), sir_gain, sir_gain, ["separate-mask"]),
    "3 spaced, close": (lambda it: it.spaced(10, 20, 30), sir_gain, sir_gain, ["separate-mask"]),
    "speech and music": (Studio.speech_and_music, sdr, sdr, ["separate-fastica", "separate-mi-ica"]),
    "2 delayed": (Studio.delayed, sdr, sdr, ["separate-duet", "separate-fastica"]),
    "2 in one channel": (Studio.one_channel, sdr, sdr, ["separate-nmf"]),
    "2 in a room": (Studio.room, sdr, sdr, []),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--trials", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name, (experiment, main_score, paper_score, presets) in EXPERIMENTS.items():
        studio = Studio(options.corpus, options.seed)
        trials = [experiment(studio) for _ in range(options.trials)]
        count = len(trials[0][1])
        right = sum(len(graphfx.load("separate")(images.sum(axis=0), rate)) == count for rate, images in trials)
        print(f"{name}: counted right in {right} of {len(trials)}")
        for preset, score in {"separate": main_score, **dict.fromkeys(presets, paper_score)}.items():
            graph = graphfx.load(preset, sources=count)
            figures = [score(images, graph.run(images.sum(axis=0), rate)) for rate, images in trials]
            print(f"  {preset:18}{score.__name__:9}{np.mean(figures):6.1f} dB", flush=True)


if __name__ == "__main__":
    main()
