"""What a gain network for speech is told besides a point's neighbourhood: its place, and what the voice is doing."""

import numpy as np
from numpy.typing import NDArray

SPEECH_CUES = 7

_RANGE_HZ = (30, 8000)
_BANDS_HZ = ((80, 500), (500, 1500), (1500, 3500), (3500, 8000))
_PITCHES_HZ = 1 / np.linspace(1 / 400, 1 / 70, 120)
_HARMONICS_FADE_HZ = 3000


class SpeechCues:
    def __init__(self, frequencies_hz: NDArray[np.float64]) -> None:
        self._octaves = np.log2(np.clip(frequencies_hz, *_RANGE_HZ) / 1000)
        # A band above half the rate falls back on the top bins.
        top_hz = frequencies_hz[-1]
        members = np.array([(frequencies_hz >= min(low, top_hz)) & (frequencies_hz <= high) for low, high in _BANDS_HZ])
        self._bands = (members / np.maximum(members.sum(axis=1, keepdims=True), 1)).T.astype(np.float32)
        taper = np.maximum(1 - frequencies_hz / _HARMONICS_FADE_HZ, 0)
        combs = np.cos(2 * np.pi * frequencies_hz / _PITCHES_HZ[:, None])
        self._combs = (combs * np.sqrt(taper)).astype(np.float32)
        centred = combs - (combs @ taper / taper.sum())[:, None]
        self._probes = (centred * taper / taper.sum()).T.astype(np.float32)

    def __call__(self, snr: NDArray[np.float32]) -> NDArray[np.float32]:
        """(frames, bins) to (frames, cues, bins): frequency, voicing, the likely harmonics, and four bands' levels."""
        level = np.log2(1 + snr)
        fit = np.maximum(level @ self._probes, 0)
        voicing, votes = fit.max(axis=1, keepdims=True), fit**6
        harmonics = votes / (votes.sum(axis=1, keepdims=True) + 1e-12) @ self._combs
        cues = np.empty((len(snr), SPEECH_CUES, snr.shape[1]), np.float32)
        cues[:, 0], cues[:, 1], cues[:, 2] = self._octaves, 4 * voicing, 4 * voicing * harmonics
        cues[:, 3:] = (level @ self._bands)[..., None]
        return cues
