import numpy as np
import pytest

import graphfx
from tests.nodes.clicks.signals import RATE, chords, clicked, gain_db


def declick(audio, rate=RATE):
    return graphfx.load("declick")(audio, rate)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 96000, 192000])
def test_clicks_go_at_any_rate_and_clean_music_stays(rate):
    clean = chords(rate)
    damaged, _ = clicked(clean, rate)
    assert gain_db(clean, damaged, declick(damaged, rate)) > 20
    assert (declick(clean, rate) == clean).all()


@pytest.mark.parametrize("first", [0, 1, 20, 100, -100, -20, -4, -3])
def test_a_click_at_either_end_is_repaired(first):
    clean = chords(seconds=0.3)
    damaged = clean.copy()
    damaged[0, first:][:3] += [0.5, -0.4, 0.3]
    assert gain_db(clean, damaged, declick(damaged)) > 10


def test_clicks_across_the_edges_of_chunks_are_repaired():
    rate = 8000
    clean = chords(rate, 13)
    for edge in (6 * rate, 12 * rate):
        damaged = clean.copy()
        damaged[0, edge - 3 : edge + 3] += 0.4 * np.array([1, -1, 1, 1, -1, 1])
        result = graphfx.load("declick").run(damaged, rate)
        assert gain_db(clean, damaged, result["audio"]) > 20
        assert "clicks and gaps repaired: 1" in result.notes


def test_a_dropout_too_long_to_fill_is_left_and_counted():
    audio = chords()
    audio[0, 20000:24000] = 0
    result = graphfx.load("declick").run(audio, RATE)
    assert (result["audio"] == audio).all()
    assert "gaps too long or too dense to repair: 1" in result.notes


def test_a_click_in_digital_silence_leaves_silence():
    audio = np.zeros((1, RATE // 2), np.float32)
    audio[0, 10000:10003] = [0.5, -0.9, 0.2]
    assert np.abs(declick(audio)).max() < 1e-6


@pytest.mark.parametrize(("per_second", "least_db"), [(100, 15), (300, 3), (3000, -0.1)])
def test_dense_crackle_is_repaired_or_left_but_never_made_worse(per_second, least_db):
    clean = chords(seconds=0.5)
    damaged, _ = clicked(clean, per_second=per_second, longest_ms=0.2)
    assert gain_db(clean, damaged, declick(damaged)) > least_db


def test_what_is_too_dense_to_repair_is_counted():
    clean = chords(seconds=0.5)
    result = graphfx.load("declick").run(clicked(clean, per_second=1500, longest_ms=0.2)[0], RATE)
    assert any("left" in note or "too dense" in note for note in result.notes)


@pytest.mark.parametrize("preset", ["vinyl", "shellac"])
def test_a_disc_loses_its_clicks_rumble_and_hiss(preset):
    rate = 16000
    clean = np.pad(chords(rate, 2) * np.hanning(2 * rate).clip(0, 0.1) * 10, ((0, 0), (rate, 0)))
    hiss = 0.01 * np.random.default_rng(0).standard_normal(clean.shape)
    rumble = 0.05 * np.sin(2 * np.pi * 11 * np.arange(clean.size) / rate)
    damaged, _ = clicked((clean + hiss + rumble).astype(np.float32), rate)
    assert gain_db(clean, clean + hiss, graphfx.load(preset)(damaged, rate)) > 2
