"""The commands that train a model from nothing, through all the runs that it descends from."""

import filecmp
import shlex
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from graphfx import Asset

MODELS = Asset("graphfx:models").path


class Lineage(BaseModel):
    """What the card of a shipped model leaves out. It is kept apart, since a released file never changes."""

    parent: str = ""
    """The shipped model that the first run starts from."""
    runs: list[str]
    """The options of each, without `--from` and `-o`."""
    note: str = ""
    """Where the record is incomplete."""
    data: str = ""
    licence: str = ""

    def commands(self, earlier: Sequence[str] = ()) -> list[str]:
        commands = list(earlier)
        for options in self.runs:
            commands = with_run(commands, options, self.parent and f"graphfx:models/{self.parent}")
        return commands


class _Lineages(BaseModel):
    version: int
    models: dict[str, Lineage]


@cache
def lineages() -> dict[str, Lineage]:
    return _Lineages.model_validate_json((MODELS / "about" / "lineage.json").read_bytes()).models


def options_of(data: str, chosen: Mapping[str, object]) -> str:
    """A model gets shared, so `data` is the name of a folder and not its path."""
    words = [word for name, choice in chosen.items() for word in (f"--{name}", str(choice))]
    return shlex.join([data, *words] if data else words)


def with_run(earlier: Sequence[str], options: str, start: str = "") -> list[str]:
    """A further run starts from the model that the `earlier` commands leave. The first may name a file as `start`."""
    start = f"{_folder(len(earlier))}/model.onnx" if earlier else start
    source = f" --from {shlex.quote(start)}" if start else ""
    return [*earlier, f"graphfx train {options}{source} -o {_folder(len(earlier) + 1)}"]


def _folder(number: int) -> str:
    return "run" if number == 1 else f"run-{number}"


def commands_of(model: Path, stated: str) -> list[str]:
    """Those `stated` in its card, unless it is a shipped model, under any name, whose lineage is kept apart."""
    name = next((name for name in lineages() if filecmp.cmp(MODELS / name, model, shallow=False)), None)
    return _from_nothing(name) if name else stated.splitlines()


def _from_nothing(name: str) -> list[str]:
    lineage = lineages()[name]
    return lineage.commands(_from_nothing(lineage.parent) if lineage.parent else [])
