import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import graphfx
from graphfx.nodes.spectral import Istft, Stft
from tests.support import noise


@given(
    samples=st.integers(1, 3000),
    window_ms=st.floats(1, 200),
    overlap=st.floats(0.5, 0.95),
    window=st.sampled_from(["hann", "hamming", "root_hann"]),
    block=st.integers(20, 4000),
)
def test_the_round_trip_is_exact_at_any_length(samples, window_ms, overlap, window, block):
    audio = noise(2, samples)
    graph = graphfx.chain(Stft(window_ms=window_ms, overlap=overlap, window=window), Istft())
    np.testing.assert_allclose(graph(audio, 8000, block, layout="channels_first"), audio, atol=5e-7)


@pytest.mark.parametrize("window", ["hann", "hamming"])
def test_the_spectrum_is_scipys(window):
    audio = noise(1000)
    reference = signal.ShortTimeFFT(signal.get_window(window, 64), 16, 8000, phase_shift=None).stft(audio).T
    ours = graphfx.chain(Stft(window_ms=8, window=window))(audio, 8000)[0]
    np.testing.assert_allclose(ours, reference, atol=1e-5)
