"""What the examples in version-2/ were made from. That release is out, so its files never change."""

from pathlib import Path

import numpy as np
import soundfile

from graphfx import Finding, Timeline
from tests.promises import recordings
from tests.promises.fingerprints import DETECTED, ITERATED, ROUNDING, Case
from tests.promises.recordings import RATE, VOICE_RATE

STORED = Path(__file__).with_name("version-2")
EDITED = Timeline(
    findings=[
        Finding(kind="hum", start_s=1, end_s=3, channel=1, frequency_hz=60.1, size=-20, unit="dB", confidence=0.9),
        Finding(kind="noise", start_s=0, end_s=4),
    ]
)


def case(name, recording, tolerance=DETECTED, rate=RATE):
    return Case(STORED / "recipes" / f"{name}.json", recording, tolerance, rate)


CASES = {
    "restore-wrap-around": case("restore", recordings.wrapped),
    "restore-clipping": case("restore", recordings.clipped),
    "restore-dropouts": case("restore", recordings.gapped),
    "restore-thumps": case("restore", recordings.thumping),
    "restore-clicks": case("restore", recordings.clicking),
    "restore-hum": case("restore", recordings.humming),
    "restore-wow": case("restore", recordings.wavering),
    "restore-noise": case("restore", recordings.hissing),
    "align": case("align", recordings.late_channel),
    "edited-timeline": case("edited-timeline", recordings.humming),
    "boxes": case("boxes", recordings.clicking, ROUNDING),
    "loudness": case("loudness", recordings.uneven_talkers, ITERATED, VOICE_RATE),
    "own-model": case("own-model", recordings.hissing, ROUNDING),
    "declick-lsar": case("declick-lsar", recordings.clicking),
    "separate-kmeans": case("separate-kmeans", recordings.delayed, ITERATED, VOICE_RATE),
    "separate-crowd": case("separate-crowd", recordings.in_a_room, ITERATED, VOICE_RATE),
    "podcast": case("podcast", recordings.noisy_talker, DETECTED, VOICE_RATE),
    "separate-voices": case("separate-voices", recordings.one_microphone, ITERATED, VOICE_RATE),
    "separate-dialogue": case("separate-dialogue", recordings.noisy_talker, ITERATED, VOICE_RATE),
}


def write_recording(path, audio):
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, np.round(audio * 2**15).astype(np.int16), RATE)
