"""The shipped models, on synthetic talkers whose separate voices are known."""

import numpy as np
import pytest
import soxr

import graphfx
from tests.nodes.speech.signals import talk
from tests.nodes.voices.signals import HIGH, LOW, RATE, either_way_db, talker

VOICES = 0.05 * np.stack([talker(LOW, 5), np.roll(talker(HIGH, 5), RATE // 10)])[:, None]
MIXTURE = VOICES.sum(axis=0)


@pytest.mark.parametrize(
    ("preset", "least_gain_db"),
    [("separate-voices", 8), ("separate-cnn", 5), ("separate-wave-u-net", 3), ("separate-wave-u-net-attention", 3)],
)
def test_a_shipped_model_beats_an_even_split(preset, least_gain_db):
    stems = graphfx.load(preset)(MIXTURE, RATE)
    assert either_way_db(VOICES, stems) - either_way_db(VOICES, np.stack([MIXTURE / 2] * 2)) > least_gain_db


def test_separate_gives_speech_in_one_channel_to_the_best_network():
    mixture = talk(4) + soxr.resample(talk(6, seed=1), 1.5 * RATE, RATE)  # Level tones would be taken for song.
    chosen, direct = (graphfx.load(preset)(mixture, RATE) for preset in ("separate", "separate-voices"))
    np.testing.assert_allclose(chosen, direct, atol=1e-6)
