import numpy as np
import pytest
import scipy.fft

import graphfx
from graphfx.nodes.denoise import NoiseProfile, NoiseProfileNode
from graphfx.nodes.denoise._survey import Survey
from tests.nodes.denoise.sounds import (
    RATE,
    after_pause,
    density_db,
    distorted_guitars,
    hiss,
    learn,
    level_db,
    melody,
    white_density_db,
)

BANDS_HZ = [(100, 500), (500, 2000), (2000, 7500)]


def assert_white(profile, level, within_db, channel=0):
    for band in BANDS_HZ:
        assert density_db(profile, *band, channel) == pytest.approx(white_density_db(level), abs=within_db)


def tilted(noise, slope_db):
    frequencies_hz = np.maximum(scipy.fft.rfftfreq(noise.shape[1], 1 / RATE), 50)
    return scipy.fft.irfft(scipy.fft.rfft(noise) * (frequencies_hz / 1000) ** (slope_db / 6.02))


@pytest.mark.parametrize("seed", range(4))
def test_finds_a_pause_wherever_it_is(seed):
    rng = np.random.default_rng(seed)
    programme, first, level = melody(7, seed), rng.integers(6 * RATE), 10 ** rng.uniform(-3.5, -1.5)
    programme[:, first : first + RATE] = 0
    profile = learn(programme + hiss(7, level, seed))
    assert profile.origin == "pause"
    assert_white(profile, level, 1)
    assert profile.level_db == pytest.approx(20 * np.log10(level), abs=0.4)


def test_finds_one_short_pause_in_a_long_recording():
    programme = np.tile(melody(10), 20)
    programme[:, 137 * RATE : 138 * RATE] = 0
    profile = learn(programme + hiss(200))
    assert profile.origin == "pause"
    assert_white(profile, 0.01, 1)


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_floor_under_music_that_never_stops(seed):
    profile = learn(melody(6, seed) + hiss(6, seed=seed))
    assert (profile.origin, profile.colour) == ("floor", "white")
    assert_white(profile, 0.01, 1.5)
    assert profile.snr_db == pytest.approx(20, abs=1)


def test_a_held_note_is_not_learned():
    note = 0.2 * np.sin(2 * np.pi * 440 * np.arange(4 * RATE) / RATE)
    assert density_db(learn(note + hiss(4)), 400, 480) < white_density_db(0.01) + 2


@pytest.mark.parametrize("seed", range(3))
def test_a_wall_of_distorted_guitars_is_not_learned(seed):
    wall = distorted_guitars(8, seed)
    assert learn(wall).level_db < level_db(wall) - 35


def test_a_whine_in_the_pause_is_learned():
    whine = 0.02 * np.sin(2 * np.pi * 3000 * np.arange(5 * RATE) / RATE)
    profile = learn(after_pause(melody(4)) + whine + hiss(5, 0.003))
    assert density_db(profile, 2950, 3050) == pytest.approx(10 * np.log10(0.02**2 / 2 / 100), abs=1)


@pytest.mark.parametrize("has_pause", [True, False])
@pytest.mark.parametrize("ends", ["digital silence", "dither", "fades"])
def test_quieter_ends_do_not_hide_the_noise(ends, has_pause):
    programme = melody(14)
    programme[:, 6 * RATE : 7 * RATE] *= not has_pause
    heard = programme + hiss(14)
    if ends == "fades":
        heard *= np.interp(np.arange(14 * RATE) / RATE, [0, 1, 11, 14], [0, 1, 1, 0]) ** 2
    else:
        leader = hiss(2, 2e-5 if ends == "dither" else 0, seed=1)
        heard = np.concatenate([leader, heard, leader], axis=1)
    assert_white(learn(heard), 0.01, 1.5)


def test_a_slow_fade_of_clean_music_is_not_a_pause():
    chords = sum(melody(25, seed) for seed in range(4))
    fade = np.interp(np.arange(25 * RATE) / RATE, [10, 25], [1, 0])
    profile = learn(chords * fade)
    assert profile.snr_db is None or profile.snr_db > 35


def test_finds_a_pause_in_noise_that_wavers():
    swell = 10 ** (2 * np.sin(2 * np.pi * 1.7 * np.arange(6 * RATE) / RATE) / 20)
    profile = learn(after_pause(melody(5)) + swell * hiss(6))
    assert profile.origin == "pause"
    assert_white(profile, 0.01, 2)


def test_each_channel_has_its_own_noise_and_a_dead_one_has_none():
    programme = after_pause(melody(3))
    profile = learn(np.concatenate([programme + hiss(4), programme + hiss(4, 0.001), 0 * programme]))
    assert_white(profile, 0.01, 1)
    assert_white(profile, 0.001, 1, channel=1)
    assert max(profile.density_db[2]) < -300


def test_a_marked_range_is_believed():
    heard = np.concatenate([hiss(1, 0.001), hiss(1, 0.05), melody(1)], axis=1)
    profile = learn(heard, noise_start_s=1, noise_end_s=2)
    assert profile.origin == "range"
    assert_white(profile, 0.05, 1)


@pytest.mark.parametrize(("start_s", "end_s"), [(5, 6), (0.5, 0.52)])
def test_a_range_without_a_whole_frame_is_refused(start_s, end_s):
    with pytest.raises(graphfx.AudioError, match=r"within the recording's 2\.0 s"):
        learn(hiss(2), noise_start_s=start_s, noise_end_s=end_s)


@pytest.mark.parametrize("params", [{"start_s": 2, "end_s": 1}, {"start_s": 1, "content": "speech"}])
def test_contradictory_settings_are_refused(params):
    with pytest.raises(graphfx.RecipeError, match="range"):
        NoiseProfileNode(**params)


def test_a_silent_sample_earns_a_warning():
    with pytest.warns(graphfx.GraphfxWarning, match="silent"):
        assert learn(np.zeros((1, RATE)), content="noise").origin == "none"


def test_speech_needs_only_short_pauses():
    talking = np.sin(2 * np.pi * 0.6 * np.arange(8 * RATE) / RATE) > -0.7
    assert_white(learn(melody(8) * talking + hiss(8), content="speech"), 0.01, 1)


@pytest.mark.parametrize(("colour", "slope_db"), [("blue", 3), ("white", 0), ("pink", -3), ("brown", -6)])
def test_names_the_colour(colour, slope_db):
    assert learn(tilted(hiss(2), slope_db), content="noise").colour == colour


def test_the_survey_stays_bounded_and_keeps_the_quietest_run():
    survey = Survey(8)
    for position in range(5000):
        survey.add(np.full((1, 8), 0.1 if 3210 <= position < 3213 else 1, np.float32))
    assert len(survey.spread.items) + 3 * len(survey.quiet_runs) < 600
    assert [segment.position for segment in survey.quiet_runs[0]] == [3210, 3211, 3212]


def test_a_ragged_profile_is_refused():
    with pytest.raises(graphfx.RecipeError, match="same number"):
        NoiseProfile.load({"graphfx": 1, "type": "NoiseProfile", "spacing_hz": 10, "density_db": [[0, 0], [0]]})
