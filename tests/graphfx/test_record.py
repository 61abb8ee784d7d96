import hashlib
import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

import graphfx
from tests.graphfx.batch.helpers import QUIETER, command_line, record, write_json

WITH_BED = {
    "graphfx": 1,
    "inputs": {"bed": {"type": "Audio"}},
    "nodes": {"mix": {"type": "mix", "inputs": {"audio": "input", "other": "bed"}}},
    "outputs": {"audio": "mix"},
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_json("quieter.json", QUIETER)
    record("in.wav")
    return command_line(monkeypatch, capsys)


def digest(name):
    return hashlib.sha256(Path(name).read_bytes()).hexdigest()


def test_a_record_states_what_was_run_on_what(run):
    assert run("quieter.json in.wav -o out/a.flac --export level=level.json --set gain_db=-2 --record") == (0, "")
    stated = json.loads(Path("out/a.flac.run.json").read_text())
    assert stated["version"] == version("graphfx")
    assert stated["inputs"] == {"input": {"path": "../in.wav", "sha256": digest("in.wav")}}
    assert stated["outputs"]["audio"] == [{"path": "a.flac", "sha256": digest("out/a.flac")}]
    assert stated["learned"] == {"meter": json.loads(Path("level.json").read_text())}
    assert graphfx.load("out/a.flac.run.json").params == {"gain_db": -2}


def test_running_a_record_gives_the_same_file(run):
    run("quieter.json in.wav -o a.wav --set gain_db=-2 --depth 8 --record")
    Path("quieter.json").unlink()
    assert run("a.wav.run.json in.wav -o b.wav")[0] == 0
    assert digest("a.wav") == digest("b.wav")


def test_a_replay_that_comes_out_differently_says_so(run):
    run("quieter.json in.wav -o a.wav --record")
    stated = json.loads(Path("a.wav.run.json").read_text())
    assert run("a.wav.run.json in.wav -o b.wav") == (0, "")
    stated["recipe"]["parameters"]["gain_db"]["default"] = -1
    write_json("a.wav.run.json", stated)
    assert "differs from the file" in run("a.wav.run.json in.wav -o c.wav")[1]
    record("another.wav", seed=1)
    assert run("a.wav.run.json another.wav -o d.wav") == (0, "")


def test_further_inputs_are_found_only_under_the_records_folder(run):
    write_json("bed.json", WITH_BED)
    record("bed.wav", seed=1)
    run("bed.json in.wav -o a.wav --input bed=bed.wav --record")
    run("bed.json in.wav -o deep/a.wav --input bed=bed.wav --record")
    assert run("a.wav.run.json in.wav -o b.wav") == (0, "")
    assert "--input bed=FILE" in run("deep/a.wav.run.json in.wav -o c.wav")[1]
    assert run("deep/a.wav.run.json in.wav -o c.wav --input bed=bed.wav") == (0, "")
    assert digest("a.wav") == digest("b.wav") == digest("c.wav")
    shutil.copy("in.wav", "bed.wav")
    assert "has changed" in run("a.wav.run.json in.wav -o d.wav")[1]


def test_an_existing_record_stops_the_run_and_a_broken_one_is_explained(run):
    write_json("a.wav.run.json", {"graphfx": 1, "type": "RunRecord", "recipe": QUIETER})
    assert run("quieter.json in.wav -o a.wav --record")[0] == 2
    assert not Path("a.wav").exists()
    status, errors = run("a.wav.run.json in.wav -o b.wav")
    assert status == 2
    assert '"inputs" is missing' in errors
