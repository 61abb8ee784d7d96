"""A network in training, with all that is needed to stop and carry on."""

import copy
import io
import pickle
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import torch

from graphfx import FileError

from ..contract import VERSION, VERSION_KEY
from .losses import LOSSES, in_best_order, negative_si_sdr
from .mixtures import Batch
from .networks import NETWORKS
from .optimiser import Optimiser, Schedule
from .storing import store

LONGEST_AVERAGE_STEPS = 400


@dataclass(frozen=True)
class Plan:
    """What a run cannot change once it has begun."""

    network: str
    sources: int
    loss: str
    seed: int


@dataclass
class Progress:
    steps: int = 0
    spent_s: float = 0.0
    """Processor time, over all threads and all sittings."""
    heard_s: float = 0.0
    curve: list[tuple[float, float]] = field(default_factory=list)
    """The processor time and the SI-SDR improvement in dB at each validation."""


def has_fast_bfloat16() -> bool:
    checks = ("_is_amx_tile_supported", "_is_avx512_bf16_supported")
    return any(getattr(torch.cpu, check, bool)() for check in checks)


class Learner:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.progress = Progress()
        self.schedule = Schedule(0, 0)
        torch.manual_seed(plan.seed)
        self.network = NETWORKS[plan.network](plan.sources)
        self.average = copy.deepcopy(self.network).eval()
        """A running mean of the weights, which separates better than the latest ones. It is what gets exported."""
        self._bfloat16 = has_fast_bfloat16()
        self._optimiser = Optimiser(self.network, torch.bfloat16 if self._bfloat16 else torch.float32)

    def learn(self, batch: Batch) -> float:
        """Take one step and return its loss."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self._bfloat16):
            estimates = self.network(torch.from_numpy(batch.mixture))
        loss = in_best_order(LOSSES[self.plan.loss], estimates, torch.from_numpy(batch.voices))
        loss.backward()
        share = self.schedule.share_of_rate(self.progress.steps, self.progress.spent_s)
        self._optimiser.step(share * self.network.learning_rate)
        self.progress.steps += 1
        self._update_average()
        return loss.item()

    def _update_average(self) -> None:
        weight = 1 / min(1 + self.progress.steps // 10, LONGEST_AVERAGE_STEPS)
        for mean, latest in zip(self.average.state_dict().values(), self.network.state_dict().values(), strict=True):
            if mean.is_floating_point():
                mean.lerp_(latest, weight)

    @torch.no_grad()
    def improvement_db(self, batches: list[Batch]) -> float:
        """How much higher the SI-SDR of the separated voices is than that of the mixture."""
        gains = []
        for batch in batches:
            mixture, voices = torch.from_numpy(batch.mixture), torch.from_numpy(batch.voices)
            before = in_best_order(negative_si_sdr, mixture[:, None].expand_as(voices), voices)
            gains.append(float(before - in_best_order(negative_si_sdr, self.average(mixture), voices)))
        return float(np.mean(gains))

    def save(self, path: Path) -> None:
        records = {name: asdict(getattr(self, name)) for name in ("plan", "progress", "schedule")}
        parts = {"network": self.network, "average": self.average, "optimiser": self._optimiser}
        content = io.BytesIO()
        states = {name: part.state_dict() for name, part in parts.items()}  # type: ignore[attr-defined]
        torch.save({VERSION_KEY: VERSION, **records, **states}, content)
        store(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Learner":
        try:
            saved = torch.load(path, weights_only=True)
            if saved[VERSION_KEY] > VERSION:
                raise FileError(f"{path} has a newer format than this graphfx reads ({VERSION}). Upgrade graphfx.")
            learner = cls(Plan(**saved["plan"]))
            learner.progress, learner.schedule = Progress(**saved["progress"]), Schedule(**saved["schedule"])
            learner.network.load_state_dict(saved["network"])
            learner.average.load_state_dict(saved["average"])
            learner._optimiser.load_state_dict(saved["optimiser"])
        except (OSError, EOFError, LookupError, RuntimeError, TypeError, ValueError, pickle.UnpicklingError):
            raise FileError(
                f"{path} is damaged, or is not a checkpoint of this graphfx. Train into another folder, "
                "or remove the file to start again."
            ) from None
        return learner
