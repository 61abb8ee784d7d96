"""The task `speech-refiner`: complex gains below 8 kHz, from a spectrum and the shipped speech network's gains.

The network is the one that separates dialogue, and a run can begin with that one's weights. It also learns, bin by bin,
how far to trust itself over the first network, which is the better judge of song and of a clean voice.
"""

from typing import ClassVar, NamedTuple

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from ..._dsp.model import Card
from ...speech._draft import BIN_POWER, GAIN, IMAGINARY, OVER_FLOOR, PLANES, REAL, REFINED_BINS, TRAITS, draft_of
from ...speech._features import OVERLAP, WINDOW_MS, cells_of
from ...speech._network import Network, shipped_model
from ..export import traced
from ..task import Sitting, Task, fast_precision
from ..voices.networks.band_rnn import BANDS, WIDTH, BandRnn, into_bands, into_bins
from ..voices.networks.spectra import Transform, compressed, magnitude
from .examples import Mixer
from .losses import REFINER_WEIGHTS, result_loss
from .material import mixers
from .task import MUSIC_WEIGHT, NOISES

SHAPES = ((8, 127), (8, 127), (6, 191), (4, 255))
"""Examples and frames."""
VALIDATION_SHAPE, VALIDATION_BATCHES = (6, 255), 14

_HINTS = 3
_LEAK = 1e-4  # Of the power heard. A smaller result cannot be heard beside what is mixed back, and has wild gradients.
_TO_CELLS = torch.from_numpy(cells_of(np.eye(REFINED_BINS, REFINED_BINS + 1, dtype=np.float32)) / np.float32(BIN_POWER))
_TRANSFORM = Transform()


class Batch(NamedTuple):
    planes: Tensor
    traits: Tensor
    wanted: Tensor
    """(examples, real and imaginary, frames, bins)"""
    plays: Tensor


class Graft(nn.Module):
    """What the dialogue network lacks: a way in for the first network's hints, and a way out for the trust."""

    def __init__(self) -> None:
        super().__init__()
        self.entrances = nn.ModuleList(nn.Linear(bins * (_HINTS + TRAITS), WIDTH) for _, bins in BANDS)
        self.exits = nn.ModuleList(nn.Linear(2 * WIDTH, bins) for _, bins in BANDS)
        for weights in self.parameters():
            nn.init.zeros_(weights)


class Refiner(BandRnn):
    def __init__(self) -> None:
        super().__init__(sources=2)
        self.graft = Graft()

    def forward(self, planes: Tensor, traits: Tensor) -> Tensor:  # type: ignore[override]
        """A `Draft`'s planes and traits give gains (examples, real and imaginary, frames, bins)."""
        real, imag, gain, height = (planes[:, it, None] for it in (REAL, IMAGINARY, GAIN, OVER_FLOOR))
        kept = compressed(magnitude(real * gain, imag * gain))
        hints = torch.cat([2 * gain - 1, kept, height.clamp(max=4) / 2, traits[..., None, None] / 2 + 0 * gain], 1)
        bands = self.entered(real, imag) + into_bands(self.graft.entrances, hints.permute(0, 2, 3, 1))
        bands = self.head(self.sweeps(bands))
        speech_real, rest_real, speech_imag, rest_imag = into_bins(self.exits, bands).chunk(4, 1)
        trust = into_bins(self.graft.exits, bands).sigmoid()
        own_real, own_imag = (1 + speech_real - rest_real) / 2, (speech_imag - rest_imag) / 2
        return torch.cat([gain + trust * (own_real - gain), trust * own_imag], 1)


def _as_played(real: Tensor, imag: Tensor) -> Tensor:
    """The frames of the sound that these frames add up to. Those at the ends lack a neighbour, and are left out."""
    return torch.stack(_TRANSFORM.analyse(_TRANSFORM.synthesise(real, imag)), 1)[:, :, 1:-1]


def _products(one: Tensor, other: Tensor) -> Tensor:
    """(frames, examples, cells)"""
    return ((one * other).sum(1) @ _TO_CELLS).transpose(0, 1)


def batch_loss(gains: Tensor, batch: Batch) -> Tensor:
    (real, imag), (gain_real, gain_imag) = batch.planes[:, :2].unbind(1), gains.unbind(1)
    result = _as_played(gain_real * real - gain_imag * imag, gain_real * imag + gain_imag * real)
    heard, wanted = _as_played(real, imag), _as_played(*batch.wanted.unbind(1))
    leak = _LEAK * (heard_power := _products(heard, heard))
    powers = _products(result, result) + leak, heard_power, _products(wanted, wanted) + leak
    losses = result_loss(*powers, _products(result, wanted) + leak, REFINER_WEIGHTS)
    return (losses * torch.where(batch.plays > 0, MUSIC_WEIGHT, 1)).mean()


class RefinerTask(Task):
    measure = "(minus the loss)"
    validate_every_s = 400
    kindred: ClassVar = ("dialogue",)
    learning_rate = 1e-3
    network: Refiner

    def __init__(self) -> None:
        self.network = Refiner()
        self.card = Card(window="root_hann", window_ms=WINDOW_MS, overlap=OVERLAP)

    def adam_layers(self) -> nn.Module:
        return nn.ModuleList([self.network.exits, self.network.graft])

    def prepare(self, sitting: Sitting) -> None:
        (self._mixer, unheard), rng = mixers(sitting, Mixer, NOISES), np.random.default_rng(0)
        self._first = Network(shipped_model())
        self._validation = [self._batch(unheard, rng, *VALIDATION_SHAPE) for _ in range(VALIDATION_BATCHES)]

    def _batch(self, mixer: Mixer, rng: np.random.Generator, examples: int, frames: int) -> Batch:
        rows = []
        for _ in range(examples):
            heard, voice, _, (_, plays, _) = mixer.mixture(rng, frames)
            draft = draft_of(heard, self._first)
            wanted = voice[:, :REFINED_BINS] * draft.scale
            rows.append((draft.planes, draft.traits, np.stack([wanted.real, wanted.imag]), plays))
        return Batch(*(torch.from_numpy(np.array(field, np.float32)) for field in zip(*rows, strict=True)))

    def loss(self, rng: np.random.Generator) -> Tensor:
        batch = self._batch(self._mixer, rng, *SHAPES[rng.integers(len(SHAPES))])
        with fast_precision():
            gains = self.network(batch.planes, batch.traits)
        return batch_loss(gains, batch)

    def validate(self, network: nn.Module) -> float:
        return -float(np.mean([batch_loss(network(it.planes, it.traits), it) for it in self._validation]))

    def export(self, network: nn.Module) -> onnx.ModelProto:
        inputs = {"planes": torch.zeros(1, PLANES, 3, REFINED_BINS), "traits": torch.zeros(1, TRAITS)}
        return traced(network, inputs, ["gains"], {"planes": {2: "frames"}, "gains": {2: "frames"}})
