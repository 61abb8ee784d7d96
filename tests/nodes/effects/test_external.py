import platform
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pedalboard
import pytest

import graphfx
from graphfx.nodes.effects import Plugin

AUDIO = np.random.default_rng(0).normal(0, 0.1, (2, 20_000)).astype(np.float32)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("c++"):
        pytest.skip("The test plugin needs Linux and a C++ compiler.")
    bundle = tmp_path_factory.mktemp("my plugins") / "late.vst3"
    library = bundle / "Contents" / f"{platform.machine()}-linux" / "late.so"
    library.parent.mkdir(parents=True)
    subprocess.run(["c++", "-shared", "-fPIC", Path(__file__).with_name("late_gain.cpp"), "-o", library], check=True)
    return bundle


def test_a_plugin_is_saved_with_its_state_and_loads_only_with_permission(bundle, tmp_path):
    plugin = pedalboard.load_plugin(str(bundle), {"gain": 0.25})
    graphfx.chain(pedalboard.Pedalboard([pedalboard.Invert(), plugin])).save(tmp_path / "fx.json")
    with pytest.raises(graphfx.RecipeError, match=r"allow.plugins"):
        graphfx.load(tmp_path / "fx.json")
    graph = graphfx.load(tmp_path / "fx.json", allow_plugins=True)
    np.testing.assert_allclose(graph(AUDIO, 48_000, 777), -0.25 * AUDIO, atol=1e-7)


def test_the_state_alone_restores_it_and_its_latency_is_reported(bundle):
    state = Plugin.capture(pedalboard.load_plugin(str(bundle), {"gain": 0.5}), bundle).state
    live = graphfx.chain(Plugin(path=str(bundle), state=state)).stream(48_000, 2)
    np.testing.assert_allclose(np.hstack([live.process(AUDIO), live.flush()]), 0.5 * AUDIO, atol=1e-7)
    assert 100 <= live.latency <= 102


@pytest.mark.parametrize(
    ("params", "cause"), [({"path": "gone.vst3"}, "does not load"), ({"raw_values": {"mix": 1}}, "It has: gain")]
)
def test_faults_are_explained(bundle, params, cause):
    with pytest.raises(graphfx.RecipeError, match=cause):
        graphfx.chain(Plugin(**{"path": str(bundle)} | params))(AUDIO, 48_000)


def test_another_thread_is_told_that_plugins_load_on_the_main_one(bundle):
    graph = graphfx.chain(Plugin(path=str(bundle)))
    graph(AUDIO, 48_000)
    with ThreadPoolExecutor(1) as pool, pytest.raises(graphfx.RecipeError, match="main thread"):
        pool.submit(graph, AUDIO, 48_000).result()
