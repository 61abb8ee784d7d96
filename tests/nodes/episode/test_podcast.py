"""What is decided about the tracks, and the episode. The networks that clean the talk have tests of their own."""

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx import Finding, Timeline
from graphfx.nodes.basic import Gain
from tests.contract.material import two_instruments
from tests.nodes.episode.signals import RATE, bleed_of, hiss, ratio_db, turns
from tests.nodes.loudness.test_loudness import lufs


def podcast(*speech_channels, **params):
    """With a gain for `voice`, and told where the speech is."""
    speech = Timeline(findings=[Finding(kind="speech", start_s=0, end_s=60, channel=it) for it in speech_channels])
    graph = graphfx.load("podcast", deplosive="off", deess="off", **params)
    return graph.replace("voice", Gain(gain_db=-6)).supply({"speech": speech})


def microphones(*gains_db, turn_s=2):
    own = turns(len(gains_db), turn_s * len(gains_db), turn_s)
    return ((own + bleed_of(own) + hiss(own.shape)) * 10 ** (np.array(gains_db)[:, None] / 20)).astype(np.float32)


def turn_levels_db(audio, talkers):
    return 10 * np.log10(np.mean(audio.reshape(len(audio), talkers, -1) ** 2, axis=2))


def test_two_microphones_15_db_apart_become_an_episode():
    result = graphfx.load("podcast").run(microphones(0, -15, turn_s=4), RATE)
    assert np.array_equal(*result["audio"])
    assert np.ptp(turn_levels_db(result["audio"], 2)) < 3
    assert lufs(result["audio"], RATE) == pytest.approx(-16, abs=0.2)
    assert "bleed taken out of channels 1 and 2" in result.notes


def test_three_talkers_become_stereo_and_a_muted_track_adds_nothing():
    heard = microphones(0, -20, -8)
    result = podcast(None, debleed="off").run(heard, RATE)
    assert result["audio"].shape == result["removed"].shape == (2, heard.shape[1])
    assert np.ptp(turn_levels_db(result["audio"], 3)) < 3
    dither = hiss((1, heard.shape[1]), 64).astype(np.float32)
    with_muted = podcast(None, debleed="off")(np.vstack([heard, dither]), RATE)
    assert ratio_db(result["audio"], with_muted - result["audio"]).min() > 55


def test_a_lone_talker_beside_a_muted_track_is_centred():
    heard = (turns(1, 3, None) * [[1], [0]] + hiss((2, 3 * RATE), 64)).astype(np.float32)
    assert np.array_equal(*podcast(None)(heard, RATE))


def test_a_track_of_music_keeps_its_sides_and_is_not_cleaned():
    talkers = microphones(0, 0)
    music = 0.1 * two_instruments(RATE, 4)[:, : talkers.shape[1]].astype(np.float32)
    result = podcast(1, 2, max_gain_db=0, target_lufs=-30, debleed="off").run(np.vstack([talkers, music]), RATE)
    assert not result["taken"][2:].any()
    side = result["audio"][0] - result["audio"][1]
    assert np.corrcoef(side, music[0] - music[1])[0, 1] > 0.999


@pytest.mark.parametrize(
    ("pans", "speech", "params"),
    [([[0.9, 0.45], [0.45, 0.9]], [None], {}), (np.eye(2), [], {}), (np.eye(2), [None], {"mix": "off"})],
    ids=["panned talk", "wide music", "told not to"],
)
def test_a_stereo_recording_keeps_its_image(pans, speech, params):
    heard = (pans @ turns(2, 4, 2) + hiss((2, 4 * RATE))).astype(np.float32)
    result = podcast(*speech, max_gain_db=0, target_lufs=-30, **params)(heard, RATE)
    assert ratio_db(result, result - heard * result.std() / heard.std()).min() > 60


def test_pauses_are_shortened_only_when_asked_for():
    heard = np.pad(turns(1, 2, None), ((0, 0), (0, 3 * RATE))).astype(np.float32)
    assert podcast()(heard, RATE).shape == heard.shape
    result = podcast(longest_s=0.5).run(heard, RATE)
    assert result["audio"].shape[1] / RATE == pytest.approx(2.5, abs=0.15)
    assert result["removed"].shape == result["audio"].shape


@pytest.mark.filterwarnings("error")
def test_a_mono_episode_is_mixed_before_it_is_folded_and_has_its_loudness(tmp_path):
    soundfile.write(tmp_path / "in.wav", microphones(0, -24).T, RATE, "FLOAT")
    podcast(None).run_file(tmp_path / "in.wav", tmp_path / "out.wav", channels=1, removed=tmp_path / "removed.wav")
    result = soundfile.read(tmp_path / "out.wav", dtype="float32")[0][None]
    assert np.ptp(turn_levels_db(result, 2)) < 3
    assert lufs(result, RATE) == pytest.approx(-16, abs=0.2)
