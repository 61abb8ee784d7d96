"""How far `debleed` lowers other talkers, and how level `podcast` mixes them, through measured rooms.

python -m tests.benchmarks.episode debleed|podcast SPEECH_FOLDER ROOMS_FOLDER [SCENE...]

Each talker is close to one microphone, and reaches the others through a measured response, 15 dB down. "Lowered" is
the fall of all that is not the channel's own talker or noise, so harm to that talker counts against it.
"""

import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

import graphfx

RATE, TAKES, BLEED_DB = 16000, 2, -15


@dataclass(frozen=True)
class Scene:
    talkers: int = 2
    seconds: float = 24
    turn_s: float | None = 4
    """None: everyone talks throughout."""
    overlap_s: float = 0.7
    noise_db: float = -50
    gain_db: float = 0
    """Of the second microphone."""
    voice_db: float = 0
    """Of the second talker."""
    drift_ppm: float = 0
    """Of the second microphone's recorder."""
    sway_cm: float = 0
    """How far the talkers' heads move to either side, within a few seconds."""


SCENES = {
    "turns": Scene(),
    "at-once": Scene(seconds=12, turn_s=None),
    "low-gain": Scene(gain_db=-15),
    "soft-voice": Scene(voice_db=-15),
    "noisy": Scene(noise_db=-25),
    "drifting": Scene(drift_ppm=30),
    "four": Scene(talkers=4, seconds=32),
    "swaying": Scene(sway_cm=3),
}


def read(path):
    audio, rate = soundfile.read(path, always_2d=True)
    return soxr.resample(audio[:, 0], rate, RATE)


def response(path, rng):
    """From a little before its first arrival, which is then delayed by 2 to 12 ms."""
    taps = read(path)
    onset = max(np.argmax(np.abs(taps) > 0.2 * np.abs(taps).max()) - 16, 0)
    return np.pad(taps[onset : onset + 2 * RATE], (rng.integers(RATE // 500, RATE // 80), 0))


def stage(scene, voices, rooms, rng):
    """What each microphone hears of its own talker, of the others, and of noise."""
    count, length = scene.talkers, round(scene.seconds * RATE)
    own = np.zeros((count, length))
    for talker, path in enumerate(rng.choice(voices, count, replace=False)):
        speaks = np.ones(length, bool)
        if scene.turn_s:
            place_s = (np.arange(length) / RATE - talker * scene.turn_s) % (count * scene.turn_s)
            speaks = place_s < scene.turn_s + scene.overlap_s
        own[talker, speaks] = np.resize(read(path), speaks.sum())
        own[talker] *= 0.05 / own[talker, speaks].std() * signal.oaconvolve(speaks, np.ones(160) / 160, "same") ** 4
    own[1] *= 10 ** (scene.voice_db / 20)
    bleed = np.zeros_like(own)
    for talker, other in np.argwhere(~np.eye(count, dtype=bool)):
        heard = signal.oaconvolve(own[talker], response(rng.choice(rooms), rng))[:length]
        if scene.sway_cm:
            samples = np.arange(length)
            sway = np.sin(2 * np.pi * rng.uniform(0.1, 0.3) * samples / RATE) * scene.sway_cm / 34300 * RATE
            heard = np.interp(samples + sway, np.arange(4 * length) / 4, soxr.resample(heard, 1, 4))
        bleed[other] += heard * own[talker].std() / heard.std() * 10 ** (BLEED_DB / 20)
    pink = signal.lfilter([1], [1, -0.9], rng.standard_normal(own.shape))
    parts = np.stack([own, bleed, 0.05 * 10 ** (scene.noise_db / 20) * pink / pink.std()])
    parts[:, 1] *= 10 ** (scene.gain_db / 20)
    if scene.drift_ppm:
        parts[:, 1] = soxr.resample(parts[:, 1].T, RATE, RATE * (1 + scene.drift_ppm / 1e6))[:length].T
    return parts


def ratio_db(first, second):
    return 10 * np.log10(np.sum(first**2, axis=-1) / np.sum(second**2, axis=-1))


def debleed(own, bleed, noise):
    error = graphfx.load("debleed")((own + bleed + noise).astype(np.float32), RATE) - own - noise
    is_other = np.abs(signal.oaconvolve(np.abs(own), np.ones((1, 800)), "same", axes=1)) < 1e-6
    figures = {"lowered": ratio_db(bleed, error), "fidelity": ratio_db(own, error)}
    if is_other.mean() > 0.1:
        figures["lowered between turns"] = ratio_db((bleed + noise) * is_other, (error + noise) * is_other)
    return figures


def by_ffmpeg(audio):
    words = f"ffmpeg -nostats -f f32le -ar {RATE} -ac {len(audio)} -i - -af ebur128 -f null -".split()
    summary = subprocess.run(words, input=audio.T.tobytes(), capture_output=True, check=True).stderr.decode()
    return float(re.findall(r"\sI:\s+(\S+)", summary)[-1])


def podcast(own, bleed, noise):
    result = graphfx.load("podcast")((own + bleed + noise).astype(np.float32), RATE)
    speaks = signal.oaconvolve(np.abs(own), np.ones((1, 800)), "same", axes=1) > 1e-6
    alone = speaks & (speaks.sum(axis=0) == 1)
    if alone.sum(axis=1).min() > RATE:
        levels_db = 10 * np.log10([np.mean(result[:, it] ** 2, axis=1) for it in alone])
    else:
        levels_db = 20 * np.log10(np.abs(own @ result.T) / np.linalg.norm(own, axis=1, keepdims=True))
    return {"apart": np.ptp(levels_db, axis=0), "LUFS": [by_ffmpeg(result)]}


def main():
    measure = {"debleed": debleed, "podcast": podcast}[sys.argv[1]]
    voices, rooms = (sorted(Path(folder).iterdir()) for folder in sys.argv[2:4])
    for name in sys.argv[4:] or SCENES:
        rng = np.random.default_rng(list(SCENES).index(name))
        takes = [stage(SCENES[name], voices, rooms, rng) for _ in range(TAKES)]
        began = time.process_time()
        results = [measure(*take) for take in takes]
        speed = TAKES * SCENES[name].seconds / (time.process_time() - began)
        figures = {key: np.hstack([it[key] for it in results]) for key in results[0]}
        words = (f"{key} {it.mean():.1f} ({it.min():.1f} to {it.max():.1f})" for key, it in figures.items())
        print(f"{name:11}", *words, f"{speed:.0f}x real time", sep="  ")


if __name__ == "__main__":
    main()
