"""A stored recipe keeps its sound. The fingerprints were taken with graphfx 0.1.0 and never change."""

import numpy as np
import pytest

import graphfx
from tests.promises import recordings
from tests.promises.fingerprints import CASES, MEASURED, STORED, distances_db, fingerprint, run, stored_fingerprints


def assert_keeps_its_sound(case, stored):
    _, result = run(case)
    assert list(result.shape) == stored["shape"]
    waveform_db, level_db = distances_db(stored, result, case.tolerance.range_db)
    assert waveform_db < case.tolerance.waveform_db
    assert level_db < case.tolerance.level_db


@pytest.mark.parametrize("name", CASES)
def test_a_stored_recipe_keeps_its_sound(name):
    assert_keeps_its_sound(CASES[name], stored_fingerprints()[name])


def test_every_stored_recipe_has_a_fingerprint():
    recipes = {*STORED.glob("recipes/*.json"), *STORED.glob("*.run.json")}
    assert recipes == {STORED / case.recipe for case in CASES.values()}


def test_the_stored_restore_still_leaves_sound_music_alone():
    music = recordings.music().astype(np.float32)
    assert graphfx.load(STORED / "recipes" / "restore.json")(music, recordings.RATE).tobytes() == music.tobytes()


def test_a_loose_tolerance_notices_one_decibel_of_reduction_and_one_sample_of_delay():
    heard, result = run(CASES["embedded-profile"])
    stored = fingerprint(heard, result)
    deeper = graphfx.load(STORED / "recipes" / "embedded-profile.json", reduction_db=13)(heard, recordings.RATE)
    assert distances_db(stored, deeper, MEASURED.range_db)[1] > MEASURED.level_db
    assert distances_db(stored, np.roll(result, 1), MEASURED.range_db)[0] > MEASURED.waveform_db
