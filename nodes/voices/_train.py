"""The hook behind `graphfx train`. It imports PyTorch only when it is called."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from graphfx import GraphfxError


def train(
    speech: Path,
    folder: Path,
    *,
    minutes: float,
    say: Callable[[str], None] = print,
    stop: Callable[[], bool] = lambda: False,
    **choices: str | int | None,
) -> Path:
    """Train on the speakers in `speech`, or resume the run in `folder`, and return the path of its recipe.

    `minutes` is the processor time of the whole run, earlier sittings included. `choices` are `network`, `sources`,
    `loss` and `seed`. Training also ends, with nothing lost, as soon as `stop` returns true.
    """
    if missing := [package for package in ("torch", "onnx") if find_spec(package) is None]:
        raise GraphfxError(f'Training needs {" and ".join(missing)}. In graphfx\'s folder, run: pip install ".[train]"')
    if not 0 <= minutes < float("inf"):
        raise GraphfxError(f"The budget is {minutes} minutes. Give a number from 0 up.")
    from .training.folder import train_in

    chosen = {name: choice for name, choice in choices.items() if choice is not None}
    return train_in(folder, speech, chosen, minutes * 60, say, stop)
