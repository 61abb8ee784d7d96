from itertools import permutations

import numpy as np
import pytest

import graphfx
from graphfx.nodes.voices import Voiceprints
from graphfx.nodes.voices.timbre import PITCH_RANGE_HZ, timbre_of
from tests.nodes.voices.signals import HIGH, LOW, MIDDLE, RATE, conversation, either_way_db, snr_db, talker
from tests.support import node, noise, recipe

TURNS = [(0, 0, 4), (1, 5, 8), (0, 9, 11), (1, 11.5, 16), (0, 30, 33), (1, 34, 36)]


def follow(sources, rate=RATE, **supplied):
    nodes = {
        "prints": node("learn_voiceprints", sources="input"),
        "follow": node("follow_voices", sources="input", voiceprints="prints"),
    }
    outputs = {"sources": "follow", "prints": "prints"}
    graph = graphfx.load(recipe(nodes, outputs, inputs={"input": {"type": "Sources"}}))
    result = (graph.supply(**supplied) if supplied else graph).run(sources[:, None], rate)
    return result["sources"][:, 0], result["prints"]


def all_on_the_first(speech):
    sources = np.zeros_like(speech)
    sources[0] = speech.sum(axis=0)
    return sources


@pytest.mark.parametrize("rate", [8000, 22050])
def test_people_who_take_turns_get_a_source_each_across_a_long_noisy_pause(rate):
    truth = conversation(TURNS, 37, rate=rate)
    heard = all_on_the_first(truth) + 0.005 * noise(*truth.shape)
    stems, prints = follow(heard, rate)
    assert prints.describe() == "2 voices were told apart"
    assert either_way_db(truth, stems) > 35
    np.testing.assert_allclose(stems.sum(axis=0), heard.sum(axis=0), atol=1e-6)


def test_swaps_in_the_middle_of_leaky_overlap_are_undone():
    truth = np.float32([[0.85, 0.15], [0.15, 0.85]]) @ conversation([(0, 0, 30), (1, 0.1, 30)], 30)
    heard = truth.copy()
    for second in (7.3, 11.9, 24):
        heard[:, round(second * RATE) :] = heard[::-1, round(second * RATE) :].copy()
    assert either_way_db(truth, heard) < 5
    assert either_way_db(truth, follow(heard)[0]) > 17


def test_sources_that_are_in_order_stay_bit_identical():
    truth = conversation([(0, 0, 14), (1, 3, 20)], 20)
    assert np.array_equal(follow(truth)[0], truth)


def test_one_speaker_is_gathered_and_not_split():
    scattered = conversation([(0, 0, 6), (1, 7, 12), (0, 13, 19), (1, 20, 24)], 24, voices=(LOW, LOW))
    stems, prints = follow(scattered)
    assert len(prints.voices) == 1
    assert snr_db(all_on_the_first(scattered), stems) > 60


def test_three_voices():
    truth = conversation([(turn % 3, 4 * turn, 4 * turn + 3.4) for turn in range(9)], 36, voices=(LOW, HIGH, MIDDLE))
    stems, _ = follow(all_on_the_first(truth))
    assert max(snr_db(truth, stems[list(order)]) for order in permutations(range(3))) > 60


def test_saved_voiceprints_put_the_same_person_on_the_same_source_in_another_recording(tmp_path):
    follow(conversation(TURNS[:4], 16))[1].save(tmp_path / "voices.json")
    truth = conversation([(1, 0, 1.4), (0, 2, 3)], 3)
    assert snr_db(truth, follow(truth[::-1], prints=tmp_path / "voices.json")[0]) > 60


def test_a_voiceprint_that_is_no_gaussian_is_refused():
    voice = {"mean": [0] * 24, "covariance": np.ones((24, 24)).tolist()}
    with pytest.raises(graphfx.GraphfxError, match="positive definite"):
        Voiceprints.load({"graphfx": 1, "type": "Voiceprints", "voices": [voice]})


def test_counts_that_cannot_be_followed_are_refused():
    with pytest.raises(graphfx.GraphfxError, match="at most 4 voices"):
        follow(noise(5, 100))
    voice = {"mean": [0] * 24, "covariance": np.eye(24).tolist()}
    with pytest.raises(graphfx.GraphfxError, match="3 voiceprints for 2 sources"):
        follow(noise(2, 100), prints=Voiceprints(voices=[voice] * 3))


@pytest.mark.parametrize("voice", [LOW, HIGH])
def test_pitch_is_measured(voice):
    timbre = timbre_of(talker(voice, 4)[None, None], RATE)
    pitch_hz = PITCH_RANGE_HZ[0] * 2 ** (timbre.features[timbre.trust > 0.9, -1] / 4)
    assert np.median(pitch_hz) == pytest.approx(voice[0], rel=0.07)
