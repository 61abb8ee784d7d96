import json

import numpy as np
import pytest
import scipy.integrate
import scipy.ndimage
import scipy.special

import graphfx
from graphfx import Audio
from graphfx.nodes import denoise
from graphfx.nodes.denoise._boxes import box_levels, box_mean
from graphfx.nodes.denoise.masking import masking_threshold
from graphfx.nodes.spectral import Stft
from tests.nodes.denoise.sounds import RATE, hiss, level_db, mask_and_snr, melody, white_profile

POINT_RULES = {
    denoise.Wiener: lambda snr: 1 - 1 / snr,
    denoise.PseudoWiener: lambda snr: snr / (1 + snr),
    denoise.PowerSubtraction: lambda snr: np.sqrt(np.maximum(1 - 1 / snr, 0)),
    denoise.SpectralSubtraction: lambda snr: 1 - snr**-0.5,
}
RULES = [*POINT_RULES, denoise.EphraimMalah, denoise.LogSpectralAmplitude, denoise.MultiframeEphraimMalah]
RULES += [denoise.PerceptualFilter, denoise.LearnedWiener]
HEARD = melody(1) + hiss(1)


@pytest.mark.parametrize("rule", POINT_RULES)
def test_a_point_rule_follows_its_formula(rule):
    mask, snr = mask_and_snr(rule(reduction_db=40, overestimate_db=3), HEARD, 0.01)
    np.testing.assert_allclose(mask, POINT_RULES[rule](snr / 10**0.3).clip(0.01, 1), atol=2e-3)


def posterior_mean(function, prior, posterior):
    """E[function(amplitude) | observation] under the Gaussian model, by quadrature, with unit noise power."""
    amplitude = np.linspace(1e-6, np.sqrt(posterior) + 8, 40001)
    reach = 2 * amplitude * np.sqrt(posterior)
    log_density = np.log(amplitude * scipy.special.i0e(reach)) + reach - amplitude**2 * (1 + 1 / prior)
    density = np.exp(log_density - log_density.max())
    return scipy.integrate.trapezoid(function(amplitude) * density) / scipy.integrate.trapezoid(density)


@pytest.mark.parametrize("prior_from", ["decision_directed", "maximum_likelihood"])
@pytest.mark.parametrize(
    ("rule", "there", "back"), [(denoise.EphraimMalah, abs, abs), (denoise.LogSpectralAmplitude, np.log, np.exp)]
)
def test_ephraim_malah_gives_the_posterior_mean(rule, there, back, prior_from):
    mask, snr = mask_and_snr(rule(reduction_db=40, prior=prior_from, smoothing=0.9), HEARD, 0.01)
    for index in (12, 30, 200):
        clean = mean = 0
        for posterior, gain in zip(snr[0, :40, index], mask[0, :40, index], strict=True):
            mean = 0.9 * mean + 0.1 * posterior / 2
            prior = 0.9 * clean + 0.1 * max(posterior - 1, 0) if prior_from == "decision_directed" else mean - 1
            clean = back(posterior_mean(there, max(prior, 1e-6), posterior)) ** 2
            assert gain == pytest.approx(np.clip(np.sqrt(clean / posterior), 0.01, 1), abs=3e-3)


def test_several_frames_steady_the_gain_and_one_frame_is_the_plain_rule():
    plain, _ = mask_and_snr(denoise.EphraimMalah(), hiss(2), 0.01)
    single, _ = mask_and_snr(denoise.MultiframeEphraimMalah(memory_ms=0), hiss(2), 0.01)
    several, snr = mask_and_snr(denoise.MultiframeEphraimMalah(), hiss(2), 0.01)
    np.testing.assert_array_equal(single, plain)
    assert np.quantile(several**2 * snr, 0.999) < 0.6 * np.quantile(plain**2 * snr, 0.999)


@pytest.mark.parametrize("rule", RULES)
def test_keeps_its_limit_and_links_channels_unless_told_not_to(rule):
    stereo = np.concatenate([melody(1), 0 * melody(1)]) + hiss(1, channels=2)
    linked, snr = mask_and_snr(rule(reduction_db=9), stereo, 0.01)
    apart, _ = mask_and_snr(rule(reduction_db=9, link_channels=False), stereo, 0.01)
    assert (len(linked), len(apart)) == (1, 2)
    assert linked.min() == pytest.approx(10 ** (-9 / 20))
    loud = snr[0] > 1000
    assert np.median(linked[0][loud]) > 0.95 > 0.6 > np.median(apart[1][loud])


@pytest.mark.parametrize("rule", RULES)
def test_overestimates_by_band(rule):
    even, snr = mask_and_snr(rule(reduction_db=40), hiss(1, 0.03), 0.01)
    treble, _ = mask_and_snr(rule(reduction_db=40, overestimate_db=[0, 0, 0, 12, 12]), hiss(1, 0.03), 0.01)
    lows, highs = np.s_[..., :12], np.s_[..., 200:]
    assert level_db((treble * snr**0.5)[lows]) == pytest.approx(level_db((even * snr**0.5)[lows]), abs=1.5)
    assert level_db((treble * snr**0.5)[highs]) < level_db((even * snr**0.5)[highs]) - 4


@pytest.mark.parametrize("rule", RULES)
def test_stays_finite_on_extremes(rule):
    time = np.arange(RATE // 2) / RATE
    extremes = np.concatenate([np.sign(np.sin(700 * time)), 0 * time, np.sin(2000 * time)])[None]
    for level in (1e-15, 1):
        mask, _ = mask_and_snr(rule(), extremes, level)
        assert ((mask >= 0.0999) & (mask <= 1)).all()


@pytest.mark.parametrize("bands", [25, 50, 100])
def test_the_perceptual_filter_is_the_wiener_gain_on_a_flat_spectrum(bands):
    mask, _ = mask_and_snr(denoise.PerceptualFilter(bands=bands), hiss(2, 0.02), 0.01)
    assert np.median(mask[0, 40:-10, 20:]) == pytest.approx(1 - 1 / 4, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_boxes_are_means_with_mirrored_ends(seed):
    rng = np.random.default_rng(seed)
    values, frames, bins = rng.exponential(3, (12, 40)).astype(np.float32), rng.integers(3), rng.integers(20)
    across = scipy.ndimage.uniform_filter1d(values, 2 * bins + 1, axis=1, mode="mirror")
    expected = scipy.ndimage.uniform_filter1d(across, 2 * frames + 1, axis=0, mode="nearest")
    np.testing.assert_allclose(box_mean(values, frames, bins), expected, rtol=1e-4)
    [levels] = box_levels(values, np.array([[-frames, frames, bins]]))
    np.testing.assert_allclose(levels[:, 0], np.log2(0.1 + expected[frames : 12 - frames]), atol=0.09)


@pytest.mark.parametrize("layers", [[[[1, 2, 3]]], [[[1, 2], [3, 4]]], "text"])
def test_a_broken_model_is_refused(tmp_path, layers):
    path = tmp_path / "model.json"
    path.write_text(json.dumps({"format": "graphfx-gain-network-1", "boxes": [[0, 0, 0]], "layers": layers}))
    with pytest.raises(graphfx.GraphfxError, match="not a gain network"):
        mask_and_snr(denoise.LearnedWiener(model=path), HEARD, 0.01)


def test_a_tone_masks_upwards_more_than_downwards_and_less_than_noise_does():
    frequencies_hz = np.arange(513) * 15.625
    tone = np.where(frequencies_hz == 1000, 1.0, 0)
    threshold = masking_threshold(tone, frequencies_hz)
    below, at, above = (threshold[round(hertz / 15.625)] for hertz in (700, 1000, 1400))
    assert below * 100 < above < at / 10
    in_band = (frequencies_hz >= 920) & (frequencies_hz < 1080)
    assert 10 * np.log10(threshold[in_band].sum()) == pytest.approx(-(14.5 + 8.5), abs=1.5)
    flat = masking_threshold(np.ones(513), frequencies_hz)
    assert 10 * np.log10(np.median(flat)) == pytest.approx(-5.5, abs=0.5)


def test_the_masking_rule_never_goes_below_the_threshold():
    def graph(audio: Audio):
        spectrum = Stft()(audio)
        gain = denoise.Wiener()(spectrum, denoise.NoiseProfileNode()(spectrum))
        threshold = denoise.MaskingThreshold()(spectrum)
        raised = denoise.MaskingRule()(spectrum, gain, threshold)
        return {"raised": raised, "gain": gain, "threshold": threshold, "spectrum": spectrum}

    result = graphfx.wire(graph).supply(noise_profile=white_profile(0.01)).run(HEARD, RATE)
    power = np.abs(result["spectrum"]) ** 2
    expected = np.maximum(result["gain"] ** 2 * power, np.minimum(power, result["threshold"]))
    np.testing.assert_allclose(result["raised"] ** 2 * power, expected, rtol=1e-4)
    assert (result["raised"] > result["gain"]).mean() > 0.1
