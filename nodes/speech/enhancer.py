"""Takes the noise from around a voice in two steps: gains for the whole band, then complex gains below 8 kHz.

DeepFilterNet (Schröter and others 2022) divides the work in the same way. The second step is a band-split recurrent
network (Luo and Yu 2023), which also sees phases. Each channel is judged by itself.
"""

import numpy as np
from pydantic import Field

from graphfx import Asset, Chunks, FileError, Spectrum, Timeline, Windowed

from .._dsp.model import REMEDY, Model, open_model
from ._draft import draft_of, refined_bins
from ._network import Frames, Network
from ._places import Places
from .gain import CHUNKS, FINDINGS, WithSpeechNetwork


class SpeechEnhancer(WithSpeechNetwork, Windowed):
    """Turns down the noise around a voice with two networks. It is cleaner than `speech_gain`, and slower.

    With a timeline, it leaves out the chunks that are far from any `speech_noise` finding.
    """

    refiner: Asset = Field(
        default_factory=lambda: Asset("graphfx:models/speech-refiner-2.onnx"),
        description="A network that `graphfx train --task speech-refiner` wrote.",
    )

    _network: Network
    _refiner: Model
    _places: Places

    def start(self, spectrum: Spectrum, timeline: Timeline | None = None) -> None:
        self._network, self._refiner = self._open(spectrum), open_model(self.refiner.path, "speech-refiner")
        self._refiner.require_framing(spectrum)
        self._places = Places(timeline, FINDINGS["noise"], spectrum)

    def chunks(self) -> Chunks:
        return CHUNKS

    def process(self, spectrum: Spectrum, timeline: Timeline | None = None) -> Spectrum:
        if not self._places.touch(spectrum):
            return spectrum
        gains = np.stack([self._gains(frames)[spectrum.core] for frames in spectrum.data])
        core = spectrum.cut(spectrum.core.start, spectrum.core.stop)
        return Spectrum.like(core, core.data * self._bounded(core, gains))

    def _gains(self, frames: Frames) -> Frames:
        draft, count = draft_of(frames, self._network), refined_bins(frames)
        match self._refiner.run(planes=draft.planes[None], traits=draft.traits[None]):
            case [parts] if parts.shape == (1, 2, *draft.planes.shape[1:]):
                gains = draft.gains.astype(np.complex64)
                gains.real[:, :count], gains.imag[:, :count] = parts[0, :, :, :count]
                return gains
        raise FileError(f"{self._refiner.path} does not have the ports of a refiner. {REMEDY}")
