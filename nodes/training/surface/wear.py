"""What the three tasks share: worn examples, each heard a few times, and a fixed set from pieces that are held out."""

from abc import abstractmethod
from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from ..._dsp.model import Card
from ..._simulation.carriers import Carrier, Wear, Worn, worn
from ..._simulation.draws import Rng, Samples, chance, one_of, weighted
from ...surface._frames import LONG_MS, Frames, Spectra
from ...surface._frames import TRAINING_RATE as RATE
from ..task import Sitting, Task
from .programme import WHAT_IS_NEEDED, Programme

Example = dict[str, Tensor]
"""One channel of a worn recording."""

_LEAST_OF_DAMAGE, _LEAST_OF_MUSIC = 10 ** (-22 / 10), 10 ** (-52 / 10)  # Errors below these are as good as none.
_BAND_WEIGHT = 0.3
_LOWER_RATES, _LOWER_RATE_CHANCE = (8000, 11025, 16000, 16000, 22050, 32000), 0.2
_STOCKED = 150
_CODEC_CHANCE = 0.1  # Encoding costs more than all else in an example.


class Stock:
    """Music and wear, kept for a while. A piece that is heard both clean and worn gives nothing away by itself."""

    def __init__(self, programme: Programme, samples: int, reuse: float) -> None:
        self._programme, self._samples, self._reuse = programme, samples, reuse
        self._pieces = deque[tuple[Samples, int | None]](maxlen=_STOCKED if reuse else 0)
        self._wears = deque[Wear](maxlen=_STOCKED if reuse else 0)

    def music(self, rng: Rng) -> tuple[Samples, int | None]:
        if self._pieces and chance(rng, self._reuse):
            return one_of(rng, self._pieces)
        self._pieces.append(piece := self._programme.draw(rng, self._samples))
        return piece

    def wear(self, rng: Rng, carrier: Carrier) -> Wear:
        known = [wear for wear in self._wears if wear.carrier == carrier]
        if known and chance(rng, self._reuse):
            return one_of(rng, known)
        texture = partial(self._programme.crackle.texture, rate=RATE)
        self._wears.append(wear := Wear.drawn(rng, (2, self._samples), RATE, carrier, texture))
        return wear


class WearTask(Task):
    measure = "dB less error"
    validate_every_s = 180

    carriers: ClassVar[Mapping[Carrier, float]]
    """How often each is drawn."""
    snr_db: ClassVar[tuple[float, float, float]] = (2, 15, 44)
    """The least, the likeliest and the most."""
    samples: ClassVar[int]
    batch: ClassVar[int]
    """Crops in a step."""
    fresh: ClassVar[float]
    """New recordings a step. To make one costs more than to learn from it, so each is heard a few times."""
    reuse: ClassVar[float] = 0
    """The chance that a new recording takes its music from an earlier one, and likewise its wear."""
    remembered: ClassVar[int] = 400
    validation_recordings: ClassVar[int] = 60

    def card_for(self, window_ms: float) -> Card:
        return Card(rate=RATE, window="root_hann", window_ms=round(window_ms, 2), overlap=0.5)

    def prepare(self, sitting: Sitting) -> None:
        self._data = sitting.require_data(WHAT_IS_NEEDED)
        self._stock = Stock(Programme(self._data), self.samples, self.reuse)
        self._recent = deque[Example](maxlen=self.remembered)
        self._held_out: list[Example] = []

    @abstractmethod
    def examples(self, rng: Rng, recording: Worn) -> list[Example]: ...

    @abstractmethod
    def cropped(self, rng: Rng, example: Example) -> Example: ...

    @abstractmethod
    def losses(self, network: nn.Module, batch: Example) -> Tensor:
        """(examples,)"""

    def draw(self, rng: Rng, stock: Stock) -> list[Example]:
        carrier = weighted(rng, self.carriers)
        (music, beginning), wear, snr_db = stock.music(rng), stock.wear(rng, carrier), rng.triangular(*self.snr_db)
        return self.examples(rng, worn(rng, music, RATE, wear, snr_db, codec_chance=_CODEC_CHANCE, splice=beginning))

    def loss(self, rng: Rng) -> Tensor:
        wanted = int(self.fresh + rng.random())
        while wanted > 0 or len(self._recent) < self.batch:
            self._recent += self.draw(rng, self._stock)
            wanted -= 1
        chosen = [self._recent[index] for index in rng.integers(len(self._recent), size=self.batch)]
        return self.losses(self.network, stacked([self.cropped(rng, example) for example in chosen])).mean()

    def validate(self, network: nn.Module) -> float:
        if not self._held_out:
            stock = Stock(Programme(self._data, held_out=True), self.samples, reuse=0)
            for seed in range(self.validation_recordings):
                self._held_out.append(self.draw(np.random.default_rng(seed), stock)[0])
        return -float(np.mean([float(self.losses(network, stacked([example]))) for example in self._held_out]))


def at_any_rate(rng: Rng, *signals: Samples) -> list[Spectra]:
    """The long spectra of (channels, samples), now and then cut down to the bins that a lower rate has."""
    bins = Frames.lasting(LONG_MS, one_of(rng, _LOWER_RATES) if chance(rng, _LOWER_RATE_CHANCE) else RATE).hop + 1
    return [np.ascontiguousarray(Frames.lasting(LONG_MS, RATE).analyse(it)[..., :bins]) for it in signals]


def stacked(examples: list[Example]) -> Example:
    return {name: torch.stack([example[name] for example in examples]) for name in examples[0]}


def planes_of(features: Tensor) -> Tensor:
    """A batch in the layout in which convolutions are fastest."""
    return features.contiguous(memory_format=torch.channels_last)


def first_of_crop(rng: Rng, frames: int, crop_frames: int) -> int:
    """The ends come up often, since the sound starts and stops abruptly there."""
    return int(np.clip(rng.integers(-crop_frames // 8, frames - crop_frames * 7 // 8), 0, frames - crop_frames))


def log_error(error: Tensor, damage: Tensor, music: Tensor) -> Tensor:
    """The error after over that before, in dB, from the energies in (examples, bands).

    The logarithm makes a little harm to clean music cost as much as much noise left in worn music. The whole is mostly
    its loudest bands, so each band counts by itself as well, as it does for the ear.
    """

    def ratio_db(after: Tensor, before: Tensor, least: Tensor) -> Tensor:
        least = least + _LEAST_OF_DAMAGE * before + 1e-12
        return 10 * torch.log10((after + least) / (before + least))

    whole_music = music.sum(1, keepdim=True)
    whole = ratio_db(error.sum(1), damage.sum(1), _LEAST_OF_MUSIC * whole_music[:, 0])
    bands = ratio_db(error, damage, _LEAST_OF_MUSIC * (100 * music + 0.01 * whole_music)).mean(1)
    return (1 - _BAND_WEIGHT) * whole + _BAND_WEIGHT * bands
