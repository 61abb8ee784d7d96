import json
import os
import subprocess
import sys
from importlib import import_module
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy import special

from graphfx import Finding, Timeline
from graphfx.nodes._dsp.odds import calibration_at
from graphfx.nodes._simulation.sides import Recording
from graphfx.nodes.diagnosis._weights import Features
from graphfx.nodes.training.detectors import clipping, decision, run
from graphfx.nodes.training.detectors.classifier import Classifier, Example
from graphfx.nodes.training.detectors.library import Library
from graphfx.nodes.training.task import DETECTORS
from tests.nodes.hum.signals import mains, plucks
from tests.support import command, noise

RATE = 16000
CARD = {"command": "", "data": "", "licence": ""}


@pytest.fixture(autouse=True)
def music(tmp_path, monkeypatch):
    """Two pieces, and a processor clock on which a trial takes a minute."""
    monkeypatch.chdir(tmp_path)
    Path("music").mkdir()
    for seed in range(2):
        piece = plucks(RATE, 4, seed) + 0.1 * noise(2, 4 * RATE, seed=seed)
        soundfile.write(f"music/{seed}.wav", piece.T, RATE)
    monkeypatch.setattr(run, "time", SimpleNamespace(process_time=count(0, 60).__next__))


@pytest.fixture
def plain_trials(monkeypatch):
    """The task `clipping` on examples that cost nothing, and whose first feature is high in a fault."""

    def plain(rng, library):
        rows = rng.normal(size=(5, len(clipping.FEATURES)))
        return [Example("clipping", [row[0] + 8 * (at % 2), *row[1:]], at % 2) for at, row in enumerate(rows)]

    monkeypatch.setattr(clipping, "TRIALS", {plain: 8})


def test_a_calibration_recovers_the_odds_that_made_its_examples():
    rng = np.random.default_rng(0)
    features = rng.uniform(-2, 2, (3000, 2)) * [1, 100]
    truth = special.expit(2 * features[:, 0] ** 2 - 3 + features[:, 1] / 100)
    examples = [Example("", row, rng.random() < chance) for row, chance in zip(features, truth, strict=True)]
    calibration = Classifier(Path(), ["a", "b"], networks=1).fitted(examples, CARD)
    assert np.abs([calibration.probability(row) for row in features[:300]] - truth[:300]).mean() < 0.03
    assert calibration.probability([1e9, 0]) == calibration.probability([2, 0])


def test_the_decision_recovers_the_weights_that_made_its_examples_but_for_a_source_without_faults():
    rng, weights = np.random.default_rng(0), np.array([*Features(0.6, -0.5, 1, 0.3, 1, -1, -1), -1])
    rows = rng.normal(size=(5000, len(Features._fields)))
    are_damage = rng.random(len(rows)) < special.expit(rows @ weights[:-1] + weights[-1])
    examples = [Example("", *pair, kind="hum") for pair in zip(rows, are_damage, strict=True)]
    fitted = decision.CLASSIFIERS["decision"].fitted([*examples, Example("", rows[0], False, kind="wow")], CARD)
    assert fitted.sources == {"hum": pytest.approx(weights, abs=0.15)}


@pytest.mark.parametrize(
    ("name", "rounds"), [("channels", 3), ("clipping", 12), ("dropouts", 4), ("hum", 2), ("thumps", 2), ("wow", 2)]
)
def test_the_shipped_weights_agree_with_the_labels_of_a_task_s_trials(name, rounds):
    task, library = import_module(f"{run.__package__}.{name}"), Library(Path("music"), held_out=False)
    seeds = range(rounds)
    examples = [it for trial in task.TRIALS for seed in seeds for it in trial(np.random.default_rng(seed), library)]
    probabilities = {True: [], False: []}
    for example in examples:
        classifier = task.CLASSIFIERS[example.classifier]
        probabilities[example.is_damage] += classifier.probabilities(classifier.shipped, [example])
        assert len(example.features) == len(classifier.features)
    assert np.mean(probabilities[True]) > np.mean(probabilities[False]) + 0.2


def test_the_decision_s_candidates_are_labelled_by_the_faults_that_were_added(monkeypatch):
    def humming(rng, library, channels):
        samples = (plucks(decision.RATE, 4) + 0.02 * mains(decision.RATE, 4)).astype(np.float32)[None]
        return Recording(rng, samples, decision.RATE, [Finding(kind="hum", start_s=0, end_s=4)])

    library = Library(Path("music"), held_out=False)
    drawn = [decision._recording(np.random.default_rng(seed), library, 2) for seed in range(4)]
    assert {bool(it.faults) for it in drawn} == {True, False}
    monkeypatch.setattr(decision, "_recording", humming)
    labels = {(it.kind, it.is_damage) for it in decision.reel(np.random.default_rng(0), library)}
    assert {kind for kind, is_damage in labels if is_damage} == {"hum"}
    truth = Timeline(findings=[Finding(kind="hum", start_s=0, end_s=4)])
    found = [("buzz", 1, 5), ("hum", 3.5, 9), ("wow", 0, 4)]
    verdicts = [decision.verdict(Finding(kind=k, start_s=a, end_s=b, confidence=0.9), truth) for k, a, b in found]
    assert verdicts == [True, False, False]


def test_a_run_writes_weights_that_learned_and_reports_on_the_trials_held_out(plain_trials):
    done = command("train", Path("music").resolve(), "--task", "clipping", "-o", "run", "--licence", "CC0")
    assert done.status == 0, done.err
    weights, rest = calibration_at(Path("run/worn-clipping.json").resolve()), [0] * (len(clipping.FEATURES) - 1)
    assert weights.probability([0, *rest]) < 0.2 < 0.8 < weights.probability([8, *rest])
    assert (weights.command, weights.licence) == (
        "graphfx train music --minutes 60 --task clipping --seed 0 -o run",
        "CC0",
    )
    said = " ".join(done.err.split())
    assert all(text in said for text in ("fitted on 30 candidates", "faults in plain 4 4 (", "alikes in plain 6 0 ("))


def test_a_resumed_run_ends_with_the_weights_of_an_unbroken_one(plain_trials):
    assert command("train", "music", "--task", "clipping", "--seed", 3, "-o", "unbroken").status == 0
    assert (
        "3 of 8 trials" in command("train", "music", "--task", "clipping", "--seed", 3, "-o", "run", "--minutes", 3).err
    )
    assert "began with --task clipping, not voices" in command("train", "music", "-o", "run", "--task", "voices").err
    assert command("train", "music", "-o", "run").status == 0
    assert Path("run/worn-clipping.json").read_bytes() == Path("unbroken/worn-clipping.json").read_bytes()


def test_no_piece_is_both_fitted_on_and_held_out():
    for number in range(8):
        soundfile.write(f"music/{number}.wav", np.full(4 * 8000, (number + 1) / 16), 8000)
    rng, libraries = np.random.default_rng(0), [Library(Path("music"), held_out=it) for it in (True, False)]
    heard = [{16 * library.draw(rng, 0.01, 8000)[0, 0] for _ in range(60)} for library in libraries]
    assert heard == [{1, 5}, {2, 3, 4, 6, 7, 8}]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o run", "Give a folder with clean music"),
        ("absent -o run", "absent is not a folder"),
        ("empty -o run", "needs two recordings of 4 s or more"),
        ("text -o run", "0.wav cannot be read"),
        ("silent -o run", "all but silent"),
        ("music -o run --network cnn", "takes no --network"),
        ("music -o run --from graphfx:models/cnn.onnx", "takes no --from"),
        ("music -o run --minutes 0", "Give them more minutes"),
        ("music -o music", "holds files, and no trials"),
        ("music -o music/0.wav", "cannot be written"),
        ("music -o text", "trials.json is damaged"),
    ],
)
def test_bad_input_gets_a_clear_message(words, message):
    for name in ("empty", "text", "silent"):
        Path(name).mkdir()
    for name in ("0.wav", "trials.json"):
        Path("text", name).write_text(json.dumps({"task": "run"}))
    for name in ("0.wav", "1.wav"):
        soundfile.write(f"silent/{name}", np.zeros(4 * RATE), RATE)
    done = command("train", "--task", "clipping", *words.split())
    assert (done.status, message in " ".join(done.err.split())) == (2, True), done.err
    assert not Path("run").exists()
    assert sorted(os.listdir("music")) == ["0.wav", "1.wav"]  # noqa: PTH208


def test_the_tasks_need_no_pytorch():
    modules = ", ".join(f"{run.__package__}.{name}" for name in ("run", *DETECTORS))
    script = (
        f"import sys, graphfx.nodes.training._train, {modules}; assert not sys.modules.keys() & {{'torch', 'onnx'}}"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
