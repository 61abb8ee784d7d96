import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphfx
from graphfx.nodes.episode import Cuts
from tests.nodes.episode.signals import RATE, hiss, ratio_db
from tests.nodes.speech.signals import talk


def with_pauses(*pauses_s, below_db=30):
    """Two seconds of talk around each."""
    words = talk(2, RATE)[RATE // 10 : -RATE // 5]
    words = np.r_[words, words[: 2 * RATE - words.size]]
    parts = [part for pause_s in pauses_s for part in (np.zeros(round(pause_s * RATE)), words)]
    spoken = np.concatenate([words, *parts])
    return (spoken + hiss(spoken.size, below_db)).astype(np.float32)


def shorten(audio, **params):
    return graphfx.load("shorten-pauses", **params).run(audio, RATE)


@pytest.mark.parametrize("below_db", [22, 60, 400])
def test_long_pauses_are_cut_to_length_and_the_talk_is_kept_bit_for_bit(below_db):
    heard = with_pauses(3, 0.4, 6, below_db=below_db)
    result = shorten(heard, longest_s=0.8)
    assert result["audio"].size / RATE == pytest.approx(4 * 2 + 0.8 + 0.4 + 0.8, abs=0.3)
    for start_s, end_s in ((0, 2), (5, 9.4), (15.4, 17.4)):
        assert heard[round(start_s * RATE) : round(end_s * RATE)].tobytes() in result["audio"].tobytes()


def test_the_room_tone_goes_on_across_the_cut():
    heard = with_pauses(4)
    result = shorten(heard)
    [(cut_s, _)] = result["cuts"].spans_s
    around = result["audio"][round((cut_s - 0.1) * RATE) :][: RATE // 5].reshape(8, -1)
    assert np.abs(ratio_db(around, heard[3 * RATE :][: around.shape[1]])).max() < 1.5


def test_a_soft_talker_in_another_channel_is_no_pause():
    first = with_pauses(4, below_db=50)
    second = hiss(first.size, 50) + np.pad(0.1 * talk(4, RATE, seed=1), 2 * RATE)
    assert not shorten(np.stack([first, second]).astype(np.float32))["cuts"].spans_s


def test_soft_music_is_no_pause():
    time = np.arange(8 * RATE) / RATE
    pitches_hz = np.array([220, 660, 990, 330, 1320])[(time // 0.4 % 5).astype(int)]
    music = np.sin(2 * np.pi * pitches_hz * time) * np.where(time < 4, 0.3, 0.01) + hiss(time.size, 50)
    assert not shorten(music.astype(np.float32))["cuts"].spans_s


@settings(max_examples=20)
@given(st.lists(st.integers(1, 900), unique=True, max_size=8), st.integers(20, 300))
def test_cuts_leave_out_their_samples_at_any_block_size(edges, size):
    spans = np.reshape(sorted(edges)[: len(edges) // 2 * 2], (-1, 2))
    cuts = Cuts(spans_s=(spans / RATE).tolist(), fade_s=10 / RATE)
    heard, kept, is_faded = np.arange(1, 801, dtype=np.float32), np.ones(800, bool), np.zeros(800, bool)
    for first, last in spans:
        kept[first:last], is_faded[max(first - 10, 0) : first] = False, True
    result = graphfx.load("shorten-pauses").supply({"cuts": cuts})(heard, RATE, buffer_size=size)
    assert result.size == kept.sum()
    assert np.array_equal(result[~is_faded[kept]], heard[kept & ~is_faded])
