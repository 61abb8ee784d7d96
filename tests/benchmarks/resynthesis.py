"""How well grains and partials are found and rebuilt.

python -m tests.benchmarks.resynthesis grains [SEED...]   synthesised pieces of 3 s, 100 grains a second, at 20 dB
python -m tests.benchmarks.resynthesis partials [FILE...] a synthesised note and each file, in white noise
"""

import sys
import time
from pathlib import Path

import numpy as np

import graphfx
from tests.benchmarks.damage import RATE, excerpt
from tests.nodes.resynthesis.material import ENVELOPES, count_found, granular_piece, snr_db

SECONDS = 3


def grains(*seeds):
    graph = graphfx.load("resynthesize-grains")
    graph(granular_piece(RATE, 0.1)[1], RATE)
    for envelope in ENVELOPES:
        for pitched in (False, True):
            rows = []
            for seed in seeds or (10,):
                clean, noisy, truth = granular_piece(RATE, SECONDS, seed=int(seed), envelope=envelope, pitched=pitched)
                began = time.process_time()
                result = graph.run(noisy, RATE, threads=1)
                found, cost = count_found(truth, result["grains"]), (time.process_time() - began) / SECONDS
                rows.append(
                    [
                        100 * found / len(truth),
                        100 * found / len(result["grains"]),
                        snr_db(clean, result["audio"]),
                        cost,
                    ]
                )
            found, true, rebuilt_db, cost = np.mean(rows, axis=0)
            print(
                f"{envelope}, even in {'pitch' if pitched else 'Hz'}: found {found:.0f}% (worst {min(rows)[0]:.0f}%), "
                f"{true:.0f}% of rows true, SNR {rebuilt_db:.1f} dB, {cost:.1f} s of CPU a second",
                flush=True,
            )


def partials(*paths):
    seconds = np.arange(SECONDS * RATE) / RATE
    phase = 2 * np.pi * 220 * seconds + 0.9 * np.sin(2 * np.pi * 5 * seconds)
    note = np.sin(np.pi * seconds / SECONDS) * sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 13))
    graph = graphfx.load("resynthesize-partials")
    graph(note[:RATE], RATE)
    for name, sound in ({"note with vibrato": note} | {Path(path).stem: excerpt(path, 6)[0] for path in paths}).items():
        clean = np.pad(sound, (RATE, 0))
        noise, began = np.random.default_rng(0).normal(0, sound.std(), clean.size), time.process_time()
        figures = [snr_db(sound, graph(clean + noise * 10 ** (-db / 20), RATE, threads=1)[RATE:]) for db in (10, 20)]
        speed = 2 * clean.size / RATE / (time.process_time() - began)
        print(f"{name}: SNR {figures[0]:.1f} dB from 10, {figures[1]:.1f} dB from 20; {speed:.0f} times real time")


if __name__ == "__main__":
    {"grains": grains, "partials": partials}[sys.argv[1]](*sys.argv[2:])
