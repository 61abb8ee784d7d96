import json
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
import soundfile

import graphfx
from graphfx.recipes.reading import preset_paths
from tests.contract.material import two_instruments
from tests.support import command, gain, node, recipe


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("noisy.flac", two_instruments(16000, 3).T, 16000, "PCM_24")
    return tmp_path


def test_run_writes_the_result_and_what_was_removed():
    done = command("run", "denoise", "noisy.flac", "-o", "clean.flac", "--removed", "hiss.flac")
    assert (done.status, done.err, done.out.count("\n")) == (0, "", 1)
    noisy, clean, hiss = (soundfile.read(f"{name}.flac")[0] for name in ("noisy", "clean", "hiss"))
    np.testing.assert_allclose(clean + hiss, noisy, atol=1e-6)
    np.testing.assert_allclose(clean, graphfx.load("denoise")(noisy, 16000), atol=1e-6)
    assert clean[:8000].std() < noisy[:8000].std() / 4


def test_named_audio_outputs_go_to_a_folder(folder):
    (folder / "r.json").write_text(
        json.dumps(recipe({"m": node("mid_side", audio="input")}, {"mid": "m", "side": "m.side"}))
    )
    assert command("run", "r.json", "noisy.flac", "-o", "parts").status == 0
    left = soundfile.read("parts/mid.flac")[0] + soundfile.read("parts/side.flac")[0]
    np.testing.assert_allclose(left, soundfile.read("noisy.flac")[0][:, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("denoise missing.wav", "missing.wav"),
        ("denoise empty.wav", "empty"),
        ("denoise text.wav", "text.wav"),
        ("denoize noisy.flac", 'Did you mean "denoise"?'),
        ("broken.json noisy.flac", "line 1, column 2"),
        ("missing.json noisy.flac", "missing.json cannot be read"),
        ("denoise noisy.flac --set reduction_db", "NAME=VALUE"),
        ("denoise noisy.flac --set reduction=3", 'Did you mean "reduction_db"?'),
        ("denoise noisy.flac --set reduction_db=loud", '"reduction_db" is "loud"'),
        ("denoise noisy.flac --set reduction_db=NaN", "finite"),
        ("denoise noisy.flac --export hiss=x.wav", 'no output "hiss"'),
        ("denoise noisy.flac --input sample=noisy.flac", 'Did you mean "noise_sample"?'),
        ("denoise noisy.flac --report page.pdf", ".html"),
        ("separate noisy.flac", "name a folder"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(folder, words, expected):
    for name, text in {"empty.wav": "", "text.wav": "not audio at all" * 99, "broken.json": "{,}"}.items():
        (folder / name).write_text(text)
    before = sorted(folder.iterdir())
    done = command("run", *words.split(), "-o", "out.wav")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert expected in done.err
    assert sorted(folder.iterdir()) == before


def test_listings_and_drawings():
    assert all(name in command("presets").out for name in preset_paths())
    assert "ephraim_malah" in command("nodes").out
    assert "1 to 2000" in command("nodes", "stft").out
    assert command("check", "denoise").status == 0
    assert "reduction_db" in command("show", "denoise").out


def test_a_graph_is_drawn_with_users_text_as_text(folder):
    nodes = {"[red]a#": gain(-3), "b": node("subtract", audio="input", other="[red]a#")}
    (folder / "r.json").write_text(json.dumps(recipe(nodes, description="\x1b[2J\u00a0é")))
    assert command("show", "r.json").out.splitlines()[:6] == [
        "test: ?[2J\u00a0é",
        "",
        "○    input    input: Audio",
        "├─●  [red]a#  gain gain_db=-3",
        "└─●  b        subtract",
        "  ■  audio    output: Audio",
    ]
    assert '"#91;red#93;a#35;<br>' in command("show", "r.json", "--format", "mermaid").out
    assert 'n1 -> n2 [label="other"];' in command("show", "r.json", "--format", "dot").out


def test_the_schema_accepts_every_preset_and_knows_each_node():
    schema = json.loads(command("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in preset_paths().values():
        validator.validate(json.loads(path.read_text()))
    validator.validate(graphfx.load("vinyl").to_dict())
    for wrong in (gain(900), node("gain", {"gian_db": 1}), node("gian"), node("pedalboard:reverb", {"room_size": 2})):
        assert not validator.is_valid(recipe({"x": wrong}))


def test_help_imports_nothing_heavy():
    script = "import sys, graphfx.cli.app; print({'numpy', 'pydantic', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_the_demo_restores_and_separates(folder):
    assert command("demo").status == 0
    music, before, after = (soundfile.read(f"demo/{name}.flac")[0] for name in ("mix", "before", "after"))
    assert np.std(after - music) < np.std(before - music) / 2
    assert len(list(folder.glob("demo/stems/*.flac"))) == 3
    assert {path.name for path in folder.glob("demo/*.html")} == {"restore.html", "separate.html"}
