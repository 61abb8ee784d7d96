"""Time and peak memory of presets at two lengths: time should grow in proportion, and memory not at all.

python -m tests.benchmarks.length denoise vinyl restore separate --minutes 10 100
python -m tests.benchmarks.length denoise --minutes 130 --rate 96000     # a file of over 4 GB
"""

import argparse
import tempfile
from pathlib import Path

import graphfx
from graphfx.cli import demo_audio
from tests.benchmarks.timing import GRAPHFX, measure, music, write_looped


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("presets", nargs="+")
    parser.add_argument("--minutes", type=float, nargs="+", default=[10, 100])
    parser.add_argument("--rate", type=int, default=demo_audio.RATE)
    parser.add_argument("--corpus", type=Path, help="a folder with music/; without it the music is synthesised")
    options = parser.parse_args()

    for preset in options.presets:
        separates = "sources" in graphfx.load(preset).outputs
        audio = music(None) if separates else demo_audio.worn(music(options.corpus))
        command = f"{GRAPHFX} run {preset} in.wav -o {'stems' if separates else 'out.wav'} --force"
        costs = []
        with tempfile.TemporaryDirectory() as folder:
            for seconds in (5, *(60 * minutes for minutes in options.minutes)):
                write_looped(Path(folder, "in.wav"), audio, seconds, options.rate)
                costs.append(measure(command, folder))
        first, *_ = timed = costs[1:]
        for minutes, cost in zip(options.minutes, timed, strict=True):
            growth = f"time x {cost.seconds / first.seconds:.2f}, memory x {cost.megabytes / first.megabytes:.2f}"
            print(
                f"{preset:22}{minutes:5g} min {cost}  {60 * minutes / cost.seconds:5.0f} x real time  {growth}",
                flush=True,
            )


if __name__ == "__main__":
    main()
