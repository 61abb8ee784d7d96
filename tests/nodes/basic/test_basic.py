import numpy as np
import pytest
import soxr
from scipy import signal

import graphfx
from graphfx import Audio, Sources
from graphfx.nodes import basic
from tests.support import noise


@pytest.mark.parametrize(("cutoff_hz", "order"), [(20, 4), (300, 1), (2000, 2), (3900, 12)])
@pytest.mark.parametrize(("kind", "name"), [(basic.Highpass, "highpass"), (basic.Lowpass, "lowpass")])
def test_a_filter_is_scipys_forward_backward_butterworth(kind, name, cutoff_hz, order):
    audio = noise(80000)
    expected = signal.sosfiltfilt(signal.butter(order, cutoff_hz, name, fs=8000, output="sos"), audio)
    result = graphfx.chain(kind(cutoff_hz=cutoff_hz, order=order))(audio, 8000)
    np.testing.assert_allclose(result[5000:-5000], expected[5000:-5000], atol=2e-6)


def test_a_highpass_removes_an_offset_up_to_the_ends():
    assert np.abs(graphfx.chain(basic.Highpass())(np.full(9000, 0.5), 8000)).max() < 1e-5


def test_a_cutoff_past_half_the_rate_is_refused():
    with pytest.raises(graphfx.AudioError, match="below half the rate"):
        graphfx.chain(basic.Lowpass(cutoff_hz=5000))(noise(99), 8000)


def test_resampling_in_blocks_is_resampling_the_whole():
    audio = noise(20001, 2)
    result = graphfx.chain(basic.Resample(rate_hz=48000)).run(audio, 44100, buffer_size=777)
    assert result.sample_rates == {"audio": 48000}
    np.testing.assert_allclose(result["audio"], soxr.resample(audio, 44100, 48000), atol=1e-6)


def test_the_level_of_a_sine():
    sine = 0.5 * np.sin(2 * np.pi * np.arange(8000) / 8)
    level = graphfx.chain(basic.LevelMeter())(np.stack([sine, 0 * sine]), 8000)
    assert level.peak_db == pytest.approx([-6.0206, -200], abs=1e-3)
    assert level.rms_db == pytest.approx([-9.0309, -200], abs=1e-3)


def test_one_stem_is_changed_and_the_stems_remixed():
    @graphfx.wire
    def remix(sources: Sources) -> Audio:
        quiet = basic.Gain(gain_db=-20)(basic.PickSource(source=2)(sources))
        return basic.MixSources()(basic.ReplaceSource(source=2)(sources, quiet))

    stems = noise(3, 2, 50)
    np.testing.assert_allclose(remix(stems, 8000), stems[0] + stems[1] / 10 + stems[2], atol=1e-6)
    with pytest.raises(graphfx.AudioError, match="no source 2"):
        remix(stems[:1], 8000)
