"""What becomes of the findings and the noise sample that a user points at."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphfx
from graphfx import Timeline
from graphfx.nodes.diagnosis._stages import STAGES
from graphfx.studio import background, editor
from graphfx.studio.corrections import Corrections
from tests.graphfx.studio.actions.driving import HISS, HUM, RATE, TONE


@pytest.mark.parametrize("name", ["diagnosing.json", "told.json"])
def test_dismissed_and_marked_findings_reach_the_preview_and_the_saved_recipe(studio, name):
    def silent_seconds(audio):
        return [second for second in range(6) if audio[:, second * RATE + 400 :][:, : RATE - 800].std() < 1e-4]

    studio.choose(name=name)
    studio.wait(studio.findings)
    studio.mark(finding={"kind": "clicks", "start_s": 5, "end_s": 6})
    assert silent_seconds(studio.heard()["result"]) == [3, 5]
    studio.judge(finding=studio.findings()[0]["finding"], is_real=False)
    assert silent_seconds(studio.heard()["result"]) == [5]
    studio.save(name="mine.json")
    assert silent_seconds(graphfx.load("mine.json")(HISS + TONE, RATE)) == [5]

    studio.choose(name="mine.json")
    studio.wait(lambda: len(studio.findings()) == 2)
    studio.judge(finding=studio.findings()[0]["finding"], is_real=True)
    assert silent_seconds(studio.heard()["result"]) == [3, 5]


def test_a_recipe_says_when_it_takes_no_findings_or_noise_sample(studio):
    with pytest.raises(graphfx.RecipeError, match="takes no findings"):
        studio.mark(finding=HUM)
    with pytest.raises(graphfx.RecipeError, match="takes no noise sample"):
        studio.sample_noise(span_s=(0, 1))
    assert not studio.recipe()["canUndo"]


@pytest.mark.filterwarnings("ignore::graphfx.GraphfxWarning")
def test_the_noise_sample_is_what_gets_reduced_and_follows_to_another_preset(studio):
    studio.choose(name="denoise-wiener")
    studio.sample_noise(span_s=(0, 1.5))
    assert studio.gain_db() == pytest.approx(0, abs=0.2)
    assert studio.heard(0.5, 1.5)["result"].std() < HISS.std() / 4
    studio.sample_noise(span_s=(3, 5))
    assert studio.gain_db() < -10
    assert studio.choose(name="denoise-emsr")["noiseSample"]["span"] == (3, 5)
    with pytest.raises(graphfx.AudioError, match="shorter than one window"):
        studio.sample_noise(span_s=(1, 1.01))


def test_restore_takes_findings_and_a_noise_sample_and_each_stage_has_a_mode(studio, monkeypatch):
    monkeypatch.setattr(background.Learner, "want", lambda *_: None)
    outline = studio.choose(name="restore")
    assert outline["takesFindings"]
    assert {"declip", "declick", "dehum", "denoise"} <= {it["name"] for it in outline["stages"] if it["mode"]}
    stages = {it["name"]: it for it in studio.sample_noise(span_s=(0, 1.5))["stages"]}
    assert stages["denoise"]["mode"]["value"] == "on"


def test_the_page_knows_the_stage_of_each_kind_that_restore_repairs():
    script = (Path(editor.__file__).parent / "page" / "stages.js").read_text(encoding="utf-8")
    known = dict(re.findall(r'^  (\w+): "(\w+)",$', script, re.MULTILINE))
    assert known == {kind: stage.replace("enhance", "denoise") for stage, kinds in STAGES.items() for kind in kinds}


def test_what_was_pointed_at_waits_while_a_recipe_does_not_take_it(studio, monkeypatch):
    studio.choose(name="diagnosing.json")
    studio.wait(studio.findings)
    studio.judge(finding=studio.findings()[0]["finding"], is_real=False)
    monkeypatch.setattr(background.Learner, "want", lambda *_: None)
    assert studio.choose(name="vinyl")["setAside"]["findings"]
    assert not studio.choose(name="told.json")["hasEditedFindings"]
    assert studio.choose(name="derumble")["hasEditedFindings"]
    assert [it["finding"]["confidence"] for it in studio.findings()] == [0]


@given(st.lists(st.tuples(st.integers(0, 2), st.booleans()), max_size=8))
def test_each_finding_ends_as_it_was_last_judged(verdicts):
    doubtful = [{**HUM, "possible": True}, {**HUM, "kind": "clicks"}, {**HUM, "start_s": 4, "end_s": 5}]
    found, corrections, wanted = Timeline(findings=doubtful), Corrections(), [False, True, True]
    for index, is_real in verdicts:
        wanted[index] = is_real
        shown = corrections.laid_over(found).findings[index]
        corrections = corrections.with_verdict(found, shown, is_real=wanted[index])
    timeline = corrections.laid_over(found)
    assert [it in timeline.of(it.kind) for it in timeline.findings] == wanted
    assert bool(corrections) == (wanted != [False, True, True])
