"""What it costs to run a pedalboard chain in a graph, against the same board alone, in one process.

python tests/benchmarks/hosting.py [--minutes 10]
"""

import argparse
import time
from functools import partial

import numpy as np
import pedalboard as pb

import graphfx

RATE = 44_100
REPEATS = 5
BOARDS = {
    "mastering": [pb.HighpassFilter(40), pb.Compressor(-18, 3), pb.PeakFilter(3000, 2), pb.Reverb(), pb.Limiter()],
    "compressor and reverb": [pb.Compressor(-18, 3), pb.Reverb()],
    "compressor": [pb.Compressor(-18, 3)],
    "gain": [pb.Gain(-3)],
}


def timed(run):
    began = np.array([time.perf_counter(), time.process_time()])
    run()
    return [time.perf_counter(), time.process_time()] - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    audio = 0.1 * np.random.default_rng(0).standard_normal((2, round(parser.parse_args().minutes * 60 * RATE)), "f4")
    for name, plugins in BOARDS.items():
        board = pb.Pedalboard(plugins)
        runs = [partial(it, audio, RATE) for it in (board, graphfx.chain(board))]
        alone, hosted = np.median([[timed(run) for run in runs] for _ in range(REPEATS)], axis=0)
        wall, cpu = hosted / alone
        print(f"{name}: alone {alone[0]:.2f} s, hosted {hosted[0]:.2f} s: {wall:.2f} x the time, {cpu:.2f} x the CPU")


if __name__ == "__main__":
    main()
