"""What users store with the third release keeps opening, whole, and keeps its sound."""

import hashlib
import shutil
from contextlib import closing

import mutagen
import pytest
import soundfile

import graphfx
from graphfx.assets import presets_folder
from graphfx.studio.actions import Studio
from graphfx.studio.folder import Folder
from tests.promises import recordings
from tests.promises.second_release import write_recording
from tests.promises.test_fingerprints import assert_keeps_its_sound
from tests.promises.test_second_release import document
from tests.promises.test_stored import holds
from tests.promises.third_release import CASES, DOUBTFUL, STORED, write_tracks
from tests.support import command

FINGERPRINTS = document(STORED / "fingerprints.json")


def files(folder):
    return pytest.mark.parametrize("path", sorted((STORED / folder).glob("*.json")), ids=lambda path: path.stem)


@files("recipes")
def test_a_recipe_opens_whole(path, tmp_path):
    graphfx.load(path).save(tmp_path / "again.json")
    assert holds(document(tmp_path / "again.json"), document(path))


@pytest.mark.filterwarnings("ignore::graphfx.GraphfxWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_recipe_keeps_its_sound(name):
    assert_keeps_its_sound(CASES[name], FINGERPRINTS[name])


@files("values")
def test_a_value_opens_whole(path):
    assert holds(graphfx.Value.load(path).to_dict(), document(path))


def test_a_label_track_still_tells_the_possible_from_the_certain():
    assert graphfx.Timeline.load(STORED / "timeline.txt").findings == DOUBTFUL.findings


def test_a_run_record_still_repeats_its_tracks_rate_channels_and_tags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tracks()
    assert (
        command("run", STORED / "out.flac.run.json", "host.wav", "guest.wav", "--together", "-o", "a.flac").status == 0
    )
    info = soundfile.info("a.flac")
    assert (info.samplerate, info.channels, info.duration) == (8000, 1, 4)
    assert mutagen.File("a.flac")["title"] == ["Pilot"]


def test_the_studio_still_opens_its_edits_and_keeps_them_all(tmp_path):
    write_recording(tmp_path / "tape.wav", recordings.hissing())
    (tmp_path / ".graphfx-studio").mkdir()
    kept = shutil.copy(STORED / "studio-edits.json", tmp_path / ".graphfx-studio" / "tape.wav.json")
    with closing(Studio(Folder(tmp_path), print)) as studio:
        studio.open("tape.wav")
        assert not studio.status()["warnings"]
        studio.act("set_parameter", {"level": [], "node": None, "name": "reduction_db", "value": 30})
        assert not holds(document(kept), document(STORED / "studio-edits.json"))
        studio.act("undo", {})
    assert holds(document(kept), document(STORED / "studio-edits.json"))


def test_shipped_models_never_change():
    hashes = dict(reversed(line.split()) for line in (STORED / "models.sha256").read_text().splitlines())
    assert hashes
    for name, digest in hashes.items():
        assert hashlib.sha256((presets_folder() / "models" / name).read_bytes()).hexdigest() == digest
