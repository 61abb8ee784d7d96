"""One studio for all the tests that use a browser."""

import json

import numpy as np
import pytest
import soundfile
import soxr

from graphfx import Timeline
from graphfx.cli import demo_audio
from tests.browsing import LISTEN, MARKUP, PATIENCE_S, RATE, SQUEAK_HZ, SQUEAK_S, running_studio
from tests.support import gain, node, noise, recipe

TIDY_UP = """async () => {
  const [{ state, update }, { closeDialog }] = await Promise.all([import("./store.js"), import("./dialogs.js")]);
  const whole = { start: 0, end: state.recording.duration };
  const mix = { heard: "result", isMatched: true, soloed: [], muted: [] };
  closeDialog();
  update({ isPlaying: false, showsGraph: false, tool: "select", tab: "adjust", view: whole, selection: whole, ...mix });
}"""
DOUBTFUL = Timeline(findings=[{"kind": "hum", "start_s": 0, "end_s": 4, "confidence": 0.4, "possible": True}])


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studio")
    music = demo_audio.panned(demo_audio.instruments()).sum(axis=0)[:, : 4 * demo_audio.RATE]
    worn = soxr.resample(demo_audio.worn(music).T, demo_audio.RATE, RATE)
    time = np.arange(len(worn))[:, None] / RATE
    swell = np.sin(np.pi * np.clip((time - SQUEAK_S[0]) / (SQUEAK_S[1] - SQUEAK_S[0]), 0, 1)) ** 2
    soundfile.write(folder / "side a.flac", worn + 0.2 * swell * np.sin(2 * np.pi * SQUEAK_HZ * time), RATE, "PCM_24")
    soundfile.write(folder / "tone.wav", np.sin(2 * np.pi * 500 * time) * [0.4, 0.2], RATE)
    soundfile.write(folder / f"{MARKUP}.wav", noise(RATE), RATE)
    (folder / "broken.wav").write_bytes(b"RIFF")
    soundfile.write(folder / "short.flac", worn[: 3 * RATE // 2], RATE, "PCM_24")
    centre = np.sin(2 * np.pi * 500 * time[:RATE]) * [0, 0, 0.4, 0, 0, 0]
    soundfile.write(folder / "film.flac", centre, RATE)
    (folder / "cut.flac").write_bytes((whole := (folder / "side a.flac").read_bytes())[: len(whole) // 2])
    nodes = {"parts": node("mid_side", audio="input")}
    recipes = {
        "quieter": recipe({"gain": gain(-20)}),
        "two-stems": recipe(nodes, {"mid": "parts.mid", "side": "parts.side"}),
        "three-stems": recipe(
            nodes | {"quiet": gain(-20)}, {"mid": "parts.mid", "side": "parts.side", "third": "quiet"}
        ),
        "levelling": recipe(
            {"gain": gain(-6), "removed": node("subtract", audio="input", other="gain"), "taken": gain(-40)},
            {"audio": "gain", "removed": "removed", "taken": "taken"},
        ),
        "doubtful": recipe(
            {
                "timeline": {"value": DOUBTFUL.to_dict()},
                "muted": gain(-20),
                "within": node("within_findings", audio="input", repaired="muted", timeline="timeline"),
            },
            {"audio": "within", "timeline": "timeline"},
        ),
        "broken": recipe({"gain": gain(-20, MARKUP)}),
        "wordy": recipe(
            {"gain": gain({"param": "gain_db"})},
            description=MARKUP,
            parameters={"gain_db": {"default": -1, "description": MARKUP}},
        ),
    }
    for name, document in recipes.items():
        (folder / f"{name}.json").write_text(json.dumps(document))
    return folder


@pytest.fixture(scope="package")
def studio(folder, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    (library / "house-style.json").write_text(json.dumps(recipe({"gain": gain(-12)})))
    with running_studio(cwd=folder, GRAPHFX_RECIPES=str(library)) as running:
        yield running


@pytest.fixture(scope="module")
def tab(launched_browser, studio):
    """A page, and what went wrong on it. Loading one is dear, so a module's tests share it."""
    page, trouble = launched_browser.new_page(viewport={"width": 1100, "height": 700}), []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.startswith((studio.address, "data:")) or trouble.append(request.url))
    page.add_init_script(LISTEN)
    page.goto(studio.address)
    yield page, trouble
    page.close()


@pytest.fixture
def page(tab):
    page, trouble = tab
    trouble.clear()
    yield page
    page.unroute_all()
    page.evaluate(TIDY_UP)
    assert not trouble
