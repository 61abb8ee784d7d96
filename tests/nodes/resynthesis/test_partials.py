import numpy as np
import pytest

import graphfx
from graphfx.nodes.resynthesis.partial_peaks import find_peaks, gaussian_window, transform_size
from tests.nodes.resynthesis.material import snr_db

RATE = 16000
TIME = np.arange(2 * RATE) / RATE
HISS = np.random.default_rng(0).standard_normal(TIME.size)


def analyse(audio):
    return graphfx.load("resynthesize-partials").run(audio, RATE)


@pytest.mark.parametrize("seed", range(8))
def test_a_gliding_swelling_sinusoid_is_measured_at_the_frames_middle(seed):
    rng = np.random.default_rng(seed)
    frequency, chirp_rate, growth, phase = rng.uniform([0.3, -5e-5, -3e-3, -3], [2.8, 5e-5, 3e-3, 3])
    time, window = np.arange(-400, 401), gaussian_window(400)
    frame = 0.5 * np.exp(growth * time) * np.cos(phase + frequency * time + chirp_rate * time**2 / 2)
    peaks = find_peaks(frame, window, np.full(transform_size(window) // 2 + 1, 1.0))
    assert peaks.frequencies == pytest.approx([frequency], abs=2e-4)
    assert peaks.phasors == pytest.approx([0.5 * np.exp(1j * phase)], abs=0.01)


def test_a_note_with_vibrato_is_rebuilt_and_the_residual_is_the_noise():
    phase = 2 * np.pi * 220 * TIME + 0.9 * np.sin(2 * np.pi * 5 * TIME)
    clean = 0.1 * np.sin(np.pi * TIME / 2) * sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 9))
    noise = 0.1 * clean.std() * HISS
    result = analyse(clean + noise)
    assert snr_db(clean, result["audio"]) > 29
    assert np.corrcoef(result["removed"], noise)[0, 1] > 0.94


def test_a_partial_keeps_its_number_from_birth_to_death():
    swell = np.clip(np.minimum(TIME - 0.4, 1.6 - TIME) / 0.05, 0, 1)
    result = analyse(0.1 * swell * np.sin(2 * np.pi * (500 * TIME + 50 * TIME**2)) + 1e-3 * HISS)
    rows = result["partials"]
    numbers, steps = np.unique(rows["partial"], return_counts=True)
    rows = rows[rows["partial"] == numbers[steps.argmax()]]
    assert rows["start_s"][[0, -1]] == pytest.approx([0.4, 1.6], abs=0.03)
    np.testing.assert_allclose(rows["frequency_hz"][15:-15], 500 + 100 * rows["start_s"][15:-15], atol=0.5)
    np.testing.assert_allclose(rows["level_db"][20:-20], -20, atol=0.1)
    assert result["statistics"].count == len(numbers) <= 3
    assert result["statistics"].duration_ms.most == pytest.approx(1200, abs=50)


def test_noise_alone_is_left_in_the_residual():
    assert np.sum(analyse(HISS)["audio"] ** 2) < 1e-3 * np.sum(HISS**2)
