import numpy as np
import pytest
import scipy.signal
import soundfile

import graphfx
from graphfx import Sources
from graphfx.nodes.mixing import FarFieldMixer, MatrixMixer, RoomMixer

RATE = 8000
NOISES = np.random.default_rng(0).standard_normal((2, 10000))
TIME = np.arange(10000) / RATE
INNER = slice(500, -500)


def mix(mixer, sources=NOISES):
    def mixed(sources: Sources):
        return mixer(sources)

    return graphfx.wire(mixed).run(sources[:, None], RATE, layout="channels_first")


def test_a_matrix_multiplies_and_the_images_sum_to_the_mixture():
    gains = [[1, 0.5], [-0.2, 0.8], [0, 1]]
    result = mix(MatrixMixer(gains=gains))
    np.testing.assert_allclose(result["audio"], gains @ NOISES, atol=1e-5)
    np.testing.assert_allclose(result["sources"][1], np.outer([0.5, 0.8, 1], NOISES[1]), atol=1e-5)


def test_whole_delays_shift_either_way():
    heard = mix(MatrixMixer(gains=[[1, 2]], delays_ms=[[15, -5]]))["audio"][0]
    expected = np.roll(NOISES[0], 120) + 2 * np.roll(NOISES[1], -40)
    np.testing.assert_allclose(heard[INNER], expected[INNER], atol=1e-5)


def test_far_field_delays_are_fractional():
    frequencies_hz, angles_degrees = np.array([[440], [3700]]), np.array([[30], [-80]])
    mixer = FarFieldMixer(angles_degrees=[30, -80], microphones=3, spacing_cm=4)
    heard = mix(mixer, np.sin(2 * np.pi * frequencies_hz * TIME))["audio"]
    for microphone in range(3):
        delays_s = -microphone * 0.04 * np.sin(np.radians(angles_degrees)) / 343
        expected = np.sin(2 * np.pi * frequencies_hz * (TIME - delays_s)).sum(axis=0)
        np.testing.assert_allclose(heard[microphone, INNER], expected[INNER], atol=1e-4)


def saved(folder, responses, rate=RATE):
    paths = [folder / f"{number}.wav" for number in range(len(responses))]
    for path, response in zip(paths, responses, strict=True):
        soundfile.write(path, response.T, rate, "FLOAT")
    return paths


def test_a_room_convolves(tmp_path):
    responses = [np.random.default_rng(taps).standard_normal((2, taps)) / 100 for taps in (300, 4500)]
    heard = mix(RoomMixer(responses=saved(tmp_path, responses)))["sources"]
    for image, source, response in zip(heard, NOISES, responses, strict=True):
        np.testing.assert_allclose(image, scipy.signal.fftconvolve(source[None], response)[:, :10000], atol=1e-5)


def test_a_response_at_another_rate_keeps_its_gain_and_delay(tmp_path):
    tone = np.sin(2 * np.pi * 440 * TIME)
    heard = mix(RoomMixer(responses=saved(tmp_path, [np.eye(1, 4800, 600)], 48000)), tone[None])["audio"][0]
    np.testing.assert_allclose(heard[INNER], np.roll(tone, 100)[INNER], atol=2e-3)


def test_bad_responses_are_named(tmp_path):
    paths = saved(tmp_path, [np.ones((1, 9)), np.ones((2, 9))])
    with pytest.raises(graphfx.GraphfxError, match=r"1\.wav has 2 channels"):
        mix(RoomMixer(responses=paths))
    paths[0].write_text("not audio")
    with pytest.raises(graphfx.GraphfxError, match=r"0\.wav cannot be read"):
        mix(RoomMixer(responses=paths))


def test_settings_must_fit_the_sources():
    with pytest.raises(graphfx.AudioError, match="angles_degrees is set for 3 sources, but 2 arrive"):
        mix(FarFieldMixer(angles_degrees=[0, 10, 20]))
    with pytest.raises(graphfx.RecipeError, match="one number for each source"):
        MatrixMixer(gains=[[1, 2], [3]])
