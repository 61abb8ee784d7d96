import numpy as np
import pytest

import graphfx
from graphfx.nodes._simulation.mouth import MouthClick
from graphfx.nodes.mouth import MouthClickRepair
from tests.nodes.mouth.signals import placed, ringing, snr_db, speech

RATE = 16000
REPAIR = graphfx.chain(MouthClickRepair())


def vowel(rate, pitch_hz):
    """Two seconds of glottal pulses, each of which rings like a click."""
    pulse = 0.2 * ringing(600, 0.01, rate) + 0.02 * ringing(2200, 0.01, rate)
    return placed(pulse, np.arange(0, 2, 1 / pitch_hz), rate, 2 * rate)


def room_tone(rate):
    return 1e-3 * np.random.default_rng(0).standard_normal(2 * rate, np.float32)


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
@pytest.mark.parametrize("is_spoken", [False, True])
def test_a_click_goes_and_the_rest_stays_bit_identical(rate, is_spoken):
    clean = room_tone(rate) + is_spoken * vowel(rate, 110)
    heard = clean + placed(0.2 * ringing(3200, 0.004, rate), [0.7], rate, clean.size)
    result = REPAIR(heard, rate)
    assert snr_db(clean, result) > snr_db(clean, heard) + 10
    assert np.abs(np.flatnonzero(result != heard) / rate - 0.7).max() < 0.012


@pytest.mark.parametrize("seed", range(6))
def test_clicks_of_any_length_and_pitch_fall_in_a_pause_even_across_chunks(seed):
    rng, clean = np.random.default_rng(seed), room_tone(RATE)
    heard = clean + placed(0.1 * MouthClick.drawn(rng, RATE).render(rng, RATE), [0.3, 1.499], RATE, clean.size)
    assert snr_db(clean, REPAIR(heard, RATE)) > snr_db(clean, heard) + 6


@pytest.mark.parametrize("pitch_hz", [50, 80, 220])
def test_glottal_pulses_are_kept(pitch_hz):
    heard = room_tone(RATE) + vowel(RATE, pitch_hz)
    assert np.array_equal(REPAIR(heard, RATE), heard)


@pytest.mark.parametrize("breath_start", [RATE, RATE - 1000], ids=["release", "closure"])
def test_the_burst_of_a_stop_is_kept(breath_start):
    heard = room_tone(RATE) + placed(0.2 * ringing(3200, 0.004, RATE), [1], RATE, 2 * RATE)
    heard[breath_start : breath_start + 1000] += 5 * room_tone(RATE)[:1000]
    assert np.array_equal(REPAIR(heard, RATE), heard)


def test_the_stage_of_voice_can_be_switched_off_from_podcast():
    heard = speech(RATE, 1) + placed(0.1 * np.hanning(64) * np.sin(2.4 * np.arange(64)), [0.1, 0.4, 0.7], RATE, RATE)
    graph = graphfx.load("podcast")
    assert not np.array_equal(graph(heard, RATE), graph.set({"mouth_clicks.amount": 0})(heard, RATE))
