"""`separate` and `karaoke` point to `stems` for a mix that position cannot split, and for no other."""

import numpy as np
import pytest

import graphfx
from tests.nodes.separation.signals import RATE, in_room, pan_gains, panned, placed

pytestmark = pytest.mark.filterwarnings("ignore::graphfx.GraphfxWarning")


def instruments(count):
    """Three seconds of held notes, each instrument in its own range and time."""
    rng, time = np.random.default_rng(0), np.arange(3 * RATE) / RATE
    rows = []
    for number in range(count):
        note, since = np.divmod(time + 0.13 * number, 0.5)
        pitch = 131 * 1.53**number * 2 ** (rng.integers(0, 7, 9)[note.astype(int)] / 12)
        rows.append(np.exp(-3 * since) * sum(np.sin(2 * np.pi * k * pitch * since) / k for k in range(1, 6)))
    return 0.05 * np.array(rows)


def band(*pans, levels=1):
    return placed(instruments(len(pans)), pan_gains(pans) * levels).sum(axis=0)


def run(preset, audio):
    result = graphfx.load(preset).run(audio, RATE)
    return any('use "stems"' in warning for warning in result.warnings), result.notes


@pytest.mark.parametrize(
    ("mix", "is_song"),
    [
        (lambda: band(0, 0, 0)[:1], True),
        (lambda: band(0, 0, 0, 0.9, levels=np.array([1, 1, 1, 0.4])), True),
        (lambda: band(-0.7, 0, 0.7), False),
        (lambda: in_room(3.0).sum(axis=0), False),
        (lambda: np.random.default_rng(0).standard_normal((1, RATE), np.float32), False),
    ],
    ids=["mono", "band in the centre", "a place for each", "talkers in a room", "noise"],
)
def test_separate(mix, is_song):
    assert run("separate", mix())[0] == is_song


def test_karaoke_says_when_the_band_goes_too_and_how_much_goes():
    centre, side = band(0, 0, 0), 1.3 * panned(1)[0]
    is_told, notes = run("karaoke", centre + side)
    share = np.sum(centre**2) / np.sum((centre + side) ** 2)
    assert not is_told
    assert float(notes[0].split()[3].rstrip("%")) == pytest.approx(100 * share, abs=8)
    assert run("karaoke", centre + 0.4 * side)[0]


def test_karaoke_takes_a_loud_voice_that_rests_for_a_voice():
    voice, backing = panned(0)[0], band(-1, 1)
    assert not run("karaoke", 2 * voice * backing.std() / voice.std() + backing)[0]
