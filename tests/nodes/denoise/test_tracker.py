import numpy as np
import pytest

import graphfx
from graphfx import Audio
from graphfx.nodes.denoise import NoiseTracker
from graphfx.nodes.spectral import Stft
from tests.nodes.denoise.sounds import RATE, hiss, melody

FRAMES_A_SECOND = RATE // 128


def tracked_db(heard, **params):
    """The tracked noise as the level of white noise, (frames, bins)."""

    def graph(audio: Audio):
        return NoiseTracker(**params)(Stft(window_ms=32)(audio))

    [power] = graphfx.wire(graph).run(heard, RATE).values()
    return 10 * np.log10(power[0] / (512 * 3 / 8) + 1e-40)


@pytest.mark.parametrize("content", ["music", "speech"])
def test_follows_a_rise_and_a_fall(content):
    noise = np.concatenate([hiss(3, 0.003), hiss(5, 0.03, 1), hiss(2, 0.001, 2)], axis=1)
    tracked = tracked_db(noise, content=content)
    for time_s, level in [(1, 0.003), (6.6, 0.03), (9, 0.001)]:
        assert np.median(tracked[round(time_s * FRAMES_A_SECOND)]) == pytest.approx(20 * np.log10(level), abs=1)


def test_follows_a_slow_drift_under_music():
    drift_db = np.linspace(-50, -44, 12 * RATE)
    tracked = tracked_db(melody(12) + hiss(12, 1) * 10 ** (drift_db / 20))
    assert np.median(tracked[-10]) == pytest.approx(-44, abs=2)


def test_never_takes_a_held_note_for_noise():
    note = 0.3 * np.sin(2 * np.pi * 500 * np.arange(8 * RATE) / RATE)
    assert tracked_db(note + hiss(8))[:-5].max() < -40 + 3


def test_digital_silence_does_not_make_it_forget():
    tracked = tracked_db(np.concatenate([hiss(2), np.zeros((1, 4 * RATE)), hiss(1, seed=1)], axis=1))
    assert np.median(tracked[6 * FRAMES_A_SECOND + 5]) == pytest.approx(-40, abs=1)


def test_uses_only_the_past():
    heard = melody(3) + hiss(3)
    np.testing.assert_allclose(tracked_db(heard[:, : 2 * RATE])[:240], tracked_db(heard)[:240], atol=1e-3)
