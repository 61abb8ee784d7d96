"""The training loop. Its budget is processor time, which a busy or paused machine does not eat."""

import ctypes
import platform
import time

import numpy as np
import torch

from .learner import Learner
from .optimiser import DECAY_SHARE
from .task import CHECKPOINT, MODEL, SAVE_EVERY_S, Sitting

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def run(learner: Learner, sitting: Sitting) -> None:
    """Train until the budget is spent, the time is up or `stop` says so, and leave a checkpoint."""
    _reuse_freed_memory()
    progress, budget_s = learner.progress, learner.schedule.budget_s
    origin_s, whole_s = time.process_time() - progress.spent_s, sitting.left_s()
    saved_s, losses = progress.spent_s, []
    while progress.spent_s < budget_s and (left_s := sitting.left_s()) > 0 and not sitting.stop():
        share = learner.schedule.share_of_rate(progress.steps, progress.spent_s)
        losses.append(learner.learn(min(share, left_s / whole_s / DECAY_SHARE) if sitting.until else share))
        progress.spent_s = time.process_time() - origin_s
        validated_s = progress.curve[-1][0] if progress.curve else 0
        if progress.spent_s >= min(validated_s + learner.task.validate_every_s, budget_s) or sitting.left_s() <= 0:
            _validate(learner, sitting)
        if progress.spent_s >= saved_s + SAVE_EVERY_S:
            learner.save(sitting.folder / CHECKPOINT)
            place = f"{progress.spent_s / 60:.1f} of {budget_s / 60:g} min, step {progress.steps}"
            sitting.say(f"{place}, loss {np.mean(losses):.4g}")
            saved_s, losses = progress.spent_s, []
    learner.save(sitting.folder / CHECKPOINT)


def _validate(learner: Learner, sitting: Sitting) -> None:
    progress = learner.progress
    with torch.no_grad():
        score = float(learner.task.validate(learner.average))
    progress.curve.append((progress.spent_s, score))
    if better := score > progress.best:
        progress.best = score
        learner.write_model(sitting.folder / MODEL)
    sitting.say(f"Validation: {score:.4g} {learner.task.measure}{', the best so far' * better}")


def _reuse_freed_memory() -> None:
    """glibc returns large tensors to the kernel when they are freed, and every step would fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
        library.mallopt(_M_MMAP_MAX, 0)
