import json

import numpy as np
import pytest
import soundfile

from graphfx.cli.app import main
from graphfx.nodes.separation import MixingMatrix

RATE = 8000
NOISES = 0.1 * np.random.default_rng(0).standard_normal((3, RATE))


@pytest.fixture
def score(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *args: None)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["graphfx", "score", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def write(name, audio, rate=RATE):
    soundfile.write(name, audio.T, rate, "FLOAT")
    return name


def test_two_recordings(score):
    clean, hiss = NOISES[:2] * [np.arange(RATE) > 2000]
    files = write("clean.wav", clean), write("restored.wav", clean + 0.01 * hiss)
    status, out, _ = score(*files, "--input", write("noisy.wav", clean + 0.1 * hiss), "--json")
    figures = json.loads(out)
    assert status == 0
    assert figures["fidelity"]["snr_db"] == pytest.approx(40, abs=0.3)
    assert figures["fidelity"]["snr_gain_db"] == pytest.approx(20, abs=0.01)
    assert None not in figures["fidelity"].values()
    text = score(*files)[1]
    assert all(name in text for name in ("segmental SNR", "deviation", "distance", "musical noise", "LUFS", "dBTP"))


def test_two_folders_of_stems_are_paired_by_sound(score, tmp_path):
    for folder in ("truth", "stems"):
        (tmp_path / folder).mkdir()
    write("truth/bass.wav", NOISES[0])
    write("truth/voice.wav", NOISES[1])
    write("stems/1.wav", NOISES[1] + 0.1 * NOISES[0])
    write("stems/2.wav", NOISES[0] + 0.01 * NOISES[1])
    figures = json.loads(score("truth", "stems", "--json")[1])["separation"]
    assert (figures["reference"], figures["estimate"]) == (["bass.wav", "voice.wav"], ["2.wav", "1.wav"])
    assert figures["si_sdr_db"] == pytest.approx([40, 20], abs=0.3)
    assert score("truth", "stems")[1].splitlines()[1].split()[:2] == ["bass.wav", "2.wav"]
    write("stems/3.wav", NOISES[2])
    assert "truth has 2 and stems has 3" in score("truth", "stems")[2]


def test_two_matrices(score):
    MixingMatrix(gains=[[1, 0], [0, 1]]).save("truth.json")
    MixingMatrix(gains=[[0.01, 1], [1, 0.01]]).save("found.json")
    assert "NMSE: -40.00 dB" in score("truth.json", "found.json")[1]


@pytest.mark.parametrize(
    ("audio", "rate", "differences"),
    [
        (np.zeros(2 * RATE), 2 * RATE, ["sample rate"]),
        (NOISES[0, 1:], RATE, ["length"]),
        (NOISES[:2], RATE, ["number of channels"]),
        (NOISES[:2], 2 * RATE, ["sample rate", "number of channels", "length"]),
    ],
)
def test_says_what_differs(score, audio, rate, differences):
    status, out, err = score(write("a.wav", NOISES[0]), write("b.wav", audio, rate))
    assert (status, out) == (2, "")
    assert [line.split(" differs")[0].removeprefix("error: The ") for line in err.splitlines()] == differences


def test_other_bad_arguments_are_explained(score):
    write("a.wav", NOISES[0])
    assert "missing.wav" in score("a.wav", "missing.wav")[2]
    assert "Give two of a kind" in score("a.wav", ".")[2]
