"""What a newcomer sees first: the everyday presets by job, and the current nodes by family."""

import json
import re

import pytest

import graphfx
from graphfx.core import registry
from graphfx.nodes.basic import Gain, Lowpass
from graphfx.recipes import catalogue, groups
from graphfx.recipes.library import preset_paths
from tests.support import command, gain, recipe
from tools.write_reference import nodes_page, presets_page

DECLARED = {name: json.loads(path.read_text(encoding="utf-8")).get("group") for name, path in preset_paths().items()}
EVERYDAY = {name for name, group in DECLARED.items() if group in groups.EVERYDAY}


def sections(*words):
    """The lines under each heading."""
    return {block.splitlines()[0]: block.splitlines()[1:] for block in command(*words).out.split("\n\n")}


def described(*words):
    """The names that have a row of their own, in order."""
    return re.findall(r"^  (\S+)  +\S", command(*words).out, re.MULTILINE)


@pytest.fixture
def superseded_lowpass(monkeypatch):
    monkeypatch.setattr(Lowpass, "superseded_by", "highpass", raising=False)


def test_every_preset_declares_a_known_group_and_few_are_everyday():
    assert not [name for name, group in DECLARED.items() if group not in groups.EVERYDAY | groups.SPECIALISED]
    assert {"restore", "vinyl", "podcast"} <= EVERYDAY
    assert len(EVERYDAY) <= 18


def test_the_everyday_presets_are_described_first_and_the_rest_are_named():
    assert set(described("presets")) == EVERYDAY
    listed = sections("presets")
    assert list(listed)[:2] == ["Records and tapes", "Speech"]
    assert "declick," in " ".join(listed["Single repairs"])
    assert "denoise-wiener," in " ".join(listed["Published methods"])
    assert set(DECLARED) <= set(re.split(r"[\s,]+", command("presets").out))
    everything = described("presets", "--all")
    assert sorted(everything) == sorted(DECLARED)
    assert set(everything[: len(EVERYDAY)]) == EVERYDAY


def test_the_help_names_the_everyday_presets_and_cuts_no_summary_short():
    text = command("-h").out
    assert set(re.split(r"[\s,]+", text.partition("Everyday")[2].partition("Options:")[0])) & set(DECLARED) == EVERYDAY
    assert "..." not in text.partition("Commands:")[2]


def test_a_user_s_recipe_stands_under_the_group_that_it_declares(tmp_path, monkeypatch):
    monkeypatch.setenv("GRAPHFX_RECIPES", str(tmp_path))
    declared = {"talk": " Speech", "clicks": "repair", "house": "Our\x1b[2J archive", "plain": ""}
    for name, group in declared.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(recipe({"gain": gain(-3)}, group=group)))
    listed = {heading: " ".join(" ".join(lines).split()) for heading, lines in sections("presets").items()}
    assert "talk GRAPHFX_RECIPES" in listed["Speech"]
    assert listed["Single repairs"].endswith(", clicks")
    assert listed["Our?[2J archive"] == "house GRAPHFX_RECIPES"
    assert listed["Your own and installed recipes"] == "plain GRAPHFX_RECIPES"


def test_a_group_is_saved_with_a_user_s_recipe_and_not_with_a_copy_of_a_preset():
    assert graphfx.load(recipe({"gain": gain(-3)}, group="speech")).to_dict()["group"] == "speech"
    assert '"group"' not in json.dumps(graphfx.load("vinyl").to_dict())
    with pytest.raises(graphfx.RecipeError, match="group"):
        graphfx.load(recipe({"gain": gain(-3)}, group=3))


@pytest.mark.usefixtures("superseded_lowpass")
def test_nodes_are_listed_by_family_and_a_superseded_one_only_when_asked_for():
    basic = sections("nodes")["basic: Levels, routing, filters and resampling."]
    assert {"gain", "highpass", "lowpass"} & {line.split()[0] for line in basic} == {"gain", "highpass"}
    assert "lowpass" not in described("nodes")
    assert sorted(described("nodes", "--all")) == sorted(registry.node_classes())
    assert re.search(r"^  lowpass .* Superseded by highpass\.$", command("nodes", "--all").out, re.MULTILINE)
    assert command("nodes", "lowpass").out.startswith("Superseded by highpass.")


def test_a_successor_is_a_current_node_and_is_not_inherited(monkeypatch):
    current = {name for family in catalogue.families() for name in family.nodes}
    assert {registry.successor(kind) for kind in catalogue.superseded_nodes().values()} <= current
    monkeypatch.setattr(Gain, "superseded_by", "mix", raising=False)

    class Louder(Gain):
        pass

    assert (registry.successor(Gain), registry.successor(Louder)) == ("mix", None)


def entries_of(page):
    return {it.partition("\n")[0]: it for it in re.split(r"^#+ ", page, flags=re.MULTILINE)}


def assert_explained(entries, name, rows):
    for row in rows:
        [line] = [it for it in entries[name].splitlines() if re.search(rf"^- (.*, )?`{row.parameter}[=`]", it)]
        assert row.default in line
        if other := re.search(r" as in \[([^]]+)\]\(#.*\)\.$", line):
            [line] = [it for it in entries[other[1]].splitlines() if re.match(rf"- `{row.parameter}[=`]", it)]
        assert row.meaning in line
        assert row.range in line or row.range == "true, false"


@pytest.mark.usefixtures("superseded_lowpass")
def test_the_reference_explains_every_setting_in_place_or_one_link_away():
    entries = entries_of(presets_page())
    for name in DECLARED:
        assert_explained(entries, name, catalogue.recipe_parameters(graphfx.load(name)._recipe))
    entries = entries_of(nodes_page())
    for name, kind in (it for family in catalogue.families() for it in family.nodes.items()):
        assert_explained(entries, name, catalogue.node_parameters(kind))
    assert "lowpass" not in entries
    assert "| `lowpass` | [highpass](#highpass) | `cutoff_hz=3400`, `order=4` |" in entries["Superseded"]
