import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx import Audio
from graphfx.files.pending import PendingFile
from graphfx.jobs.batch import software
from graphfx.jobs.batch.journal import Journal
from graphfx.nodes.basic import Gain
from graphfx.recipes import packing
from tests.graphfx.batch.helpers import record, rows, statuses, tree, write_json
from tests.support import node, recipe

BATCH = "quieter.json in -o out"


@pytest.fixture(autouse=True)
def archive(scratch):
    for seed, name in enumerate(["in/a.wav", "in/1962/b.flac", "in/1962/Côté [B]/c.WAV"]):
        record(name, seed)


def test_the_same_tree_comes_out_and_other_files_are_left_alone(run):
    record("in/d.mp3")
    shutil.copy("in/a.wav", "in/unnamed")
    for name in ("in/notes.txt", "in/._a.wav"):
        Path(name).write_text("not audio")
    assert run(BATCH, "--removed hiss --export level=levels --record") == (0, "")
    names = {"a.wav", "1962/b.flac", "1962/Côté [B]/c.WAV", "d.wav", "unnamed.wav"}
    assert tree("hiss").keys() == names
    assert tree("out").keys() == names | {f"{name}.run.json" for name in names}
    assert tree("levels").keys() == {str(Path(name).with_suffix(".json")) for name in names}
    heard, result = (soundfile.read(f"{folder}/1962/b.flac")[0] for folder in ("in", "out"))
    np.testing.assert_allclose(result, heard * 10 ** (-6 / 20), atol=2**-15)


def test_several_inputs_keep_their_names(run):
    assert run("quieter.json in/1962 in/a.wav in/a.wav -o out --format aiff --depth 24") == (0, "")
    assert tree("out").keys() == {"a.aiff", "1962/b.aiff", "1962/Côté [B]/c.aiff"}
    assert soundfile.info("out/a.aiff").subtype == "PCM_24"


def test_one_input_sent_to_a_folder_keeps_its_name(run):
    assert run("quieter.json in/a.wav -o out/") == (0, "")
    assert list(Path("out").iterdir()) == [Path("out/a.wav")]


def test_stems_get_a_folder_for_each_input(run):
    node = {"type": "mid_side", "inputs": {"audio": "input"}}
    write_json("split.json", {"graphfx": 1, "nodes": {"ms": node}, "outputs": {"mid": "ms.mid", "side": "ms.side"}})
    for expected in ("done", "skipped"):
        assert run("split.json in -o out --record") == (0, "")
        assert set(statuses().values()) == {expected}
    assert {"a/mid.wav", "a/side.wav", "a/run.json", "1962/b/mid.flac"} < tree("out").keys()


def test_bad_files_fail_alone_and_are_listed(run):
    Path("in/bad").mkdir()
    Path("in/bad/empty.wav").touch()
    Path("in/text.flac").write_text("not audio")
    Path("in/gone.wav").symlink_to("nowhere")
    soundfile.write("in/bad/nan.wav", [0, np.nan], 8000, "FLOAT")
    status, errors = run(BATCH)
    assert (status, len(errors.splitlines())) == (1, 4)
    assert all(name in errors for name in ("empty.wav", "text.flac", "gone.wav", "nan.wav"))
    assert sorted(row["status"] for row in rows()) == ["done"] * 3 + ["failed"] * 4
    assert len(tree("out")) == 3
    assert not Path("out/bad").exists()


def test_a_second_run_does_only_what_is_missing_or_outdated(run):
    run(BATCH)
    first, written_at = tree("out"), Path("out/a.wav").stat().st_mtime_ns
    Path("in/a.wav").touch()
    Path("out/1962/b.flac").unlink()
    before = Path("in/1962/Côté [B]/c.WAV").stat()
    record("in/1962/Côté [B]/c.WAV", seed=9)
    os.utime("in/1962/Côté [B]/c.WAV", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(BATCH) == (0, "")
    assert statuses() == {"a.wav": "skipped", "b.flac": "done", "c.WAV": "done"}
    assert Path("out/a.wav").stat().st_mtime_ns == written_at
    assert [name for name, content in tree("out").items() if content != first[name]] == ["1962/Côté [B]/c.WAV"]


@pytest.mark.parametrize("change", ["--set gain_db=-3", "--depth 24", "--removed hiss", "--record", "--force"])
def test_a_changed_request_redoes_everything(run, change):
    run(BATCH)
    assert run(BATCH, change) == (0, "")
    assert set(statuses().values()) == {"done"}


def test_a_changed_further_input_or_asset_redoes_everything(run):
    room = {"type": "pedalboard:convolution", "params": {"impulse_response_filename": "room.wav"}}
    nodes = {
        "room": room | {"inputs": {"audio": "input"}},
        "mix": {"type": "mix", "inputs": {"audio": "room", "other": "bed"}},
    }
    recipe = {"graphfx": 1, "inputs": {"bed": {"type": "Audio"}}, "nodes": nodes, "outputs": {"audio": "mix"}}
    write_json("room.json", recipe)
    for room_seed, bed_seed, expected in ((0, 0, "done"), (0, 0, "skipped"), (1, 0, "done"), (1, 1, "done")):
        record("room.wav", room_seed, frames=50)
        record("bed.wav", bed_seed)
        assert run("room.json in -o out --input bed=bed.wav --record")[0] == 0
        assert set(statuses().values()) == {expected}
    Path("room.wav").unlink()
    assert run("out/a.wav.run.json in/a.wav -o again.wav --input bed=bed.wav")[0] == 0
    assert Path("again.wav").read_bytes() == Path("out/a.wav").read_bytes()


def test_an_archive_that_was_copied_elsewhere_is_still_finished(run):
    run(BATCH)
    for folder in ("in", "out"):
        shutil.copytree(folder, f"copy/{folder}", copy_function=shutil.copy)
    assert run("quieter.json copy/in -o copy/out") == (0, "")
    assert {row["status"] for row in rows("copy/out/summary.csv")} == {"skipped"}


def test_files_that_the_batch_did_not_write_need_force(run):
    run("quieter.json in/a.wav in/1962/b.flac -o out")
    record("other/a.wav", seed=5)
    record("other/new.wav", seed=6)
    for name in ("out/b.flac", "out/new.wav"):
        Path(name).write_text("edited by hand")
    before, again = tree("out"), "quieter.json other/a.wav other/new.wav in/1962/b.flac -o out --set gain_db=-1"
    status, errors = run(again)
    assert (status, errors.count("--force"), tree("out")) == (1, 3, before)
    assert run(again, "--force") == (0, "")


@pytest.mark.parametrize("renames", [0, 1])
def test_a_run_that_stops_between_a_files_renames_is_taken_up(run, monkeypatch, renames):
    run("quieter.json in -o whole --removed whole-hiss --set gain_db=-3")
    run(BATCH, "--removed hiss")
    commit = PendingFile.commit

    def stop_early(self):
        if self.path.parts[0] in ("out", "hiss")[renames:] and self.path.suffix == ".flac":
            raise MemoryError
        commit(self)

    with monkeypatch.context() as patch:
        patch.setattr(PendingFile, "commit", stop_early)
        assert run(BATCH, "--removed hiss --set gain_db=-3")[0] == 1
    with Path("out/.graphfx-batch.jsonl").open("a") as journal:
        journal.write('{"key": "cut sho')
    assert run(BATCH, "--removed hiss --set gain_db=-3") == (0, "")
    assert (tree("out"), tree("hiss")) == (tree("whole"), tree("whole-hiss"))


def test_an_output_folder_inside_the_input_is_not_read_back(run):
    for _ in range(2):
        assert run("quieter.json in -o in/clean") == (0, "")
    assert len(tree("in/clean")) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/a.wav other/a.wav -o out", "would both be written"),
        ("other -o out", "would both be written"),
        ("in -o out --removed out", "two outputs"),
        ("in -o in --force", "never replaced"),
        ("in/a.wav in/1962/b.flac -o in --force", "never replaced"),
        ("in -o out --summary in/a.wav --force", "never replaced"),
        ("in -o out --summary quieter.json", "already exists"),
        ("in -o out.wav", "name a folder"),
        ("empty -o out", "no audio files"),
        ("in -o out --format xyz", "choose from"),
        ("in -o out --depth 13", "choose from"),
        ("in -o out --format mp3 --depth 16", "no bit depth"),
        ("in -o out --export nothing=there", "no output"),
        ("in/a.wav -o out.wav --format flac", "asks for its own format"),
    ],
)
def test_faults_of_the_command_are_caught_before_any_work(run, arguments, cause):
    record("other/a.wav")
    record("other/a.mp3")
    Path("empty").mkdir()
    before = sorted(Path().rglob("*")), tree(".")
    status, errors = run("quieter.json", arguments)
    assert status == 2
    assert cause in errors
    assert (sorted(Path().rglob("*")), tree(".")) == before


def test_a_second_batch_is_kept_out_of_the_folder(run):
    with Journal(Path("out")):
        status, errors = run(BATCH)
    assert status == 2
    assert "another batch" in errors


def test_the_summary_runs_no_formula(run):
    names = ["=1+1.wav", "@SUM(A1).wav", '+a,"b";c.wav']
    for name in names:
        record(name)
    assert run("quieter.json", *names, "-o out --summary s.csv") == (0, "")
    assert [row["input"] for row in rows("s.csv")] == [f"'{name}" for name in names]


def test_after_an_upgrade_only_results_that_sound_different_are_replaced(run, monkeypatch):
    record("new/loud.wav")
    soundfile.write("new/silent.wav", np.zeros(500), 16_000)
    run("quieter.json new -o out")
    before, written_ns = tree("out"), Path("out/silent.wav").stat().st_mtime_ns
    calls = []

    def process(self, audio: Audio) -> Audio:
        calls.append(audio)
        return Audio.like(audio, audio.data / 4)

    monkeypatch.setattr(Gain, "process", process)
    monkeypatch.setattr(software, "_version", lambda name: "99")
    assert run("quieter.json new -o out") == (0, "")
    assert statuses() == {"loud.wav": "done", "silent.wav": "skipped"}
    assert tree("out").keys() == before.keys()
    assert tree("out")["loud.wav"] != before["loud.wav"]
    assert Path("out/silent.wav").stat().st_mtime_ns == written_ns
    calls.clear()
    run("quieter.json new -o out")
    assert (set(statuses().values()), calls) == ({"skipped"}, [])


def test_a_journal_that_names_no_software_still_knows_its_files(run):
    record("new/a.wav")
    run("quieter.json new -o out")
    journal = Path("out/.graphfx-batch.jsonl")
    write_json(journal, {key: it for key, it in json.loads(journal.read_text()).items() if key != "software"})
    assert (run("quieter.json new -o out"), statuses()) == ((0, ""), {"a.wav": "skipped"})


def test_the_softwares_digest_follows_a_packs_source(monkeypatch):
    monkeypatch.setattr(software.packs, "source_of", lambda kind: Path("pack"))
    Path("pack").mkdir()
    digests = set()
    for source in ("GAIN = 1", "GAIN = 2", "GAIN = 2"):
        Path("pack/helper.py").write_text(source)
        digests.add(software.software_digest([Gain], []))
    assert len(digests) == 2


def test_a_batch_of_a_pack_that_is_not_installed_resumes(run):
    record("work/room.wav", frames=50)
    room = node("pedalboard:convolution", {"impulse_response_filename": "room.wav"}, audio="input")
    write_json("work/roomy.json", recipe({"room": room}))
    Path("roomy.graphfx").write_bytes(packing.packed(graphfx.load("work/roomy.json")._recipe))
    assert run("roomy.graphfx in -o out")[0] == 0
    packing._unpacked.cache_clear()  # As in a new process.
    assert run("roomy.graphfx in -o out")[0] == 0
    assert set(statuses().values()) == {"skipped"}
