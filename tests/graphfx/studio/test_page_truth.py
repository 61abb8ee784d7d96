"""The page loses no edit, and what it says is what is heard. The mouse and the keys go at a human's speed."""

import shlex
import shutil

import mutagen
import numpy as np
import pytest
import soundfile

import graphfx
from tests.browsing import (
    IS_RENDERED,
    IS_SETTLED,
    double_click,
    drag,
    edited,
    hears,
    hold,
    open_with,
    pick,
    slow_click,
    spot,
    state_of,
    track_level,
    type_into,
    until,
)
from tests.support import command, noise

MID, SIDE = 0.3 / np.sqrt(2), 0.1 / np.sqrt(2)


@pytest.fixture
def worn(folder, request):
    """A worn recording at which nothing has been pointed yet."""
    shutil.copy(folder / "short.flac", folder / (name := f"{request.node.name[5:25]}.flac"))
    return name


def stage(page, name):
    return state_of(page, f"state.recipe.stages.find((it) => it.name === '{name}')")


def every_control(page):
    return state_of(page, "[...state.recipe.controls, ...state.recipe.stages.flatMap((it) => it.controls)]")


def settings(page):
    return {it["name"]: it["value"] for it in every_control(page)}


def switch(page, name, position, condition=IS_RENDERED):
    segment = page.locator("#adjust").get_by_role("group", name=name, exact=True).get_by_text(position, exact=True)
    edited(page, lambda: slow_click(segment), condition)


def change_to(page, name, condition=IS_RENDERED):
    page.click("#tabs [value=adjust]")
    page.click("#preset")
    edited(page, lambda: pick(page, name), condition)


def share_removed(page):
    return track_level(page, "removed") / track_level(page, "original")


def test_another_preset_is_not_saved_over_the_first(page, studio, folder):
    def offered():
        page.click("#save")
        return page.locator("dialog input").input_value()

    open_with(page, studio, "tone.wav", "quieter.json")
    first = offered()
    page.keyboard.press("Enter")
    page.get_by_text(f"Saved {first}").wait_for()
    saved = (folder / first).read_bytes()
    change_to(page, "derumble")
    assert offered() == "tone.derumble.json"
    page.locator("dialog input").fill(first)
    double_click(page, page.locator("dialog .primary"), pause_ms=300)
    assert "already exists" in page.inner_text("dialog .fault:not(:empty)")
    assert (folder / first).read_bytes() == saved
    slow_click(page.get_by_text("Replace it"))
    until(page, "!document.querySelector('dialog').open")
    assert graphfx.load(folder / first).name == "derumble"


def test_a_solo_does_not_outlive_its_stem_and_is_never_muted(page, studio):
    def lit():
        return page.locator("#tracks [aria-pressed=true][aria-label]").evaluate_all(
            "(all) => all.map((it) => it.ariaLabel)"
        )

    open_with(page, studio, "tone.wav", "three-stems.json")
    page.keyboard.press(" ")
    for label in ("Mute third", "Solo third"):
        slow_click(page.get_by_label(label))
    hears(page, MID / 10)
    assert lit() == ["Solo third"]
    change_to(page, "two-stems.json")
    hears(page, MID + SIDE)
    assert lit() == []


def test_removed_plays_what_was_taken_out(page, studio):
    open_with(page, studio, "tone.wav", "levelling.json")
    for key in " m3":
        page.keyboard.press(key)
    hears(page, MID / 100)


def test_each_tab_draws_its_own_loop(page, studio):
    peak = """async () => {
      const { tilesOf } = await import("./tiles.js");
      for (;;) {
        const [{ tile }] = tilesOf("test", 2, 2, { start: 0.5, end: 0.501 });
        if (tile) return Math.max(...tile.peaks.data);
        await new Promise((resolve) => setTimeout(resolve, 40));
      }
    }"""
    open_with(page, studio, "tone.wav", "quieter.json")
    type_into(page.locator("#loop-end"), "1")
    until(page, f"{IS_RENDERED} && state.preview.end === 1")
    for start_s in (2, 3):  # As two other tabs would.
        assert studio.ask("preview", start_s=start_s, end_s=start_s + 1).status == 200
    assert page.evaluate(peak) == pytest.approx(0.9 * 0.4, rel=0.01)


def test_a_trial_takes_one_answer_a_round_and_none_before_x_is_heard(page, studio):
    def round_now():
        return int(page.inner_text("dialog [role=status]").split()[1])

    open_with(page, studio, "tone.wav", "quieter.json")
    hold(page, "x")
    answer = page.get_by_role("button", name="X is A")
    page.keyboard.press("1")
    assert (round_now(), answer.is_disabled()) == (1, True)
    slow_click(page.locator("dialog [value=X]"))
    double_click(page, answer)
    assert round_now() == 2
    page.keyboard.press("x")
    answer.focus()
    page.keyboard.press(" ")
    assert (round_now(), state_of(page, "state.isPlaying")) == (2, False)
    hold(page, "2")
    assert round_now() == 3


def test_what_is_offered_can_be_added_once_and_a_wrong_output_is_refused(page, studio):
    def added():
        return state_of(page, "state.recipe.stages.filter((it) => it.isAdded).map((it) => it.name)")

    open_with(page, studio, "tone.wav", "quieter.json")
    page.click("#add-effect")
    page.locator("dialog input").fill("pedalboard:reverb")
    edited(page, lambda: double_click(page, page.locator(".choices button").first, pause_ms=10), IS_RENDERED)
    page.click("#add-effect")
    pick(page, "pedalboard:convolution")
    edited(page, lambda: pick(page, "tone.wav"), IS_RENDERED)
    assert added() == ["reverb", "convolution"]

    assert studio.ask("add_node", level=[], kind="stft", params={}).status == 200
    page.keyboard.press("g")
    page.click("#fit-graph")
    page.locator('[data-port="outputs stft spectrum"]').drag_to(page.locator('[data-port="inputs audio audio"]'))
    assert 'output "audio" takes Audio, but "stft" gives Spectrum' in page.inner_text("#messages .fault")
    slow_click(page.locator("#zoom-all"))
    page.locator("#messages .fault").wait_for(state="detached")


def test_a_double_click_starts_the_demo_once(page, studio):
    open_with(page, studio, "tone.wav", "quieter.json")
    asked = []
    page.route("**/open_demo", asked.append)
    page.click("#open")
    double_click(page, page.get_by_text("Try the demo"))
    slow_click(page.get_by_text("Try the demo"))
    page.wait_for_timeout(100)
    assert len(asked) == 1
    asked[0].fulfill(body="null", content_type="application/json")


def test_the_command_runs_as_it_stands(page, studio, folder, monkeypatch):
    def gives_the_export(expected):
        words = shlex.split(page.inner_text("dialog code"))
        assert words[2:] == expected
        slow_click(page.locator("dialog .primary"))
        if "--force" in words:
            slow_click(page.get_by_text("Replace it"))
        until(page, "!document.querySelector('dialog').open")
        exported = soundfile.read(output := folder / "tone.quieter.wav")[0]
        if "--force" not in words:
            output.unlink()
        assert command(*words[1:]).status == 0
        np.testing.assert_array_equal(soundfile.read(output)[0], exported)

    monkeypatch.chdir(folder)
    open_with(page, studio, "tone.wav", "quieter.json")
    page.locator("#adjust summary").click()
    edited(page, lambda: type_into(page.get_by_role("spinbutton"), "-3"), IS_RENDERED)
    page.click("#export")
    gives_the_export(["quieter.json", "tone.wav", "-o", "tone.quieter.wav", "--set", "gain.gain_db=-3.0"])

    page.click("#add-effect")
    edited(page, lambda: pick(page, "pedalboard:invert"), IS_RENDERED)
    page.click("#export")
    name = (offer := page.get_by_text("Save it as")).inner_text().split()[-1]
    assert not page.locator("dialog code").count()
    slow_click(offer)
    gives_the_export([name, "tone.wav", "-o", "tone.quieter.wav", "--force"])


def test_a_preview_that_failed_is_tried_again_and_its_error_goes(page, studio):
    open_with(page, studio, "tone.wav", "quieter.json")
    page.route("**/preview", lambda route: route.fulfill(status=400, json={"error": "The disk is full."}))
    type_into(page.locator("#loop-start"), "1")
    fault, display = (page.locator(it).bounding_box() for it in ("#messages .fault", "#display"))
    assert fault["x"] >= display["x"] + display["width"]
    page.unroute("**/preview")
    page.locator("#messages .fault").wait_for(state="detached")
    until(page, f"{IS_RENDERED} && state.preview.start === 1")


def test_a_possible_finding_is_left_alone_until_one_click_accepts_it(page, studio):
    open_with(page, studio, "tone.wav", "doubtful.json")
    page.get_by_text("Findings (0, 1 possible)").click()
    assert share_removed(page) == 0
    edited(page, lambda: slow_click(page.get_by_text("Accept", exact=True)))
    assert share_removed(page) == pytest.approx(0.9, abs=0.02)
    edited(page, lambda: slow_click(page.get_by_text("Dismiss", exact=True)))
    page.locator(".is-possible").wait_for()
    assert not state_of(page, "state.recipe.hasEditedFindings")


def test_a_recipe_that_is_known_by_name_is_listed_with_its_origin(page, studio):
    open_with(page, studio, "tone.wav", "quieter.json")
    page.click("#preset")
    choice = page.locator(".choices button", has_text="house-style")
    assert "GRAPHFX_RECIPES" in choice.inner_text()
    edited(page, choice.click, IS_RENDERED)
    assert track_level(page, "result") == pytest.approx(10 ** (-12 / 20) * track_level(page, "original"), rel=1e-3)
    assert studio.ask("command", output="x.wav").json()["command"] == "graphfx run house-style tone.wav -o x.wav"


def test_the_lists_have_headings_and_only_a_search_shows_a_superseded_node(page, studio):
    open_with(page, studio, "tone.wav", "quieter.json")
    page.click("#preset")
    assert page.locator(".choices h3:text-is('Records and tapes') + button span").inner_text() == "restore"
    assert page.locator(".choices h3").all_inner_texts()[-1] == "Published methods"
    page.keyboard.press("Escape")
    page.click("#add-effect")
    page.locator(".choices h3", has_text="Nodes: hum").wait_for()
    old = page.locator(".choices button:has(span:text-is('cancel_hum'))")
    assert old.count() == 0
    page.locator("dialog input").fill("cancel_hum")
    assert "Superseded by" in old.inner_text()


def test_a_click_that_ends_the_typing_is_not_dropped(page, studio):
    open_with(page, studio, "short.flac", "vinyl", "true")
    page.get_by_role("spinbutton", name="denoise: Reduction").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("12", delay=80)
    page.get_by_role("group", name="declick").get_by_text("Off").click(delay=400)
    until(page, "state.recipe.stages[0].isOn === false")
    assert settings(page)["reduction_db"] == 12


def test_typing_and_arrow_keys_outlast_the_answer_to_an_earlier_edit(page, studio):
    open_with(page, studio, "short.flac", "restore", "true")
    switch(page, "denoise", "On", "true")
    amount, reduction = (page.get_by_role("spinbutton", name=it) for it in ("denoise: Amount", "Reduction"))
    edited(page, lambda: type_into(reduction, "5"), "true")
    amount.click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("50", delay=80)
    for _ in range(20):
        if not reduction.evaluate("(it) => it === document.activeElement"):
            page.keyboard.press("Shift+Tab" if reduction.bounding_box()["y"] < amount.bounding_box()["y"] else "Tab")
    until(page, f"{IS_RENDERED} && JSON.stringify(state.recipe).includes('\"value\":0.5')")
    edited(page, lambda: page.keyboard.type("3\n", delay=80), "true")
    assert settings(page).items() >= {"reduction_db": 3, "denoise_amount": 0.5}.items()

    slider = page.get_by_role("slider", name="denoise: Amount")
    slider.focus()
    positions = []
    for _ in range(10):
        page.keyboard.press("ArrowRight")
        page.wait_for_timeout(60)
        positions.append(int(slider.input_value()))
    assert positions == list(range(101, 111))
    until(page, "JSON.stringify(state.recipe).includes('\"value\":0.55,')")
    assert (slider.input_value(), amount.input_value()) == ("110", "55")


def test_a_value_out_of_range_gets_one_line_beside_its_field(page, studio):
    open_with(page, studio, "short.flac", "restore", "true")
    switch(page, "denoise", "On", "true")
    field = page.get_by_role("spinbutton", name="Reduction")
    limit = next(it["maximum"] for it in every_control(page) if it["name"] == "reduction_db")
    type_into(field, "999")
    assert page.locator(".control .refusal").all_inner_texts() == [
        f"Give a number from 0 up to {limit} dB. It stays at 20."
    ]
    assert (field.input_value(), page.locator("#messages .fault").count()) == ("20", 0)
    edited(page, lambda: type_into(field, str(limit)), "true")
    assert not page.locator(".refusal").count()


def test_a_dismissal_outlasts_another_preset_and_the_program(page, studio, folder):
    def dismissed():
        return state_of(page, "state.findings.filter((it) => !it.finding.confidence).map((it) => it.kind)")

    open_with(page, studio, "short.flac", "restore")
    until(page, IS_SETTLED)
    page.click("#tabs [value=findings]")
    dismiss = page.locator(".finding", has_text="Noise").get_by_text("Dismiss").first
    edited(
        page,
        lambda: double_click(page, dismiss),
        f"{IS_SETTLED} && state.findings.some((it) => !it.finding.confidence)",
    )
    removed = share_removed(page)
    change_to(page, "vinyl", "true")
    change_to(page, "restore", f"{IS_SETTLED} && state.findings.some((it) => !it.finding.confidence)")
    assert (dismissed(), share_removed(page)) == (["noise"], pytest.approx(removed))

    # To this studio a copy of the folder is as new as it would be to the next.
    (folder / "later" / ".graphfx-studio").mkdir(parents=True)
    for name in ("short.flac", ".graphfx-studio/short.flac.json"):
        shutil.copy(folder / name, folder / "later" / name)
    page.click("#open")
    pick(page, "later/short.flac")
    until(page, "state.recording.name.startsWith('later') && state.findings")
    assert (dismissed(), "edits from last time" in page.inner_text("#adjust")) == (["noise"], True)


def test_a_saved_noise_sample_is_shown_and_removing_one_switches_its_stage_back(page, studio, folder, worn):
    open_with(page, studio, worn, "vinyl")
    switch(page, "declick", "Off")
    switch(page, "denoise", "Off")
    edited(page, lambda: slow_click(page.locator("#sample-noise")), IS_RENDERED)
    assert stage(page, "denoise")["isOn"]
    assert studio.ask("save", name="sampled.json").status == 200
    sampled = share_removed(page)
    edited(page, lambda: slow_click(page.get_by_text("Remove it")), IS_RENDERED)
    assert not stage(page, "denoise")["isOn"]

    change_to(page, "sampled.json")
    assert (share_removed(page), state_of(page, "state.recipe.isSaved")) == (pytest.approx(sampled, rel=1e-3), True)
    page.click("#tabs [value=findings]")
    edited(
        page,
        lambda: slow_click(page.locator(".item", has_text="Saved with the recipe").get_by_text("Remove")),
        IS_RENDERED,
    )
    assert share_removed(page) < 0.8 * sampled


def test_a_detector_s_setting_acts_on_edited_findings_and_an_idle_edit_says_why(page, studio, worn):
    def note(section):
        return page.locator("#findings section", has=page.get_by_role("heading", name=section)).get_by_role("note")

    open_with(page, studio, worn, "restore")
    until(page, IS_SETTLED)
    switch(page, "dehum", "Off")
    page.click("#mark")
    page.get_by_label("Kind").select_option("tone")
    edited(page, lambda: slow_click(page.locator("dialog .primary")))
    note("Tone").get_by_text("not repaired while Dehum is Off").wait_for()

    page.click("#tabs [value=adjust]")
    has_noise = "state.findings.some((it) => it.kind === 'noise' && !it.finding.possible)"
    assert state_of(page, has_noise)
    before = share_removed(page)
    edited(
        page, lambda: type_into(page.get_by_role("spinbutton", name="Max SNR"), "0"), f"{IS_SETTLED} && !{has_noise}"
    )
    assert share_removed(page) != pytest.approx(before, rel=1e-3)
    assert state_of(page, "state.findings.some((it) => it.kind === 'tone')")

    page.keyboard.press("b")
    edited(page, lambda: drag(page, spot(page, 0.2, 6000), spot(page, 0.4, 4000)), "true")
    page.click("#tabs [value=adjust]")
    switch(page, "attenuate_boxes", "Off", "true")
    switch(page, "dehum", "On", "true")
    page.click("#tabs [value=findings]")
    note("Boxes").get_by_text("do nothing while Attenuate boxes is Off").wait_for()
    note("Tone").get_by_text("acts everywhere").wait_for()
    edited(page, lambda: drag(page, spot(page, 0.6, 6000), spot(page, 0.8, 4000)), "true")
    assert stage(page, "attenuate_boxes")["isOn"]


def test_the_centre_of_a_film_is_in_both_ears(page, studio):
    open_with(page, studio, "film.flac", "quieter.json")
    peaks = state_of(page, "[0, 1].map((side) => Math.max(...state.preview.tracks[0].buffer.getChannelData(side)))")
    assert peaks == pytest.approx([0.4 / np.sqrt(2)] * 2, rel=0.01)


def test_a_file_that_is_cut_short_is_shown_as_far_as_it_goes(page, studio):
    open_with(page, studio, "cut.flac", "quieter.json")
    until(page, f"{IS_RENDERED} && state.scanned === 1 && state.view.end === state.recording.duration")
    assert 1 < state_of(page, "state.recording.duration") < 3
    assert "cut short" in page.inner_text("#adjust .warning")


def test_a_side_s_tracks_are_found_moved_named_and_exported(page, studio, folder):
    time = np.arange(46 * 8000) / 8000
    notes = 0.3 * np.sin(2 * np.pi * 220 * 2 ** (np.floor(time * 4) % 7 / 7) * time) * np.exp(-3 * (time % 0.25))
    side = notes * (np.abs(time - 23) > 1.5) + 0.01 * noise(time.size)
    soundfile.write(folder / "album.flac", side, 8000)
    open_with(page, studio, "album.flac", "quieter.json")
    page.click("#tabs [value=album]")
    edited(page, lambda: slow_click(page.get_by_text("Find the tracks")), "state.recipe.album.tracks.length === 2")
    found_s = state_of(page, "state.recipe.album.tracks[1].start_s")
    assert 21.5 < found_s < 24.5

    lane = page.locator("#display canvas").bounding_box()["y"] + 33
    edited(page, lambda: drag(page, *((spot(page, it, 1000)[0], lane) for it in (found_s, 30))), "true")
    page.get_by_label("Title of track 2").click()
    page.keyboard.type("Água <b>", delay=30)
    edited(page, lambda: slow_click(page.get_by_label("Short fades")), "!state.recipe.album.fades")
    page.click("#export")
    slow_click(page.locator("dialog .primary"))
    page.get_by_text("2 tracks in album.quieter.tracks").wait_for()

    files = sorted((folder / "album.quieter.tracks").glob("*.flac"))
    assert [mutagen.File(it)["title"] for it in files] == [["Track 1"], ["Água <b>"]]
    first, second = (soundfile.read(it)[0] for it in files)
    start_s, end_s = state_of(page, "[state.recipe.album.tracks[0].start_s, state.recipe.album.tracks[0].end_s]")
    assert (end_s, len(first)) == (pytest.approx(30, abs=0.1), round(end_s * 8000) - round(start_s * 8000))
    joined = np.concatenate([first, second])
    np.testing.assert_allclose(joined, side[round(start_s * 8000) :][: joined.size] / 10, atol=1e-4)
