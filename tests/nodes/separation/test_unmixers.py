import numpy as np
import pytest

import graphfx
from graphfx import Audio
from graphfx.nodes.separation import InverseUnmix, MixingMatrix, Unmix, WienerUnmix
from graphfx.nodes.separation.crosstalk import suppress_crosstalk
from graphfx.nodes.separation.wiener import _Multichannel, _Stereo
from tests.nodes.separation.signals import RATE, pan_gains, panned, placed, snr_db, talkers, worst_db


def unmix(node, mixture, gains, **fields):
    def graph(audio: Audio, matrix: MixingMatrix):
        return node(audio, matrix)

    matrix = MixingMatrix(gains=np.array(gains).tolist(), **fields)
    return graphfx.wire(graph).run(mixture, RATE, inputs={"matrix": matrix})


def test_the_inverse_is_exact_at_any_scale_and_reports_its_condition():
    truth = panned(-0.5, 0.5)
    result = unmix(InverseUnmix(), truth.sum(axis=0), pan_gains([-0.5, 0.5]) * [3, -0.1])
    assert worst_db(truth, result["sources"]) > 100
    assert f"{1 / np.tan(np.pi / 8):.3g}" in " ".join(result.notes)


def test_the_inverse_undoes_delays_across_chunks():
    gains, delays = [[1, 0.5], [0.6, 1.1]], np.array([[0, 40], [24.5, 0]])
    truth = placed(np.pad(np.tile(talkers(2), 4), ((0, 0), (99, 99))), gains, delays)
    result = unmix(Unmix(), truth.sum(axis=0), gains, delays_ms=(delays / RATE * 1000).tolist())
    assert worst_db(truth, result["sources"]) > 40


@pytest.mark.parametrize(
    ("pans", "warning"), [((0, 0.001), "ill-conditioned"), ((0, 0), "ill-conditioned"), ((-1, 0, 1), "wiener_unmix")]
)
def test_a_matrix_that_cannot_be_inverted_gives_a_warning_and_stems_that_sum(pans, warning):
    mixture = panned(*pans).sum(axis=0)
    with pytest.warns(graphfx.GraphfxWarning, match=warning):
        assert snr_db(mixture, unmix(InverseUnmix(), mixture, pan_gains(pans))["sources"].sum(axis=0)) > 60


def test_both_wiener_filters_agree_with_the_textbook_formula():
    rng = np.random.default_rng(0)
    mixture, steering = (rng.standard_normal((2, rows, 10), np.float32).view(np.complex64) for rows in (6, 4))
    steering /= np.linalg.norm(steering, axis=0)
    variances = rng.dirichlet(np.ones(4), (6, 5)).transpose(2, 0, 1).astype(np.float32, order="C")
    covariances = np.einsum("stf,asf,bsf->tfab", variances, steering, steering.conj()) + 0.01 * np.eye(2)
    expected = np.einsum("stf,asf,tfab,btf->stf", variances, steering.conj(), np.linalg.inv(covariances), mixture)
    for kind in (_Stereo, _Multichannel):
        np.testing.assert_allclose(kind(mixture, steering, 0.01).filter(variances), expected, atol=1e-3)


def test_further_wiener_passes_separate_better():
    pans = (-0.6, 0, 0.6)
    truth = panned(*pans, seconds=6.0)
    one, three = (unmix(WienerUnmix(passes=n), truth.sum(axis=0), pan_gains(pans))["sources"] for n in (1, 3))
    assert 10 < worst_db(truth, one) < worst_db(truth, three)


def test_crosstalk_goes_back_to_its_stem():
    truth = panned(-0.5, 0.5)
    leaky = 0.85 * truth + 0.15 * truth[::-1]
    cleaned = suppress_crosstalk(leaky, 512, 0.15)
    assert worst_db(truth, cleaned) > worst_db(truth, leaky) + 4
    assert snr_db(truth.sum(axis=0), cleaned.sum(axis=0)) > 100


def test_a_matrix_must_fit_the_audio_and_be_rectangular():
    with pytest.raises(graphfx.AudioError, match="for 3 channels, but the audio has 2"):
        unmix(Unmix(), panned(0, 1).sum(axis=0), np.eye(3))
    with pytest.raises(graphfx.RecipeError, match="one number for each source"):
        MixingMatrix.load({"graphfx": 1, "type": "MixingMatrix", "gains": [[1, 0], [1]]})
