"""One sitting of training in a run's folder: start or resume, train, and leave a model and its recipe."""

import json
from pathlib import Path
from typing import Any

import torch

from graphfx import FileError, GraphfxError

from .._dsp.model import open_model
from .export import load_weights
from .learner import Learner
from .lineage import commands_of
from .loop import run
from .optimiser import Schedule
from .storing import make_folder, store
from .task import CHECKPOINT, MODEL, Sitting, require_unchanged

RECIPE = "recipe.json"


def train_in(sitting: Sitting, choices: dict[str, Any]) -> Path:
    """Returns the path of the recipe or, if the task has none, of the model."""
    folder, budget_s = sitting.folder, sitting.budget_s
    if sitting.threads:
        torch.set_num_threads(sitting.threads)
    learner = Learner.load(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else _fresh(sitting, choices)
    require_unchanged(folder, learner.plan, choices)
    progress = learner.progress
    if progress.steps:
        sitting.say(f"Resuming after {progress.spent_s / 60:.1f} min and {progress.steps} steps.")
    if progress.spent_s < budget_s:
        if learner.schedule.budget_s != budget_s:
            learner.schedule = Schedule.planned(budget_s, progress.spent_s)
        progress.stated |= sitting.stated
        progress.data = sitting.data.resolve().name if sitting.data else ""
        learner.task.prepare(sitting)
        make_folder(folder)
        run(learner, sitting)
    elif progress.steps:
        sitting.say("That spends the budget. Give more minutes to train on.")
    if not progress.steps:
        raise GraphfxError("Training ended before its first step, so there is no model. Give it more minutes.")
    if budget_s == 0 or not (folder / MODEL).exists():
        learner.write_model(folder / MODEL)
    if (recipe := learner.task.recipe(MODEL)) and not (folder / RECIPE).exists():
        store(folder / RECIPE, f"{json.dumps(recipe, indent=2)}\n".encode())
    return folder / (RECIPE if recipe else MODEL)


def _fresh(sitting: Sitting, choices: dict[str, Any]) -> Learner:
    learner = Learner(choices)
    for path in (sitting.folder / MODEL, sitting.folder / RECIPE):
        if path.exists():
            raise FileError(f"{path} exists, with no checkpoint to resume from. Train into another folder.")
    if sitting.start_from:
        card = open_model(sitting.start_from, learner.plan["task"], *learner.task.kindred).card
        learner.progress.inherited_s = 60 * card.cpu_minutes
        learner.progress.start = sitting.start_from.name
        learner.progress.earlier = commands_of(sitting.start_from, card.command)
        load_weights(learner.network, sitting.start_from)
        learner.average.load_state_dict(learner.network.state_dict())
    return learner
