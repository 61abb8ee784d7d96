import csv

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx import Audio
from graphfx.nodes.resynthesis import FindGrains, PlayPartials
from graphfx.nodes.resynthesis.grain_fit import _moved, without
from graphfx.nodes.resynthesis.grain_model import COSINE, PARAMETERS, normal_equations
from tests.nodes.resynthesis.material import count_found, granular_piece, snr_db

RATE = 16000


def analyse(audio, **params):
    return graphfx.load("resynthesize-grains", **params).run(audio, RATE)


def test_the_derivatives_match_finite_differences():
    grain, residual = np.array([[20.3, 150.4, 0.6, 0.3, 0.4, 0.7, -0.5]]), np.random.default_rng(0).normal(size=200)
    limits = np.array([[0, 10, 0, 0], [np.inf, 200, 1, 1]])
    changes = [
        without(0 * residual, grain) - without(0 * residual, _moved(grain, step, limits, 200))
        for step in 1e-7 * np.eye(PARAMETERS)
    ]
    slopes = np.array(changes) / 1e-7
    gram, gradient = normal_equations(grain, residual)
    np.testing.assert_allclose(gradient, slopes @ residual, rtol=1e-3)
    np.testing.assert_allclose(gram[:COSINE], (slopes @ slopes.T)[:COSINE], rtol=1e-3, atol=1e-2)


def test_one_grain_across_a_chunk_edge_is_measured_in_full():
    time = np.arange(2 * RATE) / RATE - 1.48
    envelope = np.sin(np.pi / 2 * np.clip(np.minimum(time / 0.005, (0.05 - time) / 0.02), 0, 1)) ** 2
    audio = 1e-4 * np.random.default_rng(0).standard_normal((2, time.size))
    audio[1] += 0.1 * envelope * np.cos(2 * np.pi * 700 * time + 1)
    [grain] = analyse(audio)["grains"]
    expected = {"start_s": 1.48, "duration_s": 0.05, "attack_s": 0.005, "release_s": 0.02}
    assert {name: grain[name] for name in expected} == pytest.approx(expected, abs=5e-5)
    expected = {"channel": 2, "frequency_hz": 700, "level_db": -20, "phase_rad": 1}
    assert {name: grain[name] for name in expected} == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("envelope", "pitched"), [("hann", True), ("trapezoid", False)])
def test_a_dense_piece_is_found_and_its_residual_is_the_noise(envelope, pitched):
    clean, noisy, truth = granular_piece(RATE, 1.8, envelope=envelope, pitched=pitched)
    result = analyse(noisy)
    assert count_found(truth, result["grains"]) >= 0.85 * len(truth)
    assert len(result["grains"]) <= 1.2 * len(truth)
    assert snr_db(clean, result["audio"]) > 28
    assert np.corrcoef(result["removed"], noisy - clean)[0, 1] > 0.93


def test_noise_of_any_colour_holds_next_to_no_grains():
    white = np.random.default_rng(0).standard_normal(2 * RATE)
    assert len(analyse(np.array([white, np.convolve(white, [1, 0.8], "same")]))["grains"]) <= 2


def test_grains_and_statistics_are_exported(tmp_path):
    _, noisy, truth = granular_piece(RATE, 1, per_s=20, pitched=False)
    soundfile.write(tmp_path / "piece.wav", noisy, RATE, "FLOAT")
    exports = {"grains": tmp_path / "grains.csv", "statistics": tmp_path / "statistics.json"}
    graphfx.load("resynthesize-grains").run_file(tmp_path / "piece.wav", tmp_path / "out.wav", exports=exports)
    with exports["grains"].open() as file:
        frequencies_hz = [float(row["frequency_hz"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(sorted(frequencies_hz), np.sort(truth[:, 1]), rtol=0.02)
    statistics = graphfx.Value.load(exports["statistics"])
    assert (statistics.count, statistics.per_second) == (20, pytest.approx(20))
    assert statistics.frequency_hz.mean == pytest.approx(truth[:, 1].mean(), rel=0.01)


def test_sound_that_is_not_granular_earns_a_warning():
    time = np.arange(RATE // 10) / RATE
    with pytest.warns(graphfx.GraphfxWarning, match="resynthesize-partials"):
        analyse(
            sum(np.sin(2 * np.pi * 1000 * sweep * time * (1 + 30 * time)) for sweep in (0.2, 0.5, 1)), longest_ms=10
        )


def test_a_player_refuses_other_events():
    def crossed(audio: Audio):
        return PlayPartials()(FindGrains()(audio), audio)

    with pytest.raises(graphfx.AudioError, match="find_partials"):
        graphfx.wire(crossed)(np.zeros(100), RATE)
