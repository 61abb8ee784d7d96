"""One sitting of training in a run's folder: start or resume, train, and leave a model and its recipe."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from graphfx import FileError, GraphfxError

from ..contract import MOST_SOURCES, RATE
from ..recipe import recipe_for
from . import loop
from .export import to_onnx
from .learner import Learner, Plan
from .losses import LOSSES
from .networks import NETWORKS
from .optimiser import Schedule
from .speakers import Split, find_speakers, load_speech, require_speakers, split
from .storing import store

CHECKPOINT, MODEL, RECIPE = "checkpoint.pt", "model.onnx", "recipe.json"
DEFAULTS: dict[str, Any] = {"network": "band-rnn", "sources": 2, "loss": "si-sdr", "seed": 0}


def train_in(
    folder: Path,
    speech_folder: Path,
    choices: dict[str, Any],
    budget_s: float,
    say: Callable[[str], None],
    stop: Callable[[], bool],
) -> Path:
    """`choices` are fields of a Plan. Returns the recipe's path."""
    learner = _resumed(folder, choices) if (folder / CHECKPOINT).exists() else _fresh(folder, choices)
    progress = learner.progress
    if progress.steps:
        say(f"Resuming after {progress.spent_s / 60:.1f} min and {progress.steps} steps.")
    if progress.spent_s < budget_s:
        if learner.schedule.budget_s != budget_s:
            learner.schedule = Schedule.planned(budget_s, progress.spent_s)
        speech = _speech(speech_folder, folder, learner.plan.sources, say, stop)
        loop.run(learner, speech, folder / CHECKPOINT, say, stop)
    elif progress.steps:
        say("That spends the budget, so the model is written as it is. Give more minutes to train on.")
    if not progress.steps:
        raise GraphfxError("Training ended before its first step, so there is no model. Give it more minutes.")
    return _publish(learner, folder)


def _fresh(folder: Path, choices: dict[str, Any]) -> Learner:
    plan = Plan(**(DEFAULTS | choices))
    for what, chosen, known in (("network", plan.network, NETWORKS), ("loss", plan.loss, LOSSES)):
        if chosen not in known:
            raise GraphfxError(f'There is no {what} "{chosen}". Choose from: {", ".join(known)}.')
    if not 2 <= plan.sources <= MOST_SOURCES:
        raise GraphfxError(f"--sources is {plan.sources}, but a model separates 2 to {MOST_SOURCES} voices.")
    for name in (MODEL, RECIPE):
        if (folder / name).exists():
            raise FileError(f"{folder / name} exists, with no checkpoint to resume from. Train into another folder.")
    return Learner(plan)


def _resumed(folder: Path, choices: dict[str, Any]) -> Learner:
    learner = Learner.load(folder / CHECKPOINT)
    for name, chosen in choices.items():
        if (begun := getattr(learner.plan, name)) != chosen:
            raise GraphfxError(
                f"The run in {folder} began with --{name} {begun}, not {chosen}. "
                "Leave the option out to resume, or train into another folder."
            )
    return learner


def _speech(
    speech_folder: Path, folder: Path, sources: int, say: Callable[[str], None], stop: Callable[[], bool]
) -> Split:
    speakers = find_speakers(speech_folder)
    require_speakers(speech_folder, len(speakers), sources)
    say(f"Reading the speech of {len(speakers)} speakers.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        speech = load_speech(speakers, folder, say, stop)
    except OSError as error:
        raise FileError(f"{folder} cannot be written to: {error.strerror}. Train into another folder.") from None
    require_speakers(speech_folder, len(speech), sources)
    parts = split(speech, sources)
    say(f"Training on {len(parts.training)} speakers, {sum(map(len, parts.training)) / RATE / 60:.1f} min of speech.")
    if parts.unseen_speakers:
        say(f"Validating on {len(parts.validation)} other speakers.")
    else:
        say("Too few speakers to keep any back: validating on the end of each one's speech, which flatters the score.")
    return parts


def _publish(learner: Learner, folder: Path) -> Path:
    plan, progress = learner.plan, learner.progress
    facts = asdict(plan) | {"steps": progress.steps, "cpu_minutes": round(progress.spent_s / 60, 1)}
    store(folder / MODEL, to_onnx(learner.average, facts))
    if not (folder / RECIPE).exists():
        description = f"Separates overlapping voices with a trained {plan.network} network."
        recipe = recipe_for(MODEL, name=f"trained-{plan.network}", description=description)
        store(folder / RECIPE, f"{json.dumps(recipe, indent=2)}\n".encode())
    return folder / RECIPE
