"""The very moments at which a tone starts and stops, which frames place only to within 50 ms."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy import ndimage

from .._dsp.hum_tracking import Reals
from .._dsp.paths import on_or_off
from .._dsp.stft import frames_of
from .._dsp.windows import sine_window
from ._synthesis import Samples

_STEP_S = 0.0005
_EDGE_WINDOW_S, _PULSE_WINDOW_S = 0.048, 0.016  # Of the whitening, for a steady tone and for pulses.
_EDGE_FRAMES = 2
_SWITCH_COST = 12.0
_UNIT_GAIN_WEIGHT = 100  # The gain is 1, give or take a tenth, until the pulses show otherwise.


def _whitened(audio: Samples, tone: Samples, hop: int) -> Samples:
    """Both, (2, channels, samples), through a changing filter that flattens whatever in `audio` is not the tone."""
    both = np.pad(np.stack([audio, tone]), ((0, 0), (0, 0), (hop, hop + -audio.shape[1] % hop)))
    window = sine_window(2 * hop).astype(np.float32)
    spectra = scipy.fft.rfft(frames_of(both, 2 * hop, hop) * window)
    parts = spectra[0] - spectra[1], spectra[0], spectra[1]
    with_tone, without, own = (np.abs(ndimage.uniform_filter(np.abs(it) ** 2, (1, 3, 3))) for it in parts)
    noise = np.minimum(with_tone, without) + np.float32(0.01) * own + np.float32(1e-7) * without.max() + 1e-30
    frames = scipy.fft.irfft(spectra * np.sqrt(hop / noise)) * window
    summed = frames[:, :, 1:, :hop] + frames[:, :, :-1, hop:]
    return np.asarray(summed.reshape(2, len(audio), -1)[..., : audio.shape[1]], np.float32)


def _match(audio: Samples, tone: Samples, rate: int, window_s: float) -> tuple[Reals, Reals]:
    """For each step, the whitened tone's product with the whitened audio, and with itself."""
    scale = np.abs(audio).max() + np.float32(1e-30)
    heard, expected = _whitened(audio / scale, tone / scale, scipy.fft.next_fast_len(round(window_s * rate / 2)))
    firsts = np.arange(0, audio.shape[1], round(_STEP_S * rate))
    found, size = (np.add.reduceat((it * expected).sum(axis=0, dtype=np.float64), firsts) for it in (heard, expected))
    return found, size


def edge_gate(audio: Samples, tone: Samples, is_on: NDArray[np.bool_], hop: int, rate: int) -> Samples:
    """(samples,): the frames' switch, with each edge moved to the likeliest step nearby."""
    gate = np.repeat(np.pad(is_on, (1, 3), "edge"), hop)[hop // 2 :][: audio.shape[1]].astype(np.float32)
    step, reach, turns = round(_STEP_S * rate), _EDGE_FRAMES * hop, np.diff(gate)
    for edge in np.flatnonzero(turns).tolist():
        first, stops = max(edge - 2 * reach, 0), turns[edge] < 0
        near = np.s_[:, first : edge + 2 * reach]
        found, size = _match(audio[near], tone[near], rate, _EDGE_WINDOW_S)
        samples = first + step * np.arange(1, found.size + 1)
        odds = np.where(np.abs(samples - edge) <= reach, np.cumsum(found - size / 2) * -turns[edge], -np.inf)
        moved = int(samples[odds.argmax()])
        gate[moved : edge + 1], gate[edge + 1 : moved] = not stops, stops
    return gate


def pulse_gate(audio: Samples, tone: Samples, rate: int) -> Samples:
    """(samples,): the gain of a train of pulses, any of which may be missing."""
    found, size = _match(audio, tone, rate, _PULSE_WINDOW_S)
    # A train that was fitted across its pauses came out too weak, so judge again with the gain of the pulses alone.
    gain = 1.0
    for _ in range(3):
        is_on = on_or_off(gain * found - gain**2 * size / 2, _SWITCH_COST)
        gain = (found[is_on].sum() + _UNIT_GAIN_WEIGHT) / (size[is_on].sum() + _UNIT_GAIN_WEIGHT)
    middles = (np.arange(found.size) + 0.5) * round(_STEP_S * rate)
    return np.asarray(np.interp(np.arange(audio.shape[1]), middles, gain * is_on), np.float32)
