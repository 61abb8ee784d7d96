import numpy as np
import pytest
import scipy.fft

import graphfx
from tests.nodes.denoise.sounds import RATE, after_pause, hiss, learn, level_db, melody, snr_gain_db

CLEAN = after_pause(melody(4))
HEARD = CLEAN + hiss(5)
PAUSE, MUSIC = np.s_[:, RATE // 10 : RATE * 7 // 10], np.s_[:, RATE:]
LEAST_GAIN_DB = {"denoise": 8, "denoise-fine": 9, "denoise-live": 7, "denoise-wiener": 7, "denoise-emsr": 6}
LEAST_GAIN_DB |= {"denoise-perceptual": 3, "denoise-masked": 4, "denoise-cascade": 6}


def peakiness(audio):
    power = np.abs(scipy.fft.rfft(audio[0, : audio.size // 256 * 256].reshape(-1, 256) * np.hanning(256))) ** 2
    return np.mean(power**2) / np.mean(power) ** 2


@pytest.mark.parametrize("preset", LEAST_GAIN_DB)
def test_brings_noisy_music_closer_to_the_clean(preset):
    result = graphfx.load(preset)(HEARD, RATE)
    assert snr_gain_db(CLEAN[MUSIC], HEARD[MUSIC], result[MUSIC]) > LEAST_GAIN_DB[preset]


@pytest.mark.parametrize("preset", LEAST_GAIN_DB)
def test_leaves_clean_music_alone(preset):
    clean = sum(melody(4, seed) for seed in range(3))
    assert level_db(graphfx.load(preset)(clean, RATE) - clean) < level_db(clean) - 40


@pytest.mark.parametrize("preset", ["denoise", "denoise-fine"])
@pytest.mark.parametrize("reduction_db", [6, 20])
def test_a_pause_is_turned_down_evenly_by_the_reduction(preset, reduction_db):
    result = graphfx.load(preset, reduction_db=reduction_db)(HEARD, RATE)
    assert level_db(HEARD[PAUSE]) - level_db(result[PAUSE]) == pytest.approx(reduction_db, abs=0.3)
    assert peakiness(result[PAUSE]) < 1.1 * peakiness(HEARD[PAUSE])


@pytest.mark.parametrize("preset", ["denoise", "denoise-fine"])
def test_a_panned_source_keeps_its_place(preset):
    pan = np.array([[0.9], [0.3]])
    result = graphfx.load(preset)(pan * CLEAN + hiss(5, 0.03, channels=2), RATE)
    left, right = result @ CLEAN[0]
    assert left / right == pytest.approx(3, rel=0.01)


def test_a_dead_channel_changes_nothing_in_the_other():
    graph = graphfx.load("denoise")
    result = graph(np.concatenate([HEARD, 0 * HEARD]), RATE)
    np.testing.assert_allclose(result[:1], graph(HEARD, RATE), atol=1e-5)
    assert not result[1].any()


@pytest.mark.parametrize("given_as", ["sample", "saved profile"])
def test_noise_learned_at_another_rate_and_channel_count_applies(given_as, tmp_path):
    sample = hiss(2, 0.01 * np.sqrt(3), rate=3 * RATE, seed=1)  # The same density over three times the bandwidth.
    noise, graph = hiss(0.3, channels=2), graphfx.load("denoise", reduction_db=15)
    if given_as == "sample":
        result = graph.run(noise, RATE, inputs={"noise_sample": (sample, 3 * RATE)})["audio"]
    else:
        learn(sample, 3 * RATE, content="noise").save(tmp_path / "noise.json")
        result = graph.supply(noise=tmp_path / "noise.json")(noise, RATE)
    assert level_db(noise) - level_db(result) == pytest.approx(15, abs=0.3)
    louder = graph.supply(noise=learn(sample, 3 * RATE, content="noise"))(4 * noise, RATE)
    assert level_db(4 * noise) - level_db(louder) < 2


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000])
def test_live_latency_is_under_50_ms(rate):
    assert graphfx.load("denoise-live").stream(rate, channels=2).latency < 0.05 * rate


def test_live_blocks_equal_the_offline_result():
    graph, heard = graphfx.load("denoise-live"), HEARD[:, : 2 * RATE].astype(np.float32)
    live = graph.stream(RATE, channels=1)
    blocks = [live.process(heard[:, first : first + 200]) for first in range(0, heard.shape[1], 200)]
    np.testing.assert_allclose(np.concatenate([*blocks, live.flush()], axis=1), graph(heard, RATE), atol=1e-5)


@pytest.mark.parametrize("rate", [8000, 16000, 48000])
def test_voice_reduces_noise_that_swells(rate):
    time = np.arange(4 * rate) / rate
    phase = 2 * np.pi * np.cumsum(130 + 25 * np.sin(3 * time)) / rate
    vowels = sum(np.sin(k * phase) / k for k in range(1, 20)) * np.maximum(np.sin(7 * time), 0)
    clean = after_pause(0.2 * vowels[None], rate=rate)
    heard = clean + hiss(5, 0.02, rate=rate) * (1 + 0.3 * np.sin(5 * np.arange(5 * rate) / rate))
    assert snr_gain_db(clean, heard, graphfx.load("voice")(heard, rate)) > 4
