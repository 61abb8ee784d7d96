"""What users stored keeps opening, whole. The files in version-1/ were written by graphfx 0.1.0 and never change."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pedalboard
import pytest
import soundfile

import graphfx
from graphfx import Value
from graphfx.assets import presets_folder
from graphfx.nodes.denoise import NoiseProfile
from tests.nodes.denoise.sounds import RATE, after_pause, density_db, hiss, level_db, melody, white_density_db
from tests.support import command

STORED = Path(__file__).with_name("version-1")
CLEAN = after_pause(melody(2))
HEARD = (CLEAN + hiss(3)).astype(np.float32)
PAUSE = np.s_[..., RATE // 10 : RATE * 7 // 10]


def holds(kept, stored):
    """Whether all that was stored is still there. A later release may add to it."""
    if isinstance(stored, dict):
        return all(key in kept and holds(kept[key], item) for key, item in stored.items())
    return kept == stored


def files(folder):
    return pytest.mark.parametrize("path", sorted((STORED / folder).glob("*.json")), ids=lambda path: path.stem)


@files("recipes")
def test_a_recipe_opens_whole_and_runs(path):
    graph = graphfx.load(path)
    assert holds(graph.to_dict(), json.loads(path.read_text(encoding="utf-8")))
    assert graph(HEARD, RATE).shape[-1] == HEARD.shape[-1]


@files("values")
def test_a_value_opens_whole(path):
    assert holds(Value.load(path).to_dict(), json.loads(path.read_text(encoding="utf-8")))


def test_a_profile_still_means_white_noise_at_minus_40_db():
    profile = NoiseProfile.load(STORED / "values" / "NoiseProfile.json")
    assert density_db(profile, 200, 7000) == pytest.approx(white_density_db(0.01), abs=0.3)


def test_an_embedded_profile_still_denoises():
    result = graphfx.load(STORED / "recipes" / "embedded-profile.json")(HEARD, RATE)
    assert level_db(HEARD[PAUSE]) - level_db(result[PAUSE]) == pytest.approx(12, abs=0.5)


def test_a_saved_board_still_sounds_like_pedalboard():
    branches = pedalboard.Mix([pedalboard.Gain(-6), pedalboard.Delay(0.1)])
    expected = pedalboard.Pedalboard([pedalboard.Compressor(-24, 3), branches])(HEARD, RATE)
    np.testing.assert_allclose(graphfx.load(STORED / "recipes" / "board.json")(HEARD, RATE), expected, atol=1e-5)


def test_a_run_record_still_runs_with_its_settings_and_depth(tmp_path):
    soundfile.write(tmp_path / "in.wav", HEARD.T, RATE, "FLOAT")
    assert command("run", STORED / "out.wav.run.json", tmp_path / "in.wav", "-o", tmp_path / "out.wav").status == 0
    assert soundfile.info(tmp_path / "out.wav").subtype == "PCM_24"
    result = soundfile.read(tmp_path / "out.wav")[0]
    assert level_db(HEARD[PAUSE]) - level_db(result[PAUSE]) == pytest.approx(9, abs=0.5)


def test_a_label_track_still_marks_its_samples():
    result = graphfx.load("declick").supply(damage=STORED / "clicks.txt").run(HEARD, RATE)
    assert np.flatnonzero(result["damage"]).tolist() == [*range(24_000, 24_008)]


def test_shipped_models_never_change():
    """Saved recipes name them, so a better model ships under a new name."""
    hashes = dict(reversed(line.split()) for line in (STORED / "models.sha256").read_text().splitlines())
    assert hashes
    for name, digest in hashes.items():
        assert hashlib.sha256((presets_folder() / "models" / name).read_bytes()).hexdigest() == digest
