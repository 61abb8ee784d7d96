import numpy as np
import pytest
import scipy.signal
from mir_eval.separation import bss_eval_sources

import graphfx
from graphfx import Audio, Sources
from graphfx.nodes.meters import SeparationMeter

pytestmark = pytest.mark.filterwarnings("ignore:mir_eval:FutureWarning")


def measure(reference, estimate, mixture=None, **params):
    def meter(reference: Sources, estimate: Sources, mixture: Audio | None = None):
        return SeparationMeter(**params)(reference, estimate, mixture)

    inputs = {"estimate": estimate} | ({} if mixture is None else {"mixture": mixture})
    return graphfx.wire(meter)(reference, 16000, inputs=inputs, layout="channels_first")


def coloured(count, samples, seed=0):
    rng = np.random.default_rng(seed)
    rows = [scipy.signal.lfilter([1], [1, -rng.uniform(0.5, 0.99)], rng.standard_normal(samples)) for _ in range(count)]
    return np.array(rows, np.float32)


@pytest.mark.parametrize(("count", "samples", "leak"), [(2, 70000, 0.2), (3, 9000, 0.1), (2, 9000, 1e-4)])
def test_agrees_with_mir_eval(count, samples, leak):
    rng = np.random.default_rng(count)
    references = coloured(count, samples)
    leaky = (np.eye(count) + leak * rng.standard_normal((count, count))) @ references
    estimates = scipy.signal.lfilter([1, 0, leak], [1], leaky) + leak * rng.standard_normal(leaky.shape)
    estimates = np.roll(estimates, 1, axis=0).astype(np.float32)
    sdr, sir, sar, pairing = bss_eval_sources(references.astype(float), estimates.astype(float))
    result = measure(references, estimates)
    assert result.estimate == list(pairing + 1)
    np.testing.assert_allclose([result.sdr_db, result.sir_db, result.sar_db], [sdr, sir, sar], atol=0.01)


def test_sir_improvement_is_over_the_mixture():
    references = coloured(2, 9000).astype(float)
    estimates, mixture = [[1, 0.1], [0.05, 1]] @ references, [1, 0.3] @ references
    before = bss_eval_sources(references, np.array([mixture, mixture]), False)[1]
    result = measure(references, estimates, mixture)
    np.testing.assert_allclose(result.sir_improvement_db, result.sir_db - before, atol=0.01)
    summed = measure(references, np.tile(references.sum(0), (2, 1)))
    np.testing.assert_allclose(summed.sir_improvement_db, 0, atol=0.01)


def test_si_sdr_and_output_snr_have_closed_forms_for_orthogonal_sources():
    references = np.linalg.qr(np.random.default_rng(0).standard_normal((5000, 2)))[0].T
    result = measure(references, [[-3, 0.3], [0.01, 1]] @ references, filter_taps=1)
    np.testing.assert_allclose(result.si_sdr_db, [20, 40], atol=0.01)
    np.testing.assert_allclose(result.output_snr_db, 10 * np.log10([101, 10001]), atol=0.01)


def test_channels_add_up_and_a_source_may_be_missing_from_one():
    references = coloured(2, 5000)[:, None] * np.eye(2)[..., None]
    estimates = references + 0.1 * references[::-1]
    energies = np.sum(references**2, axis=(1, 2))
    result = measure(references, estimates, filter_taps=16)
    np.testing.assert_allclose(result.sir_db, 20 + 10 * np.log10(energies / energies[::-1]), atol=0.01)
    assert measure(references, estimates, filter_taps=16, channel=1).sdr_db[1] is None


def test_tones_and_silent_estimates_get_finite_scores():
    references = np.sin(np.outer([0.1, 0.37], np.arange(8000)))
    result = measure(references, references * [[1], [0]])
    assert result.sdr_db[0] > 100
    assert result.sdr_db[1] == -120


def test_unequal_counts_are_refused():
    with pytest.raises(graphfx.AudioError, match="2 references but 3 estimates"):
        measure(coloured(2, 100), coloured(3, 100))
