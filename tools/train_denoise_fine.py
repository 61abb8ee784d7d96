"""Trains the network of `fuse_estimates` on synthetic music and writes presets/models/denoise-fine.json.

python tools/train_denoise_fine.py      # a few minutes on one core, after train_denoise.py denoise
"""

import json
from itertools import pairwise

import denoise_material as material
import numpy as np
import torch
from train_denoise import BATCH, MODELS, MUSIC_RATE, power

import graphfx
from graphfx.nodes.denoise import NoiseProfile
from graphfx.nodes.denoise.fusion import compare

CLIPS, POINTS, STEPS = 240, 4000, 15000
HIDDEN, CORRECTIONS = [48, 24], 6
ESTIMATES = ["shortest", "short", "long", "longest"]


def first_stage():
    """The preset up to the fusion, with the spectra that go into it as outputs."""
    recipe = json.loads((MODELS.parent / "denoise-fine.json").read_text())
    inputs = recipe["nodes"]["fused"]["inputs"]
    recipe["outputs"] = {name: inputs[name] for name in ["spectrum", *ESTIMATES]}
    return graphfx.load(recipe)


def examples(rng, graph, index):
    """Features, and the squared error as a quadratic in the weights, for points drawn by importance."""
    channels, samples = 1 + index % 2, 3 * MUSIC_RATE
    clean = material.music(rng, samples, MUSIC_RATE, channels)
    level_db = -rng.uniform(3, 36) if index % 10 else -rng.uniform(36, 70)
    hiss = rng.standard_normal((1 if index % 8 == 1 else channels, samples)) * 10 ** (level_db / 20)
    density_db = level_db - 10 * np.log10(MUSIC_RATE / 2) + rng.normal(0, 0.3) + rng.normal(0, 0.3, 75)
    graph = graph.supply(noise=NoiseProfile(spacing_hz=300, density_db=[density_db.tolist()]))
    spectra = graph.run(clean + hiss, MUSIC_RATE, threads=1)
    truth = graph.run(clean, MUSIC_RATE, outputs=["spectrum"], threads=1)["spectrum"]
    heard = spectra["spectrum"]
    noise_power = power(heard - truth).mean()
    noise = np.full((1, 1, heard.shape[2]), channels * noise_power, np.float32)
    found = compare(heard, [spectra[name] for name in ESTIMATES], noise)
    guided, corrections, features = found.guided, found.corrections, found.features
    chance = (sum(map(power, corrections)) / noise_power + 0.06).ravel().astype(np.float64)
    chance /= chance.sum()
    drawn = rng.choice(chance.size, POINTS, p=chance)
    weight = 1 / (chance[drawn] * chance.size * channels * (power(truth - guided).mean() + 0.005 * noise_power))
    error = (truth - guided).reshape(channels, -1)[:, drawn]
    moves = np.zeros((CORRECTIONS, *error.shape), np.complex64)
    moves[: len(corrections)] = [correction.reshape(channels, -1)[:, drawn] for correction in corrections]
    curvature = np.einsum("icp,jcp,p->pij", moves, moves.conj(), weight).real
    slope = np.einsum("icp,cp,p->pi", moves, error.conj(), weight).real
    return features.transpose(0, 2, 1).reshape(chance.size, -1)[drawn], curvature, slope


def fit(features, curvature, slope):
    layers = [torch.nn.Linear(*sizes) for sizes in pairwise([features.shape[1], *HIDDEN, CORRECTIONS])]
    network = torch.nn.Sequential(*[part for layer in layers for part in (layer, torch.nn.ReLU())][:-1])
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.006, total_steps=STEPS)
    for _ in range(STEPS):
        rows = torch.randint(len(features), (BATCH,))
        weights = network(features[rows])
        optimiser.zero_grad()
        (weights * ((curvature[rows] * weights[:, None]).sum(2) - 2 * slope[rows])).sum(1).mean().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return [torch.column_stack([layer.weight, layer.bias]).double().round(decimals=5).tolist() for layer in layers]


def main():
    rng, graph = np.random.default_rng(0), first_stage()
    torch.manual_seed(0)
    columns = zip(*(examples(rng, graph, index) for index in range(CLIPS)), strict=True)
    layers = fit(*(torch.tensor(np.concatenate(column), dtype=torch.float32) for column in columns))
    (MODELS / "denoise-fine.json").write_text(
        json.dumps({"format": "graphfx-fusion-network-1", "layers": layers}) + "\n"
    )


if __name__ == "__main__":
    main()
