import numpy as np
import pytest

import graphfx
from graphfx.nodes.voices import SpeakerTurns, speaker_turns
from tests.nodes.voices.signals import RATE, conversation
from tests.support import noise


def turns_of(sources, rate=RATE):
    def wiring(sources: graphfx.Sources):
        return SpeakerTurns()(sources)

    [rows] = graphfx.wire(wiring).run(sources[:, None], rate).values()
    return rows


def spans(rows):
    return np.stack([rows["source"] - 1, rows["start_s"], rows["start_s"] + rows["duration_s"]], axis=1)


@pytest.mark.parametrize("rate", [11025, 16000])
def test_turns_are_found_in_order_through_overlap_leakage_noise_and_chunk_edges(rate):
    truth = [(0, 1, 4), (1, 3, 6), (0, 7, 33), (1, 10, 11), (1, 29, 31), (1, 38, 40)]
    sources = np.float32([[0.9, 0.1], [0.1, 0.9]]) @ conversation(truth, 40, rate=rate)
    rows = turns_of(sources + 0.02 * noise(*sources.shape), rate)
    np.testing.assert_allclose(spans(rows), truth, atol=0.1)
    assert list(rows["label"]) == [f"voice {who + 1}" for who, *_ in truth]


def test_a_breath_does_not_end_a_turn_but_a_pause_does():
    rows = turns_of(conversation([(0, 1, 2), (0, 2.2, 3.2), (0, 4, 5)], 6))
    np.testing.assert_allclose(spans(rows), [(0, 1, 3.2), (0, 4, 5)], atol=0.1)


def test_noise_is_no_speech():
    sources = 0.01 * noise(2, 6 * RATE)
    sources[0, RATE : 2 * RATE] *= 50
    assert len(turns_of(sources)) == 0


def test_an_endless_turn_is_reported_in_parts(monkeypatch):
    monkeypatch.setattr(speaker_turns, "LONGEST_TURN_S", 20)
    np.testing.assert_allclose(spans(turns_of(conversation([(1, 0, 34)], 34))), [(1, 0, 15), (1, 15, 34)], atol=0.1)
