import numpy as np
import pytest
import soxr

import graphfx
from graphfx.nodes.episode import FindMicrophones
from tests.contract.material import two_instruments
from tests.nodes.episode.signals import RATE, bleed_of, hiss, ratio_db, through_a_room, turns


def debleed(audio):
    return graphfx.load("debleed")(audio.astype(np.float32), RATE)


@pytest.mark.parametrize(
    ("talkers", "turn_s", "gains_db"),
    [(2, 3, [0, -15]), (2, None, [0, 0]), (3, 2, [0, 6, -6])],
    ids=["turns", "at once", "three"],
)
def test_other_talkers_fall_by_20_db_and_the_own_one_stays(talkers, turn_s, gains_db):
    own, gains = turns(talkers, 6, turn_s), 10 ** (np.array(gains_db)[:, None] / 20)
    bleed, noise = bleed_of(own), hiss(own.shape)
    error = debleed(gains * (own + bleed + noise)) / gains - own - noise
    assert ratio_db(bleed, error).min() > 20
    assert ratio_db(own, error).min() > 30


def test_a_short_loud_interjection_does_not_dent_the_talk_that_follows():
    own = turns(2, 6, None)
    own[0, round(2.2 * RATE) : 4 * RATE] = own[1, : round(3.3 * RATE)] = own[1, round(4.1 * RATE) :] = 0
    own[1] *= 3
    noise = hiss(own.shape)
    error = debleed(own + bleed_of(own) + noise) - own - noise
    assert ratio_db(own[0, 4 * RATE :], error[0, 4 * RATE :]) > 25


def test_a_recorder_whose_clock_drifts_is_followed_across_chunks():
    own = np.tile(turns(2, 6, 3), 4)
    parts = np.stack([own + hiss(own.shape), bleed_of(own)])
    parts[:, 1] = soxr.resample(parts[:, 1].T, RATE, RATE * (1 + 60e-6))[: own.shape[1]].T
    error = debleed(parts.sum(axis=0)) - parts[0]
    last = slice(20 * RATE, None)
    assert ratio_db(parts[1], error).min() > 25
    assert ratio_db(parts[1][:, last], error[:, last]).min() > 25


def test_only_the_channel_with_bleed_changes_and_it_keeps_its_room_tone():
    own = turns(2, 6, 3)
    noise = hiss(own.shape, 35)
    heard = (own + bleed_of(own) * [[1], [0]] + noise).astype(np.float32)
    result = debleed(heard)
    assert np.array_equal(result[1], heard[1])
    assert abs(ratio_db(result[0, 3 * RATE :], noise[0, 3 * RATE :])) < 3


def test_a_clipped_peak_stays_flat():
    own = turns(2, 6, None)
    heard = np.clip(own + bleed_of(own), -0.15, 0.15).astype(np.float32)
    is_flat = (np.abs(heard) == heard.max()) & (heard == np.roll(heard, 1, axis=1))
    result = debleed(heard)
    assert is_flat.sum() > 50
    assert np.array_equal(result[is_flat], heard[is_flat])
    assert not np.array_equal(result, heard)


@pytest.mark.parametrize(
    "make",
    [
        lambda own: own,
        lambda own: own.sum(axis=0) * np.ones((2, 1)),
        lambda own: np.array([[0.9, 0.45], [0.45, 0.9]]) @ own,
        lambda own: np.stack([through_a_room(own.sum(axis=0), seed) for seed in (1, 2)]),
        lambda own: two_instruments(RATE, 6),
    ],
    ids=["no bleed", "dual mono", "panned", "spaced pair", "music"],
)
def test_what_has_no_bleed_comes_back_untouched(make):
    heard = (make(turns(2, 6, 3)) + hiss((2, 6 * RATE))).astype(np.float32)
    assert np.array_equal(debleed(heard), heard)


def test_a_stereo_track_an_unused_microphone_and_a_muted_one_are_told_from_talkers():
    own = turns(2, 6, 3)
    host, guest = own + bleed_of(own)
    heard = np.stack([host, 0.8 * host, guest, 0 * host, through_a_room(own[1], 5)]) + hiss((5, host.size))
    found = graphfx.chain(FindMicrophones())(heard.astype(np.float32), RATE)
    assert [track.channels for track in found.tracks] == [[1, 2], [3]]
    assert {(it.source, it.into) for it in found.leaks} == {(1, 3), (3, 1), (3, 2), (3, 5)}
