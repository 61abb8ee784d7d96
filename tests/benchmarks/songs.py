"""On which recordings `separate` and `karaoke` point to `stems`.

python tests/benchmarks/songs.py FILE... [--start 20] [--seconds 12]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import soundfile

import graphfx
from graphfx import Audio
from graphfx.nodes.separation import FindSources
from graphfx.nodes.voices import WeighDialogue


def points_to_stems(graph, audio, rate):
    with warnings.catch_warnings(action="ignore"):
        result = graph.run(audio.astype(np.float32), rate, threads=1, layout="channels_first")
    return any('"stems"' in warning for warning in result.warnings), result.notes


def first_pass_of_separate(sources=None):
    @graphfx.wire
    def scene(audio: Audio):
        return FindSources(sources=sources, check=True)(audio, WeighDialogue()(audio)).scene

    return scene


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--start", type=float, default=20)
    parser.add_argument("--seconds", type=float, default=12)
    options = parser.parse_args()
    graphs = {"separate": first_pass_of_separate(), "karaoke": graphfx.load("karaoke")}
    counts = dict.fromkeys(graphs, 0)
    for path in options.files:
        rate = soundfile.info(path).samplerate
        audio = soundfile.read(path, round(options.seconds * rate), round(options.start * rate), always_2d=True)[0].T
        for name, graph in graphs.items():
            is_told, notes = points_to_stems(graph, audio, rate)
            counts[name] += is_told
            print(f"{path.stem:20} {name:9} {'warns' if is_told else '':6} {notes[0]}")
    print(f"of {len(options.files)} recordings: {counts}")


if __name__ == "__main__":
    main()
