import json

import pytest
import soundfile

import graphfx
from graphfx.studio import drafts, editor
from graphfx.studio.actions import Studio
from graphfx.studio.folder import Folder
from tests.graphfx.studio.actions.driving import HISS, RATE, RECIPES, TONE, Driver


@pytest.fixture
def studio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(editor, "FIRST_PRESET", "chain.json")
    monkeypatch.setattr(drafts, "_diagnosis", lambda: graphfx.load(RECIPES["diagnosing"]))
    for name, document in RECIPES.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(document))
    soundfile.write("tape.wav", (HISS + TONE).T, RATE, "FLOAT")
    studio = Studio(Folder(tmp_path), lambda path: soundfile.write(path, HISS.T, RATE))
    studio.open("tape.wav")
    yield Driver(studio)
    studio.close()
