import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import graphfx
from graphfx import Finding, Timeline
from graphfx.nodes.spectral import ApplyMask, Istft, Stft
from graphfx.nodes.speech import SpeechEnhancer, SpeechGain
from tests.nodes.speech.signals import RATE, hiss, sung_note, talk
from tests.nodes.voices.signals import snr_db

CLEAN = talk(4)
HEARD = CLEAN + hiss(CLEAN.size, 5)


def enhanced(audio, rate=RATE, **params):
    return graphfx.load("enhance-speech", **params)(audio, rate)


@pytest.mark.parametrize("rate", [8000, 22050, 96000])
@pytest.mark.parametrize("preset", ["enhance-speech", "voice-live"])
def test_noise_falls_at_any_rate(preset, rate):
    clean = talk(2, rate)
    heard = clean + hiss(clean.size, 5)
    assert snr_db(clean, graphfx.load(preset)(heard, rate)) > 5 + 5


def test_knocks_are_turned_down():
    knocks = hiss(CLEAN.size, -8) * np.exp(-(np.arange(CLEAN.size) % 3700) / 150)
    assert snr_db(CLEAN, enhanced(CLEAN + knocks)) > snr_db(CLEAN, CLEAN + knocks) + 5


@pytest.mark.parametrize("clean", [CLEAN, sung_note(3)], ids=["speech", "sung"])
def test_a_clean_voice_passes(clean):
    assert snr_db(clean, enhanced(clean)) > 25


def test_a_second_cut_from_clean_speech_keeps_its_vowels():
    """This talker's consonants are bursts of filtered hiss, which one second does not tell from noise.

    To lose their band would give 18 dB, so the whole has a lower floor. What lies below them has the full one.
    """
    clean, below_consonants = CLEAN[1500:20000], signal.butter(8, 1500, fs=RATE, output="sos")
    result = enhanced(clean)
    assert snr_db(*signal.sosfilt(below_consonants, [clean, result])) > 25
    assert snr_db(clean, result) > 23


def test_the_edge_that_a_resampler_leaves_does_not_change_what_is_taken_for_noise():
    def resampled(audio):
        return soxr.resample(soxr.resample(audio, RATE, 48000), 48000, RATE)

    heard = CLEAN + 0.3 * sung_note(4)[: CLEAN.size] + hiss(CLEAN.size, 25)
    assert snr_db(resampled(enhanced(heard)), enhanced(resampled(heard))) > 24


def test_hiss_under_gated_words_is_reduced():
    gate = signal.fftconvolve(np.abs(CLEAN) > 0.01, np.ones(500), "same") > 0.5
    clean, heard = CLEAN * gate, (CLEAN + hiss(CLEAN.size, 15)) * gate
    assert snr_db(clean, enhanced(heard)) > snr_db(clean, heard) + 3


def test_each_channel_is_judged_by_itself():
    np.testing.assert_allclose(enhanced(np.stack([CLEAN, 30 * HEARD[::-1]]))[0], enhanced(CLEAN), atol=1e-6)


def test_the_reduction_is_bounded():
    noise = hiss(2 * RATE, 0)
    assert 10 * np.log10(np.var(noise) / np.var(enhanced(noise, reduction_db=9))) == pytest.approx(8.5, abs=0.5)


def test_with_a_timeline_all_else_stays_bit_identical():
    timeline = Timeline(findings=[Finding(kind="speech_noise", start_s=1, end_s=3, channel=2)])
    left, right = graphfx.load("enhance-speech")(np.stack([HEARD, HEARD]), RATE, inputs={"timeline": timeline})
    changed = np.flatnonzero(right != HEARD) / RATE
    assert np.array_equal(left, HEARD)
    assert (changed[0], changed[-1]) == pytest.approx((1, 3), abs=0.01)


@settings(max_examples=5, deadline=None)
@given(block=st.integers(100, 3000))
def test_the_live_form_streams_within_40_ms(block):
    graph, heard = graphfx.load("voice-live"), HEARD[None, :8000]
    live, parts = graph.stream(RATE, channels=1), []
    for first in range(0, heard.size, block):
        parts.append(live.process(heard[:, first : first + block]))
        assert min(first + block, heard.size) - sum(it.size for it in parts) <= live.latency <= 0.04 * RATE
    np.testing.assert_allclose(np.hstack([*parts, live.flush()]), graph(heard, RATE), atol=1e-5)


def test_the_refiner_leaves_less_error_than_the_first_gains_alone():
    def first_gains(audio: graphfx.Audio):
        spectrum = Stft(window_ms=32, overlap=0.5, window="root_hann")(audio)
        return Istft()(ApplyMask()(spectrum, SpeechGain()(spectrum)))

    assert snr_db(CLEAN, enhanced(HEARD)) > snr_db(CLEAN, graphfx.wire(first_gains)(HEARD, RATE)) + 0.3


@pytest.mark.parametrize("node", [SpeechGain, SpeechEnhancer])
def test_the_wrong_frames_and_the_wrong_model_are_refused(node):
    with pytest.raises(graphfx.GraphfxError, match="window root_hann and window_ms 32"):
        graphfx.chain(Stft(), node())(CLEAN, RATE)
    with pytest.raises(graphfx.GraphfxError, match="is for the task 'voices'"):
        graphfx.chain(Stft(), node(model="graphfx:models/cnn.onnx"))(CLEAN, RATE)
