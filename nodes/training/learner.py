"""A network in training, with all that is needed to stop and carry on."""

import copy
import io
import pickle
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch

from graphfx import FileError, GraphfxError

from .._dsp.model import VERSION, VERSION_KEY
from .export import packed
from .lineage import options_of, with_run
from .optimiser import Optimiser, Schedule
from .storing import store
from .task import task_named

LONGEST_AVERAGE_STEPS = 400
HIGHEST_FURTHER_RATE = 1.5e-3  # For a run that starts from a model. At more, it forgets as fast as it learns.


@dataclass
class Progress:
    steps: int = 0
    spent_s: float = 0.0
    """Processor time, over all threads and all sittings."""
    curve: list[tuple[float, float]] = field(default_factory=list)
    """The processor time and the score at each validation."""
    best: float = -np.inf
    """The score of the model that was last written."""
    inherited_s: float = 0.0
    """The processor time that went into the model that the run started from."""
    start: str = ""
    """That model's name."""
    earlier: list[str] = field(default_factory=list)
    """The commands that train it, if they are known."""
    data: str = ""
    """The name of the folder."""
    stated: dict[str, str] = field(default_factory=dict)


class Learner:
    def __init__(self, choices: dict[str, Any]) -> None:
        name = choices.get("task", "voices")
        kind = task_named(name)
        self.plan = {"task": name, "seed": 0} | kind.defaults
        """What a run cannot change once it has begun."""
        if unknown := choices.keys() - self.plan.keys():
            raise GraphfxError(f"The task {name} takes no --{min(unknown)}. Leave it out.")
        self.plan |= choices
        torch.manual_seed(self.plan["seed"])
        self.task = kind(**{option: self.plan[option] for option in kind.defaults})
        self.progress, self.schedule = Progress(), Schedule(0, 0)
        self.network = self.task.network
        self.average = copy.deepcopy(self.network).eval()
        """A running mean of the weights, which scores better than the latest ones. It is what gets exported."""
        self._optimiser = Optimiser(self.network, self.task.adam_layers())

    def learn(self, share_of_rate: float) -> float:
        """Take one step and return its loss."""
        # Each step has its own seed, so a resumed run hears what an unbroken one would have.
        rng = np.random.default_rng([self.plan["seed"], self.progress.steps])
        torch.manual_seed(int(rng.integers(2**31)))
        loss = self.task.loss(rng)
        loss.backward()
        self.progress.steps += 1
        rate = min(self.task.learning_rate, HIGHEST_FURTHER_RATE if self.progress.inherited_s else np.inf)
        if self._optimiser.step(share_of_rate * rate):
            weight = 1 / min(1 + self.progress.steps // 10, LONGEST_AVERAGE_STEPS)
            for mean, latest in zip(*(it.state_dict().values() for it in (self.average, self.network)), strict=True):
                if mean.is_floating_point():
                    mean.lerp_(latest, weight)
        return loss.item()

    def write_model(self, path: Path) -> None:
        progress = self.progress
        minutes = round((progress.inherited_s + progress.spent_s) / 60, 1)
        made = {"task": self.plan["task"], "cpu_minutes": minutes, "command": "\n".join(self._commands())}
        card = self.task.card.model_copy(update=made | progress.stated)
        store(path, packed(self.task.export(self.average), card, **self.plan, steps=progress.steps))

    def _commands(self) -> list[str]:
        """From the plan, since the command that resumes a run may leave its options out."""
        usual = {"task": "voices", "seed": 0} | self.task.defaults
        chosen = {name: choice for name, choice in self.plan.items() if choice != usual[name]}
        options = options_of(self.progress.data, {"minutes": f"{self.schedule.budget_s / 60:g}", **chosen})
        return with_run(self.progress.earlier, options, self.progress.start)

    def save(self, path: Path) -> None:
        records = {"plan": self.plan, "progress": asdict(self.progress), "schedule": asdict(self.schedule)}
        states = {"network": self.network.state_dict(), "average": self.average.state_dict()}
        content = io.BytesIO()
        torch.save({VERSION_KEY: VERSION, **records, **states, "optimiser": self._optimiser.state_dict()}, content)
        store(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Learner":
        try:
            saved = torch.load(path, weights_only=True)
            if saved[VERSION_KEY] > VERSION:
                raise FileError(f"{path} has a newer format than this graphfx reads ({VERSION}). Upgrade graphfx.")
            learner = cls(dict(saved["plan"]))
            progress = dict(saved["progress"])
            progress.pop("heard_s", None)  # graphfx 0.1 counted this too.
            learner.progress, learner.schedule = Progress(**progress), Schedule(**saved["schedule"])
            learner.network.load_state_dict(saved["network"])
            learner.average.load_state_dict(saved["average"])
            learner._optimiser.load_state_dict(saved["optimiser"])
        except (OSError, EOFError, LookupError, RuntimeError, TypeError, ValueError, pickle.UnpicklingError):
            raise FileError(
                f"{path} is damaged, or is not a checkpoint of this graphfx. Train into another folder, "
                "or remove the file to start again."
            ) from None
        return learner
