"""Mixing through measured room responses: the convolutive model."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from pydantic import Field

from graphfx import MAX_CHANNELS, MAX_SOURCES, Asset, AudioError, FileError

from ._paths import Floats, Mixer, Paths, require_one_each

_LONGEST_RESPONSE_S = 20
_LOWEST_RATE = 1000


def read_response(path: Path, rate: int) -> Floats:
    """An impulse response (channels, taps) at `rate`, with the gain that it has at its own."""
    try:
        with soundfile.SoundFile(path) as file:
            own_rate = file.samplerate
            if file.frames > _LONGEST_RESPONSE_S * own_rate or file.channels > MAX_CHANNELS or own_rate < _LOWEST_RATE:
                raise FileError(
                    f"{path} is not a room response of at most {_LONGEST_RESPONSE_S} s and {MAX_CHANNELS} channels, "
                    f"at {_LOWEST_RATE} Hz or more."
                )
            response = file.read(always_2d=True)
    except (soundfile.SoundFileError, OSError):
        raise FileError(f"{path} cannot be read as a room response. Give a WAV, AIFF or FLAC file.") from None
    if own_rate != rate:
        response = soxr.resample(response, own_rate, rate) * own_rate / rate
    if not (response.size and np.isfinite(response).all()):
        raise FileError(f"{path} holds no samples, or some that are not finite. Export the response again.")
    return np.asarray(response.T, np.float64)


class RoomMixer(Mixer):
    """Mixes sources through room responses. Reverberation past the sources' end is cut off."""

    responses: list[Asset] = Field(
        min_length=1, max_length=MAX_SOURCES, description="An audio file for each source, with a channel a microphone."
    )

    def _find_paths(self, count: int, rate: int) -> Paths:
        require_one_each("responses", len(self.responses), count)
        responses = [read_response(asset.path, rate) for asset in self.responses]
        for asset, response in zip(self.responses, responses, strict=True):
            if len(response) != len(responses[0]):
                raise AudioError(
                    f"{asset.path} has {len(response)} channels, but {self.responses[0].path} has "
                    f"{len(responses[0])}. Give responses from the same microphones."
                )
        taps = max(response.shape[1] for response in responses)
        return Paths(np.array([np.pad(response, ((0, 0), (0, taps - response.shape[1]))) for response in responses]))
