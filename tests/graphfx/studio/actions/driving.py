"""A studio without a browser, and the recording and recipes that it is given."""

import time

import numpy as np

from graphfx import Timeline
from tests.browsing import PATIENCE_S
from tests.support import gain, node, noise, recipe

RATE = 8000
HISS = 0.1 * noise(2, 6 * RATE)
TONE = 0.3 * np.sin(2 * np.pi * 440 * np.arange(6 * RATE) / RATE) * (np.arange(6 * RATE) > 2 * RATE)
HUM = {"kind": "hum", "start_s": 3, "end_s": 4}
FOUND = Timeline(findings=[HUM], duration_s=6, channels=2)
MUTING = {"muted": gain(-120), "within": node("within_findings", audio="input", repaired="muted", timeline="timeline")}
RECIPES = {
    "diagnosing": recipe(
        {"timeline": {"value": FOUND.to_dict()}, **MUTING}, {"audio": "within", "timeline": "timeline"}
    ),
    "told": recipe(MUTING, inputs={"timeline": {"type": "Timeline", "optional": True}}),
    "chain": recipe(
        {"a": gain({"param": "a_db"}), "b": gain(-6, "a"), "removed": node("subtract", audio="input", other="b")},
        {"audio": "b", "removed": "removed"},
        parameters={"a_db": {"default": -14}},
    ),
    "nested": recipe(
        {"inner": {"preset": "chain.json", "params": {"a_db": {"param": "outer_db"}}, "inputs": {"input": "input"}}},
        parameters={"outer_db": {"default": -1}},
    ),
}


class Driver:
    def __init__(self, studio):
        self._studio = studio

    def __getattr__(self, action):
        return lambda **fields: self._studio.act(action, fields)

    def wait(self, is_done):
        deadline = time.monotonic() + PATIENCE_S
        while not is_done():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def heard(self, start_s=0, end_s=6):
        self.wait(lambda: not self.preview(start_s=start_s, end_s=end_s).facts["isProvisional"])
        facts, arrays = self.preview(start_s=start_s, end_s=end_s)
        return {track["name"]: samples for track, samples in zip(facts["tracks"], arrays, strict=True)}

    def gain_db(self, track="result"):
        heard = self.heard()
        return 20 * np.log10(heard[track].std() / heard["original"].std())

    def exported(self, name, **fields):
        self.export(name=name, **fields)
        self.wait(lambda: not self.status()["export"]["isRunning"])
        return self.status()["export"]
