"""1,000 short files with 10 broken ones: an unbroken run, one killed half-way and run again, and two jobs against one.

python -m tests.benchmarks.batch [--preset denoise] [--files 1000] [--seconds 2]
"""

import argparse
import hashlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

RATE = 44_100
BROKEN = 10
BOOKKEEPING = {"summary.csv", ".graphfx-batch.jsonl"}


def make_archive(folder, files, seconds):
    """Returns the names of the broken files."""
    random, clock = np.random.default_rng(0), np.arange(round(seconds * RATE)) / RATE
    broken = []
    for number in range(files):
        path = folder / f"box {number % 7}" / f"take-{number:04}.{('wav', 'flac')[number % 2]}"
        path.parent.mkdir(parents=True, exist_ok=True)
        notes = 0.3 * np.sin(2 * np.pi * random.uniform(100, 2000) * clock) * (clock % 0.5 > 0.2)
        soundfile.write(path, notes[:, None] + random.normal(0, 0.01, (len(clock), 2)), RATE)
        if number % (files // BROKEN) == 1:
            broken.append(path.name)
            path.write_bytes([b"", b"not audio", path.read_bytes()[:20], path.read_bytes()[:9000]][len(broken) % 4])
    return broken


def results(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name not in BOOKKEEPING)
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).digest() for path in files}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="denoise")
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        broken = make_archive(root / "in", options.files, options.seconds)

        def start(output, jobs):
            command = [sys.executable, "-m", "graphfx", "run", options.preset, root / "in", "-o", root / output]
            command += ["--jobs", str(jobs), "--threads", "1"]
            return subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, process_group=0
            )

        def finish(output, jobs):
            began, cpu = time.perf_counter(), sum(os.times()[2:4])
            batch = start(output, jobs)
            errors = batch.communicate()[1]
            seconds = time.perf_counter() - began
            print(f"{output}: {seconds:.1f} s, {sum(os.times()[2:4]) - cpu:.1f} s of CPU, exit {batch.returncode}")
            return seconds, [line for line in errors.splitlines() if line.startswith("failed")]

        with start("killed", 2) as batch:
            while batch.poll() is None and len(list(root.glob("killed/*/take-*"))) < options.files // 2:
                time.sleep(0.05)
            os.killpg(batch.pid, signal.SIGKILL)
        print(f"killed at {len(list(root.glob('killed/*/take-*')))} files")
        failures = finish("killed", 2)[1]
        one_s, two_s = finish("one job", 1)[0], finish("two jobs", 2)[0]
        unbroken, resumed = results(root / "one job"), results(root / "killed")
    print(f"outputs equal to an unbroken run's: {len(unbroken.items() & resumed.items())} of {len(unbroken)}")
    print(f"failures: {len(failures)}, of which named: {sum(name in ' '.join(failures) for name in broken)}")
    print(f"stray files: {len(resumed.keys() - unbroken.keys())}")
    print(f"two jobs are {one_s / two_s:.2f} times as fast as one")


if __name__ == "__main__":
    main()
