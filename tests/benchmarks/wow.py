"""Quality and speed of dehum, declip and dewow on a folder of clean music, with synthetic damage.

python -m tests.benchmarks.tapes MUSIC_FOLDER [dehum] [declip] [dewow]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import optimize, signal

import graphfx
from tests.nodes.hum.signals import mains, snr_db

RATE = 44100
WOW_HZ, WOW_DEPTH = 0.55, 0.005
MARKER_HZ = 10_000


def hummed(graph, music, rng):
    hum = mains(RATE, music.size / RATE, rng.choice([50, 60]) + rng.uniform(-0.2, 0.2), seed=rng.integers(1000))
    heard = music + hum * music.std() * 10 ** (-10 / 20)
    return snr_db(music, graph(heard.astype(np.float32), RATE)) - snr_db(music, heard)


def clipped(graph, music, rng):
    level = optimize.brentq(lambda level: snr_db(music, music.clip(-level, level)) - 10, 1e-4, 0.49)
    return snr_db(music, graph(music.clip(-level, level).astype(np.float32), RATE)) - 10


def wobble(marker):
    lowpass = signal.butter(4, 200, fs=RATE, output="sos")
    tone = signal.sosfiltfilt(lowpass, marker * np.exp(-2j * np.pi * MARKER_HZ * np.arange(marker.size) / RATE))
    return np.diff(np.unwrap(np.angle(tone)))[RATE // 10 : -RATE // 10].std()


def wavering(graph, music, rng):
    """The factor by which wobble falls, read from a marker tone above the band that dewow listens to."""
    clock = np.arange(music.size) / RATE
    warped = clock + WOW_DEPTH / (2 * np.pi * WOW_HZ) * np.sin(2 * np.pi * WOW_HZ * clock + rng.uniform(0, 7))
    fine = soxr.resample(music, RATE, 8 * RATE)
    heard = np.interp(warped * 8 * RATE, np.arange(fine.size), fine)
    marker = 1e-3 * np.sin(2 * np.pi * MARKER_HZ * warped)
    return wobble(marker) / wobble(graph(np.stack([heard, marker]).astype(np.float32), RATE)[1])


JOBS = {"dehum": (hummed, "dB"), "declip": (clipped, "dB"), "dewow": (wavering, "times less wobble")}


def read(path):
    audio, rate = soundfile.read(path, always_2d=True)
    music = soxr.resample(audio[: 10 * rate].mean(axis=1), rate, RATE)
    return 0.5 * music / np.abs(music).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("presets", nargs="*", default=list(JOBS))
    arguments = parser.parse_args()
    for preset in arguments.presets:
        (score, unit), graph, rng = JOBS[preset], graphfx.load(preset), np.random.default_rng(0)
        figures, seconds, cpu_s = [], 0, 0
        for path in sorted(arguments.folder.iterdir()):
            music = read(path)
            untouched = np.array_equal(graph(music.astype(np.float32), RATE), music.astype(np.float32))
            started = time.process_time()
            figures.append(score(graph, music, rng))
            seconds, cpu_s = seconds + music.size / RATE, cpu_s + time.process_time() - started
            print(f"{preset:7}{path.stem:32}{figures[-1]:6.1f} {unit}{'' if untouched else ', CLEAN FILE CHANGED'}")
        speed = seconds / cpu_s
        print(f"{preset}: mean {np.mean(figures):.1f}, median {np.median(figures):.1f}, {speed:.1f} times real time")


if __name__ == "__main__":
    main()
