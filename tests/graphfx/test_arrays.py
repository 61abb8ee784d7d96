from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import graphfx
from graphfx import AudioError
from graphfx.nodes.basic import PickChannel
from tests.contract.material import two_instruments
from tests.support import noise

UNCHANGED = graphfx.chain()
RIGHT = graphfx.chain(PickChannel(channel=2))


@pytest.mark.parametrize(
    "shape", [(50,), (1,), (0,), (1, 1), (2, 1), (1, 50), (50, 1), (2, 50), (50, 2), (2, 0), (0, 2)]
)
def test_audio_comes_back_in_its_layout(shape):
    audio = noise(*shape)
    result = UNCHANGED(audio, 44100.0)
    assert result.dtype == np.float32
    assert np.array_equal(result, audio)
    assert not np.shares_memory(result, audio)


def test_channels_are_found_on_either_axis():
    audio = noise(2, 50)
    assert np.array_equal(RIGHT(audio, 8000), audio[1:])
    assert np.array_equal(RIGHT(audio.T, 8000), audio[1:].T)


def test_a_square_array_asks_for_its_layout():
    audio = noise(3, 3)
    with pytest.raises(AudioError, match="layout="):
        RIGHT(audio, 8000)
    assert np.array_equal(RIGHT(audio, 8000, layout="channels_last"), audio[:, 1:2])


@pytest.mark.parametrize(
    ("dtype", "samples"),
    [("i2", [-32768, 0, 16384]), (">i2", [-32768, 0, 16384]), ("i4", [-(2**31), 0, 2**30]), ("u1", [0, 128, 192])],
)
def test_integers_are_scaled_to_full_scale(dtype, samples):
    assert UNCHANGED(np.array(samples, dtype), 8000).tolist() == [-1, 0, 0.5]


def test_read_only_strided_doubles_work():
    audio = noise(4, 100).astype(np.float64)[::2, ::-3]
    audio.flags.writeable = False
    assert np.array_equal(UNCHANGED(audio, 8000), audio)


@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity"), (1e300, "infinity")])
def test_a_sample_that_is_not_finite_is_located(value, name):
    audio = np.zeros((80000, 2))
    audio[72000, 1] = audio[79000, 0] = value
    with pytest.raises(AudioError, match=rf"{name} at sample 72000 \(9.000 s\) of channel 2"):
        UNCHANGED(audio, 8000)


@pytest.mark.parametrize(
    ("audio", "rate", "expected"),
    [
        (np.zeros(9, np.int64), 8000, "int64"),
        (np.zeros(9, complex), 8000, "complex"),
        ("song.wav", 8000, "run_file"),
        (np.zeros((2, 2, 9)), 8000, "shape"),
        (np.zeros((65, 99)), 8000, "limit of 64"),
        (np.zeros(9), 0, "sample rate"),
        (np.zeros(9), float("nan"), "sample rate"),
        (np.zeros(9), None, "sample rate"),
    ],
)
def test_what_is_not_audio_is_refused(audio, rate, expected):
    with pytest.raises(AudioError, match=expected):
        UNCHANGED(audio, rate)


def test_one_graph_serves_several_threads():
    graph = graphfx.load("denoise")
    recordings = [two_instruments(8000, 1 + number / 7) for number in range(6)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda audio: graph(audio, 8000), recordings))
    for audio, result in zip(recordings, together, strict=True):
        assert np.array_equal(result, graph(audio, 8000))
