import numpy as np
import pytest
import scipy.signal

import graphfx
from graphfx import Audio
from graphfx.nodes.meters import FidelityMeter

RATE = 8000
SEGMENT = 160


def measure(reference, estimate, noisy=None, **options):
    def meter(reference: Audio, estimate: Audio, noisy: Audio | None = None):
        return FidelityMeter()(reference, estimate, noisy)

    inputs = {"estimate": estimate} | ({} if noisy is None else {"noisy": noisy})
    return graphfx.wire(meter)(reference, RATE, inputs=inputs, layout="channels_first", **options)


def noise(seed, samples=20000):
    return np.random.default_rng(seed).standard_normal((2, samples)).astype(np.float32)


def test_a_halved_signal_has_closed_form_indices():
    result = measure(noise(0), noise(0) / 2)
    halving_db = 20 * np.log10(2)
    assert (result.snr_db, result.segmental_snr_db) == pytest.approx((halving_db, halving_db))
    assert result.spectral_distance_db2 == pytest.approx(halving_db**2)
    assert result.segmental_spectral_distance_db2 == pytest.approx(halving_db**2)


def test_segmental_indices_follow_their_definitions_across_chunks():
    clean = noise(0) * np.linspace(0.01, 1, 20000, dtype=np.float32)
    hiss, error = 0.1 * noise(1), 0.03 * noise(2)
    result = measure(clean, clean + error, clean + hiss, buffer_size=777)
    clean, hiss, error = (part.reshape(-1, SEGMENT) for part in (clean, hiss, error))
    snr_db = 10 * np.log10((clean**2).sum(1) / (error**2).sum(1))
    deviation_db = 20 * np.log10(np.abs(error).max(1) / (3 * np.sqrt((hiss**2).mean(1))))
    assert result.segmental_snr_db == pytest.approx(snr_db.mean(), abs=1e-3)
    assert result.segmental_max_deviation_over_noise_db == pytest.approx(deviation_db.mean(), abs=1e-3)
    assert result.snr_gain_db == pytest.approx(20 * np.log10(0.1 / 0.03), abs=0.1)


def test_spectral_distance_agrees_with_scipy_welch():
    clean = scipy.signal.lfilter([1], [1, -0.95], noise(0))
    estimate = clean + noise(1)
    first, second = (
        scipy.signal.welch(part, nperseg=SEGMENT, detrend=False, return_onesided=False)[1] for part in (clean, estimate)
    )
    expected = np.mean((10 * np.log10(first / second)) ** 2)
    assert measure(clean, estimate).spectral_distance_db2 == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_silent_stretches_leave_every_index_finite(seed):
    rng = np.random.default_rng(seed)
    signals = [noise(number, 4000) * np.repeat(rng.random((2, 10)) < 0.5, 400, axis=1) for number in range(3)]
    assert np.isfinite(list(measure(*signals).model_dump().values())).all()


def test_silent_segments_do_not_count():
    padded = np.pad(noise(0), ((0, 0), (10 * SEGMENT, 0)))
    assert measure(padded, padded / 2).segmental_snr_db == pytest.approx(20 * np.log10(2))


def test_a_silent_reference_defines_nothing_and_says_so():
    result = measure(0 * noise(0), noise(0))
    assert set(result.model_dump().values()) == {None}
    assert "silent" in result.describe()


def test_other_channels_are_refused():
    with pytest.raises(graphfx.AudioError, match="reference has 2, estimate has 1"):
        measure(noise(0), noise(0)[:1])
