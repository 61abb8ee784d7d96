import csv
import json
import sys
from pathlib import Path

import numpy as np
import soundfile

from graphfx.cli.app import main

PROGRAM = [sys.executable, "-m", "graphfx", "run"]
QUIETER = {
    "graphfx": 1,
    "parameters": {"gain_db": {"default": -6}},
    "nodes": {
        "gain": {"type": "gain", "params": {"gain_db": {"param": "gain_db"}}, "inputs": {"audio": "input"}},
        "rest": {"type": "subtract", "inputs": {"audio": "input", "other": "gain"}},
        "meter": {"type": "level_meter", "inputs": {"audio": "input"}},
    },
    "outputs": {"audio": "gain", "removed": "rest", "level": "meter"},
}


def write_json(name, document):
    Path(name).write_text(json.dumps(document))


def record(name, seed=0, frames=2000):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(name, np.random.default_rng(seed).uniform(-0.5, 0.5, (frames, 2)), 16_000)


def tree(folder):
    """Every file, hidden ones too, but for the batch's own two."""
    files = {path.relative_to(folder).as_posix(): path for path in Path(folder).rglob("*") if path.is_file()}
    return {
        name: path.read_bytes() for name, path in files.items() if name not in ("summary.csv", ".graphfx-batch.jsonl")
    }


def rows(path="out/summary.csv"):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def statuses():
    return {Path(row["input"]).name: row["status"] for row in rows()}


def command_line(monkeypatch, capsys):
    """`graphfx run` in this process: a function that returns the exit status and what went to standard error."""
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["graphfx", "run", *" ".join(arguments).split()])
        try:
            main()
        except SystemExit as leaving:
            return leaving.code, capsys.readouterr().err

    return run
