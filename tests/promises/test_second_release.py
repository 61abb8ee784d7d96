"""What users store with the second release keeps opening, whole, and keeps its sound."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
import soundfile

import graphfx
from graphfx.assets import presets_folder
from graphfx.nodes._dsp.model import open_model
from tests.promises import recordings
from tests.promises.second_release import CASES, EDITED, STORED, write_recording
from tests.promises.test_fingerprints import assert_keeps_its_sound
from tests.promises.test_stored import holds
from tests.support import command


def document(path):
    return json.loads(path.read_text(encoding="utf-8"))


def files(folder):
    return pytest.mark.parametrize("path", sorted((STORED / folder).glob("*.json")), ids=lambda path: path.stem)


FINGERPRINTS = document(STORED / "fingerprints.json")


@files("recipes")
def test_a_recipe_opens_whole(path, tmp_path):
    graphfx.load(path).save(tmp_path / "again.json")
    assert holds(document(tmp_path / "again.json"), document(path))


@pytest.mark.filterwarnings("ignore::graphfx.GraphfxWarning")
@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_recipe_keeps_its_sound(name):
    assert_keeps_its_sound(CASES[name], FINGERPRINTS[name])


@files("values")
def test_a_value_opens_whole(path):
    assert holds(graphfx.Value.load(path).to_dict(), document(path))


def test_a_label_track_still_names_its_findings():
    assert graphfx.Timeline.load(STORED / "timeline.txt").findings == EDITED.findings


def test_a_run_record_still_repeats_its_stretch_and_bit_rate(tmp_path):
    write_recording(tmp_path / "in.wav", recordings.hissing())
    assert command("run", STORED / "out.mp3.run.json", tmp_path / "in.wav", "-o", tmp_path / "out.mp3").status == 0
    assert soundfile.info(tmp_path / "out.mp3").duration == pytest.approx(2, abs=0.1)
    assert (tmp_path / "out.mp3").stat().st_size == pytest.approx(2 * 32_000 / 8, rel=0.2)


def test_a_batch_still_knows_its_own_result(tmp_path, monkeypatch):
    """Without the journal, the file would be someone else's and would fail the input."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "batch", "batch")
    write_recording(Path("transfers/a.wav"), recordings.hissing()[: recordings.RATE // 4])
    assert command("derumble", "transfers", "-o", "batch", "--jobs", 1, "--set", "cutoff_hz=60").status == 0
    assert Path("batch/a.wav").read_bytes() != (STORED / "batch" / "a.wav").read_bytes()


def test_a_trained_model_keeps_its_card():
    card = open_model(STORED / "run" / "model.onnx", "gain").card
    assert (card.licence, card.data, card.window, card.overlap) == ("CC0", "sines", "root_hann", 0.5)


def test_a_checkpoint_keeps_its_progress():
    from graphfx.nodes.training.learner import Learner

    assert Learner.load(STORED / "run" / "checkpoint.pt").progress.steps > 0


def test_shipped_models_never_change():
    hashes = dict(reversed(line.split()) for line in (STORED / "models.sha256").read_text().splitlines())
    assert hashes
    for name, digest in hashes.items():
        assert hashlib.sha256((presets_folder() / "models" / name).read_bytes()).hexdigest() == digest
