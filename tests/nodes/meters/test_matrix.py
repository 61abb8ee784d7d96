import numpy as np
import pytest

import graphfx
from graphfx.nodes.meters import MatrixMeter
from graphfx.nodes.separation import MixingMatrix


def measure(reference, estimate):
    return MatrixMeter().process(*(MixingMatrix(gains=np.asarray(gains).tolist()) for gains in (reference, estimate)))


def panned(*angles):
    return np.array([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", range(5))
def test_order_scale_and_sign_are_no_error(seed):
    rng = np.random.default_rng(seed)
    truth, order = rng.standard_normal((4, 4)), rng.permutation(4)
    result = measure(truth, truth[:, order] * rng.uniform(-9, 9, 4))
    assert result.estimate == list(np.argsort(order) + 1)
    assert result.nmse_db == -120
    assert result.amari_index == pytest.approx(0, abs=1e-9)


def test_a_small_rotation_has_closed_form_errors():
    result = measure(np.eye(2), panned(0.01, np.pi / 2 + 0.01))
    assert result.nmse_db == pytest.approx(-40, abs=1e-3)
    assert result.amari_index == pytest.approx(4 * np.tan(0.01))


def test_more_sources_than_channels_have_no_amari_index():
    result = measure(panned(0.2, 0.7, 1.3), panned(0.201, 0.701, 1.301))
    assert (result.nmse_db, result.amari_index) == (pytest.approx(-60, abs=1e-3), None)


def test_other_shapes_are_refused():
    with pytest.raises(graphfx.AudioError, match="number of sources differs"):
        measure(panned(0, 1), panned(0, 1, 2))
