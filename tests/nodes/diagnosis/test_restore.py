import numpy as np
import pytest
from scipy import signal, special

import graphfx
from graphfx.nodes.diagnosis._stages import PRESETS
from tests.nodes.clicks.signals import clicked, gain_db
from tests.nodes.diagnosis.signals import DAMAGE, RATE, TIME, damaged, music
from tests.support import node, noise, recipe


def restore(audio):
    return graphfx.load("restore").run(audio, RATE)


def test_a_sound_recording_comes_back_bit_identical():
    result = restore(music())
    assert result["audio"].tobytes() == music().tobytes()
    assert "nothing to repair" in result.notes


@pytest.mark.parametrize(("overtone", "is_steadied"), [(0.02, True), (0.4, False)], ids=["test tone", "held note"])
def test_slight_flutter_is_proven_by_a_test_tone_and_only_possible_in_a_note(overtone, is_steadied):
    time = np.arange(8 * RATE) / RATE
    phase = 2 * np.pi * 1500 * np.cumsum(1 + 0.003 * np.sin(2 * np.pi * 8.3 * time)) / RATE
    result = restore(0.3 * (np.sin(phase) + overtone * np.sin(3 * phase)) + 1e-4 * noise(1, time.size))
    assert [it.possible for it in result["timeline"].findings if it.kind == "flutter"] == [not is_steadied]
    powers = np.abs(np.fft.rfft(result["audio"][0] * np.hanning(time.size))) ** 2
    in_line = powers[8 * 1497 : 8 * 1503].sum() / powers[8 * 1400 : 8 * 1600].sum()
    assert in_line > 0.98 if is_steadied else in_line == pytest.approx(special.j0(1500 * 0.003 / 8.3) ** 2, abs=0.01)


def test_the_summary_counts_only_the_repairs_that_are_in_the_result():
    audio = music().copy()
    audio[:, (TIME > 1.5) & (TIME < 1.51)] = 0

    def counts(preset, **parameters):
        return [note for note in graphfx.load(preset, **parameters).run(audio, RATE).notes if "gaps filled" in note]

    assert counts("restore") == ["gaps filled: 1"]
    assert counts("restore", inpaint="off") == counts("diagnose") == []


@pytest.mark.parametrize("preset", DAMAGE)
def test_one_fault_gets_its_own_preset_and_no_other(preset):
    audio = damaged(preset)
    result = restore(audio)
    assert [repair.preset for repair in result["diagnosis"].repairs()] == [PRESETS[preset]]
    assert gain_db(graphfx.load(PRESETS[preset])(audio, RATE), audio, result["audio"]) > 25


def test_several_faults_are_repaired_in_order():
    audio = damaged("denoise", "dehum", "derumble", "declick")
    result = restore(audio)
    assert "repairs: decrackle, derumble, dehum, denoise-music" in result.notes
    assert gain_db(music(), audio, result["audio"]) > 12
    assert result["diagnosis"].hum_hz == pytest.approx(60.1, abs=0.05)


def test_the_roar_that_comes_with_a_hum_is_learned_in_its_pause_and_taken_from_under_the_music():
    roar = signal.sosfilt(signal.butter(2, (40, 300), "bandpass", fs=RATE, output="sos"), noise(*music().shape))
    audio = (damaged("dehum") + 0.02 * roar / roar.std()).astype(np.float32)
    result = restore(audio)
    [found] = result["timeline"].of("noise")
    assert (found.start_s, found.end_s) == (0, pytest.approx(TIME[-1], abs=0.01))
    assert gain_db(music()[:, RATE:], restore(audio[:, RATE:])["audio"], result["audio"][:, RATE:]) > 1


def test_vinyl_learns_from_the_lead_in():
    roar = signal.sosfilt(signal.butter(2, (40, 300), "bandpass", fs=RATE, output="sos"), noise(*music().shape))
    audio = (music() + 0.02 * roar / roar.std()).astype(np.float32)
    told, untold = graphfx.load("vinyl")(audio, RATE)[:, RATE:], graphfx.load("vinyl")(audio[:, RATE:], RATE)
    assert gain_db(music()[:, RATE:], untold, told) > 1


def test_faint_noise_under_clicks_is_left_alone():
    audio = clicked(music() + 0.002 * noise(*music().shape), RATE)[0].astype(np.float32)
    result = restore(audio)
    np.testing.assert_allclose(result["audio"], graphfx.load("decrackle")(audio, RATE), atol=1e-3)


def test_clicks_are_told_from_the_corners_of_clipped_peaks():
    for faults, has_clicks in [(["declip"], False), (["declip", "declick"], True)]:
        diagnosis = graphfx.load("diagnose")(damaged(*faults), RATE)
        assert (diagnosis.clipping, diagnosis.clicks) == (True, has_clicks)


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


@pytest.mark.parametrize(("band_hz", "is_rumble"), [((1, 15), True), ((1, 40), True), ((22, 50), False)])
def test_the_lower_edge_of_deep_bass_is_not_rumble(band_hz, is_rumble):
    low = signal.sosfilt(signal.butter(2, band_hz, "bandpass", fs=RATE, output="sos"), noise(20 * RATE))
    found = transfer(low.astype(np.float32))
    assert found.has_rumble == bool(found.timeline.of("rumble")) == is_rumble


@pytest.mark.parametrize(
    ("same", "other", "verdict"),
    [(1, 0, "identical"), (0.5, 0, "identical"), (-1, 0, "inverted"), (0, 1e-3, "one_sided"), (1, 0.1, "true")],
)
def test_false_stereo(same, other, verdict):
    left, independent = noise(2, RATE)
    assert transfer(np.stack([left, same * left + other * independent])).stereo == verdict
