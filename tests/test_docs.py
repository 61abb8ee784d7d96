"""Runs every example in the manual. A `console` block is one that cannot run here, such as an install."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile

import graphfx
from graphfx.cli import demo_audio
from tests.support import command
from tools.write_reference import PAGES

ROOT = Path(__file__).parents[1]
MANUAL = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


class Block(NamedTuple):
    language: str
    title: str
    text: str


def code_blocks(page):
    pattern = r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$'
    return [Block(*match) for match in re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)]


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    rate = demo_audio.RATE
    music = demo_audio.panned(demo_audio.instruments()).sum(axis=0)[:, : 3 * rate]
    worn = demo_audio.worn(music)
    recordings = dict.fromkeys(["noisy", "side-a", "transfers/a", "transfers/b"], worn)
    recordings |= {"mix": music, "room-tone": demo_audio.worn(0 * music), "talk": worn[:1]}
    recordings |= {"host": worn[:1], "guest": worn[1:, : 2 * rate]}
    (tmp_path / "transfers").mkdir()
    for name, audio in recordings.items():
        soundfile.write(f"{name}.flac", audio.T, rate, "PCM_24")
    return {"audio": worn.astype(np.float32), "sample_rate": rate}


def run_shell(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["graphfx"] and not set("<>|*&$") & set("".join(words)):
            done = command(*words[1:])
            assert done.status == 0, f"{line}\n{done.err}"
        elif words:
            subprocess.run(line, shell=True, check=True)


@pytest.mark.filterwarnings("ignore::graphfx.GraphfxWarning")
@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_the_examples_run(page, namespace):
    for block in code_blocks(page):
        assert block.language in ("python", "sh", "json", "toml", "text", "console")
        if block.title:
            Path(block.title).parent.mkdir(exist_ok=True)
            Path(block.title).write_text(block.text, encoding="utf-8")
        if block.language == "python":
            exec(compile(block.text, page.name, "exec"), namespace)
        elif block.language == "sh":
            run_shell(block.text)
        elif block.language == "json":
            document = json.loads(block.text if block.text.startswith("{") else f"{{{block.text}}}")
            if "nodes" in document and "/" not in block.title:
                graphfx.load(block.title or document)


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert not [
        page for page in MANUAL if page.stem != "README" and f"({page.relative_to(ROOT).as_posix()}" not in readme
    ]


def test_the_pages_that_messages_and_model_cards_name_exist():
    patterns = ["graphfx/**/*.py", "nodes/**/*.py", "presets/*.json", "presets/models/*", "tools/*.py"]
    files = [path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file()]
    named = {name.decode() for path in files for name in re.findall(rb"docs/[a-z-]+\.md", path.read_bytes())}
    assert "docs/speech.md" in named
    assert not [name for name in named if not (ROOT / name).exists()]


def test_settings_that_the_text_suggests_are_accepted():
    text = " ".join(" ".join(page.read_text(encoding="utf-8").split()) for page in MANUAL)
    suggested = set(re.findall(r"`(?:graphfx )?([a-z-]+) --set ([\w.]+)=([\w.-]+)`", text))
    assert len(suggested) > 20
    for preset, name, value in sorted(suggested):
        graphfx.load(preset, params={name: value if value.isalpha() else json.loads(value)})


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_is_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == PAGES[name](), "run `make reference`"
