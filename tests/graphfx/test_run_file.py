"""`run_file` on several inputs, and with labels that follow the result."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import graphfx
from tests.support import noise

RATE = 8000
HOST, GUEST = noise(2, 2 * RATE)


@pytest.fixture(autouse=True)
def microphones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("host.wav", HOST, RATE, "FLOAT")
    soundfile.write("guest.wav", GUEST, RATE, "FLOAT")


@pytest.mark.parametrize("together", ["guest.wav", Path("guest.wav"), ["guest.wav"]], ids=repr)
def test_further_inputs_become_further_channels(together):
    graphfx.load("convert").run_file("host.wav", "out.wav", together=together)
    assert np.array_equal(soundfile.read("out.wav", dtype="float32")[0].T, [HOST, GUEST])


def test_labels_are_written_beside_the_result_with_its_times():
    Path("marks.txt").write_text("1.0\t1.5\tcough\n")
    graphfx.load("trim", start_s=0.25).run_file("host.wav", "out.wav", labels="marks.txt")
    [moved] = Path().glob("out*.txt")
    start_s, end_s, text = moved.read_text().split()
    assert (float(start_s), float(end_s), text) == (0.75, 1.25, "cough")
