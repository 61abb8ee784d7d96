"""Where a model may come from, and who may choose it. The hub is a server of the test's own."""

import hashlib
import json
import pickle
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from huggingface_hub import constants

import graphfx
from graphfx.jobs.batch.task import Shared
from graphfx.jobs.job import FileJob
from tests.nodes.stems.models import RATE, tiny, write, write_bag
from tests.support import command, node, noise, recipe

AUDIO = noise(2, 3000)


@pytest.fixture(autouse=True)
def connections(tmp_path, monkeypatch):
    """The addresses that were asked for. Only that of the test's own hub is let through."""
    asked, look_up = [], socket.getaddrinfo

    def guarded(host, port, *rest, **options):
        asked.append(f"http://{host}:{port}")
        assert asked[-1] == constants.ENDPOINT
        return look_up(host, port, *rest, **options)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
    soundfile.write("song.wav", AUDIO.T, RATE, "FLOAT")
    return asked


@pytest.fixture
def hub(monkeypatch, caplog):
    """Serves the folder "hub". Gives each request's path and headers, and what had been said by then."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers, caplog.text))
            file = Path("hub" + self.path.replace("/resolve/main", "").partition("?")[0])
            content = file.read_bytes() if file.is_file() else b""
            self.send_response(200 if content else 403)
            self.send_header("X-Repo-Commit", "a" * 40)
            self.send_header("ETag", hashlib.sha256(content).hexdigest())
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content if self.command == "GET" else b"")

        do_HEAD = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        endpoint = f"http://127.0.0.1:{server.server_port}"
        template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, endpoint)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("HF_TOKEN", "made-up")
        monkeypatch.setattr(constants, "ENDPOINT", endpoint)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", False)
        yield requests
        server.shutdown()


def stems(model):
    return graphfx.load("stems", model=model)(AUDIO, RATE)


def test_an_official_model_is_announced_fetched_once_and_anonymously(hub, connections, caplog):
    expected = stems(write_bag(Path("hub/adefossez/HTDemucs"), "htdemucs"))
    assert not connections
    assert np.array_equal(graphfx.load("stems")(AUDIO, RATE), expected)
    assert {Path(path).name for path, *_ in hub} == {"htdemucs.yaml", "abcd1234.safetensors"}
    for _, headers, said in hub:
        assert "fetching the Demucs model htdemucs (about 84 MB)" in said
        assert "Authorization" not in headers
        assert "torch" not in headers["User-Agent"]
    hub.clear()
    caplog.clear()
    assert np.array_equal(graphfx.load("stems")(AUDIO, RATE), expected)
    assert np.array_equal(stems(next(Path("cache").rglob("htdemucs.yaml"))), expected)
    assert not (hub or caplog.text)


def test_the_size_of_another_model_is_asked_before_it_is_fetched(hub):
    expected = stems(write_bag(Path("hub/me/Demucs-mine")))
    listing = {"id": "me/Demucs-mine", "siblings": [{"rfilename": "abcd1234.safetensors", "size": 12_000_000}]}
    Path("hub/api/models/me").mkdir(parents=True)
    Path("hub/api/models/me/Demucs-mine").write_text(json.dumps(listing))
    assert np.array_equal(stems("hf://me/mine"), expected)
    assert all("about 12 MB" in said for _, _, said in hub[1:])


def test_a_refusal_gives_the_remedy_and_no_other_host_is_tried(hub, connections):
    done = command("stems", "song.wav", "-o", "out")
    assert (done.status, Path("out").exists()) == (2, False)
    assert all(words in done.err for words in ("403", "adefossez/HTDemucs", "--set model=./FOLDER"))
    assert set(connections) == {constants.ENDPOINT}


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "demucs", None)
    assert 'pip install ".[stems]"' in command("rebalance", "song.wav").err


def test_every_form_that_demucs_reads_is_taken(connections):
    write_bag(Path("bag"))
    write_bag(write_bag(Path("several"), "htdemucs"))
    write(Path("legacy/1234-0f06f20e.th"), tiny())
    Path("legacy/mine.yaml").write_text("models: [1234]")
    write(Path("htdemucs/lone.th"), tiny())
    forms = ["bag/mine.yaml", "bag/abcd1234.safetensors", "several", "legacy", "./htdemucs", "htdemucs/lone.th"]
    assert all(np.array_equal(stems(form), stems("bag")) for form in forms)
    assert not connections


@pytest.mark.parametrize(
    ("files", "model", "complaint"),
    [
        ({}, "htdemux", "the official models are: htdemucs, htdemucs_ft"),
        ({}, "7", "should be the path of a model"),
        ({"model.onnx": ""}, "m", "use separate-own"),
        ({"model.onnx": ""}, "m/model.onnx", "is not a model"),
        ({"a.th": "", "b.th": ""}, "m", "holds 2 models"),
        ({"a.yaml": "models: [b]"}, "m", "lists 'b'"),
        ({"a.yaml": "models: ["}, "m", "is not a bag"),
        ({"a.yaml": "layers: 3"}, "m", "is not a bag"),
        ({"a.th": "cut short"}, "m", "a.th cannot be opened"),
        ({"a.yaml": "models: [b]", "b.safetensors": "cut short"}, "m", "b.safetensors cannot be opened"),
    ],
)
def test_a_wrong_model_is_explained_and_leaves_nothing(files, model, complaint):
    Path("m").mkdir()
    for name, text in files.items():
        Path("m", name).write_text(text)
    done = command("stems", "song.wav", "--set", f"model={model}", "-o", "out")
    assert (done.status, Path("out").exists()) == (2, False)
    assert complaint in done.err


def test_weights_that_are_not_numbers_are_refused():
    package = torch.load(write(Path("bad.th"), tiny()), weights_only=False)
    next(iter(package["state"].values())).fill_(np.nan)
    torch.save(package, "bad.th")
    with pytest.raises(graphfx.FileError, match="not numbers"):
        stems("bad.th")


class LeavesAMark:
    def __reduce__(self):
        return Path("mark").touch, ()


@pytest.mark.parametrize("named", ["trap.th", "hf://me/mine", "me/htdemucs", ["htdemucs"]], ids=str)
def test_a_recipe_may_name_only_an_official_model(named, connections):
    torch.save(LeavesAMark(), "trap.th")
    passed = {"preset": "stems", "params": {"model": {"param": "model"}}, "inputs": {"input": "input"}}
    for document in (
        recipe({"split": node("demucs", {"model": named}, audio="input")}, {"sources": "split"}),
        recipe({"split": passed}, {"sources": "split"}, parameters={"model": {"default": named}}),
    ):
        Path("theirs.json").write_text(json.dumps(document))
        for options in ([], ["--allow-plugins"], ["--set", "overlap=0.5"]):
            assert "may name only an official" in command("run", "theirs.json", "song.wav", *options).err
    assert not (Path("mark").exists() or connections)
    assert command("stems", "song.wav", "--set", "model=trap.th").status == 2
    assert Path("mark").exists()


@pytest.mark.parametrize("stored", ["shared/mine.json", "shared/mine.graphfx", "shared/run.json"])
def test_what_is_stored_takes_no_weights_along_and_opens_once_the_user_names_them(stored):
    model = write_bag(Path("htdemucs"))
    graph = graphfx.load("highpass+stems", params={"stems.model": model})
    if "run" in stored:
        assert (
            command("highpass+stems", "song.wav", "--set", "model=./htdemucs", "-o", "shared", "--record").status == 0
        )
    else:
        graph.save(stored)
    assert not any(Path("shared").rglob("*.safetensors"))
    with pytest.raises(graphfx.RecipeError, match=r"only an official.*--set model="):
        graphfx.load(stored)
    assert np.array_equal(graphfx.load(stored, model=model)(AUDIO, RATE), graph(AUDIO, RATE))


def test_a_saved_official_model_opens_without_a_fetch(connections):
    graphfx.load("rebalance", model="htdemucs_6s", guitar_db=-6).save("mine.json")
    assert graphfx.load("mine.json").params["model"] == "htdemucs_6s"
    assert not connections


def test_a_batch_hands_the_model_to_its_workers_and_notices_new_weights():
    digests = set()
    for seed in (0, 1):
        graph = graphfx.load("stems", model=write_bag(Path("bag"), model=tiny(seed=seed)))
        shared = Shared.of(graph._recipe, FileJob(Path("song.wav"), Path("out")), threads=1)
        assert pickle.loads(shared.recipe).steps["demucs"].node.model.files() == graph.params["model"].files()
        digests.add(shared.digest)
    assert len(digests) == 2
