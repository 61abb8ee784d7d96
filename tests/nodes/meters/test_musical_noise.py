import numpy as np
import pytest
import scipy.signal

import graphfx
from graphfx import Audio
from graphfx.nodes.meters import MusicalNoiseMeter
from graphfx.nodes.meters.musical_noise import excess_kurtosis_db

RATE = 16000
HISS = 0.01 * np.random.default_rng(0).standard_normal(8 * RATE)


def measure(estimate, reference=None):
    def meter(estimate: Audio, reference: Audio | None = None):
        return MusicalNoiseMeter()(estimate, reference)

    inputs = {} if reference is None else {"reference": reference}
    return graphfx.wire(meter)(estimate, RATE, inputs=inputs).kurtosis_ratio_db


def subtracted(audio, times):
    spectrum = scipy.signal.stft(audio, nperseg=512)[2]
    power = np.abs(spectrum) ** 2
    return scipy.signal.istft(spectrum * np.sqrt(np.maximum(1 - times * power.mean() / power, 0)))[1]


def test_power_subtraction_raises_kurtosis_by_a_factor_of_e():
    power = np.maximum(np.random.default_rng(0).exponential(size=1_000_000) - 1, 0)
    moments = np.array([power.size, power.sum(), power @ power])
    assert excess_kurtosis_db(moments) == pytest.approx(10 * np.log10(np.e), abs=0.05)


def test_steady_noise_of_any_colour_reads_zero():
    assert measure(HISS) < 0.2
    assert measure(scipy.signal.lfilter([1], [1, -0.9], HISS)) < 0.2


def test_harder_subtraction_reads_higher():
    assert 1 < measure(subtracted(HISS, 1)) < measure(subtracted(HISS, 3)) - 2


def test_peaks_that_belong_to_the_reference_do_not_count():
    twinkling = subtracted(HISS, 3)
    assert measure(twinkling + 0.01 * HISS[::-1], twinkling) < 0.2


def test_a_scrap_is_too_little_to_tell():
    assert measure(HISS[:1000]) is None
