import shlex
import shutil

import pytest

from graphfx.nodes._dsp.model import Model
from graphfx.nodes.training.lineage import MODELS, commands_of, lineages

SHIPPED = sorted([*MODELS.glob("*.onnx"), *MODELS.glob("*.json")])


def options_in(command):
    words = shlex.split(command)
    assert words[:2] == ["graphfx", "train"]
    return {word: words[at + 1] for at, word in enumerate(words) if word.startswith("-")}


@pytest.mark.parametrize("model", SHIPPED, ids=lambda path: path.name)
def test_a_shipped_model_s_commands_start_from_nothing_and_account_for_its_minutes(model):
    card = Model(model, threads=1).card if model.suffix == ".onnx" else None
    runs = [options_in(command) for command in commands_of(model, card.command if card else "")]
    remedy = "Add its runs to presets/models/about/lineage.json."
    assert runs, remedy
    assert [it.get("--from") for it in runs] == [None, *(f"{it['-o']}/model.onnx" for it in runs[:-1])], remedy
    assert len({it["-o"] for it in runs}) == len(runs)
    if card:
        assert runs[-1].get("--task", "voices") == card.task
    if card and model.name in lineages():
        assert sum(float(it["--minutes"]) for it in runs) == pytest.approx(card.cpu_minutes, abs=0.11)


def test_a_shipped_model_is_known_by_its_content_and_not_its_name(tmp_path):
    renamed, stranger = shutil.copy(MODELS / "voices.onnx", tmp_path / "mine.onnx"), tmp_path / "voices.onnx"
    stranger.write_bytes(b"another")
    assert commands_of(renamed, "") == [
        "graphfx train speakers --minutes 100 --network band-rnn -o run",
        "graphfx train voices --minutes 42 --seed 1 --from run/model.onnx -o run-2",
    ]
    assert commands_of(stranger, "") == []
