from concurrent.futures import ThreadPoolExecutor

import pytest

from graphfx.cli import run_batch
from tests.graphfx.batch.helpers import QUIETER, command_line, write_json


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_json("quieter.json", QUIETER)


@pytest.fixture
def run(monkeypatch, capsys):
    """With threads for workers, which start faster than processes."""
    monkeypatch.setattr(run_batch, "LocalExecutor", ThreadPoolExecutor)
    return command_line(monkeypatch, capsys)
