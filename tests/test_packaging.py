"""The boundary between the framework and node packs, and what an install holds."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

import graphfx
from tests.contract.material import two_instruments
from tests.test_docs import code_blocks

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def imports(folder):
    """(file, absolute module, name) for every import."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ["graphfx", *path.relative_to(ROOT).parts[folder == "graphfx" : -1]]
        for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(statement, ast.Import):
                yield from ((path, alias.name, "") for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom):
                base = package[: len(package) + 1 - statement.level] if statement.level else []
                module = ".".join([*base, *filter(None, [statement.module])])
                yield from ((path, module, alias.name) for alias in statement.names)


def test_the_framework_never_imports_a_node():
    found = [it for it in imports("graphfx") if f"{it[1]}.{it[2]}".startswith(("graphfx.nodes", "nodes."))]
    assert not found


def test_nodes_use_only_the_public_names():
    outside = [it for it in imports("nodes") if it[1].startswith("graphfx") and not it[1].startswith("graphfx.nodes")]
    assert outside
    assert not [it for it in outside if it[1] != "graphfx" or it[2] not in ("", *graphfx.__all__)]


def run_from(site, *words, cwd):
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(
        [sys.executable, *words], cwd=cwd, env=environment, capture_output=True, text=True, check=True
    )


def test_the_pack_in_the_manual_installs_and_runs(tmp_path):
    for block in code_blocks(ROOT / "docs" / "writing-a-node.md"):
        if block.title:
            (tmp_path / block.title).parent.mkdir(exist_ok=True)
            (tmp_path / block.title).write_text(block.text)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "site", tmp_path / "acme"], check=True)
    soundfile.write(tmp_path / "in.wav", [0.9, -0.2, -0.7], 8000, "FLOAT")
    run_from(tmp_path / "site", "-m", "graphfx", "run", "acme/example.json", "in.wav", "-o", "out.wav", cwd=tmp_path)
    ceiling = 10 ** (-6 / 20)
    assert soundfile.read(tmp_path / "out.wav")[0] == pytest.approx(
        ceiling * np.tanh(np.array([0.9, -0.2, -0.7]) / ceiling)
    )


def test_a_wheel_holds_everything_under_one_name_and_runs_denoise(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("graphfx", "nodes", "presets"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shipped = {
        f"graphfx/{it.relative_to(source)}".replace("graphfx/graphfx/", "graphfx/") for it in source.rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    (built,) = tmp_path.glob("*.whl")
    assert built.stat().st_size < 40e6
    with zipfile.ZipFile(built) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == shipped
        wheel.extractall(site)
    script = "import graphfx.nodes, graphfx.presets as p; print(graphfx.nodes.__file__, p.__file__)"
    assert run_from(site, "-c", script, cwd=tmp_path).stdout.count(str(site)) == 2
    noisy = two_instruments(16000, 2).T
    soundfile.write(tmp_path / "in.wav", noisy, 16000)
    run_from(site, "-m", "graphfx", "run", "denoise", "in.wav", "-o", "out.wav", cwd=tmp_path)
    assert soundfile.read(tmp_path / "out.wav")[0][:5000].std() < noisy[:5000].std() / 4
