"""`stems` beside Demucs itself, and its memory for 1 and 10 minutes.

    python tests/benchmarks/stems.py SONG [--model FILE.th] [--only agreement|memory]

Without a model it takes the architecture of htdemucs with random weights: at full size for the agreement, and narrow
for the memory, where the full one would run for half an hour.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import soundfile

import graphfx

FULL = {"bottom_channels": 512, "dconv_mode": 3}
NARROW = {"channels": 4, "t_layers": 0, "dconv_mode": 0}


def random_model(path, sizes):
    import torch
    from demucs.htdemucs import HTDemucs

    torch.manual_seed(0)
    model = HTDemucs(["drums", "bass", "other", "vocals"], segment=Fraction(39, 5), **sizes)
    args, kwargs = model._init_args_kwargs
    torch.save({"klass": HTDemucs, "args": args, "kwargs": kwargs, "state": model.state_dict()}, path)
    print(f"random weights: {sum(it.numel() for it in model.parameters()):,}")
    return path


def agreement(song, rate, model):
    import torch
    from demucs.api import Separator

    for seconds, split in [(7.8, False), (11, True)]:
        clip = np.ascontiguousarray(song[: round(seconds * rate)].T)
        began = time.process_time()
        result = graphfx.load("stems", model=model, sum_to_input=False).run(clip, rate, threads=1)
        spent = time.process_time() - began
        own = Separator(model.stem, model.parent, "cpu", shifts=0, split=split).separate_tensor(
            torch.tensor(clip), rate
        )
        truth = np.stack([own[1][name].numpy() for name in result.source_names["sources"]])
        errors = np.square(result["sources"] - truth).sum(axis=(1, 2)) / np.square(truth).sum(axis=(1, 2))
        decibels = dict(zip(own[1], np.round(-10 * np.log10(errors)).tolist(), strict=True))
        print(f"{seconds} s in {spent:.1f} s of processor time, agreement in dB: {decibels}")


def memory(song, rate, model, folder):
    for minutes in (1, 10):
        soundfile.write(folder / "song.wav", np.resize(song, (minutes * 60 * rate, song.shape[1])), rate)
        words = ["stems", folder / "song.wav", "--set", f"model={model}", "-o", folder / "stems", "--force"]
        # A child starts with the peak of its parent, so a small process stands between.
        between = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
        command = [sys.executable, "-c", between, sys.executable, "-m", "graphfx", *map(os.fspath, words)]
        *said, kilobytes = subprocess.check_output([*command, "--threads", "1"], text=True).splitlines()
        print(f"{minutes} min: peak of {int(kilobytes) / 1024:.0f} MB; {said[-1]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="stereo at 44.1 kHz, and at least 11 s long")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--only", choices=["agreement", "memory"])
    options = parser.parse_args()
    song, rate = soundfile.read(options.song, dtype="float32", always_2d=True)
    with tempfile.TemporaryDirectory() as name:
        if options.only != "memory":
            agreement(song, rate, options.model or random_model(Path(name, "full.th"), FULL))
        if options.only != "agreement":
            memory(song, rate, options.model or random_model(Path(name, "narrow.th"), NARROW), Path(name))


if __name__ == "__main__":
    main()
