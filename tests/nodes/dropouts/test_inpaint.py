import numpy as np
import pytest
import soxr
from scipy import signal

import graphfx
from graphfx import Finding, Timeline
from graphfx.nodes._dsp.burg import burg
from graphfx.nodes._simulation import production
from graphfx.nodes._simulation.dropouts import Lift, lost, skipped
from graphfx.nodes._simulation.transfer import through_codec
from graphfx.nodes.dropouts import finder
from tests.nodes.dropouts.signals import chord, snr_db

RATE = 16000
CHORD = chord(RATE, 3)
MELLOW = chord(RATE, 3, hiss=1e-5, harmonics=(1, 2, 3))


def inpaint(audio, rate=RATE, marks=None, **params):
    """The audio and the findings. Each of `marks` is a kind, a start, an end and perhaps a channel."""
    graph = graphfx.load("inpaint", **params)
    if marks is not None:
        findings = [Finding(**dict(zip(("kind", "start_s", "end_s", "channel"), it, strict=False))) for it in marks]
        graph = graph.supply(dropouts=Timeline(findings=findings))
    result = graph.run(np.atleast_2d(audio).astype(np.float32), rate)
    return result["audio"].reshape(np.shape(audio)), getattr(result.learned.get("dropouts"), "findings", None), result


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_found_to_the_sample_and_nothing_else_changes(seed):
    rng = np.random.default_rng(seed)
    clean = np.stack([chord(RATE, 2, seed), chord(RATE, 2, seed + 9)]) * np.float32(10 ** rng.uniform(-3, 0))
    first = int(rng.integers(8000, 24000))
    stop, heard = first + int(rng.integers(30, 400)), clean.copy()
    heard[1] = lost(clean[1], first, stop, held=seed == 3)
    out, [found], _ = inpaint(heard)
    assert (found.kind, found.channel) == ("dropout", 2)
    assert (round(found.start_s * RATE), round(found.end_s * RATE)) == (first, stop)
    assert found.size == pytest.approx(1000 * (stop - first) / RATE)
    assert snr_db(clean[1, first:stop], out[1, first:stop]) > 25
    assert np.array_equal(out[heard == clean], heard[heard == clean])


@pytest.mark.parametrize("later", ["hiss", "mp3"])
def test_a_gap_that_is_no_longer_silent_is_found(later):
    heard = lost(lost(CHORD, 15000, 15300), 30000, 30200)
    if later == "hiss":
        heard = heard + 0.002 * np.random.default_rng(0).standard_normal(heard.size)
    else:
        heard = through_codec(heard[None], RATE, "mp3", 0.2)[0]
    out, found, _ = inpaint(heard)
    assert [it.kind for it in found] == ["dropout"] * 2
    assert snr_db(CHORD[15000:15300], out[15000:15300]) > 12


def test_partials_are_carried_across_a_long_gap():
    out, [found], _ = inpaint(lost(CHORD, 20000, 24000))
    assert found.size == pytest.approx(250)
    assert snr_db(CHORD[20000:24000], out[20000:24000]) > 12


def test_a_passage_that_repeats_fills_a_gap_that_no_model_could():
    loop = np.tile(np.random.default_rng(0).normal(0, 0.1, 9000).astype(np.float32), 4)
    out, *_ = inpaint(lost(loop, 16000, 17600), marks=[("dropout", 1, 1.1)])
    assert snr_db(loop[16000:17600], out[16000:17600]) > 25


def test_a_long_gap_in_noise_is_not_left_silent():
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * RATE).astype(np.float32)
    out, *_ = inpaint(lost(noise, 16000, 19200), marks=[("dropout", 1, 1.2)])
    assert 0.035 < out[17000:18200].std() < 0.1
    assert snr_db(noise[16000:19200], out[16000:19200]) > -1


def test_tape_lifts_are_found():
    clean, lift = chord(RATE, 3, hiss=2e-3), Lift(0.06, 8, 30)
    heard = lift.render(lift.render(lift.render(clean, RATE, 14000), RATE, 26000), RATE, 39000)
    out, found, _ = inpaint(heard)
    assert [it.kind for it in found] == ["treble_loss"] * 3
    assert [it.start_s * RATE for it in found] == pytest.approx([14000, 26000, 39000], abs=200)
    assert snr_db(clean, out) > snr_db(clean, heard) + 10


def test_a_dip_that_comes_with_every_bar_is_the_music_and_one_that_does_not_is_a_lift():
    bar, lift = chord(RATE, 1.8, hiss=2e-3), Lift(0.05, 8, 30)
    assert inpaint(np.tile(lift.render(bar, RATE, 12000), 4))[1] == []
    assert [it.kind for it in inpaint(lift.render(np.tile(bar, 4), RATE, 12000))[1]] == ["treble_loss"]


@pytest.mark.parametrize("seed", range(4))
def test_lifted_tape_gets_its_level_and_treble_back(seed):
    clean, lift = chord(RATE, 1.5, seed, hiss=2e-3), Lift.drawn(np.random.default_rng(seed))
    heard = lift.render(clean, RATE, RATE // 2)
    out, *_ = inpaint(heard, marks=[("treble_loss", 0.5, 0.5 + lift.duration_s)])
    assert snr_db(clean, out) > snr_db(clean, heard) + 5
    assert snr_db(np.diff(clean), np.diff(out)) > snr_db(np.diff(clean), np.diff(heard)) + 3


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("kind", ["dropout", "treble_loss"])
def test_an_empty_top_band_does_not_upset_a_repair(kind, rate):
    clean, lift = soxr.resample(chord(RATE, 1.5, hiss=0.01), RATE, rate).astype(np.float32), Lift(0.02, 10, 20)
    firsts, size = np.round(np.array([0.3, 0.6, 0.9, 1.2]) * rate).astype(int), round(lift.duration_s * rate)
    heard = clean
    for first in firsts:
        heard = lost(heard, first, first + size) if kind == "dropout" else lift.render(heard, rate, first)
    out, *_ = inpaint(heard, rate, marks=[(kind, it / rate, (it + size) / rate) for it in firsts])
    assert snr_db(clean, out) > snr_db(clean, heard) + 10


def splatter_db(audio):
    return 10 * np.log10(np.mean(signal.sosfilt(signal.butter(12, 0.4, "highpass", output="sos"), audio)[999:] ** 2))


@pytest.mark.parametrize("count", [128, 500, -256])
def test_a_skip_loses_its_splatter_and_keeps_its_level(count):
    heard = skipped(skipped(skipped(MELLOW, 15000, count), 27000, count), 38000, count)
    out, found, _ = inpaint(heard)
    assert [it.kind for it in found] == ["skip"] * 3
    assert (found[0].start_s + found[0].end_s) / 2 == pytest.approx(15000 / RATE, abs=3e-4)
    assert splatter_db(out) < splatter_db(heard) - 20
    assert out[14800:15200].std() == pytest.approx(heard[14800:15200].std(), rel=0.1)


def test_a_skip_that_was_marked_roughly_is_placed():
    heard = skipped(MELLOW, 15000, 128)
    for start_s, end_s in ((15000 / RATE, 15000 / RATE), (0.92, 0.99)):
        assert splatter_db(inpaint(heard, marks=[("skip", start_s, end_s)])[0]) < splatter_db(heard) - 20


def _beat(on_s, every_s, fade_ms=0.0):
    since = np.arange(CHORD.size) / RATE % every_s
    return np.clip(np.minimum(since, on_s - since) / (fade_ms / 1000 + 1e-9), 0, 1)


def _clicked():
    audio = CHORD.copy()
    audio[5000::9000] += 0.4
    return audio


SOUND = {
    "held chord": lambda: CHORD,
    "hard gate": lambda: CHORD * _beat(0.08, 0.125),
    "staccato": lambda: CHORD * _beat(0.2, 0.25, 5),
    "tremolo": lambda: CHORD * (0.55 + 0.45 * np.sin(np.arange(CHORD.size) * 2 * np.pi * 6 / RATE)),
    "side chain": lambda: production.pumped(np.random.default_rng(0), CHORD, RATE),
    "square wave": lambda: 0.3 * np.sign(np.sin(np.arange(CHORD.size) * 2 * np.pi * 55 / RATE + 0.1)),
    "saw": lambda: np.arange(CHORD.size) * 41 / RATE % 1 - 0.5,
    "silence between pieces": lambda: np.concatenate([CHORD[:RATE], np.zeros(RATE), chord(RATE, 1, 1)]),
    "clipped": lambda: CHORD.clip(-0.1, 0.1),
    "clicks": _clicked,
    "faint steps": lambda: np.round(CHORD * 8) / 32768,
}


@pytest.mark.parametrize("name", SOUND)
def test_nothing_is_invented(name):
    audio = SOUND[name]().astype(np.float32)
    out, found, _ = inpaint(audio)
    assert found == []
    assert np.array_equal(out, audio)


def test_a_gap_across_two_chunks_has_no_seam():
    clean = chord(8000, 10.5)
    out, [_], result = inpaint(lost(clean, 79_950, 80_050), 8000)
    assert snr_db(clean[79_950:80_050], out[79_950:80_050]) > 25
    assert [note for note in result.notes if "gaps filled" in note and "1" in note]


@pytest.mark.parametrize("kind", ["dropout", "treble_loss", "skip"])
def test_marks_at_the_ends_beyond_them_and_in_silence_do_no_harm(kind):
    audio = np.stack([CHORD[:RATE], np.zeros(RATE), CHORD[:RATE]]).astype(np.float32)
    places = [(0, 0.01), (0.5, 0.5), (0.6, 0.62), (0.61, 0.615), (0.99, 1.2), (5, 5.1)]
    out, *_ = inpaint(audio, marks=[(kind, *place, channel) for place in places for channel in (1, 2, 7)])
    assert snr_db(audio[0], out[0]) > 20
    assert np.array_equal(out[1:], audio[1:])


def test_a_mark_too_long_is_left_with_a_warning():
    with pytest.warns(graphfx.GraphfxWarning, match="left as it is"):
        out, *_ = inpaint(CHORD, marks=[("dropout", 0.2, 2)])
    assert np.array_equal(out, CHORD)


def test_amount_scales_the_repair():
    heard = lost(CHORD, 20000, 20100)
    np.testing.assert_allclose(inpaint(heard, amount=0.5)[0][20000:20100], CHORD[20000:20100] / 2, atol=0.005)


@pytest.mark.parametrize(("doubtful_ms", "is_taken"), [(2, True), (12, True), (165, False)])
def test_short_gaps_vouch_for_their_like_and_not_for_a_rest(doubtful_ms, is_taken):
    sure = [finder._Scored(10, 1000 * second, 1000 * second + 10, 1, None) for second in range(1, 6)]
    doubtful = finder._Scored(0.7, 2500, 2500 + doubtful_ms, 1, None)
    taken = [candidate for candidate, _ in finder._accepted([*sure, doubtful], finder.SEARCHES["dropout"], 1000)]
    assert taken == sure + [doubtful] * is_taken


def test_a_dip_that_was_found_at_several_widths_is_one_finding_in_each_channel():
    wide, narrow, beside, other = (
        finder._Scored(*it, None) for it in ((3, 0, 220, 1), (9, 70, 140, 1), (2, 200, 260, 1), (1, 0, 220, 2))
    )
    assert finder._distinct([wide, narrow, beside, other]) == [narrow, beside, other]


@pytest.mark.parametrize("order", [1, 7, 300])
def test_the_fast_recursion_gives_burgs_own_model(order):
    samples = np.cumsum(np.random.default_rng(order).standard_normal(2000)).astype(np.float32)
    model, forward, backward = np.ones(1), samples.astype(float), samples.astype(float)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model = np.append(model, 0) + reflection * np.append(0, model[::-1])
    np.testing.assert_allclose(burg(samples, order), model, atol=1e-3)


def test_too_many_labels_are_refused():
    labels = [graphfx.Finding(kind="dropout", start_s=it / 20_000, end_s=it / 20_000) for it in range(12_001)]
    with pytest.raises(graphfx.AudioError, match="12,001 dropouts are marked, and the limit is 12,000"):
        graphfx.load("inpaint").run(
            np.zeros(8000, np.float32), 8000, inputs={"timeline": graphfx.Timeline(findings=labels)}
        )
