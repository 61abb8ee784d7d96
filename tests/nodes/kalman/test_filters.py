import numpy as np
import pytest
import scipy.signal

import graphfx
from graphfx.nodes.denoise import NoiseProfile
from graphfx.nodes.kalman.particle import predictor

RATE = 22050
TIME = np.arange(round(1.2 * RATE)) / RATE
PRESETS = pytest.mark.parametrize("preset", ["denoise-kalman", "denoise-particle"])


def snr_db(clean, estimate):
    return 10 * np.log10(np.sum(clean**2) / np.sum((clean - estimate) ** 2))


def hiss(seed=0):
    return np.random.default_rng(seed).standard_normal(TIME.size)


def denoised(preset, audio, noise):
    return graphfx.load(preset)(audio, RATE, inputs={"noise_sample": noise})


def voice():
    phase = 2 * np.pi * 220 * TIME + np.sin(2 * np.pi * 5 * TIME)
    sung = sum(np.sin(harmonic * phase) / harmonic**1.5 for harmonic in range(1, 10))
    return sung / sung.std()


@PRESETS
def test_comes_near_the_wiener_bound_on_an_autoregressive_process(preset):
    poles = np.poly([0.98 * np.exp(sign * 1j * angle) for angle in (0.1, 0.5) for sign in (1, -1)]).real
    clean = scipy.signal.lfilter([0.05], poles, hiss(1))
    spectrum = np.abs(scipy.signal.freqz([0.05], poles, 4096)[1]) ** 2
    least_error = np.mean(spectrum / (1 + spectrum))
    error = np.mean((denoised(preset, clean + hiss(), hiss(2)) - clean) ** 2)
    assert 10 * np.log10(error / least_error) < 1.2


@PRESETS
def test_finds_the_noise_itself_in_a_pause(preset):
    clean = voice() * (TIME > 0.4)
    noisy = clean + 0.3 * hiss()
    assert snr_db(clean, graphfx.load(preset)(noisy, RATE)) > snr_db(clean, noisy) + 6


@PRESETS
def test_coloured_noise_is_reduced_and_treble_above_it_kept(preset):
    noise, sample = (0.1 * scipy.signal.lfilter([1], [1, -0.95], hiss(seed)) for seed in (0, 1))
    clean = 0.1 * np.sin(2 * np.pi * 7000 * TIME)
    assert snr_db(clean, denoised(preset, clean + noise, sample)) > snr_db(clean, clean + noise) + 15


def test_the_extended_filter_removes_clicks():
    noisy = voice() + 0.03 * hiss()
    rng = np.random.default_rng(3)
    for start in np.arange(0, 25000, 1000) + rng.integers(0, 800, 25):
        noisy[start : start + 10] += 2 * rng.standard_normal(10)
    assert snr_db(voice(), denoised("denoise-kalman", noisy, 0.03 * hiss(1))) > 30 > snr_db(voice(), noisy) + 14


@PRESETS
def test_sharp_attacks_are_not_harmed(preset):
    clean = hiss(4) * np.exp(-(TIME % 0.2) / 0.01)
    noisy = clean + 0.01 * hiss()
    assert snr_db(clean, denoised(preset, noisy, 0.01 * hiss(1))) > snr_db(clean, noisy)


HARD = {
    "silence": 0 * TIME,
    "tone": np.sin(2 * np.pi * 440 * TIME),
    "square": np.where(np.sin(2 * np.pi * 100 * TIME) < 0, -1.0, 1.0),
    "half the rate": (-1.0) ** np.arange(TIME.size),
    "tone after silence": np.sin(2 * np.pi * 50 * TIME) * (TIME > 0.2),
}


@PRESETS
@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("density_db", [-400, -90, 0])
def test_stays_finite_and_bounded(preset, name, density_db):
    noise = NoiseProfile(spacing_hz=RATE / 2, density_db=[[density_db] * 2])
    audio = HARD[name][: RATE * 3 // 10]
    result = graphfx.load(preset).supply(noise=noise)(audio, RATE)
    assert np.abs(result).max() <= 3 * np.abs(audio).max()
    if density_db < 0:
        assert np.mean((result - audio) ** 2) <= 1e-3 * np.mean(audio**2)


def test_every_particle_is_a_stable_model():
    for coefficients in predictor(np.random.default_rng(0).standard_normal((7, 20))).T:
        assert np.abs(np.roots([1, *-coefficients])).max() < 1
