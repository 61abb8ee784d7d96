import numpy as np
import pytest

import graphfx
from tests.nodes.separation.signals import RATE, panned, snr_db, talkers


@pytest.mark.parametrize(("pan", "source"), [(0, 1), (-0.8, 0)])
def test_removes_or_isolates_one_position_and_keeps_the_others_in_place(pan, source):
    truth = panned(-0.8, 0, 0.9)
    mixture = truth.sum(axis=0)
    removed, isolated = (
        graphfx.load("karaoke", pan=pan, mode=it, low_hz=0)(mixture, RATE) for it in ("remove", "isolate")
    )
    assert snr_db(mixture - truth[source], removed) > 13
    assert snr_db(truth[source], isolated) > 10


def test_bass_in_the_centre_stays():
    bass = np.tile(0.1 * np.sin(2 * np.pi * 50 * np.arange(3 * RATE) / RATE), (2, 1))
    backing = (bass + panned(1)[0]).astype(np.float32)
    assert snr_db(backing, graphfx.load("karaoke")(backing, RATE)) > 20


def test_says_when_there_is_no_stereo():
    voice = talkers(1).astype(np.float32)
    with pytest.raises(graphfx.AudioError, match=r"needs stereo.*separate"):
        graphfx.load("karaoke")(voice, RATE)
    with pytest.warns(graphfx.GraphfxWarning, match=r"identical.*separate"):
        graphfx.load("karaoke")(np.tile(voice, (2, 1)), RATE)
