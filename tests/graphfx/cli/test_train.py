import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
import torch

from graphfx.cli.train import train
from graphfx.nodes._dsp.model import open_model
from graphfx.nodes.training import loop
from graphfx.nodes.training.learner import Learner
from graphfx.nodes.training.voices import task
from graphfx.nodes.training.voices.networks import NETWORKS
from tests.nodes.voices.signals import HIGH, LOW, MIDDLE, RATE, talker
from tests.nodes.voices.tiny import separator, write_band_model
from tests.support import command


@pytest.fixture(autouse=True)
def speech(tmp_path, monkeypatch):
    """Three speakers, tiny batches, and a processor clock on which a step takes a minute."""
    monkeypatch.chdir(tmp_path)
    Path("speech").mkdir()
    for index, voice in enumerate((LOW, HIGH, MIDDLE)):
        soundfile.write(f"speech/{index}.flac", 0.05 * talker(voice, 2), RATE)
    monkeypatch.setattr(loop, "time", SimpleNamespace(process_time=count(0, 60).__next__))
    monkeypatch.setattr(task, "EXAMPLE_SAMPLES", (2048,))
    monkeypatch.setattr(task, "VALIDATION_SAMPLES", 2048)
    monkeypatch.setattr(task, "VALIDATION_BATCHES", 1)
    for network in NETWORKS.values():
        monkeypatch.setattr(network, "batch_s", 0.25)


def train_cnn(*options, into="run"):
    return command("train", "speech", "-o", into, "--network", "cnn", *options)


def test_training_ends_with_a_recipe_that_runs():
    done = command("train", "speech", "-o", "run", "--minutes", 2, "--sources", 3, "--loss", "mse")
    assert done.status == 0, done.err
    assert "2.0 of 2 min, step 2" in done.err
    assert "SI-SDR improvement" in done.err
    assert sorted(os.listdir("run")) == ["checkpoint.pt", "model.onnx", "recipe.json"]  # noqa: PTH208
    assert command("run", "run/recipe.json", "speech/0.flac", "-o", "stems").status == 0
    assert len(list(Path("stems").glob("*.flac"))) == 3


def test_an_interrupted_run_resumes_to_the_very_weights_of_an_unbroken_one(monkeypatch):
    assert train_cnn("--minutes", 4, into="unbroken").status == 0
    learn, handler = Learner.learn, signal.getsignal(signal.SIGINT)

    def learn_and_interrupt(learner, share):
        if learner.progress.steps == 1:
            signal.raise_signal(signal.SIGINT)
        return learn(learner, share)

    with monkeypatch.context() as patch, pytest.raises(Exception) as ending:
        patch.setattr(Learner, "learn", learn_and_interrupt)
        train(Path("speech"), output=Path("run"), minutes=4, network="cnn")
    assert ending.value.exit_code == 130
    assert signal.getsignal(signal.SIGINT) is handler
    assert Path("run/model.onnx").exists()

    assert "Resuming after 2.0 min and 2 steps" in command("train", "speech", "-o", "run", "--minutes", 4).err
    first, second = (Learner.load(Path(name, "checkpoint.pt")).average.state_dict() for name in ("run", "unbroken"))
    assert all(torch.equal(first[name], second[name]) for name in first)


def test_a_larger_budget_trains_on_and_a_spent_one_only_writes_the_model():
    train_cnn("--minutes", 1)
    Path("run/recipe.json").write_text("edited")
    assert "step 3" in train_cnn("--minutes", 3).err
    train_cnn("--minutes", 0)
    model = Path("run/model.onnx").read_bytes()
    Path("run/model.onnx").unlink()
    assert "spends the budget" in train_cnn("--minutes", 0).err
    assert Path("run/model.onnx").read_bytes() == model
    assert Path("run/recipe.json").read_text() == "edited"
    assert "began with --loss si-sdr, not mse" in train_cnn("--loss", "mse").err


def test_the_commands_in_a_card_train_the_same_model_from_nothing():
    train_cnn("--minutes", 1, into="first")
    train_cnn("--minutes", 1, "--seed", 2, "--from", "first/model.onnx", into="second")
    command("train", "speech", "-o", "second", "--minutes", 0)
    for line in (commands := open_model(Path("second/model.onnx"), "voices").card.command.splitlines()):
        assert command(*line.split()[1:]).status == 0
    assert len(commands) == 2
    assert Path("run-2/model.onnx").read_bytes() == Path("second/model.onnx").read_bytes()


def test_a_card_keeps_the_shipped_start_and_the_options_that_a_resuming_command_leaves_out():
    train_cnn("--minutes", 1, "--from", "graphfx:models/cnn.onnx")
    for minutes in (2, 0):
        command("train", "speech", "-o", "run", "--minutes", minutes)
    assert open_model(Path("run/model.onnx"), "voices").card.command.splitlines() == [
        "graphfx train speakers --minutes 45 --network cnn -o run",
        "graphfx train speech --minutes 2 --network cnn --from run/model.onnx -o run-2",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent -o run", "absent is not a folder"),
        (". -o run", "speech of 1 speaker, and training needs at least 2"),
        ("speech -o run --sources 4", "speech of 3 speakers, and training needs at least 4"),
        ("speech -o run --sources 1", "separates 2 to 4 voices"),
        ("speech -o run --network unet", "Choose from: band-rnn, cnn"),
        ("speech -o run --loss l1", "Choose from: si-sdr, mse"),
        ("speech -o run --minutes nan", "Give a number"),
        ("speech -o run --minutes 0", "Give it more minutes"),
        ("speech -o speech/0.flac", "cannot be written"),
    ],
)
def test_bad_input_gets_a_clear_message(words, message):
    done = command("train", *words.split())
    assert done.status == 2
    assert message in done.err
    assert not Path("run").exists()


def test_speakers_whose_files_are_unreadable_do_not_count():
    for name in ("0", "1"):
        Path(f"speech/{name}.flac").write_text("not audio")
    assert "speech of 1 speaker" in train_cnn().err


def test_a_model_without_a_checkpoint_is_not_overwritten():
    Path("model.onnx").write_text("precious")
    assert "another folder" in train_cnn(into=".").err
    assert Path("model.onnx").read_text() == "precious"


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("made",)


@pytest.mark.parametrize(
    "content", [b"", b"nonsense", {"plan": {}}, [1], MakesAFolder()], ids=lambda it: type(it).__name__
)
def test_a_bad_checkpoint_is_refused_and_runs_no_code(content):
    path = Path("checkpoint.pt")
    path.write_bytes(content) if isinstance(content, bytes) else torch.save(content, path)
    assert "checkpoint.pt is damaged" in train_cnn(into=".").err
    assert not Path("made").exists()


def test_without_the_extra_a_model_runs_and_training_says_what_to_install(tmp_path):
    separator(write_band_model(tmp_path / "model.onnx")).save(tmp_path / "recipe.json")
    script = """
import sys
sys.modules["torch"] = sys.modules["onnx"] = None
import graphfx
graphfx.load("recipe.json").run_file("speech/0.flac", "stems")
sys.argv = "graphfx train speech -o run".split()
from graphfx.cli.app import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert 'pip install ".[train]"' in done.stderr
    assert len(list(Path("stems").glob("*.flac"))) == 2
