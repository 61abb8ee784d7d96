"""Taking out the noise that a recording's pauses lay bare.

Under music such noise is hard to tell from the music itself. But it lasts as long as its disc or tape does, so what a
pause shows is a measurement, and outranks what a network guesses.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Asset, AudioError, Chunks, Function, Power, Spectrum, Timeline, Windowed

from .._dsp.noise_profile import NoiseProfile
from .._dsp.pause_noise import NO_POWER, Carrier, anchored, carriers_in
from .._dsp.pause_noise import PauseNoise as PauseNoise
from .._dsp.spans import is_wanted
from ._boxes import context
from ._network import Network, open_network
from ._suppressor import Noise, power_over_noise
from .learned_wiener import learned_gain

Powers = NDArray[np.float32]
Frames = NDArray[np.complex64]

_MODEL = "graphfx:models/denoise.json"
_CHUNK_FRAMES = 192
_HIGHEST_HZ = 24_000
_MOST_IMBALANCE = 4  # Between the channels' noise. With more, their sum and difference would hold the same noise.
_TO_MID_AND_SIDE = np.float32(0.5**0.5)

# Of the means of four frames of Gaussian noise, a tenth lie below half its power. A disc's noise wavers more.
_SEGMENT_FRAMES = 4
_LOWEST_SHARE = 0.1
_MOST_OVER_LOWEST = 8


class AnchorFloor(Function):
    """Holds a tracked floor of noise near what a pause showed."""

    def process(self, spectrum: Spectrum, noise: Noise, pause_noise: PauseNoise) -> Power:
        if isinstance(noise, NoiseProfile):  # Someone chose it, so it stands.
            return Power.like(spectrum, np.broadcast_to(noise.power(spectrum)[:, None], spectrum.data.shape))
        return anchored(noise, pause_noise)


def _turned(pair: Frames) -> Frames:
    """Left and right to their sum and difference, or back."""
    return np.asarray(np.stack([pair[0] + pair[1], pair[0] - pair[1]]) * _TO_MID_AND_SIDE)


def _mid_and_side(noise: Powers, carrier: Carrier, hertz: NDArray[np.float64]) -> Powers | None:
    """The noise of (2, bins) in the channels' sum and difference, if it is known and they are alike."""
    if len(noise) != 2 or not (carrier.surface and carrier.surface.mid_shares):
        return None
    if noise.sum(axis=1).max() > _MOST_IMBALANCE * noise.sum(axis=1).min():
        return None
    points_hz = np.arange(len(carrier.surface.mid_shares)) * carrier.profile.spacing_hz
    shares = np.interp(hertz, points_hz, carrier.surface.mid_shares).clip(0.01, 0.99)
    return np.asarray(noise.sum(axis=0) * np.stack([shares, 1 - shares]), np.float32)


def _posterior_snr(frames: Frames, noise: Powers) -> Powers:
    """(rows, frames, bins). No more noise is assumed than the frames hold at their quietest, since it may drift."""
    snr = power_over_noise(frames, np.maximum(noise, NO_POWER)[:, None])
    if segments := snr.shape[1] // _SEGMENT_FRAMES:
        means = snr[:, : segments * _SEGMENT_FRAMES].reshape(len(snr), segments, _SEGMENT_FRAMES, -1).mean(axis=2)
        lowest = np.sort(means.transpose(0, 2, 1))[:, None, :, int(_LOWEST_SHARE * segments)]
        snr /= np.clip(_MOST_OVER_LOWEST * lowest, 0.01, 1)
    return snr


class TemperWithWiener(Windowed):
    """Moves a denoised spectrum towards a Wiener estimate, where a pause showed the noise.

    Music is mostly what two channels share, and noise is not, so their sum and difference each get their own gain.
    """

    costly = False
    movable = ("reduction_db",)

    reduction_db: float = Field(default=20, ge=0, le=80, description="The most that noise is turned down.")
    share: float = Field(
        default=0.5, ge=0, le=1, description="How much of the result is the Wiener estimate. Brief pauses allow 2/3."
    )

    _network: Network
    _boxes: NDArray[np.int64]
    _paused: PauseNoise

    def start(
        self,
        spectrum: Spectrum,
        denoised: Spectrum,
        noise: Noise,
        pause_noise: PauseNoise,
        timeline: Timeline | None = None,
    ) -> None:
        self._paused = pause_noise.agreeing_with(timeline)
        if any(it.channels != spectrum.channels for it in (denoised, noise) if not isinstance(it, NoiseProfile)):
            raise AudioError("denoised and noise need the spectrum's channels. Derive them from it.")
        self._network, _, _, stated = open_network(Asset(_MODEL).path, "gain", spectrum, self.warn)
        self._boxes = np.array(stated["boxes"], np.int64)

    def chunks(self, spectrum: Spectrum) -> Chunks:
        before, after = context(self._boxes)
        return Chunks(_CHUNK_FRAMES * spectrum.step_s, before * spectrum.step_s, after * spectrum.step_s)

    def process(
        self,
        spectrum: Spectrum,
        denoised: Spectrum,
        noise: Noise,
        pause_noise: PauseNoise,
        timeline: Timeline | None = None,
    ) -> Spectrum:
        if not is_wanted(spectrum, timeline, "noise"):
            return denoised
        mixed, least_gains = denoised.data, np.broadcast_to(10 ** (-self.reduction_db / 20), (spectrum.steps, 1))
        for rows, steps, carrier in carriers_in(spectrum, self._paused):
            if not (share := min(self.share, carrier.trust)):
                continue
            mixed = mixed.copy() if mixed is denoised.data else mixed
            if isinstance(noise, NoiseProfile):  # Someone chose it, so it stands.
                carrier = carrier._replace(profile=noise, surface=None)
            estimate = self._estimate(spectrum.cut(steps.start, steps.stop), rows, carrier, least_gains[steps])
            own = denoised.data[rows, steps]
            mixed[rows, steps] = estimate if share == 1 else own + share * (estimate - own)
        return Spectrum.like(denoised, mixed)

    def _estimate(self, spectrum: Spectrum, rows: slice, carrier: Carrier, least_gains: NDArray[np.floating]) -> Frames:
        hertz = spectrum.frequencies_hz[spectrum.frequencies_hz <= _HIGHEST_HZ]
        noise = carrier.profile.power(spectrum)[rows, : hertz.size].astype(np.float32)
        turned_noise = _mid_and_side(noise, carrier, hertz)
        frames = spectrum.data[rows].copy() if turned_noise is None else _turned(spectrum.data)
        snrs = _posterior_snr(frames[..., : hertz.size], noise if turned_noise is None else turned_noise)
        for row, snr in zip(frames, snrs, strict=True):
            gain = learned_gain(np.pad(snr, (context(self._boxes), (0, 0)), "edge"), self._boxes, None, self._network)
            row[:, : hertz.size] *= np.maximum(gain, least_gains.astype(np.float32), out=gain)
            row[:, hertz.size :] *= gain[:, -1:]
        return frames if turned_noise is None else _turned(frames)
