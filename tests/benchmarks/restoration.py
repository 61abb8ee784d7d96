"""What the presets, or their peers, gain on music with known damage, and what they do to clean music.

python -m tests.benchmarks.restoration CORPUS [DAMAGE...] [--preset restore] [--peers]

CORPUS has the folders music, and vinyl and hum with recordings of those noises alone.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import graphfx
from tests.benchmarks import peers
from tests.benchmarks.damage import RATE, clicks, clipped, excerpt, hiss, hum, recorded, thumps
from tests.nodes.hum.signals import snr_db

UNTOUCHED_DB = 100


class Trial(NamedTuple):
    damage: Callable
    preset: str
    peers: dict
    pause: int = 0
    """Samples without music at the start, which are not scored."""


def worn(music, rng):
    return music + clicks(music, rng) + hum(music, rng, 15) + hiss(music, rng, 20)


def trials(corpus):
    def with_hiss(below_db):
        return Trial(lambda it, rng: it + hiss(it, rng, below_db), "denoise", peers.DENOISERS, RATE)

    def with_recorded(name, preset, rivals):
        return Trial(lambda it, rng: it + recorded(it, rng, corpus / name, 15), preset, rivals, RATE)

    return {
        **{f"hiss-at-{below_db}": with_hiss(below_db) for below_db in (10, 20, 30)},
        "dull-hiss": Trial(lambda it, rng: it + hiss(it, rng, 15, pole=0.7), "denoise", peers.ffmpeg(*peers.AFFTDN)),
        "clicks": Trial(lambda it, rng: it + clicks(it, rng), "declick", peers.DECLICKERS),
        "thumps": Trial(lambda it, rng: it + thumps(it, rng), "dethump", {}),
        "hum": Trial(lambda it, rng: it + hum(it, rng, 10), "dehum", peers.DEHUMMERS),
        "clipping": Trial(lambda it, rng: clipped(it[:1], 10), "declip", peers.DECLIPPERS),
        "real-vinyl": with_recorded("vinyl", "vinyl", peers.DISC_CHAINS),
        "real-hum": with_recorded("hum", "restore", peers.DEHUMMERS | peers.ffmpeg(*peers.FROM_THE_PAUSE)),
        "worn": Trial(worn, "restore", {}, RATE),
        "worn-and-clipped": Trial(lambda it, rng: clipped(worn(it, rng), 15), "restore", {}, RATE),
    }


def gains_db(trial, pieces, system):
    rng, gains = np.random.default_rng(0), {}
    for name, music in pieces.items():
        clean = np.pad(music, ((0, 0), (trial.pause, 0)))
        heard = trial.damage(clean, rng).astype(np.float32)
        clean = clean[: len(heard)]
        clean, heard, result = (it[:, trial.pause :] for it in (clean, heard, system(heard, clean)))
        gains[name] = snr_db(clean, result) - snr_db(clean, heard)
    return gains


def report(title, figures, extra=""):
    worst = min(figures, key=figures.get)
    print(f"{title}: mean {np.mean([*figures.values()]):.1f} dB, worst {figures[worst]:.1f} dB ({worst}){extra}")


def measure_preset(name, trial, preset, pieces):
    graph, advised, began = graphfx.load(preset), [], time.perf_counter()

    def system(heard, clean):
        result = graph.run(heard, RATE)
        advised.extend(repair.preset for repair in (result["diagnosis"].repairs() if "diagnosis" in result else ()))
        return result["audio"]

    gains = gains_db(trial, pieces, system)
    speed = sum(music.shape[1] for music in pieces.values()) / RATE / (time.perf_counter() - began)
    counts = "".join(f", {repair} for {advised.count(repair)}" for repair in dict.fromkeys(advised))
    report(f"{name}, {preset}", gains, f", {speed:.0f} times real time{counts}")


def measure_harm(preset, pieces):
    graph, figures = graphfx.load(preset), {}
    for name, music in pieces.items():
        result = graph(clean := music.astype(np.float32), RATE)
        figures[name] = UNTOUCHED_DB if np.array_equal(clean, result) else snr_db(clean, result)
    report(f"clean, {preset}", figures, f", {[*figures.values()].count(UNTOUCHED_DB)} of {len(figures)} bit-identical")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("damages", nargs="*", help=", ".join([*trials(Path()), "clean"]))
    parser.add_argument("--preset", help="in place of the damage's own")
    parser.add_argument("--peers", action="store_true", help="measure the other tools instead; needs ffmpeg and sox")
    options = parser.parse_args()
    warnings.simplefilter("ignore", graphfx.GraphfxWarning)
    pieces = {path.stem: excerpt(path) for path in sorted((options.corpus / "music").iterdir())}
    known = trials(options.corpus)
    for name in options.damages or [*known, "clean"]:
        if name == "clean":
            presets = ["denoise", "declick", "dethump", "dehum", "declip", "dewow", "restore"]
            for preset in [] if options.peers else [options.preset] if options.preset else presets:
                measure_harm(preset, pieces)
        elif options.peers:
            for peer, system in known[name].peers.items():
                report(f"{name}, {peer}", gains_db(known[name], pieces, system))
        else:
            measure_preset(name, known[name], options.preset or known[name].preset, pieces)


if __name__ == "__main__":
    main()
