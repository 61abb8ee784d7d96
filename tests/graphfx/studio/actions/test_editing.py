"""What the page's actions do to the recipe, and to what is heard."""

import json
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx import Audio, Estimator, Timeline
from graphfx.core import registry
from graphfx.studio import background
from tests.browsing import PATIENCE_S
from tests.graphfx.studio.actions.driving import FOUND, RATE, Driver
from tests.support import gain, node, recipe


def test_a_stage_that_is_off_keeps_its_settings_and_is_left_out_of_the_saved_recipe(studio):
    assert studio.gain_db() == pytest.approx(-20)
    stage = studio.bypass(node="a", is_bypassed=True)["stages"][0]
    assert (stage["isOn"], stage["controls"][0]["value"]) == (False, -14)
    assert studio.gain_db() == pytest.approx(-6)
    studio.save(name="mine.json")
    assert graphfx.load("mine.json").params == {}
    studio.bypass(node="a", is_bypassed=False)
    assert studio.gain_db() == pytest.approx(-20)


def test_an_effect_follows_what_is_removed_and_a_box_precedes_it(studio):
    removed = studio.heard()["removed"]
    assert studio.add_node(level=[], kind="gain", params={"gain_db": 20})["added"] == "gain"
    assert studio.gain_db() == pytest.approx(0, abs=1e-3)
    np.testing.assert_array_equal(studio.heard()["removed"], removed)

    studio.set_boxes(boxes=[{"start_s": 3, "end_s": 4, "low_hz": 300, "high_hz": 600, "surroundings": "frequency"}])
    heard = studio.heard(3.2, 3.8)
    assert heard["result"].std() < 0.02
    np.testing.assert_allclose(heard["result"] / 10 + heard["removed"], heard["original"], atol=1e-6)

    studio.remove(level=[], node="attenuate_boxes")
    studio.remove(level=[], node="a")
    assert studio.gain_db() == pytest.approx(14, abs=1e-3)
    studio.undo()
    assert studio.gain_db() == pytest.approx(0, abs=1e-3)


def test_what_was_taken_follows_the_stages_that_are_off_or_added(studio, tmp_path):
    nodes = {"repair": {"preset": "chain.json", "inputs": {"input": "input"}}, "loud": gain(20, "repair")}
    nodes["removed"] = node("subtract", audio="input", other="loud")
    outputs = {"audio": "loud", "removed": "removed", "taken": "repair.removed"}
    (tmp_path / "mine.json").write_text(json.dumps(recipe(nodes, outputs)))
    studio.choose(name="mine.json")
    assert studio.gain_db("removed") == pytest.approx(20 * np.log10(0.9))
    studio.bypass(node="repair", is_bypassed=True)
    assert not studio.heard()["removed"].any()
    studio.set_boxes(boxes=[{"start_s": 3, "end_s": 4, "low_hz": 300, "high_hz": 600, "surroundings": "frequency"}])
    studio.add_preset(level=[], preset="derumble")
    heard = studio.heard(3.2, 3.8)
    assert heard["result"].std() < heard["original"].std()
    np.testing.assert_allclose(heard["result"] + heard["removed"], 10 * heard["original"], atol=1e-5)


def test_a_nested_control_sets_the_parameter_that_is_handed_down_to_it(studio):
    studio.choose(name="nested.json")
    bound, own = (part["controls"][0] for part in studio.graph(level=["inner"]) if part["name"] in ("a", "b"))
    assert (bound["minimum"], bound["value"], bound["target"]["name"]) == (-120, -1, "outer_db")
    studio.set_parameter(**bound["target"], value=-3)
    studio.set_parameter(**own["target"], value=-4)
    assert studio.gain_db() == pytest.approx(-7)
    assert studio.graph(level=["inner"])[2]["controls"][0]["default"] == -6
    assert studio.remove(level=["inner"], node="a")["stages"][0]["controls"] == []
    assert studio.gain_db() == pytest.approx(-4)


def test_every_preset_on_offer_opens_with_a_control_for_each_parameter(studio, monkeypatch):
    monkeypatch.setattr(background.Learner, "want", lambda *_: None)
    for preset in studio.recipes()["presets"]:
        outline = json.loads(json.dumps(studio.choose(name=preset["name"])))
        staged = [it for stage in outline["stages"] for it in (stage["mode"], *stage["controls"]) if it]
        assert {it["name"]: it["value"] for it in outline["controls"] + staged} == {
            name: it["default"] for name, it in graphfx.load(preset["name"]).to_dict().get("parameters", {}).items()
        }
        for level in (level for part in studio.graph(level=[]) for level in part.get("inside", ())):
            assert json.dumps(studio.graph(level=level))


def test_every_node_on_offer_is_added_with_what_its_dialog_asks_for(studio):
    for offered in studio.node_types():
        asked = [it["name"] for it in offered["required"]]
        if not asked:
            registry.node_class(offered["name"])()
        elif offered["name"] == "pedalboard:convolution":
            assert asked == ["impulse_response_filename"]
            assert studio.add_node(level=[], kind=offered["name"], params={asked[0]: "tape.wav"})["added"]


def test_a_refused_value_gets_one_reason_without_the_recipe_s_insides(studio):
    studio.choose(name="nested.json")
    with pytest.raises(graphfx.RecipeError, match=r"^It should be less than or equal to \d+\.$"):
        studio.set_parameter(level=[], node=None, name="outer_db", value=999)


def test_a_change_does_not_start_over_a_pass_that_is_still_needed(tmp_path, monkeypatch):
    starts, is_reading, may_go_on = [], Event(), Event()

    class Detector(Estimator):
        def start(self):
            starts.append(self)

        def observe(self, audio: Audio) -> None:
            is_reading.set()
            may_go_on.wait(PATIENCE_S)

        def result(self) -> Timeline:
            return FOUND

    def draft(gain_db):
        def wired(audio: Audio):
            return {
                "audio": graphfx.nest(graphfx.load(recipe({"gain": gain(gain_db)})), audio)["audio"],
                "timeline": Detector()(audio),
            }

        return SimpleNamespace(graph=(graph := graphfx.wire(wired)), detectors=graph, diagnoses=True)

    soundfile.write(tmp_path / "long.wav", np.zeros(200 * RATE), RATE)
    monkeypatch.setattr(background, "_RECONSIDER_S", 0)
    learner = background.Learner(graphfx.Recording(tmp_path / "long.wav"), background.Foreground(), lambda: None)
    learner.want(draft(1))
    is_reading.wait(PATIENCE_S)
    learner.want(draft(2))
    may_go_on.set()
    Driver(None).wait(lambda: learner.lessons_done == 3)
    learner.close()
    assert (len(starts), learner.timeline) == (1, FOUND)
