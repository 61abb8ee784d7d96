"""What the studio writes: the edits that it keeps, recipes, commands and exports."""

import shlex
from contextlib import closing
from threading import Event

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx.files.time_map import TimeMap
from graphfx.studio import background
from graphfx.studio.actions import Studio
from graphfx.studio.album import Album
from graphfx.studio.folder import Folder
from tests.browsing import PATIENCE_S
from tests.graphfx.studio.actions.driving import RATE, Driver
from tests.support import command


def reopened(folder):
    studio = Studio(Folder(folder), print)
    studio.open("tape.wav")
    return closing(studio)


def test_edits_outlast_the_program_and_unreadable_ones_are_kept_aside(studio, tmp_path):
    studio.set_parameter(level=[], node=None, name="a_db", value=-4)
    studio.bypass(node="b", is_bypassed=True)
    with reopened(tmp_path) as again:
        assert Driver(again).gain_db() == pytest.approx(-4)
        assert Driver(again).undo()["isSaved"]

    stored = tmp_path / ".graphfx-studio" / "tape.wav.json"
    stored.write_text(cut := stored.read_text()[:200])
    with reopened(tmp_path) as again:
        assert Driver(again).gain_db() == pytest.approx(-20)
        assert "cannot be opened" in again.status()["warnings"][0]
        Driver(again).bypass(node="b", is_bypassed=True)
    assert stored.with_suffix(".unreadable").read_text() == cut


def test_an_edit_that_cannot_be_kept_holds_and_says_so(studio, tmp_path):
    (tmp_path / ".graphfx-studio").write_text("in the way")
    studio.set_parameter(level=[], node=None, name="a_db", value=-4)
    assert studio.gain_db() == pytest.approx(-10)
    assert "will not outlast the studio" in studio.status()["warnings"][0]


def test_the_command_of_a_preset_with_settings_needs_no_recipe_and_gives_the_export(studio):
    studio.choose(name="derumble")
    studio.set_parameter(level=[], node=None, name="cutoff_hz", value=90)
    studio.set_parameter(level=[], node="within", name="fade_ms", value=7)
    shown = studio.command(output="-low cut.wav")
    settings = "--set cutoff_hz=90 --set within.fade_ms=7.0"
    assert shown["command"] == f"graphfx run derumble tape.wav -o './-low cut.wav' {settings}"
    assert command(*shlex.split(shown["command"])[1:]).status == 0
    assert studio.exported("exported.wav")["files"] == ["exported.wav"]
    np.testing.assert_array_equal(soundfile.read("exported.wav")[0], soundfile.read("-low cut.wav")[0])
    studio.add_node(level=[], kind="gain", params={})
    assert studio.command(output="out.wav")["command"] is None
    with pytest.raises(graphfx.FileError, match="which format"):
        studio.command(output="out.xyz")


def test_the_loop_and_the_tracks_follow_a_change_of_speed(studio, tmp_path):
    (tmp_path / "cuts.txt").write_text("0\t2\tHiss\n2\t6\tTone\n")
    studio.read_tracks(name="cuts.txt")
    studio.choose(name="speed")
    studio.set_parameter(level=[], node=None, name="percent", value=100)
    heard = studio.heard(1.5, 3.5)
    assert "removed" not in heard
    assert np.argmax(np.abs(heard["result"][0]) > 0.15) / RATE == pytest.approx(0.25, abs=0.002)
    assert studio.exported("fast.wav", track_format="flac")["files"] == ["fast.wav", "2 tracks in fast.tracks"]
    assert [soundfile.info(f"fast.tracks/{it}.flac").duration for it in ("01 Hiss", "02 Tone")] == [1, 2]
    with pytest.raises(graphfx.FileError, match="lossless"):
        studio.export(name="fast.mp3", track_format="")
    with pytest.raises(graphfx.RecipeError, match="before track 1 is over"):
        studio.set_album(album={"tracks": [{"start_s": 0, "end_s": 3}, {"start_s": 2}]})


def test_a_file_is_replaced_only_when_asked(studio):
    studio.exported("out.wav")
    for action, name in [(studio.export, "out.wav"), (studio.save, "told.json")]:
        with pytest.raises(graphfx.FileError, match="already exists"):
            action(name=name)
    assert studio.exported("out.wav", replace=True)["files"] == ["out.wav"]
    assert "out.xyz" in studio.exported("out.xyz")["error"]


def test_a_cancelled_export_leaves_nothing(studio, tmp_path, monkeypatch):
    before, has_begun = set(tmp_path.iterdir()), Event()

    def until_cancelled(self, share):
        has_begun.set()
        self._cancelled.wait()
        raise background.CancelledError

    studio.recipe()
    monkeypatch.setattr(background.Chore, "_progress", until_cancelled)
    studio.export(name="new/out.wav")
    has_begun.wait(PATIENCE_S)
    assert studio.status()["export"]["isRunning"]
    studio.cancel_export()
    assert studio.status()["export"].items() >= {"isRunning": False, "files": [], "error": ""}.items()
    assert set(tmp_path.iterdir()) == before


def test_each_recording_keeps_its_edits(studio):
    studio.set_parameter(level=[], node=None, name="a_db", value=-4)
    studio.open_demo()
    assert studio.gain_db() == pytest.approx(-20)
    studio.open(name="tape.wav")
    assert studio.gain_db() == pytest.approx(-10)


def test_the_tracks_follow_what_a_recipe_cuts_out():
    album = Album(tracks=[{"start_s": 0, "end_s": 4}, {"start_s": 5}])
    tracks = album.sheet(TimeMap(start_s=1, cuts=((2, 3.5),))).tracks
    assert [(it.start_s, it.end_s) for it in tracks] == [(0, 1.5), (2.5, np.inf)]
