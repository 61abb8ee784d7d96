"""Runs the quick tests with other versions of the libraries: `lowest` as declared, or `newest` on the newest Python.

`install` comes first, and sets up both. Further arguments go to pytest in the place of the quick tests.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
QUICK_TESTS = ["tests/test_libraries.py"]
TEST_TOOLS = ["pytest", "hypothesis"]


def pythons() -> list[Path]:
    """The working interpreters on the PATH and in pyenv that are newer than this one, the newest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = [
        (int(match[1]), path)
        for folder in folders
        for path in folder.glob("python3.*")
        if (match := re.fullmatch(r"python3\.(\d+)", path.name)) and int(match[1]) > sys.version_info.minor
    ]
    newest_first = (path for _, path in sorted(found, reverse=True))
    return [path for path in newest_first if subprocess.run([path, "-V"], capture_output=True).returncode == 0]


def folder_of(which: str) -> Path:
    return ROOT / ".venv" / f"{which}-versions"


def pip_install(which: str, *wanted: str | Path) -> None:
    uv, python = ROOT / ".venv" / "bin" / "uv", folder_of(which) / "bin" / "python"
    subprocess.run([uv, "pip", "install", "--quiet", "--python", python, *wanted], check=True)


def install() -> None:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    for which, python, wanted in (
        ("lowest", sys.executable, [requirement.replace(">=", "==") for requirement in declared]),
        ("newest", next(iter(pythons()), sys.executable), ["--upgrade", *declared]),
    ):
        subprocess.run([python, "-m", "venv", "--without-pip", folder_of(which)], check=True)
        pip_install(which, "--only-binary=:all:", *wanted, *TEST_TOOLS)


def check(which: str, *tests: str) -> int:
    python = folder_of(which) / "bin" / "python"
    pip_install(which, "--no-deps", "--editable", ROOT)
    print(f"With the {which} versions, on {subprocess.getoutput(f'{python} -V')}:", flush=True)
    # Another version of Numba would overwrite the kernels that are cached beside the source.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder_of(which) / "kernels")}
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *(tests or QUICK_TESTS)]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["install"]:
            install()
        case ["lowest" | "newest" as which, *tests]:
            sys.exit(check(which, *tests))
        case _:
            sys.exit(__doc__)
