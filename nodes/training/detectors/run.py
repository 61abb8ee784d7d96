"""One sitting of a detector's task: make trials, fit their examples, and report on the pieces that were held out.

A task is a module with `TRIALS`, how often to make each kind of trial, and `CLASSIFIERS`, what to fit, by name.
"""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError
from scipy import special

from graphfx import FileError, GraphfxError

from ..lineage import options_of, with_run
from ..storing import make_folder, store
from ..task import DETECTORS, SAVE_EVERY_S, TRIALS, Sitting, require_unchanged
from .classifier import Classifier, Example, Trial
from .library import FOLDERS, HELD_OUT_EVERY, Library

_REPORTED_LOG_ODDS = (0, 1, 2, 3, 4, 7)


class Progress(BaseModel):
    graphfx: Literal[1] = 1
    task: str
    seed: int = 0
    spent_s: float = 0
    stated: dict[str, str] = {}
    trials: list[list[Example]] = []
    """The examples of each."""

    def examples(self, classifier: str, *, held_out: bool) -> list[Example]:
        trials = (it for number, it in enumerate(self.trials) if _is_held_out(number) == held_out)
        return [example for trial in trials for example in trial if example.classifier == classifier]


def _is_held_out(number: int) -> bool:
    return number % HELD_OUT_EVERY == 0


def fit_in(sitting: Sitting, choices: dict[str, Any]) -> Path:
    """Returns the run's folder, which then holds a file of weights for each classifier."""
    is_begun = (sitting.folder / TRIALS).exists()
    progress = _resumed(sitting.folder / TRIALS, choices) if is_begun else Progress(**choices)
    task = import_module(f".{progress.task}", __package__)
    if unknown := {"from"} if sitting.start_from else choices.keys() - {"task", "seed"}:
        raise GraphfxError(f"The task {progress.task} takes no --{min(unknown)}. Leave it out.")
    if not is_begun and any(sitting.folder.glob("*")):
        raise FileError(f"{sitting.folder} holds files, and no trials to resume from. Train into another folder.")
    data = sitting.require_data("clean music")
    chosen = {"minutes": f"{sitting.budget_s / 60:g}", "task": progress.task, "seed": progress.seed}
    [command] = with_run([], options_of(data.resolve().name, chosen))
    if sitting.budget_s:
        progress.stated |= {"command": command} | sitting.stated
        _gather(sitting, data, progress, task.TRIALS)
    card = {"command": command, "data": "", "licence": ""} | progress.stated
    for name, classifier in task.CLASSIFIERS.items():
        examples, path = progress.examples(name, held_out=False), sitting.folder / classifier.shipped.name
        if any(len(it.features) != len(classifier.features) for it in examples):
            raise FileError(f"The trials in {sitting.folder} measured other features. Train into another folder.")
        if len({it.is_damage for it in examples}) < 2:
            raise GraphfxError(f"The trials so far lack faults or look-alikes for {name}. Give them more minutes.")
        store(path, f"{classifier.fitted(examples, card).model_dump_json()}\n".encode())
        sitting.say(f"\n{path} is fitted on {len(examples)} candidates. It can take the place of {classifier.shipped}.")
        sitting.say(_report(classifier, path, progress.examples(name, held_out=True)))
    return sitting.folder


def _resumed(path: Path, choices: dict[str, Any]) -> Progress:
    with suppress(OSError, ValidationError):
        progress = Progress.model_validate_json(path.read_bytes())
        if progress.task in DETECTORS:
            require_unchanged(path.parent, {"task": progress.task, "seed": progress.seed}, choices)
            return progress
    raise FileError(f"{path} is damaged, or is from a newer graphfx. Train into another folder.")


def _gather(sitting: Sitting, data: Path, progress: Progress, counts: Mapping[Trial, int]) -> None:
    """The kinds of trial are shuffled, so that a run that is cut short has some of each."""
    libraries = [Library(data, held_out=held_out) for held_out in (False, True)]
    if missing := [name for name in FOLDERS if name not in libraries[0].folders]:
        sitting.say(f"{data} has no sub-folder {', '.join(missing)}, so the trials do without.")
    plan = [trial for trial, count in counts.items() for _ in range(count)]
    order = np.random.default_rng(progress.seed).permutation(len(plan))
    origin_s, saved_s = time.process_time() - progress.spent_s, progress.spent_s

    def save() -> None:
        make_folder(sitting.folder)
        store(sitting.folder / TRIALS, progress.model_dump_json().encode())
        sitting.say(f"{progress.spent_s / 60:.1f} min, {len(progress.trials)} of {len(plan)} trials")

    for number in range(len(progress.trials), len(plan)):
        if progress.spent_s >= sitting.budget_s or sitting.left_s() <= 0 or sitting.stop():
            break
        trial = plan[order[number]]
        examples = trial(np.random.default_rng([progress.seed, number]), libraries[_is_held_out(number)])
        progress.trials.append([_plain(it, trial) for it in examples if np.isfinite(it.features).all()])
        progress.spent_s = time.process_time() - origin_s
        if progress.spent_s >= saved_s + SAVE_EVERY_S:
            save()
            saved_s = progress.spent_s
    save()


def _plain(example: Example, trial: Trial) -> Example:
    name, features, is_damage, cost, kind = example
    return Example(name, [float(it) for it in features], bool(is_damage), float(cost), kind or trial.__name__)


def _report(classifier: Classifier, path: Path, held_out: Sequence[Example]) -> str:
    rows = defaultdict(list)
    verdicts = (classifier.probabilities(weights, held_out) for weights in (path, classifier.shipped))
    for example, *probabilities in zip(held_out, *verdicts, strict=True):
        rows[f"{'faults' if example.is_damage else 'look-alikes'} in {example.kind}"].append(probabilities)
    lines = ["Held-out candidates above each log-odds, by these weights (and by the shipped ones):"]
    lines.append(f"{'all':>42}" + "".join(f"{least:>12}" for least in _REPORTED_LOG_ODDS))
    for name, row in sorted(rows.items()):
        counts = ((np.array(row) > special.expit(least)).sum(axis=0) for least in _REPORTED_LOG_ODDS)
        lines.append(f"{name:36}{len(row):6}" + "".join(f"{f'{new} ({old})':>12}" for new, old in counts))
    return "\n".join(lines)
