"""The Kalman presets' gain, harm and speed.

python -m tests.benchmarks.kalman gain SINGING...   SNR gain on each file, in white noise and with clicks
python -m tests.benchmarks.kalman harm FILE...      the worst cases on any material
python -m tests.benchmarks.kalman speed             times real time on one core
python -m tests.benchmarks.kalman hour              an hour of tones, square waves, silence and noise stays finite
"""

import sys
import time
from pathlib import Path

import numpy as np

import graphfx
from tests.benchmarks import damage
from tests.benchmarks.damage import RATE, excerpt

PRESETS = ("denoise-kalman", "denoise-particle")


def gain_db(preset, clean, snr_db, clicks=False, pause=RATE):
    rng = np.random.default_rng(1)
    noisy = np.pad(clean + damage.clicks(clean, rng) if clicks else clean, (pause, 0))
    noisy += clean.std() * 10 ** (-snr_db / 20) * rng.standard_normal(noisy.size)
    restored = graphfx.load(preset)(noisy, RATE, threads=1)
    return 10 * np.log10(np.sum((noisy[pause:] - clean) ** 2) / np.sum((restored[pause:] - clean) ** 2))


def gain(*paths):
    conditions = {
        "10 dB": {"snr_db": 10},
        "10 dB, no pause": {"snr_db": 10, "pause": 0},
        "10 dB, clicks": {"snr_db": 10, "clicks": True},
        "20 dB": {"snr_db": 20},
        "30 dB": {"snr_db": 30},
    }
    for preset in PRESETS:
        for name, condition in conditions.items():
            gains = [gain_db(preset, excerpt(path, 6)[0], **condition) for path in paths]
            print(f"{preset}, {name}: {np.mean(gains):.1f} dB {np.round(gains, 1)}")


def harm(*paths):
    for preset in PRESETS:
        gains, untouched = {}, {}
        for path in paths:
            clean, name = excerpt(path, 4)[0], Path(path).stem
            gains[name] = gain_db(preset, clean, 30)
            error = graphfx.load(preset)(clean, RATE, threads=1) - clean
            untouched[name] = 10 * np.log10(np.sum(clean**2) / (np.sum(error**2) + 1e-30))
        for title, figures in (("gain at 30 dB", gains), ("SNR of clean audio", untouched)):
            worst = min(figures, key=figures.get)
            print(f"{preset}, {title}: median {np.median([*figures.values()]):.1f}, {worst} {figures[worst]:.1f} dB")


def speed():
    seconds = np.arange(10 * RATE) / RATE
    audio = np.sin(2 * np.pi * 220 * seconds) * (seconds > 1) + np.random.default_rng(0).normal(
        0, 0.1, (2, seconds.size)
    )
    for preset in PRESETS:
        graph = graphfx.load(preset)
        graph(audio[:, :RATE], RATE)
        began = time.process_time()
        graph(audio, RATE, threads=1)
        print(f"{preset}: {seconds[-1] / (time.process_time() - began):.1f} times real time, 44.1 kHz stereo")


def hour():
    rate = 8000
    tone = np.sin(2 * np.pi * 440 * np.arange(15 * rate) / rate)
    minute = np.concatenate([tone, np.sign(tone), 0 * tone, np.random.default_rng(0).normal(0, 0.01, tone.size)])
    for preset in PRESETS:
        restored = graphfx.load(preset)(np.tile(minute.astype(np.float32), 60), rate, threads=1)
        print(f"{preset}: finite {np.isfinite(restored).all()}, peak {np.abs(restored).max():.2f}")


if __name__ == "__main__":
    {"gain": gain, "harm": harm, "speed": speed, "hour": hour}[sys.argv[1]](*sys.argv[2:])
