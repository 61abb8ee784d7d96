"""Headless browsers, and a studio to point them at."""

import http.client
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

# The headless shell is the same engine without the browser's own windows, which cost more than the pages under test.
_CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _CHROMIUMS)), None)
FIREFOX = shutil.which("firefox-esr")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SILENT_UNTIL_CLICKED = "--autoplay-policy=document-user-activation-required"  # As a user's browser is.
PATIENCE_S = 300  # The first run compiles its kernels.

RATE = 16000
MARKUP = "<img src=x onerror=alert(1)>&amp;"
SQUEAK_S, SQUEAK_HZ = (2.0, 2.2), 5000

# Puts a meter between the player and the loudspeaker. Its window is as long as the loop of a steady tone needs.
LISTEN = """
const connect = GainNode.prototype.connect;
GainNode.prototype.connect = function (target) {
  if (window.meter?.context !== this.context) window.meter = new AnalyserNode(this.context, {fftSize: 2048});
  connect.call(this, window.meter);
  return connect.call(this, target);
};
window.level = () => {
  const samples = new Float32Array(2048);
  window.meter?.getFloatTimeDomainData(samples);
  return Math.hypot(...samples) / Math.sqrt(2048);
};
"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[*OFFLINE, SILENT_UNTIL_CLICKED, "--disable-gpu"])


@contextmanager
def firefox():
    """An unpatched one, through WebDriver BiDi. Playwright 1.58 drives ESR 153; 1.66 asks for a command it lacks."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        launched = driver.firefox.launch(channel="moz-firefox", executable_path=FIREFOX)
        yield launched
        launched.close()


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes

    def json(self):
        return json.loads(self.body)


class RunningStudio(NamedTuple):
    address: str
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return urlsplit(self.address).path.strip("/")

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Answer(response.status, dict(response.headers), response.read())
        finally:
            connection.close()

    def ask(self, action, /, **fields):
        return self.request("POST", f"/{self.token}/{action}", json.dumps(fields))


@contextmanager
def running_studio(*words, cwd, **variables):
    command = [sys.executable, "-m", "graphfx", "studio", *map(str, words), "--no-browser"]
    with subprocess.Popen(command, cwd=cwd, env=os.environ | variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield RunningStudio(process.stdout.readline().split()[-1], process)
        finally:
            process.terminate()


def until(page, condition):
    """Wait for a condition on `state`, the page's own. The page's policy forbids Playwright's way of polling."""
    page.evaluate(f"""async () => {{
      const {{ state }} = await import("./store.js"), deadline = Date.now() + {1000 * PATIENCE_S};
      while (!({condition})) {{
        const fault = document.querySelector("#messages .fault");
        if (fault || Date.now() > deadline) throw new Error(fault?.textContent ?? "It took too long.");
        await new Promise((resolve) => setTimeout(resolve, 60));
      }}
    }}""")


def state_of(page, expression):
    return page.evaluate(f'async () => {{ const {{ state }} = await import("./store.js"); return {expression}; }}')


IS_RENDERED = "state.preview && !state.isRendering && state.preview.revision === state.recipe.revision"
IS_SETTLED = f"{IS_RENDERED} && !state.preview.isProvisional && state.findings"


def edited(page, change, condition=IS_SETTLED):
    """Make a change in the page, and wait until it can be heard."""
    revision = state_of(page, "state.recipe.revision")
    change()
    until(page, f"state.recipe.revision > {revision} && {condition}")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def spot(page, time_s, frequency_hz):
    """Where that point of the spectrogram lies on the screen."""
    return page.evaluate(f"""async () => {{
      const {{ left, top, width, height }} = document.querySelector("#display canvas").getBoundingClientRect();
      const {{ x, y }} = (await import("./geometry.js")).geometry(width, height);
      return [left + x({time_s}), top + y({frequency_hz})];
    }}""")


def open_with(page, studio, recording, recipe_name, condition=IS_RENDERED):
    if (studio.ask("status").json()["recording"] or {}).get("name") != recording:  # Else its diagnosis is kept.
        assert studio.ask("open", name=recording).status == 200
    revision = studio.ask("choose", name=recipe_name).json()["revision"]
    page.evaluate("""async () => {
      (await import("./dialogs.js")).closeDialog();
      await (await import("./status.js")).refresh();
    }""")
    until(page, f"state.recipe?.revision >= {revision} && {condition}")


def pick(page, name):
    page.locator(".choices").get_by_text(name, exact=True).click()


def type_into(field, text):
    field.fill(text)
    field.press("Enter")


def hears(page, level):
    until(page, f"Math.abs(level() / {level} - 1) < 0.02")


def track_level(page, name):
    samples = f"state.preview.tracks.find((it) => it.name === '{name}').buffer.getChannelData(0)"
    return state_of(page, f"Math.sqrt({samples}.reduce((sum, it) => sum + it * it, 0))")


def slow_click(target):
    """As a hand does it: an instant click hides what happens between the press and the release."""
    target.click(delay=100)


def double_click(page, target, pause_ms=120):
    box = target.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.wait_for_timeout(40)
        page.mouse.up(click_count=count)
        page.wait_for_timeout(pause_ms)


def hold(page, key):
    for _ in range(4):  # All but the first are repeats.
        page.keyboard.down(key)
        page.wait_for_timeout(30)
    page.keyboard.up(key)
