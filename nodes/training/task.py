"""What a task gives the trainer: its network, examples, loss, validation and export."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from graphfx import GraphfxError

from .._dsp.model import Card

if TYPE_CHECKING:  # The detectors' tasks run without these.
    import onnx
    import torch
    from torch import Tensor, nn

TASKS = {
    "voices": "voices.task.VoicesTask",
    "gain": "denoise.gain.GainTask",
    "fusion": "denoise.fusion.FusionTask",
    "noise-floor": "surface.floor.FloorTask",
    "crackle": "surface.crackle.CrackleTask",
    "restorer": "surface.restorer.RestorerTask",
    "speech": "speech.task.SpeechTask",
    "speech-refiner": "speech.refiner.RefinerTask",
    "dialogue": "dialogue.task.DialogueTask",
}
DETECTORS = ("channels", "clipping", "dropouts", "hum", "thumps", "wow", "decision")
"""The tasks in `detectors/`, which fit small weights to a fixed number of trials."""

CHECKPOINT, MODEL, TRIALS = "checkpoint.pt", "model.onnx", "trials.json"
SAVE_EVERY_S = 30


@dataclass(frozen=True)
class Sitting:
    """One call of the trainer. A run is all the sittings in one folder."""

    data: Path | None
    folder: Path
    budget_s: float
    until: datetime | None = None
    threads: int | None = None
    start_from: Path | None = None
    stated: dict[str, str] = field(default_factory=dict)
    """Fields of the model's card that the user gave."""
    say: Callable[[str], None] = print
    stop: Callable[[], bool] = lambda: False

    def require_data(self, what: str) -> Path:
        if self.data is None:
            raise GraphfxError(f"Nothing to train on. Give a folder with {what}.")
        return self.data

    def left_s(self) -> float:
        """By the clock."""
        return self.until.timestamp() - time.time() if self.until else np.inf


class Task(ABC):
    """A subclass takes its `defaults` as keyword arguments, and sets the attributes below."""

    defaults: ClassVar[dict[str, Any]] = {}
    """The options of `graphfx train` that it takes. A run cannot change them once it has begun."""
    measure: ClassVar[str]
    """What follows a validation score when it is printed."""
    validate_every_s: ClassVar[float] = 600
    kindred: ClassVar[tuple[str, ...]] = ()
    """Other tasks whose models a run may start from."""

    network: nn.Module
    learning_rate: float
    card: Card
    """The trainer adds the task's name, the minutes and the command."""

    @abstractmethod
    def adam_layers(self) -> nn.Module:
        """The layers whose matrices Muon should leave to Adam: at least the last ones."""

    @abstractmethod
    def prepare(self, sitting: Sitting) -> None:
        """Read or make the material for examples and for validation, which is the same in every sitting."""

    @abstractmethod
    def loss(self, rng: np.random.Generator) -> Tensor:
        """Draw a batch with `rng`, and give the network's loss on it. Run the network under `fast_precision`."""

    @abstractmethod
    def validate(self, network: nn.Module) -> float:
        """The score of this copy of the network, in float32. Higher is better."""

    @abstractmethod
    def export(self, network: nn.Module) -> onnx.ModelProto:
        """This copy of the network as ONNX, by `export.traced`."""

    def recipe(self, model: str) -> dict[str, Any] | None:
        """A recipe that puts the model file to work."""
        return None


def task_named(name: str) -> type[Task]:
    require_known("task", name, TASKS)
    module, _, kind = TASKS[name].rpartition(".")
    found: type[Task] = getattr(import_module(f".{module}", __package__), kind)
    return found


def require_known(what: str, chosen: str, known: Collection[str]) -> None:
    if chosen not in known:
        raise GraphfxError(f'There is no {what} "{chosen}". Choose from: {", ".join(known)}.')


def require_unchanged(folder: Path, plan: dict[str, Any], choices: dict[str, Any]) -> None:
    for name, chosen in choices.items():
        if (begun := plan.get(name, "left out")) != chosen:
            raise GraphfxError(
                f"The run in {folder} began with --{name} {begun}, not {chosen}. "
                "Leave the option out to resume, or train into another folder."
            )


def has_fast_bfloat16() -> bool:
    """Without these instructions bfloat16 is emulated, at an eighth of float32's speed."""
    import torch

    checks = ("_is_amx_tile_supported", "_is_avx512_bf16_supported")
    return any(getattr(torch.cpu, check, bool)() for check in checks)


def fast_precision() -> torch.autocast:
    import torch

    return torch.autocast("cpu", torch.bfloat16, enabled=has_fast_bfloat16())
