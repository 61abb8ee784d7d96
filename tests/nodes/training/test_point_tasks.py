"""The small denoise networks, from the trainer to the nodes that run them."""

from datetime import datetime, timedelta
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import graphfx
from graphfx.nodes._dsp.model import open_model
from graphfx.nodes.denoise import LearnedWiener, NoiseProfileNode
from graphfx.nodes.spectral import ApplyMask, Istft, Stft
from graphfx.nodes.training import loop, train
from graphfx.nodes.training.denoise import fusion, gain
from graphfx.nodes.training.learner import Learner
from tests.nodes.denoise.sounds import RATE, after_pause, hiss, level_db, melody
from tests.support import command

CLEAN = after_pause(melody(2))
HEARD = (CLEAN + hiss(3)).astype(np.float32)


@pytest.fixture(scope="module", autouse=True)
def little_material_and_a_step_a_second():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gain.DESIGNS["denoise"], "clips", 3)
        patch.setattr(gain, "pause_features", lambda rng, design: gain.torch.zeros(gain.LEAKS, len(design.boxes)) - 9)
        patch.setattr(fusion, "CLIPS", 1)
        patch.setattr(loop, "time", SimpleNamespace(process_time=count().__next__))
        yield


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    done = command("train", "--task", "gain", "-o", run, "--minutes", 4, "--licence", "CC0", "--credit", "sines")
    assert done.status == 0, done.err
    return run / "model.onnx"


def denoiser(model, **framing):
    def wire(audio: graphfx.Audio):
        spectrum = Stft(**framing)(audio)
        return Istft()(ApplyMask()(spectrum, LearnedWiener(model=model)(spectrum, NoiseProfileNode()(spectrum))))

    return graphfx.wire(wire)


def test_a_trained_gain_network_denoises(model):
    result = denoiser(model, window="root_hann", overlap=0.5)(HEARD, RATE)
    assert level_db(HEARD - CLEAN) - level_db(result - CLEAN) > 3


def test_a_model_says_how_it_was_made(model):
    card = open_model(model, "gain").card
    assert (card.licence, card.data, card.command) == ("CC0", "sines", "graphfx train --minutes 4 --task gain -o run")
    assert 0 < card.cpu_minutes <= 4
    with pytest.raises(graphfx.GraphfxError, match="is for the task 'gain'"):
        open_model(model, "voices")


def test_the_wrong_framing_is_refused_and_with_a_released_file_warned_of(model):
    with pytest.raises(graphfx.GraphfxError, match=r"window root_hann and overlap 0\.5"):
        denoiser(model)(HEARD, RATE)
    with pytest.warns(match=r"window root_hann and overlap 0\.5"):
        denoiser("graphfx:models/denoise.json")(HEARD, RATE)


def test_a_run_starts_from_a_model_and_ends_on_time(model, tmp_path, monkeypatch):
    now = datetime.now()
    monkeypatch.setattr("graphfx.nodes.training.task.time", SimpleNamespace(time=count(now.timestamp()).__next__))
    soon = now + timedelta(seconds=100)
    train(None, tmp_path, minutes=1e6, task="gain", start_from=model, seed=1, threads=1, until=soon, say=str)
    begun, trained = (Learner.load(folder / "checkpoint.pt").progress for folder in (model.parent, tmp_path))
    assert trained.curve[0][1] > begun.curve[0][1]
    assert trained.inherited_s > 0


def test_a_trained_fusion_network_runs(tmp_path):
    recipe = graphfx.load("denoise-fine").to_dict()
    recipe["nodes"]["fused"]["params"]["model"] = "model.onnx"
    train(None, tmp_path, minutes=2, task="fusion", say=str)
    (tmp_path / "fine.json").write_text(fusion.json.dumps(recipe))
    assert level_db(HEARD - CLEAN) - level_db(graphfx.load(tmp_path / "fine.json")(HEARD, RATE) - CLEAN) > 3
