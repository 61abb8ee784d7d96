import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphfx
from graphfx.nodes.basic import Lowpass, Resample
from graphfx.nodes.spectral import Istft, Stft
from tests.contract.material import two_instruments
from tests.support import noise

THROUGH_FRAMES = graphfx.chain(Stft(window_ms=8), Istft())


def streamed(live, audio, cuts):
    return np.hstack([*(live.process(block) for block in np.split(audio, sorted(cuts), axis=1)), live.flush()])


@given(cuts=st.lists(st.integers(0, 8000), max_size=12))
def test_blocks_of_any_size_give_the_offline_result(cuts):
    graph, audio = graphfx.load("denoise-live"), two_instruments(8000, 1)
    live = graph.stream(8000, channels=2, layout="channels_first")
    np.testing.assert_allclose(streamed(live, audio, cuts), graph(audio, 8000), atol=1e-5)


@pytest.mark.parametrize("graph", [THROUGH_FRAMES, graphfx.chain(Lowpass(cutoff_hz=300), THROUGH_FRAMES)])
def test_latency_bounds_what_is_held_back(graph):
    live = graph.stream(1000, channels=1)
    held = np.arange(1, 3001) - np.cumsum([live.process(np.zeros(1)).size for _ in range(3000)])
    assert live.latency - 4 <= held.max() <= live.latency


def test_latency_bounds_a_resampler():
    live = graphfx.chain(Resample(rate_hz=16000)).stream(8000, channels=1)
    held = 7 * np.arange(1, 2001) - np.cumsum([live.process(np.zeros(7)).size for _ in range(2000)]) / 2
    assert 0.9 * live.latency <= held.max() <= live.latency


def test_a_stream_keeps_the_layout_and_copies_a_reused_buffer():
    live, audio, buffer = THROUGH_FRAMES.stream(8000, channels=2), noise(302, 2), np.zeros((30, 2), np.float32)
    results = []
    for block in np.split(audio[:300], 10):
        buffer[:] = block
        results.append(live.process(buffer))
    np.testing.assert_allclose(np.vstack([*results, live.process(audio[300:]), live.flush()]), audio, atol=1e-6)
    assert live.flush().shape == (0, 2)
    with pytest.raises(graphfx.AudioError, match="2 channels"):
        live.process(np.zeros((3, 50)))


def test_a_graph_that_needs_the_whole_recording_streams_once_it_has_the_value():
    graph, audio = graphfx.load("denoise"), two_instruments(8000, 3)
    with pytest.raises(graphfx.RecipeError, match='node "noise" needs the whole recording'):
        graph.stream(8000)
    offline = graph.run(audio, 8000)
    live = graph.supply(offline.learned).stream(8000)
    np.testing.assert_allclose(streamed(live, audio, range(300, 24000, 300)), offline["audio"], atol=1e-5)


def test_state_without_reset_belongs_to_the_calling_thread():
    in_step = threading.Barrier(2)

    def read_loop(audio):
        results = []
        for block in np.split(audio, 10, axis=1):
            in_step.wait(timeout=60)
            results.append(THROUGH_FRAMES(block, 8000, buffer_size=64, reset=False))
        return np.hstack([*results, THROUGH_FRAMES.flush()])

    recordings = [noise(2, 1000, seed=seed) for seed in range(2)]
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_allclose(list(pool.map(read_loop, recordings)), recordings, atol=1e-6)
