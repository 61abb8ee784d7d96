"""The task `gain`: the networks of `learned_wiener`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from graphfx import FileError

from ..._dsp.model import Card
from ..._dsp.stft import frame_size, transform
from ..._dsp.windows import periodic_window
from ..._simulation.surroundings import wander
from ...denoise._boxes import context
from ...denoise._speech_cues import SPEECH_CUES, SpeechCues
from ...denoise.learned_wiener import features as network_input
from ..storing import make_folder
from ..task import Sitting, require_known
from ..voices.speakers import find_speakers, load_speech
from . import material
from .material import Array
from .points import BATCH, MUSIC_RATE, PointNetwork, PointTask, power

Box = tuple[int, int, int]
Case = tuple[Array, Array, Array]

SEARCH_EVERY_STEPS = 500
LEAKS, LEAK_WEIGHT, PAUSE_LOG_SNR = 1024, 0.3, -2.6
SPEECH_RATE = 16000


@dataclass
class Design:
    window_ms: float
    boxes: list[Box]
    hidden: list[int]
    clips: int
    for_speech: bool = False

    @property
    def rate(self) -> int:
        return SPEECH_RATE if self.for_speech else MUSIC_RATE


def both_sides(nearest: int, furthest: int, reach: int) -> list[Box]:
    return [(-furthest, -nearest, reach), (nearest, furthest, reach)]


NOW = [(0, 0, 0), (0, 0, 1), (0, 0, 4), (0, 0, 22)]
DESIGNS = {
    "denoise": Design(
        70,
        [*NOW, *both_sides(1, 1, 0), *both_sides(1, 4, 1), *both_sides(1, 1, 22), (-4, 4, 0), (-2, 2, 4), (-4, 4, 22)],
        [16],
        200,
    ),
    "denoise-live": Design(
        44,
        [
            *NOW,
            (-1, -1, 0),
            (-1, -1, 4),
            (-1, -1, 22),
            (-3, -1, 0),
            (-3, -1, 1),
            (-10, -1, 0),
            (-6, -1, 4),
            (-8, -1, 22),
        ],
        [16],
        200,
    ),
    "denoise-speech": Design(
        32,
        [
            *NOW,
            *[(0, 0, 10), (0, 0, 64), (0, 0, 200), (-3, 3, 0), (-2, 2, 4), (-8, 8, 10), (-3, 3, 200), (-40, 40, 0)],
            *[box for sides in [(1, 1, 0), (1, 1, 4), (1, 1, 22), (2, 3, 1), (2, 4, 22)] for box in both_sides(*sides)],
            *[box for sides in [(4, 10, 1), (5, 12, 64), (12, 30, 10)] for box in both_sides(*sides)],
        ],
        [64, 32],
        1000,
        for_speech=True,
    ),
}


def spectrum(audio: Array, rate: int, window_ms: float) -> Array:
    size = frame_size(window_ms, rate)
    return transform(audio.astype(np.float32), periodic_window("root_hann", size), size // 2)


def music_case(rng: Generator, design: Design, index: int) -> Case:
    """Spectra of clean music and of noise, and the noise's power as a profile would misjudge it."""
    channels = 1 + index % 2
    clean = spectrum(material.music(rng, 3 * MUSIC_RATE, MUSIC_RATE, channels), MUSIC_RATE, design.window_ms)
    hiss = rng.standard_normal((rng.choice([1, channels, channels]), 3 * MUSIC_RATE)) * 10 ** (-rng.uniform(3, 40) / 20)
    noise = spectrum(hiss, MUSIC_RATE, design.window_ms)
    error_db = rng.normal(0, 0.3) + 0.35 * wander(rng, np.arange(clean.shape[2], dtype=np.float64), 1 / 20)
    return clean, noise, power(noise).mean() * 10 ** (error_db / 10)


def speech_case(rng: Generator, design: Design, talkers: list[Array]) -> Case:
    samples = 5 * SPEECH_RATE
    voice = np.pad(material.excerpt(rng, talkers, samples - SPEECH_RATE), ((0, 0), (SPEECH_RATE, 0)))
    around = material.surroundings(rng, samples, SPEECH_RATE, talkers)
    around *= 10 ** (-rng.uniform(0, 22) / 20) / around.std()
    clean, noise = (spectrum(audio, SPEECH_RATE, design.window_ms) for audio in (voice, around))
    return clean, noise, power(noise)[: len(noise[0]) // 4].mean(axis=0) * 10 ** (rng.normal(-0.5, 0.7) / 10)


def features_of(design: Design, snr: Array) -> Array:
    """(frames, bins) to (points, boxes)."""
    boxes = np.array(design.boxes)
    cues = SpeechCues(np.linspace(0, design.rate / 2, snr.shape[1])) if design.for_speech else None
    padded = np.pad(snr.astype(np.float32), (context(boxes), (0, 0)), mode="edge")
    return np.concatenate(list(network_input(padded, boxes, cues))).transpose(0, 2, 1).reshape(snr.size, -1)


def pause_features(rng: Generator, design: Design) -> Tensor:
    """Points of noise alone, a little louder than its profile says."""
    noise = power(spectrum(rng.standard_normal((1, 40 * design.rate)), design.rate, design.window_ms))
    error_db = 0.2 + 0.3 * wander(rng, np.arange(noise.shape[1], dtype=np.float64), 1 / 20)
    return torch.tensor(features_of(design, noise / noise.mean() * 10 ** (error_db / 10)))


def examples(rng: Generator, design: Design, case: Case) -> tuple[Array, ...]:
    """Features, the gain that would be best, and the weight of an error in it, for points drawn by importance."""
    clean, noise, profile = case
    heard = clean + noise
    snr, true_snr = power(heard) / profile, power(clean) / profile
    if design.for_speech:  # Loudness grows as a root of power, and the low bands hold more of it.
        best = np.sqrt(power(clean) / power(heard)).clip(max=1.5)
        weight = power(heard) ** 0.5 / (1 + np.arange(snr.shape[1]) / 30) ** 0.5
        weight /= (weight / (1 + true_snr) ** 0.5).mean()
        chance = weight**0.7
    else:  # The squared error, relative to what an ideal gain would leave in this clip.
        best = (clean * heard.conj()).real.mean(axis=0) / power(heard)
        weight = snr / ((true_snr / (1 + true_snr)).mean() + 0.01)
        chance = true_snr / (1 + true_snr) + 0.04
        chance = (
            chance + np.roll(chance, 1, 0) + np.roll(chance, -1, 0) + np.roll(chance, 2, 1) + np.roll(chance, -2, 1)
        )
    chance = chance.ravel().astype(np.float64) / chance.sum(dtype=np.float64)
    drawn = rng.choice(snr.size, 2500 if design.for_speech else 4000, p=chance)
    return features_of(design, snr)[drawn], best.ravel()[drawn], weight.ravel()[drawn] / chance[drawn] / snr.size


class GainTask(PointTask):
    defaults: ClassVar = {"network": "denoise"}
    learning_rate = 0.006

    def __init__(self, network: str) -> None:
        require_known("network", network, DESIGNS)
        self._design = design = DESIGNS[network]
        self.network = PointNetwork([len(design.boxes) + SPEECH_CUES * design.for_speech, *design.hidden, 1])
        settings = {"boxes": design.boxes, "speech_cues": design.for_speech}
        # Ratios to the noise mean the same at any rate and, for music, with a window of any length.
        window_ms = design.window_ms if design.for_speech else None
        self.card = Card(window="root_hann", overlap=0.5, window_ms=window_ms, settings=settings)

    def prepare(self, sitting: Sitting) -> None:
        design, rng, self._steps = self._design, np.random.default_rng(0), 0
        if design.for_speech:
            speakers = find_speakers(data := sitting.require_data("one file or one sub-folder for each speaker"))
            make_folder(sitting.folder)
            speech = load_speech(speakers, sitting.folder, sitting.say, sitting.stop)
            if not (talkers := [it[: 20 * SPEECH_RATE].astype(np.float32) for it in speech.values()]):
                raise FileError(f"{data} holds no speech. Give a folder with a file for each speaker.")
            cases = (speech_case(rng, design, talkers) for _ in range(design.clips))
        else:
            cases = (music_case(rng, design, index) for index in range(design.clips))
        self.tabulate(examples(rng, design, case) for case in cases)
        self._pause = pause_features(rng, design)

    def error(self, network: nn.Module, *columns: Tensor) -> Tensor:
        features, best, weight = columns
        # In speech, noise left in is more annoying than as much of the voice taken out.
        exponent, residue_weight = (0.5, 1.6) if self._design.for_speech else (1, 1.0)
        miss = torch.exp(exponent * nn.functional.logsigmoid(network(features)[:, 0])) - best**exponent
        return torch.mean(weight * miss**2 * torch.where(miss > 0, residue_weight, 1))

    def loss(self, rng: Generator) -> Tensor:
        """Musical noise is the rare point of a pause that gets through, so those are sought out and pressed down."""
        if self._steps % SEARCH_EVERY_STEPS == 0:
            with torch.no_grad():
                priors = torch.cat([self.network(part)[:, 0] for part in self._pause.split(8192)])
            self._leaks = self._pause[priors.topk(LEAKS).indices]
        self._steps += 1
        leaking = torch.relu(self.network(self._leaks[torch.randint(LEAKS, (BATCH // 4,))]) - PAUSE_LOG_SNR)
        return super().loss(rng) + LEAK_WEIGHT * leaking.square().mean()
