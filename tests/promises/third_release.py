"""An example of what users can store with the third release, and could not before. Its files are in version-3/.

`python -m tests.promises.third_release` writes that folder anew, with the fingerprints and the models' hashes. Run it
on the code that is to be released, and never after: from then on the files are the promise.
"""

import contextlib
import hashlib
import json
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np

import graphfx
from graphfx import Envelope, Finding, Timeline
from graphfx.assets import presets_folder
from graphfx.nodes.transfer import Pieces
from graphfx.recipes.reading import preset_paths
from graphfx.studio.actions import Studio
from graphfx.studio.folder import Folder
from tests.graphfx.studio.actions.driving import Driver
from tests.nodes.own_models.exports import write_crossover
from tests.promises import recordings
from tests.promises.fingerprints import DETECTED, ITERATED, MEASURED, ROUNDING, Case, fingerprint
from tests.promises.recordings import RATE, VOICE_RATE
from tests.promises.second_release import write_recording
from tests.promises.surface import promised
from tests.support import command

STORED = Path(__file__).with_name("version-3")
RELEASES = [STORED.with_name(f"version-{number}") for number in (1, 2, 3)]
DOUBTFUL = Timeline(
    findings=[
        Finding(kind="noise", start_s=0, end_s=4, size=-25, unit="dB", confidence=0.6, possible=True),
        Finding(kind="clicks", start_s=1, end_s=2),
    ]
)
BOX = {"start_s": 1.2, "end_s": 1.3, "low_hz": 100, "high_hz": 4000}
TRACKS = [{"start_s": 0, "end_s": 2, "title": "Étude"}, {"start_s": 2, "title": "Air", "tags": {"artist": "Trio"}}]


def case(name, recording, tolerance=DETECTED, rate=RATE):
    return Case(STORED / "recipes" / f"{name}.json", recording, tolerance, rate)


CASES = {
    "restore-noise": case("restore", recordings.hissing),
    "restore-clicks": case("restore", recordings.clicking),
    "chain-with-envelope": case("chain-with-envelope", recordings.hissing, MEASURED),
    "replay-curve": case("replay-curve", recordings.hissing, ROUNDING),
    "speed": case("speed", recordings.hissing, ROUNDING),
    "fade": case("fade", recordings.hissing, ROUNDING),
    "mono": case("mono", recordings.late_channel, MEASURED),
    "declick-live": case("declick-live", recordings.clicking),
    "dehum-live": case("dehum-live", recordings.humming),
    "voice": case("voice", recordings.noisy_talker, DETECTED, VOICE_RATE),
    "deplosive": case("deplosive", recordings.popping_talker, DETECTED, VOICE_RATE),
    "deess": case("deess", recordings.hissing_talker),
    "debleed": case("debleed", recordings.two_microphones, ITERATED, VOICE_RATE),
    "podcast": case("podcast", recordings.two_microphones, DETECTED, VOICE_RATE),
    "shorten-pauses": case("shorten-pauses", recordings.hesitant_talker, DETECTED, VOICE_RATE),
    "pack": Case(STORED / "crossover.graphfx", recordings.hissing, ROUNDING),
}
SETTINGS = {
    "replay-curve": {"curve": "riaa"},
    "speed": {"played": 45, "recorded": 78},
    "fade": {"in_s": 1.5, "out_s": 2},
    "shorten-pauses": {"longest_s": 1},
}


def done(*words):
    ended = command(*words)
    assert ended.status == 0, ended.err


def types_in(text):
    return set(re.findall(r'"type": "([\w-]+)"', text))


def stored_types():
    """Of nodes and of values, in any release."""
    paths = (path for folder in RELEASES for path in folder.rglob("*.json"))
    return set().union(*(types_in(path.read_text(encoding="utf-8")) for path in paths))


def write_recipes():
    """Those of the cases, and as few other presets as hold every other node that a preset uses."""
    folder = STORED / "recipes"
    presets = {name: graphfx.load(name, **SETTINGS.get(name, {})) for name in preset_paths()}
    chain = graphfx.load("derumble+denoise-wiener").set({"reduction_db": Envelope([(0, 6), (3, 18)])})
    for name, graph in (presets | {"chain-with-envelope": chain}).items():
        if any(it.recipe.stem == name for it in CASES.values()):
            graph.save(folder / f"{name}.json")
    documents = {name: json.dumps(graph.to_dict()) for name, graph in presets.items()}
    known = stored_types()
    for name in sorted(documents, key=lambda name: len(documents[name])):
        if new := types_in(documents[name]) - known:
            presets[name].save(folder / f"{name}.json")
            known |= new


def write_pack():
    done("pack", "separate-own", "--set", f"model={write_crossover(Path('crossover'))}", "-o", CASES["pack"].recipe)


def write_fingerprints_and_values():
    values, lines = [DOUBTFUL, Pieces(duration_s=60, spans_s=[(2, 28), (31, 58)])], []
    for name, it in CASES.items():
        heard, graph = np.atleast_2d(it.recording()).astype(np.float32), graphfx.load(it.recipe)
        result = graph.run(heard, it.rate)
        sound = result["audio" if "audio" in result else "sources"]
        taken = fingerprint(heard if heard.shape[-1] == sound.shape[-1] else 0, sound)
        assert taken["change"], f"{name} changes nothing, so it would pin nothing"
        lines.append(f'  "{name}": {json.dumps(taken)}')
        values += result.learned.values()
    (STORED / "fingerprints.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    values += graphfx.load("speed", tune_hz=440).run(recordings.hissing(), RATE).learned.values()
    fullest = {type(it).__name__: it for it in sorted(values, key=lambda it: len(words_in(repr(it))))}
    for name, value in (fullest | {"Timeline": DOUBTFUL}).items():
        earlier = "".join(
            path.read_text(encoding="utf-8") for it in RELEASES for path in it.glob(f"values/{name}.json")
        )
        if keys_in(json.dumps(value.to_dict())) - keys_in(earlier):
            value.save(STORED / "values" / f"{name}.json")
    DOUBTFUL.save(STORED / "timeline.txt")


def words_in(text):
    return set(re.findall(r"\w+", text))


def keys_in(text):
    return set(re.findall(r'"(\w+)":', text))


def write_tracks():
    write_recording(Path("host.wav"), recordings.hissing())
    write_recording(Path("guest.wav"), recordings.humming())


def write_run_record():
    write_tracks()
    delivery = ("--rate", 8000, "--channels", 1, "--tag", "title=Pilot")
    done("derumble", "host.wav", "guest.wav", "--together", "-o", "out.flac", *delivery, "--record")
    shutil.copy("out.flac.run.json", STORED)


def write_studio_edits():
    Path("tape").mkdir()
    write_recording(Path("tape/tape.wav"), recordings.hissing())
    with contextlib.closing(Studio(Folder(Path("tape")), print)) as studio:
        studio.open("tape.wav")
        studio.act("choose", {"name": "denoise-music"})
        Driver(studio).wait(lambda: studio.act("findings", {}) is not None)
        for action, fields in {
            "set_parameter": {"level": [], "node": None, "name": "reduction_db", "value": 9},
            "sample_noise": {"span_s": (0, 0.9)},
            "mark": {"finding": {"kind": "noise", "start_s": 1, "end_s": 2}},
            "set_boxes": {"boxes": [BOX]},
            "set_album": {"album": {"tracks": TRACKS, "tags": {"album": "Side A"}}},
        }.items():
            studio.act(action, fields)
    shutil.copy("tape/.graphfx-studio/tape.wav.json", STORED / "studio-edits.json")


def write_hashes():
    released = "".join((folder / "models.sha256").read_text() for folder in RELEASES[:-1]).split()
    new = sorted(it for it in (presets_folder() / "models").glob("*.onnx") if it.name not in released)
    lines = (f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in new)
    (STORED / "models.sha256").write_text("".join(lines), encoding="utf-8")


def main():
    warnings.simplefilter("ignore", graphfx.GraphfxWarning)
    shutil.rmtree(STORED, ignore_errors=True)
    write_recipes()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_pack()
        write_run_record()
        write_studio_edits()
    write_fingerprints_and_values()
    write_hashes()
    given = {match[1] for line in promised() if (match := re.match(r"node \w+ gives \w+: (\w+)", line))}
    values = {name for name in given if not issubclass(getattr(graphfx, name, object), graphfx.Stream)}
    print("Values with no example:", ", ".join(sorted(values - stored_types())) or "none")


if __name__ == "__main__":
    main()
