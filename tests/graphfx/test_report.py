import base64
import csv
import html
import io
import json
import re

import numpy as np
import pytest
import scipy.signal
import soundfile

import graphfx
from graphfx.cli import demo_audio
from graphfx.nodes.basic import Gain, Resample
from graphfx.report import comparison, excerpts, spectrogram
from graphfx.report.tracks import Track
from tests.browsing import MARKUP, slow_click
from tests.support import command, gain, node, noise, recipe

# Puts a meter between the player and the loudspeaker.
LISTEN = """
const connect = GainNode.prototype.connect;
GainNode.prototype.connect = function (target) {
  window.meter ??= new AnalyserNode(this.context, {fftSize: 16384});
  connect.call(this, window.meter);
  return connect.call(this, target);
};
window.level = () => {
  const samples = new Float32Array(16384);
  window.meter?.getFloatTimeDomainData(samples);
  return Math.hypot(...samples) / 128;
};
"""


def opened(browser, graph, source, output, width=1200, **options):
    report = source.parent / "report.html"
    graph.run_file(source, source.parent / output, report=report, **options)
    return visited(browser, report, width)


def visited(browser, report, width=1200):
    page = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=True)
    trouble = []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.add_init_script(LISTEN)
    page.goto(report.as_uri())
    return page, trouble


def clips_in(page):
    """For each track of the first excerpt, its samples at the true and at the matched level."""
    pattern = r'data-excerpt="0" data-true="([^"]+)" data-matched="([^"]+)"[^>]*>([^<]+)<'
    return [
        [float(level) * soundfile.read(io.BytesIO(base64.b64decode(flac)), always_2d=True)[0] for level in levels]
        for *levels, flac in re.findall(pattern, page.read_text(encoding="utf-8"))
    ]


def tone(seconds, rate=8000, hz=382):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def wait_for_level(page, expected):
    page.wait_for_function(f"() => Math.abs(level() / {expected} - 1) < 0.03")


def test_the_player_switches_at_one_position_and_matches_loudness(browser, tmp_path):
    soundfile.write(tmp_path / "tone.wav", 0.4 * np.sin(np.arange(8000 * 60) * 0.3), 8000)
    page, trouble = opened(browser, graphfx.chain(Gain(gain_db=-20)), tmp_path / "tone.wav", "out.wav")
    original = 0.4 / np.sqrt(2)
    page.fill("#position", "0.25")
    page.click("#play")
    wait_for_level(page, original)
    page.uncheck("#match")
    for track, share in (("Result", 0.1), ("Removed", 0.9), ("Original", 1)):
        before = float(page.input_value("#position"))
        page.get_by_role("button", name=track).click()
        wait_for_level(page, share * original)
        assert float(page.input_value("#position")) > before >= 0.25
    page.keyboard.press("Space")  # The track's button has the focus, and must not be pressed instead.
    page.wait_for_function("() => level() === 0")
    page.keyboard.press("Space")
    wait_for_level(page, original)
    page.click("#play")
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    before, after = (float(it) for it in page.locator("#loudness tr td:nth-child(2)").all_inner_texts())
    assert before == pytest.approx(20 * np.log10(original) - 0.691, abs=0.5)  # K-weighting is nearly flat at 382 Hz.
    assert after == pytest.approx(before - 20, abs=0.11)
    assert not trouble


def test_matching_raises_clicks_only_as_far_as_they_fit_and_leaves_the_original_as_it_is(browser, tmp_path):
    music, clicks = 0.3 * tone(3), 0.5 * (np.arange(24000) % 6000 == 100)
    soundfile.write(tmp_path / "disc.wav", music + clicks, 8000, "FLOAT")

    page, trouble = opened(browser, graphfx.load("declick"), tmp_path / "disc.wav", "out.wav")
    page.get_by_role("button", name="Original").click()
    page.click("#play")
    wait_for_level(page, music.std())
    (true, matched), _, (removed, raised) = clips_in(tmp_path / "report.html")
    np.testing.assert_allclose([true[:, 0], matched[:, 0]], [music + clicks] * 2, atol=1e-4)
    assert (np.abs(removed).max(), np.abs(raised).max()) == pytest.approx((0.5, 0.99), abs=0.03)
    assert "each channel apart" in page.inner_text("#findings")
    assert "runs flagged" in page.inner_text("#damage")
    assert not trouble


def test_a_page_plays_every_output_and_what_was_taken_and_tells_of_a_lowered_level(browser, tmp_path):
    soundfile.write(tmp_path / "film.flac", 0.4 * tone(1)[:, None] * [0, 0, 1, 0, 0, 0], 8000)
    doubtful = graphfx.Timeline(findings=[{"kind": "hum", "start_s": 0, "end_s": 1, "possible": True}])
    nodes = {
        "loud": gain(12),
        "removed": node("subtract", audio="input", other="loud"),
        "taken": gain(-40),
        "room_tone": gain(-20),
    }
    outputs = {"audio": "loud"} | {name: name for name in [*nodes][1:]}

    class Finder(graphfx.Estimator):
        def observe(self, audio: graphfx.Audio) -> None: ...

        def result(self) -> graphfx.Timeline:
            return doubtful

    @graphfx.wire
    def graph(audio: graphfx.Audio):
        made = graphfx.nest(graphfx.load(recipe(nodes, outputs)), audio)
        return {name: made[name] for name in outputs} | {"timeline": Finder()(audio)}

    with pytest.warns(graphfx.GraphfxWarning, match="lowered"):
        page, trouble = opened(
            browser, graph, tmp_path / "film.flac", "out.flac", exports={"timeline": tmp_path / "t.json"}
        )
    assert page.locator("button.track").all_inner_texts() == ["Original", "Result", "Removed", "Room tone"]
    original, _, removed, room = (np.abs(true).max(axis=0) for true, _ in clips_in(tmp_path / "report.html"))
    assert original[0] == original[1] > 0.1
    np.testing.assert_allclose([removed, room], [original / 100, original / 10], rtol=1e-3)
    assert re.search(r"lowered by 4\.\d+ dB", page.inner_text("#findings .warning"))
    assert page.locator("#possible li").all_text_contents() == ["possible hum, 0:00 to 0:01"]
    assert not trouble


def test_the_quietest_excerpt_is_the_quietest_by_loudness_and_a_click_elsewhere_says_so(browser, tmp_path):
    # Strong deep bass is quieter to the ear than weak treble, and a pause between loud bars is no quiet stretch.
    rate, bars = 8000, np.arange(20 * 8000) // 8000 % 2
    parts = [0.5 * tone(20) * (bars + 0.002), 0.05 * tone(20, hz=3000), 0.1 * tone(12, hz=25), 0.5 * tone(120)]
    soundfile.write(tmp_path / "side.wav", np.concatenate(parts), rate)
    page, trouble = opened(browser, graphfx.chain(Gain(gain_db=-1)), tmp_path / "side.wav", "out.wav")
    assert 40 <= float(page.locator("option", has_text="Quietest").get_attribute("data-start")) <= 42
    plot, before = page.locator(".spectrogram .plot").first, page.inner_text("#clock")
    width = plot.bounding_box()["width"]
    plot.click(position={"x": width * 25 / 172, "y": 30}, delay=100)
    assert page.inner_text("#clock") == before
    assert re.search(r"no sound at 0:2[45]", plot.inner_text())
    plot.click(position={"x": width * 46.5 / 172, "y": 30}, delay=100)
    assert (page.inner_text("#clock")[:4], "no sound" in plot.inner_text()) == ("0:46", False)
    assert not trouble


def test_a_mono_recording_that_fits_is_not_cut(tmp_path):
    soundfile.write(tmp_path / "in.wav", noise(15 * 44100), 44100)
    graphfx.chain(Gain(gain_db=-3)).run_file(tmp_path / "in.wav", tmp_path / "out.wav", report=tmp_path / "r.html")
    assert [len(true) for true, _ in clips_in(tmp_path / "r.html")] == [15 * 44100] * 3


@pytest.fixture
def contest(tmp_path, monkeypatch):
    """A tone with hiss, the tone alone, and two recipes that only change the level."""
    monkeypatch.chdir(tmp_path)
    clean = 0.3 * tone(2, 16000) + 0.1 * tone(2, 16000, 5000)
    soundfile.write("clean.wav", clean, 16000, "FLOAT")
    soundfile.write("side.wav", clean + 0.1 * noise(32000), 16000, "FLOAT")
    for name, gain_db in (("=half", -6.0206), (MARKUP, -20)):
        (tmp_path / f"{name}.json").write_text(json.dumps(recipe({"gain": gain(gain_db)})))
    return clean


def test_a_comparison_plays_each_result_matched_and_scores_it(browser, tmp_path, contest):
    words = ["compare", "side.wav", "=half.json", f"{MARKUP}.json", "--reference", "clean.wav", "--start", "0.5"]
    assert command(*words, "-o", "side.html").status == 0
    page, trouble = visited(browser, tmp_path / "side.html", width=360)
    names = ["=half.json", f"{MARKUP}.json"]
    assert page.locator("button.track").all_inner_texts() == [
        "Original",
        "Reference",
        *names,
        *(f"{it}: removed" for it in names),
    ]
    headings, *rows = (row.locator("th, td").all_inner_texts() for row in page.locator("#recipes tr").all())
    snr_db = [float(row[headings.index("SNR, dB")]) for row in rows]
    assert snr_db == pytest.approx([20 * np.log10(contest.std() / 0.01), 6.02, -20 * np.log10(0.9)], abs=0.1)
    page.click("#play")
    page.keyboard.press("4")
    wait_for_level(page, contest.std())
    page.keyboard.press("m")
    wait_for_level(page, contest.std() / 10)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not trouble


def test_a_blind_comparison_is_done_to_its_end(browser, tmp_path, contest):
    assert (
        command("compare", "side.wav", "=half.json", f"{MARKUP}.json", "--blind", "--reference", "clean.wav").status
        == 0
    )
    text = html.unescape((file := tmp_path / "side.blind.html").read_text(encoding="utf-8"))
    assert "half.json" not in text
    page, trouble = visited(browser, file)
    orders = set()
    for _ in range(3):
        page.reload()
        orders.add(tuple(page.locator(".rating button").evaluate_all("(all) => all.map((it) => it.value)")))
    assert len(orders) > 1

    # A listener who gives 100 where there is no hiss, 10 where the treble is gone, and else 60.
    sounds, expected = [matched[:, 0] for _, matched in clips_in(file)], {}
    for row in page.locator(".rating").all():
        assert page.is_disabled("#next")
        slow_click(button := row.get_by_role("button"))
        wait_for_level(page, (sound := sounds[int(button.get_attribute("value"))]).std())
        spectrum = np.abs(np.fft.rfft(sound * np.hanning(sound.size)))
        expected[button.inner_text()] = 10 if spectrum[10000] < 1 else 60 if spectrum[2000:4000].mean() > 0.1 else 100
        row.get_by_role("slider").fill(str(expected[button.inner_text()]))
    slow_click(page.get_by_text("Finish"))
    assert MARKUP in page.inner_text("#answers")
    page.get_by_label("Your name").fill('Zoë "m 1"')
    with page.expect_download() as saving:
        slow_click(page.get_by_text("Save the answers"))
    answers = list(csv.DictReader(io.StringIO(saving.value.path().read_text(encoding="utf-8-sig"))))
    assert {it["letter"]: int(it["rating"]) for it in answers} == expected
    assert {it["listener"] for it in answers} == {'Zoë "m 1"'}
    assert {it["condition"]: int(it["rating"]) for it in answers} == {
        "hidden reference": 100,
        "anchor 7 kHz": 100,
        "anchor 3.5 kHz": 10,
        "original": 60,
        "'=half.json": 60,
        f"{MARKUP}.json": 60,
    }
    assert not trouble


def test_the_anchor_s_filter_meets_the_standard():
    impulse = scipy.signal.unit_impulse((1, 48000), (0, 24000), np.float32)
    gain_db = 20 * np.log10(np.abs(np.fft.rfft(comparison.low_passed(impulse, 48000, 3500)[0])) + 1e-12)
    assert np.abs(gain_db[:3501]).max() < 0.1
    assert gain_db[4000:].max() < -50


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["side.wav", "derumble", "derumble"], "named twice"),
        (["derumble", "side.wav"], "Name the recording first"),
        (["side.wav", "derumble", "-o", "side.txt"], "name an .html file"),
        (["side.wav", "learn-noise"], "does not turn audio into audio"),
        (["side.wav", "separate-pca", "--blind"], "gives stems"),
        (["side.wav", "derumble", "--reference", "short.wav"], "short.wav has 8,000 samples in 1 channel at 16000 Hz"),
        (["side.wav", "derumble", "-o", "taken.html"], "--force"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why_and_writes_nothing(tmp_path, contest, words, complaint):
    soundfile.write("short.wav", contest[:8000], 16000)
    (tmp_path / "taken.html").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command("compare", *words)
    assert (done.status, complaint in done.err) == (2, True), done.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_learned_noise_profile_is_charted(browser, tmp_path):
    soundfile.write(tmp_path / "hiss.flac", 0.01 * np.random.default_rng(0).standard_normal(32000), 16000)
    page, trouble = opened(browser, graphfx.load("denoise"), tmp_path / "hiss.flac", "out.flac", width=360)
    assert "Noise profile" in page.locator(".chart h2").all_inner_texts()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not trouble


def test_a_restoration_shows_its_findings_and_users_text_stays_text(browser, tmp_path):
    source = tmp_path / f"{MARKUP}.flac"
    soundfile.write(source, demo_audio.worn(demo_audio.panned(demo_audio.instruments()).sum(axis=0)).T, 44100)
    graph = graphfx.load(graphfx.load("vinyl").to_dict() | {"name": MARKUP, "description": f"</script>{MARKUP}"})
    page, trouble = opened(browser, graph, source, "out.flac", width=360)
    assert page.inner_text("h1") == source.name
    assert f"</script>{MARKUP}" in page.inner_text("#graph")
    assert page.evaluate("[...document.images].map(it => it.naturalWidth)") == [spectrogram.COLUMNS] * 3
    assert "Clicks and gaps repaired" in page.inner_text("#findings")
    # Most of the 230 clicks are lost in the surface noise. In 72 slices, one stands six deviations clear of it.
    assert page.locator("#damage path").first.get_attribute("d").count("M") >= 72
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not trouble


def test_the_graph_says_in_words_what_each_stage_does_and_whether_it_ran(browser, tmp_path):
    soundfile.write(tmp_path / "in.wav", noise(8000), 8000)

    class Choice(graphfx.Value):
        loud: bool

    @graphfx.wire
    def graph(audio: graphfx.Audio):
        for number, case in enumerate((True, False), start=1):
            stage = graphfx.load(recipe({"gain": gain(-3)}, description=f"Turns it down {number}. More words."))
            audio = graphfx.switch(Choice(loud=True), "loud", {case: stage}, audio)["audio"]
        return audio

    page, _ = opened(browser, graph, tmp_path / "in.wav", "out.wav")
    assert page.locator('.stage[data-status="ran"] div').all_inner_texts() == ["Turns it down 1."]
    assert page.locator('.stage[data-status="did not run"] div').all_inner_texts() == ["Turns it down 2."]


def test_a_separation_shows_its_stems_and_directions(browser, tmp_path):
    soundfile.write(tmp_path / "mix.flac", demo_audio.panned(demo_audio.instruments()).sum(axis=0).T, 44100)
    page, trouble = opened(browser, graphfx.load("separate", sources=3), tmp_path / "mix.flac", "stems")
    assert page.locator("button.track").all_inner_texts() == ["Original", "Source 1", "Source 2", "Source 3"]
    assert page.locator(".chart").last.locator(".mark").count() == 3
    assert not trouble


@pytest.mark.parametrize(("shape", "rate"), [((96000 * 25, 2), 96000), ((1, 6), 4000), ((900, 1), 44100)])
@pytest.mark.parametrize("stage", [Gain(gain_db=-3), Resample(rate_hz=22050)], ids=str)
def test_any_recording_gets_a_page_of_under_15_mb(tmp_path, shape, rate, stage):
    soundfile.write(tmp_path / "in.wav", noise(*shape), rate)
    graphfx.chain(stage).run_file(tmp_path / "in.wav", tmp_path / "out.wav", report=tmp_path / "r.html")
    assert 10_000 < (tmp_path / "r.html").stat().st_size < 15e6


def test_a_spectrogram_puts_a_tone_at_its_frequency_time_and_level():
    time = np.arange(16000 * 4) / 16000
    tone = (0.1 * np.sin(2 * np.pi * 1000 * time) * (time > 3))[None].astype(np.float32)
    levels = spectrogram.analyse(Track("", "original", 16000, 1, lambda: iter([tone])), 4, 8000).levels_db
    assert levels[:, :660].max() < -150
    assert levels[:, 800].max() == pytest.approx(-20, abs=1.5)
    assert 30 * (8000 / 30) ** ((levels[:, 800].argmax() + 0.5) / spectrogram.ROWS) == pytest.approx(1000, rel=0.03)


def test_excerpts_cover_the_worst_damage_and_the_extremes_of_loudness():
    heard, removed = np.linspace(1, 2, 900), np.ones(900)
    removed[450] = 50
    tracks = [Track(role, role, 44100, 2, list) for role in ("original", "result", "removed")]
    worst, quietest, loudest = excerpts.choose(tracks, [heard, heard, removed], 900, room_s=15)
    assert worst.start_s <= 450 < worst.start_s + worst.duration_s
    assert (quietest.start_s, round(loudest.start_s + loudest.duration_s)) == (0, 900)
