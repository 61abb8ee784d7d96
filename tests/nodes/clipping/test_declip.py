import numpy as np
import pedalboard
import pytest

import graphfx
from graphfx.nodes.clipping import ClippingDetector, ClippingMeter, SocialDeclip
from tests.nodes.hum.signals import plucks, run, snr_db

RATE = 8000
MUSIC = plucks(RATE, 2).astype(np.float32)
TIME = np.arange(44100) / 44100


def declip(audio, rate=RATE, **params):
    return run(graphfx.load("declip", **params), audio, rate)


def flags(audio, rate=RATE):
    graph = graphfx.load("declip")
    return graph.run(np.atleast_2d(audio).astype(np.float32), rate, outputs=["damage"])["damage"][0]


@pytest.mark.parametrize("seed", range(4))
def test_peaks_are_restored_and_nothing_else_changes(seed):
    rng = np.random.default_rng(seed)
    gain, low, high = 10 ** rng.uniform(-3, 1), -rng.uniform(0.08, 0.2), rng.uniform(0.08, 0.2)
    music = (gain * plucks(RATE, 1.5, seed)).astype(np.float32)
    clipped = music.clip(gain * low, gain * high).astype(np.float32)
    result = declip(clipped)
    out, intact = result["audio"][0], clipped == music
    assert snr_db(music, out) > snr_db(music, clipped) + 12
    assert np.array_equal(out[intact], clipped[intact])
    assert np.all(np.abs(out) >= np.abs(clipped))
    assert result.learned["clipping"].share == pytest.approx(1 - intact.mean(), rel=0.1)


def test_a_clipped_sine_gets_its_amplitude_back():
    sine = 0.8 * np.sin(2 * np.pi * 220 * TIME[:22050])
    assert snr_db(sine[4000:-4000], declip(sine.clip(-0.5, 0.5), 44100)["audio"][0, 4000:-4000]) > 25


@pytest.mark.parametrize("rate", [8000, 48000, 192000])
def test_the_gain_holds_at_every_rate(rate):
    music = plucks(rate, 0.5)
    clipped = music.clip(-0.08, 0.08)
    assert snr_db(music, declip(clipped, rate)["audio"][0]) > snr_db(music, clipped) + 12


def test_one_polarity_alone_is_found():
    assert np.array_equal(flags(np.minimum(MUSIC, 0.12)), np.greater_equal(MUSIC, np.float32(0.12)))


def test_levels_follow_a_change_of_gain():
    gain = np.where(np.arange(MUSIC.size) < RATE, 1, 0.4)
    assert np.array_equal(flags(MUSIC.clip(-0.12, 0.12) * gain), np.abs(MUSIC) >= 0.12)


def test_dithered_clipping_is_found():
    dither = np.random.default_rng(0).triangular(-1, 0, 1, MUSIC.size)
    found = flags(np.round(MUSIC.clip(-0.12, 0.12) * 3 * 2**15 + dither) / 2**15)
    assert found[np.abs(MUSIC) >= 0.12].mean() > 0.98
    assert not found[np.abs(MUSIC) < 0.119].any()


def test_clicks_above_the_level_do_not_hide_it():
    audio = MUSIC.clip(-0.12, 0.12)
    audio[::900] = 0.9
    assert flags(audio)[np.abs(audio) == np.float32(0.12)].mean() > 0.98


UNCLIPPED = {
    "music": lambda: plucks(44100, 1),
    "limited": lambda: pedalboard.BrickwallLimiter()(10 * plucks(44100, 1).astype(np.float32), 44100),
    "saturated": lambda: np.tanh(6 * plucks(44100, 1)),
    "16-bit bass": lambda: np.round(32767 * np.sin(2 * np.pi * 30 * TIME)) / 32768,
    "8-bit bass": lambda: np.round(40 * np.sin(2 * np.pi * 50 * TIME)) / 128,
    "faint steps": lambda: np.round(np.random.default_rng(0).normal(0, 0.6, TIME.size)) / 32768,
    "square": lambda: 0.5 * np.sign(np.sin(2 * np.pi * 100 * TIME + 0.1)),
    "noise": lambda: np.random.default_rng(0).uniform(-1, 1, TIME.size),
}


@pytest.mark.parametrize("name", UNCLIPPED)
def test_unclipped_audio_is_bit_identical(name):
    audio = UNCLIPPED[name]().astype(np.float32)
    result = declip(audio, 44100)
    assert not result.learned["clipping"].present
    assert np.array_equal(result["audio"][0], audio)


def test_clipping_at_both_ends_and_across_a_chunk_edge():
    time = np.arange(round(4.5 * RATE) + 1) / RATE
    music = 0.5 * np.cos(2 * np.pi * 110 * time) + 0.1 * np.sin(2 * np.pi * 277 * time)
    out = declip(music.clip(-0.35, 0.35))["audio"][0]
    edge = slice(4 * RATE - 100, 4 * RATE + 100)
    assert snr_db(music[edge], out[edge]) > 25
    assert np.abs(out).max() < 1.2 * np.abs(music).max()


def test_a_gap_too_long_is_left_and_counted():
    audio = MUSIC.clip(-0.12, 0.12)
    audio[5000:6000] = 0.12
    result = declip(audio)
    assert np.array_equal(result["audio"][0, 5000:6000], audio[5000:6000])
    assert any("left as they were" in note and "1" in note for note in result.notes)


def test_extreme_clipping_beside_silence_gives_no_burst():
    music = np.pad(MUSIC[:RATE], 2000)

    def wiring(audio: graphfx.Audio):
        return SocialDeclip()(audio, ClippingDetector()(audio, ClippingMeter()(audio)))

    out = graphfx.wire(wiring)(music.clip(-0.015, 0.015), RATE)
    assert 0.03 < np.abs(out).max() < 1.5 * np.abs(music).max()
    assert not out[:2000].any()
