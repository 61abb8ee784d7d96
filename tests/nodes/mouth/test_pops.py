import numpy as np
import pytest
from scipy import signal

import graphfx
from graphfx.nodes._simulation.mouth import POP_SHAPES, Gust, Pop
from graphfx.nodes.mouth import MouthClickRepair
from tests.contract.material import two_instruments
from tests.nodes.mouth.signals import placed, ringing, snr_db, speech

RATE = 16000
DEPLOSIVE = graphfx.load("deplosive")


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_a_pop_goes_and_the_rest_and_the_other_channel_stay_bit_identical(rate):
    clean = speech(rate, 2)
    heard = np.stack([clean + placed(ringing(50, 0.1, rate), [1], rate, clean.size), clean])
    result = DEPLOSIVE(heard, rate)
    assert snr_db(clean, result[0]) > snr_db(clean, heard[0]) + 15
    channels, changed = np.nonzero(result != heard)
    assert not channels.any()
    assert 0.9 < changed.min() / rate < changed.max() / rate < 1.2


@pytest.mark.parametrize(("seed", "shape"), list(enumerate([*POP_SHAPES, "wind"] * 2)))
def test_pops_of_any_shape_fall_by_8_db(seed, shape):
    rng, clean = np.random.default_rng(seed), speech(RATE, 5)
    pop = (Gust.drawn(rng) if shape == "wind" else Pop.drawn(rng, shape)).render(rng, RATE)
    heard = clean + placed(rng.uniform(0.5, 3) * pop, [rng.uniform(0, 1), 3.97], RATE, clean.size)
    assert snr_db(clean, DEPLOSIVE(heard, RATE)) > snr_db(clean, heard) + 8


def test_the_voice_beneath_a_pop_keeps_its_fundamental():
    clean = speech(RATE, 5)
    fundamental = signal.butter(4, (100, 160), "bandpass", fs=RATE, output="sos")
    truth = signal.sosfiltfilt(fundamental, clean)
    start = np.abs(truth).argmax() - 800
    result = DEPLOSIVE(clean + placed(ringing(30, 0.15, RATE), [start / RATE], RATE, clean.size), RATE)
    beneath = slice(start, start + 2400)
    assert snr_db(truth[beneath], signal.sosfiltfilt(fundamental, result)[beneath]) > 6


def test_a_deep_voice_that_breaks_in_on_a_high_one_is_no_pop():
    """Speech that is played slower or faster has another pitch: here 80 and 240 Hz."""
    high, deep = speech(RATE // 2, 5), 2 * speech(3 * RATE // 2, 0.5)
    heard = np.concatenate([high, deep, high])
    assert np.array_equal(DEPLOSIVE(heard, RATE), heard)


def test_steady_rumble_is_left_to_derumble():
    clean = speech(RATE, 3)
    heard = clean + 0.2 * np.sin(2 * np.pi * 35 * np.arange(clean.size, dtype=np.float32) / RATE)
    assert np.array_equal(DEPLOSIVE(heard, RATE), heard)


@pytest.mark.parametrize("backing", ["notes", "noise"])
def test_a_bass_drum_without_a_talker_is_kept(backing):
    time = np.arange(4 * RATE) / RATE
    sound = {
        "notes": two_instruments(RATE, 4)[0] / 4 + sum(0.03 * np.sin(2 * np.pi * it * time) for it in (440, 554, 659)),
        "noise": 0.02 * np.random.default_rng(0).standard_normal(time.size),
    }[backing]
    heard = (sound + placed(ringing(55, 0.15, RATE), [1, 2, 3], RATE, time.size)).astype(np.float32)
    assert np.array_equal(DEPLOSIVE(heard, RATE), heard)


def test_amount_scales_what_is_removed_and_0_is_off():
    heard = speech(RATE, 2) + placed(ringing(50, 0.1, RATE), [1], RATE, 2 * RATE)
    whole, half, off = (DEPLOSIVE.set(amount=it).run(heard, RATE)["removed"] for it in (1, 0.5, 0))
    np.testing.assert_allclose(2 * half, whole, atol=1e-6)
    assert whole.any()
    assert not off.any()


def test_frames_that_do_not_suit_a_voice_are_refused():
    with pytest.raises(graphfx.GraphfxError, match="window_ms to 48"):
        DEPLOSIVE.set({"stft.window_ms": 5})(speech(RATE, 1), RATE)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-42, 1e-38, 1e20])
def test_no_level_overflows(scale):
    heard = speech(RATE, 1) * np.float32(scale)
    for graph in (DEPLOSIVE, graphfx.load("deess"), graphfx.chain(MouthClickRepair())):
        assert np.isfinite(graph(heard, RATE)).all()
