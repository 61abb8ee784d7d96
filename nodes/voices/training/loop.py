"""The training loop. Its clock is processor time, so a busy or paused machine does not eat the budget."""

import ctypes
import platform
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from ..contract import RATE
from .learner import Learner
from .mixtures import Batch, Mixer
from .speakers import Split

# Short examples teach most for their cost, and long ones teach the network to stay with a voice.
EXAMPLE_SAMPLES = (32768, 32768, 65536)
VALIDATION_SAMPLES = 65536
VALIDATION_BATCH = 2
MOST_VALIDATION_BATCHES = 32
BUDGET_PER_VALIDATION_BATCH_S = 60
VALIDATE_EVERY_S = 600
SAVE_EVERY_S = 30
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def run(
    learner: Learner, speech: Split, checkpoint: Path, say: Callable[[str], None], stop: Callable[[], bool]
) -> None:
    """Train until the budget is spent or `stop` says so, and leave a checkpoint."""
    _reuse_freed_memory()
    progress, budget_s = learner.progress, learner.schedule.budget_s
    mixer = Mixer(speech.training, sources=learner.plan.sources, channels=learner.network.channels, augment=True)
    validation = _validation_batches(learner, speech)
    origin_s = time.process_time() - progress.spent_s
    saved_s, losses = progress.spent_s, []
    while progress.spent_s < budget_s and not stop():
        losses.append(_step(learner, mixer))
        progress.spent_s = time.process_time() - origin_s
        validated_s = progress.curve[-1][0] if progress.curve else 0
        if progress.spent_s >= min(validated_s + VALIDATE_EVERY_S, budget_s):
            progress.curve.append((progress.spent_s, learner.improvement_db(validation)))
            say(f"Validation: {progress.curve[-1][1]:.2f} dB SI-SDR improvement")
        if progress.spent_s >= saved_s + SAVE_EVERY_S:
            learner.save(checkpoint)
            say(
                f"{progress.spent_s / 60:.1f} of {budget_s / 60:g} min, step {progress.steps}, "
                f"{progress.heard_s / 3600:.1f} h heard, loss {np.mean(losses):.3f}"
            )
            saved_s, losses = progress.spent_s, []
    learner.save(checkpoint)


def _reuse_freed_memory() -> None:
    """glibc returns large tensors to the kernel when they are freed, and every step would fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
        library.mallopt(_M_MMAP_MAX, 0)


def _step(learner: Learner, mixer: Mixer) -> float:
    # Each step has its own seed, so a resumed run hears what an unbroken one would have.
    rng = np.random.default_rng([learner.plan.seed, learner.progress.steps])
    torch.manual_seed(int(rng.integers(2**31)))
    samples = int(rng.choice(EXAMPLE_SAMPLES))
    examples = round(learner.network.batch_s * RATE / samples)
    learner.progress.heard_s += examples * samples / RATE
    return learner.learn(mixer.batch(rng, examples, samples))


def _validation_batches(learner: Learner, speech: Split) -> list[Batch]:
    """The same mixtures in every run, but fewer of them when the budget is small."""
    mixer = Mixer(speech.validation, sources=learner.plan.sources, channels=learner.network.channels, augment=False)
    count = min(1 + int(learner.schedule.budget_s / BUDGET_PER_VALIDATION_BATCH_S), MOST_VALIDATION_BATCHES)
    rng = np.random.default_rng(0)
    return [mixer.batch(rng, VALIDATION_BATCH, VALIDATION_SAMPLES) for _ in range(count)]
