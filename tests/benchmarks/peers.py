"""Other tools, each with a few settings. All take the damaged audio and the clean, to be told the noise's level."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from tests.benchmarks.damage import RATE

LONGEST_DELAY = 8192


def through(command, heard, clean):
    """Run a command from in.wav to out.wav, and undo its delay."""
    noise_db = np.clip(20 * np.log10((heard - clean).std() + 1e-9), -80, -20)
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "in.wav"), np.pad(heard, ((0, 0), (0, LONGEST_DELAY))).T, RATE, "FLOAT")
        subprocess.run(command.format(noise_db=noise_db), shell=True, cwd=folder, check=True, capture_output=True)
        out = np.pad(soundfile.read(Path(folder, "out.wav"), always_2d=True)[0].T, ((0, 0), (0, LONGEST_DELAY)))
    delay = signal.correlate(out[0, : heard.shape[1] + LONGEST_DELAY], heard[0], "valid").argmax()
    return out[:, delay : delay + heard.shape[1]]


def ffmpeg(*filters):
    return {f"ffmpeg {it}": partial(through, f"ffmpeg -i in.wav -af '{it}' -c:a pcm_f32le out.wav") for it in filters}


def sox(*amounts):
    command = "sox in.wav -n trim 0 1 noiseprof profile && sox in.wav out.wav noisered profile"
    return {f"SoX noisered {amount}": partial(through, f"{command} {amount}") for amount in amounts}


def gate(heard, clean):
    import noisereduce

    gentle = {"prop_decrease": 0.7, "n_std_thresh_stationary": 0.5}
    return noisereduce.reduce_noise(heard, RATE, y_noise=heard[:, :RATE], stationary=True, **gentle)


def notches(quality, heard, clean):
    spectrum = np.abs(np.fft.rfft(heard[0] - clean[0], RATE))
    for harmonic_hz in (50 if spectrum[50] > spectrum[60] else 60) * np.arange(1, 13):
        heard = signal.filtfilt(*signal.iirnotch(harmonic_hz, quality, RATE), heard)
    return heard


def rumble_filter(heard, clean):
    return signal.sosfiltfilt(signal.butter(4, 25, "highpass", fs=RATE, output="sos"), heard)


AFFTDN = [f"afftdn=nf={{noise_db:.0f}}:nr={reduction_db}" for reduction_db in (12, 24)]
FROM_THE_PAUSE = [f"asendcmd=0 afftdn sn start,asendcmd=0.9 afftdn sn stop,{it}" for it in AFFTDN]
DENOISERS = ffmpeg(*AFFTDN) | sox(0.05) | {"noisereduce": gate}
DECLICKERS = ffmpeg("adeclick", "adeclick=t=8")
DISC_CHAINS = ffmpeg(f"adeclick=t=4,{FROM_THE_PAUSE[0]}") | {"SciPy rumble filter": rumble_filter}
DEHUMMERS = {f"SciPy notches, Q {quality}": partial(notches, quality) for quality in (30, 100)}
DECLIPPERS = ffmpeg("adeclip")
