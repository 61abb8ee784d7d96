"""The hook behind `graphfx train`. It imports PyTorch only for a task that needs it."""

from collections.abc import Callable
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path

from graphfx import GraphfxError

from .task import DETECTORS, TASKS, TRIALS, Sitting, require_known


def train(
    data: Path | None,
    folder: Path,
    *,
    minutes: float,
    until: datetime | None = None,
    threads: int | None = None,
    start_from: Path | None = None,
    credit: str | None = None,
    licence: str | None = None,
    command: str = "",
    say: Callable[[str], None] = print,
    stop: Callable[[], bool] = lambda: False,
    **choices: str | int | None,
) -> Path:
    """Train on `data`, or resume the run in `folder`, and return the path of its recipe, model or folder.

    `minutes` is the processor time of the whole run, earlier sittings included. `choices` are `task`, `seed` and the
    task's own. `credit`, `licence` and `command` go into the model. Training also ends at the time `until` and, with
    nothing lost, as soon as `stop` returns true.
    """
    if not 0 <= minutes < float("inf"):
        raise GraphfxError(f"The budget is {minutes} minutes. Give a number from 0 up.")
    chosen = {name: choice for name, choice in choices.items() if choice is not None}
    stated = {name: text for name, text in {"data": credit, "licence": licence, "command": command}.items() if text}
    sitting = Sitting(data, folder, minutes * 60, until, threads, start_from, stated, say, stop)
    if chosen.get("task") in DETECTORS or (folder / TRIALS).exists():
        from .detectors.run import fit_in

        return fit_in(sitting, chosen)
    require_known("task", str(chosen.get("task", "voices")), [*TASKS, *DETECTORS])
    if missing := [package for package in ("torch", "onnx") if find_spec(package) is None]:
        raise GraphfxError(f'Training needs {" and ".join(missing)}. In graphfx\'s folder, run: pip install ".[train]"')
    from .folder import train_in

    return train_in(sitting, chosen)
