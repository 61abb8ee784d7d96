"""Mouth clicks: a few milliseconds of ringing that stand, in some band, far above all that is near them in time.

"Near" spans a period of the deepest voice, so a pulse of the glottis is hidden by its neighbours. The closure or the
release of a stop consonant looks like a click too, but a sound ends or begins there. Only the click's band is lowered.
The presets' click detector looks for a sharp edge instead, and leaves the clicks that ring and the tails of others.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.ndimage import maximum_filter1d

from graphfx import Audio, Chunks, Windowed

from .._dsp.autoregression import Samples
from .._dsp.flags import joined, spans_of
from .._dsp.levels import power
from .._dsp.stft import analyse, frame_size, synthesise
from ._voice import TINY, Reals

_CHUNK_S, _CONTEXT_S = 1.5, 0.05
_FRAME_MS, _OVERLAPS = 4, 4  # So the steps below are of about 1 ms, and the bins of 250 Hz.
_BAND_HZ = (1200, 12000)  # Where clicks are looked for. What one has below that goes with it.

_LEAD_STEPS, _RING_STEPS = 2, 4  # How far a click reaches to either side of its peak.
_NEAR_STEPS = 21
_CLOSURE_STEPS = 30
_RESONANCE_BINS, _SKIRT_BINS = 3, 5

_PROMINENCE_DB = 13
_SKIRT_PROMINENCE = 2
_FAINTEST = 3e-3  # Of the mean power around it.
_MOST_RISE = 4  # Of power, from before a click to after it.
_MOST_FALL = 10  # More, since any sound dies away.


def _nearby_peaks(powers: Reals) -> Reals:
    """(steps, bins): the most that a bin has on either side, beyond the reach of a click. Infinite at the ends."""
    peaks, covered = powers, 1
    while covered < _NEAR_STEPS:  # By doubling, which takes a tenth of the time of SciPy's running maximum.
        shift = min(covered, _NEAR_STEPS - covered)
        peaks, covered = np.maximum(peaks[:-shift], peaks[shift:]), covered + shift
    before, after = _NEAR_STEPS + _LEAD_STEPS, _RING_STEPS + 1
    nearby = np.full_like(powers, np.inf)
    nearby[before : -_NEAR_STEPS - _RING_STEPS] = np.maximum(peaks[: -before - after], peaks[before + after :])
    return nearby


def _stands_out(powers: Reals, nearby: Reals, prominence: float) -> bool:
    """Whether (bins,) is prominent where most of its surplus lies. A rough glottal pulse is so in a stray bin only."""
    surplus = np.maximum(powers - nearby, 0)
    return bool(surplus @ powers > prominence * (surplus @ nearby))


def _is_articulated(strengths: Reals, step: int) -> bool:
    """Whether a sound starts or stops at this step, in any of these (steps, bands)."""
    before = np.median(strengths[max(step - _CLOSURE_STEPS, 0) : step], axis=0)
    after = np.median(strengths[step : step + _CLOSURE_STEPS], axis=0)
    return bool(np.any((after > _MOST_RISE * before) | (before > _MOST_FALL * after)))


def _click_share(powers: Reals, step: int) -> Reals:
    """(steps of the click, bins): the Wiener gain that selects it."""
    first, stop = step - _LEAD_STEPS, step + _RING_STEPS + 1
    around = np.concatenate([powers[first - _NEAR_STEPS : first], powers[stop : stop + _NEAR_STEPS]])
    usual, nearby = around.mean(axis=0), around.max(axis=0)
    in_band = maximum_filter1d(powers[step] > _SKIRT_PROMINENCE * nearby, _SKIRT_BINS)
    own = powers[first:stop]
    return np.where(in_band & (own > nearby), 1 - usual / (own + TINY), np.float32(0))


def mouth_clicks(samples: Samples, rate: int, prominence: float) -> tuple[Samples, NDArray[np.int64]]:
    """The clicks of (samples,) alone, with exact zeros between them, and where each begins."""
    clicks, starts, peak = np.zeros_like(samples), [], np.abs(samples).max()
    size = frame_size(_FRAME_MS, rate)
    hop, (low, high) = size // _OVERLAPS, (round(it * size / rate) for it in _BAND_HZ)
    spectra = analyse(samples / (peak or 1), size, hop)
    heard = power(spectra[:, :high])
    bins = np.arange(heard.shape[1])
    smoothed = heard @ (np.abs(bins[:, None] - bins) <= _RESONANCE_BINS // 2).astype(np.float32)
    powers = np.ascontiguousarray(smoothed[:, low:])
    nearby = _nearby_peaks(powers)
    excess = np.maximum(powers - prominence * nearby, 0).sum(axis=1)
    strengths = np.stack([heard.sum(axis=1), powers.sum(axis=1)], axis=1)
    for first, stop in joined(spans_of(excess > _FAINTEST * strengths[:, 0].mean()), _NEAR_STEPS).tolist():
        step = first + int(excess[first:stop].argmax())
        if not _stands_out(powers[step], nearby[step], prominence) or _is_articulated(strengths, step):
            continue
        # Empty frames go first, since `synthesise` cuts off what `analyse` pads.
        begin, end = step - _LEAD_STEPS - (_OVERLAPS - 1), step + _RING_STEPS + 1
        shares = np.zeros((end - begin, spectra.shape[1]), np.float32)
        shares[_OVERLAPS - 1 :, :high] = _click_share(smoothed, step)
        clicks[begin * hop : end * hop] = peak * synthesise(spectra[begin:end] * shares, size, hop, len(shares) * hop)
        starts.append(begin * hop)
    return clicks, np.array(starts, np.int64)


class MouthClickRepair(Windowed):
    """Takes the clicks of lips and tongue out of speech, and leaves every other sample as it is."""

    movable = ("amount",)

    sensitivity_db: float = Field(
        default=0, ge=-24, le=9, description="Higher finds fainter clicks, and takes more consonants for clicks."
    )
    amount: float = Field(default=1, ge=0, le=1, description="How much of each click is removed; 0 is off.")

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _CONTEXT_S, _CONTEXT_S)

    def process(self, audio: Audio) -> Audio:
        if not np.any(self.amount):
            return audio
        clicks, prominence = np.zeros_like(audio.data), 10 ** ((_PROMINENCE_DB - self.sensitivity_db) / 10)
        for row, samples in zip(clicks, audio.data, strict=True):
            row[:], starts = mouth_clicks(samples, audio.rate, prominence)
            self.tally("mouth clicks removed", int(np.sum((starts >= audio.core.start) & (starts < audio.core.stop))))
        return Audio.like(audio, audio.data - self.amount * clicks)
