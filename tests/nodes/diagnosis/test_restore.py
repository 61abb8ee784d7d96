import json
from functools import cache

import numpy as np
import pytest
import soundfile

import graphfx
from tests.nodes.clicks.signals import chords, clicked, gain_db
from tests.nodes.thumps.signals import thump, with_pulses
from tests.support import command, node, noise, recipe

RATE = 16000
TIME = np.arange(5 * RATE) / RATE


@cache
def music():
    """Chords that change key, after a pause."""
    keys = [chords(round(RATE / 2 ** (step / 12)), 2, step, hiss=1e-5)[:, :RATE] for step in (0, 5, 2, 7)]
    fade = np.hanning(RATE).clip(0, 0.1) * 10
    return np.concatenate([np.zeros((1, RATE)), *(key * fade for key in keys)], axis=1).astype(np.float32)


DAMAGE = {
    "declip": lambda audio: audio.clip(-0.2, 0.2),
    "dethump": lambda audio: with_pulses(audio, RATE, thump(RATE), [1.5, 2.4, 3.3], [0.5] * 3),
    "declick": lambda audio: clicked(audio, RATE)[0],
    "derumble": lambda audio: audio + 0.03 * np.sin(2 * np.pi * 12 * TIME),
    "dehum": lambda audio: audio + sum(0.02 / k * np.sin(2 * np.pi * k * 60.1 * TIME) for k in range(1, 6)),
    "denoise": lambda audio: audio + 0.1 * noise(*audio.shape),
}


def damaged(*names):
    audio = music()
    for name in names:
        audio = DAMAGE[name](audio).astype(np.float32)
    return audio


def restore(audio):
    return graphfx.load("restore").run(audio, RATE)


def test_a_sound_recording_comes_back_bit_identical():
    result = restore(music())
    assert result["audio"].tobytes() == music().tobytes()
    assert "nothing to repair" in result.notes


@pytest.mark.parametrize("preset", DAMAGE)
def test_one_fault_gets_its_own_preset_and_no_other(preset):
    audio = damaged(preset)
    result = restore(audio)
    # Another fault can pass for noise, until denoise measures again after its repair.
    assert {repair.preset for repair in result["diagnosis"].repairs()} - {"denoise"} == {preset} - {"denoise"}
    assert gain_db(graphfx.load(preset)(audio, RATE), audio, result["audio"]) > 25


def test_several_faults_are_repaired_in_order():
    audio = damaged("denoise", "dehum", "derumble", "declick")
    result = restore(audio)
    assert "repairs: declick, derumble, dehum, denoise" in result.notes
    assert gain_db(music(), audio, result["audio"]) > 12
    assert result["diagnosis"].hum_hz == pytest.approx(60.1, abs=0.05)


def test_faint_noise_that_clicks_hid_is_left_alone():
    audio = clicked(music() + 0.002 * noise(*music().shape), RATE)[0].astype(np.float32)
    result = restore(audio)
    assert result["diagnosis"].noise
    np.testing.assert_allclose(result["audio"], graphfx.load("declick")(audio, RATE), atol=1e-6)


def test_an_offset_goes_without_the_deep_bass():
    clean = music() + np.float32(0.05) * np.sin(2 * np.pi * 28 * TIME, dtype=np.float32)
    result = restore(clean + np.float32(0.05))
    assert result["diagnosis"].low_cut == "offset"
    assert np.abs(result["audio"] - clean)[:, RATE:-RATE].max() < 1e-3


def transfer(audio):
    return graphfx.load(recipe({"it": node("transfer_meter", audio="input")}, {"it": "it"}))(audio, RATE)


def test_offset_and_rumble_are_measured_against_the_whole():
    audio = (0.1 + 0.2 * np.sin(2 * np.pi * 11 * TIME) + 0.4 * np.sin(2 * np.pi * 440 * TIME)).astype(np.float32)
    found, whole = transfer(audio), 0.01 + 0.02 + 0.08
    assert found.offset_db == pytest.approx(10 * np.log10(0.01 / whole), abs=0.05)
    assert found.rumble_db == pytest.approx(10 * np.log10(0.02 / whole), abs=0.05)


@pytest.mark.parametrize(
    ("same", "other", "verdict"),
    [(1, 0, "identical"), (0.5, 0, "identical"), (-1, 0, "inverted"), (0, 1e-3, "one_sided"), (1, 0.1, "true")],
)
def test_false_stereo(same, other, verdict):
    left, independent = noise(2, RATE)
    assert transfer(np.stack([left, same * left + other * independent])).stereo == verdict


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "side a.wav", damaged("denoise", "dehum", "declick").T, RATE, "FLOAT")
    return tmp_path / "side a.wav"


def test_the_command_prints_findings_and_advice(recording):
    status, out, _ = command("diagnose", recording)
    assert status == 0
    assert "Hum at 60.1" in out and "LUFS" in out and "Repairs: declick, dehum, denoise." in out
    assert f"graphfx run restore '{recording}'" in out


def test_the_saved_chain_does_what_restore_does(recording, tmp_path):
    status, out, _ = command("diagnose", recording, "--json", "--save", tmp_path / "chain.json")
    assert status == 0 and json.loads(out)["repairs"] == ["declick", "dehum", "denoise"]
    audio = damaged("denoise", "dehum", "declick")
    assert gain_db(restore(audio)["audio"], audio, graphfx.load(tmp_path / "chain.json")(audio, RATE)) > 30


def test_the_command_overwrites_nothing_and_explains_bad_input(recording, tmp_path):
    taken = tmp_path / "mine.json"
    taken.write_text("mine")
    for words, remedy in [
        ((recording, "--save", taken), "--force"),
        ((recording, "--save", recording, "--force"), ".json"),
        ((tmp_path / "absent.wav",), "absent.wav"),
        ((taken,), "mine.json"),
    ]:
        status, _, err = command("diagnose", *words)
        assert status == 2 and remedy in err
    assert taken.read_text() == "mine"
