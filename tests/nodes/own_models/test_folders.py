"""Descriptions, names and folders, as users and strangers write them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from onnx import TensorProto, helper

import graphfx
from graphfx.files.names import file_names
from tests.nodes.own_models.exports import SPECTROGRAM, WAVEFORM, network, times, write, write_crossover
from tests.support import command, node, noise, recipe

AUDIO = noise(2, 9000)
SHAPE = [1, 2, 8000]
MAGNITUDES = SPECTROGRAM | {"takes": "magnitude", "chunk_samples": None}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", AUDIO.T, 16000, "FLOAT")


def run(*words):
    return command("separate-own", "song.wav", "--set", "model=model", "-o", "stems", *words)


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_stems_are_named_in_files_results_and_the_report():
    write_crossover(Path("model"), stems=["../Bass <b>", "Głos: 1"], rest="Removed")
    assert run("--report", "report.html").status == 0
    assert listing("stems") == ["Głos_ 1.wav", "Removed.wav", "_Bass _b_.wav"]
    result = graphfx.load("separate-own", model="model").run(AUDIO, 16000)
    assert result.source_names == {"sources": ("../Bass <b>", "Głos: 1", "Removed")}
    assert np.array_equal(soundfile.read("stems/Głos_ 1.wav", dtype="float32")[0].T, result["sources"][1])
    assert "Source 1: ../Bass &lt;b&gt;" in Path("report.html").read_text(encoding="utf-8")


def test_any_text_gives_a_visible_file_name_of_its_own():
    texts = ["a/b", "A:b", "a_b-2", "..", ".hidden.", "NUL", "com1.x", "x\u202ey\n", "é", "e\u0301", "鼓" * 99]
    names = ["a_b", "A_b-2", "a_b-2-2", "_", "hidden", "_NUL", "_com1.x", "x_y_", "é", "e\u0301-2", "鼓" * 60]
    assert file_names(texts) == names


def test_a_stem_replaces_neither_an_earlier_file_nor_the_input():
    write_crossover(Path("model"))
    Path("stems").mkdir()
    Path("stems/high.wav").write_text("mine")
    assert "--force" in run().err
    assert listing("stems") == ["high.wav"]
    write_crossover(Path("model"), stems=["song", "high"])
    done = command("separate-own", "song.wav", "--set", "model=model", "-o", ".", "--force")
    assert "an input is never replaced" in done.err


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"graphfx": 2}, "Upgrade graphfx"),
        ({"rate_hz": None, "rate": 44100}, 'Did you mean "rate_hz"'),
        ({"rate_hz": 44.1}, '"rate_hz" is 44.1'),
        ({"chunk_samples": None}, 'needs "chunk_samples"'),
        ({"chunk_samples": 8}, "from 0.1 to 60 s"),
        ({"hop": 256}, 'no use for "hop"'),
        ({"gives": "mask"}, 'both be "waveform"'),
        ({"stems": ["a", "A"]}, "the same name"),
        ({"stems": ["a", "a"]}, "the same name"),
        ({"stems": ["a", " "]}, '"stems.1"'),
        ({"stems": ["a\nb"]}, "line break"),
        ({"stems": ["high"]}, "the only stem"),
        ({"stems": [*"abcdefghijklmnop"]}, "limit of 16"),
        ({"files": ["../model.onnx"]}, "with no folder"),
        ({"files": ["other.onnx"]}, "there is no file"),
        ({"keep": ["low", "high"]}, 'for each of the "files"'),
        ({"keep": "middle"}, 'one of the "stems"'),
        ({"share_exponent": 2}, "magnitudes or masks"),
        ({"input_axes": "batch channels time"}, "names 'time'"),
        ({"input_axes": "batch samples"}, "leaves out 'channels'"),
        ({"output_axes": "batch channels samples"}, "leaves out 'stems'"),
        (MAGNITUDES | {"bins": 386}, "gives only 385"),
        (MAGNITUDES | {"hop": 500}, "at most half"),
        (MAGNITUDES | {"hop": 1, "chunk_frames": 100_000}, 'Lower "chunk_frames"'),
        ({"chunk_samples": 4000}, "takes the shape [1, 2, 8000], but"),
        (MAGNITUDES, '[1, 2, 256, 64] as "batch channels bins frames"'),
        ({"stems": ["a", "b", "c"]}, "gives the shape [1, 2, 2, 8000], but"),
    ],
)
def test_a_wrong_description_is_explained_and_leaves_nothing(changes, complaint):
    write_crossover(Path("model"), **changes)
    done = run()
    assert (done.status, Path("stems").exists()) == (2, False)
    assert complaint in done.err


def external_weights():
    model = times(SHAPE, 1)
    model.graph.initializer[0].data_location = TensorProto.EXTERNAL
    return model


@pytest.mark.parametrize(
    ("model", "complaint"),
    [
        (network(SHAPE, [helper.make_node("Add", ["x", "z"], ["y"])], inputs="xz"), "exactly one input"),
        (network(SHAPE, [helper.make_node("Neg", ["x"], [it]) for it in "yz"], outputs="yz"), "has 2 outputs"),
        (network(SHAPE, [helper.make_node("Neg", ["x"], ["y"])], kind=TensorProto.DOUBLE), "float32"),
        (network(SHAPE, [helper.make_node("Log", ["x"], ["y"])]), "not numbers"),
        (network(SHAPE, [helper.make_node("Gelu", ["x"], ["y"], domain="com.microsoft")]), "outside the ONNX standard"),
        (network(SHAPE, [helper.make_node("Loop", ["x"], ["y"])]), "holds a loop"),
        (external_weights(), "external data"),
        (times(["batch", 2, "samples"], np.ones((60_000, 1, 1))), "limit of 2048 MB"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_an_unfit_model_is_refused(model, complaint):
    write(Path("model"), model, **WAVEFORM, stems=["a"])
    done = run()
    assert done.status == 2
    assert complaint in done.err
    assert "graphfx train" not in done.err


def test_each_file_keeps_the_stem_that_is_chosen_for_it():
    factors = {"c.onnx": [0.1, 0.2, 0.3], "a.onnx": [0.4, 0.5, 0.6]}
    files = {name: times(SHAPE, np.reshape(it, (3, 1, 1))) for name, it in factors.items()}
    write(Path("model"), files, **WAVEFORM, files=[*files], stems=["a", "b", "c"], keep=["c", "a"], rest="b")
    result = graphfx.load("separate-own", model="model").run(AUDIO, 16000)
    assert result.source_names["sources"] == ("c", "a", "b")
    np.testing.assert_allclose(result["sources"], np.multiply.outer([0.3, 0.4, 0.3], AUDIO), atol=1e-6)


def test_the_user_may_move_the_limit_on_memory_and_a_recipe_may_only_lower_it():
    nodes = [helper.make_node("Mul", ["x", "ones"], ["wide"]), helper.make_node("ReduceMax", ["wide"], ["y"], axes=[0])]
    write(Path("model"), network(SHAPE, nodes, ones=np.ones((400, 1, 1), np.float32)), **WAVEFORM, stems=["a"])
    assert "limit of 8 MB" in run("--set", "memory_mb=8").err
    graph = graphfx.load("separate-own", model="model", memory_mb=4096)
    np.testing.assert_allclose(graph(AUDIO, 16000)[0], AUDIO, atol=1e-6)
    graph.save("mine.json")
    with pytest.raises(graphfx.RecipeError, match=r"at most 2048 MB.*--set memory_mb="):
        graphfx.load("mine.json")
    assert graphfx.load("mine.json", memory_mb=4096).params["memory_mb"] == 4096
    graph.set(memory_mb=8).save("less.json")
    assert graphfx.load("less.json").params["memory_mb"] == 8


def test_the_metadata_of_another_program_is_not_read():
    model = times(SHAPE, 0.5)
    helper.set_model_props(model, {"rate": "44.1 kHz", "task": "karaoke"})
    write(Path("model"), model, **WAVEFORM, stems=["a"])
    assert run().status == 0


def test_a_missing_model_or_description_says_what_to_do():
    assert "--set model=FOLDER" in command("separate-own", "song.wav").err
    write_crossover(Path("model"))
    assert "Name the folder" in command("separate-own", "song.wav", "--set", "model=model/model.onnx").err
    Path("model/model.json").unlink()
    assert "own-models.md" in run().err


@pytest.mark.parametrize("linked", [None, "", "model.json", "model.onnx"])
def test_a_recipe_reads_only_under_its_folder_even_through_links(linked):
    outside = write_crossover(Path("outside").absolute())
    inside = write_crossover(Path("shared/model"))
    named = "../outside" if linked is None else "model"
    if linked is not None:
        (inside / linked).rename("moved")
        (inside / linked).symlink_to(outside / linked)
    own = node("own_model", {"model": {"param": "model"}}, audio="input")
    document = recipe({"own": own}, {"sources": "own"}, parameters={"model": {"default": named}})
    Path("shared/recipe.json").write_text(json.dumps(document))
    with pytest.raises(graphfx.RecipeError, match=r"outside the recipe's folder|out of the model's folder"):
        graphfx.load("shared/recipe.json")
    assert graphfx.load("shared/recipe.json", model=outside)(AUDIO, 16000).shape == (2, *AUDIO.shape)


def test_a_saved_recipe_and_a_record_take_the_model_along_and_nothing_else():
    (write_crossover(Path("model")) / "private.json").write_text("{}")
    graph = graphfx.load("separate-own", model="model")
    expected = graph(AUDIO, 16000)
    graph.save("shared/mine.json")
    assert run("--record").status == 0
    shutil.rmtree("model")
    assert listing("shared/model") == ["model.json", "model.onnx"]
    for stored in ("shared/mine.json", "stems/run.json"):
        assert np.array_equal(graphfx.load(stored)(AUDIO, 16000), expected)


def test_a_batch_is_done_again_when_the_weights_change():
    Path("songs").mkdir()
    shutil.copy("song.wav", "songs")
    made = []
    for edge_hz in (1000, 3000):
        write_crossover(Path("model"), edge_hz)
        assert command("separate-own", "songs", "--set", "model=model", "-o", "stems", "--jobs", 1).status == 0
        made.append(soundfile.read("stems/song/low.wav")[0])
    assert made[1].std() > 1.5 * made[0].std()
