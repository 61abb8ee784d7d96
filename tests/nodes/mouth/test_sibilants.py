import numpy as np
import pytest

import graphfx
from graphfx.nodes._simulation.mouth import Harshness, sibilants_in
from tests.nodes.mouth.signals import placed, sibilant, snr_db, with_sibilants

RATE = 16000
STARTS_S = (0.4, 1.1, 1.9)
DEESS = graphfx.load("deess")


def talker(level_db, rate=RATE):
    """With sibilants at this level against the speech."""
    return with_sibilants(0.05 * 10 ** (level_db / 20) * sibilant(rate), STARTS_S, rate, 2.5)


@pytest.mark.parametrize("rate", [8000, 16000, 48000, 192000])
def test_harsh_sibilants_come_down_to_the_voice_and_the_rest_stays_bit_identical(rate):
    heard = talker(12, rate)
    result = DEESS(heard, rate)
    for start_s in STARTS_S:
        assert 0.02 < result[round((start_s + 0.03) * rate) : round((start_s + 0.09) * rate)].std() < 0.06
    near = placed(np.ones(round(0.25 * rate)), np.subtract(STARTS_S, 0.065), rate, heard.size) > 0
    assert np.array_equal(result[~near], heard[~near])


@pytest.mark.parametrize("level_db", [-20, -10, -3])
def test_ordinary_sibilants_are_left(level_db):
    assert np.array_equal(DEESS(talker(level_db), RATE), talker(level_db))


@pytest.mark.parametrize("seed", range(3))
def test_a_whistle_is_notched_out_of_its_sibilant(seed):
    rng, clean = np.random.default_rng(seed), talker(-6)
    heard = Harshness(whistle_hz=rng.uniform(5000, 7000)).apply(rng, clean, RATE)
    assert snr_db(clean, DEESS(heard, RATE)) > snr_db(clean, heard) + 8


def test_hiss_without_a_talker_is_no_sibilant():
    heard = placed(0.1 * sibilant(48000), STARTS_S, 48000, 120000)
    heard += 1e-3 * np.random.default_rng(0).standard_normal(heard.size, np.float32)
    assert np.array_equal(DEESS(heard, 48000), heard)


def test_the_simulator_finds_sibilants_where_they_were_put():
    found_s = sibilants_in(talker(0), RATE) / RATE
    for start_s in STARTS_S:
        assert np.any((found_s[:, 0] < start_s + 0.03) & (found_s[:, 1] > start_s + 0.09))
