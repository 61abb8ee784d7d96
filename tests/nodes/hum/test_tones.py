"""Hum that starts, stops and runs off speed, other pitches, and the music that resembles them."""

import numpy as np
import pytest
import soxr
from scipy import signal

import graphfx
from graphfx import Finding, Timeline
from graphfx.nodes._simulation.tones import Tone
from tests.nodes.hum.signals import mains, plucks, run, snr_db

RATE = 16000
TIME = np.arange(8 * RATE) / RATE
MUSIC = plucks(RATE, 8) + 0.001 * np.random.default_rng(0).standard_normal(TIME.size)


def dehum(audio, rate=RATE, **params):
    result = run(graphfx.load("dehum", **params), audio, rate)
    return result["removed"], result.learned["hum"].timeline.findings


def removed_by(finding, audio, **params):
    inputs = {"timeline": Timeline(findings=[finding])}
    return graphfx.load("dehum", **params).run(np.atleast_2d(audio).astype(np.float32), RATE, inputs=inputs)["removed"]


def test_hum_is_subtracted_only_while_it_lasts_and_only_in_its_channel():
    hum = 0.03 * mains(RATE, 8) * ((TIME > 2.1) & (TIME < 6.3))
    removed, [found] = dehum(np.stack([MUSIC, MUSIC + hum]))
    assert (found.kind, found.channel) == ("hum", 2)
    assert (found.start_s, found.end_s, found.frequency_hz) == pytest.approx((2.1, 6.3, 50.1), abs=0.2)
    assert snr_db(hum, removed[1]) > 20
    assert not removed[0].any()
    assert not removed[1, (TIME < 2.05) | (TIME > 6.35)].any()


@pytest.mark.parametrize("hertz", [47.4, 53.2, 57.1, 63.3])
def test_hum_on_a_tape_that_runs_off_speed(hertz):
    hum = 0.02 * mains(RATE, 8, hertz)
    removed, [found] = dehum(MUSIC + hum)
    assert found.frequency_hz == pytest.approx(hertz, abs=0.05)
    assert snr_db(hum, removed[0]) > 20


def test_two_hums_go_at_once():
    hums = 0.02 * mains(RATE, 8, 50.05) + 0.02 * mains(RATE, 8, 59.9, seed=1)
    removed, findings = dehum(MUSIC + hums)
    assert sorted(round(it.frequency_hz) for it in findings) == [50, 60]
    assert snr_db(hums, removed[0]) > 18


def test_a_dimmer_s_buzz():
    cycles = 50.02 * np.arange(8 * 96000) / 96000
    chopped = np.sin(2 * np.pi * cycles) * (2 * cycles % 1 > 0.4)
    buzz = np.diff(soxr.resample(chopped, 96000, RATE), prepend=0)
    buzz *= 0.02 / buzz.std()
    removed, [found] = dehum(MUSIC + buzz)
    assert found.kind == "buzz"
    assert snr_db(buzz, removed[0]) > 15


@pytest.mark.parametrize("sounding", [np.arange(26) < 25, np.arange(26) % 13 < 4], ids=["call", "blocks"])
def test_a_phone_s_bursts(sounding):
    time = np.arange(8 * 192000) / 192000
    frames = time * 26 / 0.12
    bursts = ((time > 0.9) & (time < 2.4)) | ((time > 5) & (time < 7))
    pulses = (frames % 1 < 1 / 8) * sounding[frames.astype(int) % 26] * bursts
    buzz = 0.1 * signal.lfilter([1, -1], [1, -0.9], soxr.resample(pulses.astype(float), 192000, RATE))
    removed, findings = dehum(MUSIC + buzz)
    assert [(it.kind, round(it.frequency_hz)) for it in findings] == [("buzz", 217)] * 2
    assert snr_db(buzz, removed[0]) > 10
    assert not removed[0, 3 * RATE : 4 * RATE].any()


@pytest.mark.parametrize(
    "tone",
    [
        sum(np.sin(2 * np.pi * 1000.02 * k * TIME + k**2) / k for k in range(1, 8)),
        np.sin(2 * np.pi * (5210 * TIME + 25 * np.sin(0.6 * TIME))),
    ],
    ids=["whine", "drifting whistle"],
)
def test_a_tone_of_another_pitch(tone):
    removed, [found] = dehum(MUSIC + 0.01 * tone)
    assert found.kind == "tone"
    assert snr_db(0.01 * tone, removed[0]) > 20


def organ(hertz):
    return sum(size * np.sin(2 * np.pi * k * hertz * TIME + k) for k, size in ((1, 1), (2, 0.8), (3, 0.3), (4, 0.5)))


@pytest.mark.parametrize(
    "audio",
    [
        MUSIC + 0.05 * organ(55),
        MUSIC + 0.05 * organ(220),
        0.1 * (organ(49) + organ(73.42) + organ(123.47)),
        0.1 * sum(np.sin(2 * np.pi * k * (215 * TIME + 0.1 * np.sin(31 * TIME))) / k for k in range(1, 20)),
        0.3 * np.sin(2 * np.pi * 1000 * TIME),
        0.3 * np.sin(2 * np.pi * 3150 * TIME) + 0.003 * np.random.default_rng(0).standard_normal(TIME.size),
        np.where(TIME < 5, 0.2 * np.sin(2 * np.pi * 1000 * TIME), MUSIC),
    ],
    ids=["pedal", "drone", "organ chord", "held vowel", "test tone", "test tone in hiss", "line-up tone"],
)
def test_what_is_programme_stays(audio):
    removed, findings = dehum(audio)
    assert not findings
    assert not removed.any()


@pytest.mark.parametrize(("kind", "hertz"), [("hum", 53.2), ("buzz", 60.0), ("tone", 2345.0)])
def test_a_label_needs_no_frequency_and_bounds_the_repair(kind, hertz):
    tone = 0.02 * mains(RATE, 8, hertz, range(1, 13) if hertz < 100 else [1])
    removed = removed_by(Finding(kind=kind, start_s=1, end_s=7), MUSIC + tone)[0]
    inside = (TIME > 1.05) & (TIME < 6.95)
    assert snr_db(tone[inside], removed[inside]) > 20
    assert not removed[(TIME < 1) | (TIME > 7)].any()


def test_a_label_that_runs_on_subtracts_nothing_once_the_hum_has_stopped():
    hum = 0.03 * mains(RATE, 8) * (TIME < 4)
    finding = Finding(kind="hum", start_s=0, end_s=99, frequency_hz=50)
    removed = removed_by(finding, MUSIC + hum)[0]
    assert snr_db(hum, removed) > 20
    assert not removed[TIME > 4.05].any()
    np.testing.assert_allclose(removed_by(finding, MUSIC + hum, amount=0.25)[0], removed / 4, atol=1e-6)


def test_a_hum_learned_from_one_recording_serves_for_a_longer_one():
    hum = 0.03 * mains(RATE, 8)
    learned = run(graphfx.load("dehum"), (MUSIC + hum)[: 3 * RATE], RATE).learned["hum"]
    assert snr_db(hum, run(graphfx.load("dehum").supply(hum=learned), MUSIC + hum, RATE)["removed"][0]) > 20


def test_a_simulated_tone_has_the_harmonics_asked_for():
    tone = Tone(125, np.array([1, 0, 0.5j])).render(np.random.default_rng(0), (1, RATE), RATE)[0]
    amplitudes = np.abs(np.fft.rfft(tone)) * 2 / RATE
    assert amplitudes[[125, 250, 375]] == pytest.approx(np.array([1, 0, 0.5]) * 1.6**0.5, abs=1e-3)


def test_a_hum_does_not_take_over_the_span_of_a_tone_that_ended_at_nearly_its_pitch():
    time = np.arange(44 * 8000) / 8000
    first, second = mains(8000, 44, 59.8, drift_hz=0, seed=1), mains(8000, 44, 60, drift_hz=0)
    _, findings = dehum(0.02 * (first * (time < 31) + second * (time > 33)) + plucks(8000, 44), 8000)
    assert [it.frequency_hz for it in findings if it.end_s == 44] == [pytest.approx(60, abs=0.03)]
