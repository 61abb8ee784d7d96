"""Trains a gain network of `learned_wiener` and writes it to presets/models/. Each takes a few minutes on one core.

python tools/train_denoise.py denoise
python tools/train_denoise.py denoise-live
python tools/train_denoise.py denoise-speech --speech FOLDER     # 16 kHz mono files, a talker each
"""

import argparse
import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import denoise_material as material
import numpy as np
import soundfile
import torch

from graphfx.nodes.denoise._boxes import context
from graphfx.nodes.denoise._speech_cues import SpeechCues
from graphfx.nodes.denoise.learned_wiener import features as network_input
from graphfx.nodes.spectral.stft import frame_size, periodic_window, transform

MODELS = Path(__file__).parents[1] / "presets" / "models"
BATCH = 1024
LEAKS, LEAK_WEIGHT, PAUSE_LOG_SNR = 1024, 0.3, -2.6
SPEECH_RATE, MUSIC_RATE = 16000, 44100


@dataclass
class Design:
    window_ms: float
    boxes: list
    hidden: list
    clips: int
    steps: int
    for_speech: bool = False

    @property
    def rate(self):
        return SPEECH_RATE if self.for_speech else MUSIC_RATE


def both_sides(nearest, furthest, reach):
    return [(-furthest, -nearest, reach), (nearest, furthest, reach)]


NOW = [(0, 0, 0), (0, 0, 1), (0, 0, 4), (0, 0, 22)]
DESIGNS = {
    "denoise": Design(
        70,
        [*NOW, *both_sides(1, 1, 0), *both_sides(1, 4, 1), *both_sides(1, 1, 22), (-4, 4, 0), (-2, 2, 4), (-4, 4, 22)],
        [16],
        200,
        12000,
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
        12000,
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
        30000,
        for_speech=True,
    ),
}


def spectrum(audio, rate, window_ms):
    size = frame_size(window_ms, rate)
    return transform(audio.astype(np.float32), periodic_window("root_hann", size), size // 2)


def power(frames):
    return (frames.real**2 + frames.imag**2).mean(axis=0)


def music_case(rng, design, index):
    """Spectra of clean music and of noise, and the noise's power as a profile would misjudge it."""
    channels = 1 + index % 2
    clean = spectrum(material.music(rng, 3 * MUSIC_RATE, MUSIC_RATE, channels), MUSIC_RATE, design.window_ms)
    hiss = rng.standard_normal((rng.choice([1, channels, channels]), 3 * MUSIC_RATE)) * 10 ** (-rng.uniform(3, 40) / 20)
    noise = spectrum(hiss, MUSIC_RATE, design.window_ms)
    error_db = rng.normal(0, 0.3) + 0.35 * material.wander(rng, np.arange(clean.shape[2]), 1 / 20)
    return clean, noise, power(noise).mean() * 10 ** (error_db / 10)


def speech_case(rng, design, talkers):
    samples = 5 * SPEECH_RATE
    voice = np.pad(material.excerpt(rng, talkers, samples - SPEECH_RATE), ((0, 0), (SPEECH_RATE, 0)))
    around = material.surroundings(rng, samples, SPEECH_RATE, talkers)
    around *= 10 ** (-rng.uniform(0, 22) / 20) / around.std()
    clean, noise = (spectrum(audio, SPEECH_RATE, design.window_ms) for audio in (voice, around))
    return clean, noise, power(noise)[: len(noise[0]) // 4].mean(axis=0) * 10 ** (rng.normal(-0.5, 0.7) / 10)


def features_of(design, snr):
    """(frames, bins) to (points, boxes)."""
    boxes = np.array(design.boxes)
    cues = SpeechCues(np.linspace(0, design.rate / 2, snr.shape[1])) if design.for_speech else None
    padded = np.pad(snr.astype(np.float32), (context(boxes), (0, 0)), mode="edge")
    return np.concatenate(list(network_input(padded, boxes, cues))).transpose(0, 2, 1).reshape(snr.size, -1)


def pause_features(rng, design):
    """Points of noise alone, a little louder than its profile says."""
    noise = power(spectrum(rng.standard_normal((1, 40 * design.rate)), design.rate, design.window_ms))
    error_db = 0.2 + 0.3 * material.wander(rng, np.arange(noise.shape[1]), 1 / 20)
    return torch.tensor(features_of(design, noise / noise.mean() * 10 ** (error_db / 10)))


def examples(rng, design, case):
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


def fit(design, features, best, weight, pause):
    sizes = [features.shape[1], *design.hidden, 1]
    layers = [torch.nn.Linear(inputs, units) for inputs, units in pairwise(sizes)]
    network = torch.nn.Sequential(*[part for layer in layers for part in (layer, torch.nn.ReLU())][:-1])
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=design.steps)
    # In speech, noise left in is more annoying than as much of the voice taken out.
    exponent, residue_weight = (0.5, 1.6) if design.for_speech else (1, 1.0)
    for step in range(design.steps):
        if step % 500 == 0:  # Musical noise is the rare point of a pause that gets through, so look for those.
            with torch.no_grad():
                leaks = pause[torch.cat([network(part)[:, 0] for part in pause.split(8192)]).topk(LEAKS).indices]
        rows = torch.randint(len(features), (BATCH,))
        gain = torch.exp(exponent * torch.nn.functional.logsigmoid(network(features[rows])[:, 0]))
        miss = gain - best[rows] ** exponent
        error = (weight[rows] * miss**2 * torch.where(miss > 0, residue_weight, 1)).mean()
        leaking = torch.relu(network(leaks[torch.randint(LEAKS, (BATCH // 4,))]) - PAUSE_LOG_SNR).square().mean()
        optimiser.zero_grad()
        (error + LEAK_WEIGHT * leaking).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return [torch.column_stack([layer.weight, layer.bias]).double().round(decimals=5).tolist() for layer in layers]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=DESIGNS)
    parser.add_argument("--speech", type=Path)
    options = parser.parse_args()
    design, rng = DESIGNS[options.name], np.random.default_rng(0)
    if design.for_speech != bool(options.speech):
        parser.error("--speech goes with denoise-speech, and only with it")
    torch.manual_seed(0)
    if design.for_speech:
        paths = sorted(options.speech.iterdir())
        talkers = [soundfile.read(path, 20 * SPEECH_RATE, dtype="float32")[0] for path in paths]
        cases = (speech_case(rng, design, talkers) for _ in range(design.clips))
    else:
        cases = (music_case(rng, design, index) for index in range(design.clips))
    columns = zip(*(examples(rng, design, case) for case in cases), strict=True)
    tensors = [torch.tensor(np.concatenate(column), dtype=torch.float32) for column in columns]
    layers = fit(design, *tensors, pause_features(rng, design))
    stored = {
        "format": "graphfx-gain-network-1",
        "boxes": design.boxes,
        "speech_cues": design.for_speech,
        "layers": layers,
    }
    (MODELS / f"{options.name}.json").write_text(json.dumps(stored) + "\n")


if __name__ == "__main__":
    main()
