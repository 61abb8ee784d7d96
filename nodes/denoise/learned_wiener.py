"""The Wiener gain, with an a priori SNR that a small network estimates from each point's neighbourhood.

A decision-directed estimate smooths along time only, which blurs onsets, and a smoothing across frequency blurs
partials. The network sees a dozen such means at once and weighs them, a data-driven rule in the line of Erkelens,
Jensen and Heusdens (2007). It is shown ratios to the noise and nothing else, so it knows no level, pitch or timbre.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Asset, Mask, Processor, Spectrum

from ._network import Network
from ._suppressor import Noise, Suppressor

_UNMISTAKABLE_SNR = 300


def learned_gain(snr: NDArray[np.float32], network: Network) -> NDArray[np.float32]:
    """Gains for the frames of a (frames, bins) a posteriori SNR, less the network's context at each end."""
    own = snr[network.before : len(snr) - network.after]
    gain = np.concatenate([network.log_prior_snr(features) for features in network.features(snr)])
    # prior / (1 + prior), in a form that cannot overflow.
    gain *= 0.5
    np.tanh(gain, out=gain)
    gain *= 0.5
    gain += 0.5
    # Whatever the network makes of audio unlike its training, what towers over the noise is kept.
    loud = own > _UNMISTAKABLE_SNR
    gain[loud] = np.maximum(gain[loud], 1 - _UNMISTAKABLE_SNR / own[loud])
    return gain


class LearnedWiener(Suppressor, Processor):
    """Turns noise down by a Wiener gain that a small network estimates. It leaves the least error of all the rules."""

    model: Asset = Field(
        default_factory=lambda: Asset("graphfx:models/denoise.json"),
        description="The network. Shipped in graphfx:models/ are denoise.json, denoise-live.json, which never looks "
        "ahead, and voice.json. All expect root-Hann frames that overlap by half.",
    )

    _network: Network
    _format: Spectrum
    _held: NDArray[np.float32] | None = None

    def start(self, spectrum: Spectrum, noise: Noise) -> None:
        super().start(spectrum, noise)
        self._network, self._format = Network.load(self.model.path), spectrum

    def process(self, spectrum: Spectrum, noise: Noise) -> Mask:
        snr, self._format = self._posterior_snr(spectrum, noise), spectrum.cut(0, 0)
        if self._held is None:
            self._held = np.repeat(snr[:, :1], self._network.before, axis=1)
        return self._mask(np.concatenate([self._held, snr], axis=1))

    def flush(self) -> Mask | None:
        if self._held is None or not self._network.after:
            return None
        return self._mask(np.pad(self._held, ((0, 0), (0, self._network.after), (0, 0)), mode="edge"))

    def latency_s(self) -> float:
        return self._network.after * self._format.step_s

    def _mask(self, snr: NDArray[np.float32]) -> Mask:
        ready = max(snr.shape[1] - self._network.before - self._network.after, 0)
        self._held = snr[:, ready:].copy()
        gain = np.stack([learned_gain(row, self._network) for row in snr]) if ready else snr[:, :0]
        return self._limited(self._format, gain)
