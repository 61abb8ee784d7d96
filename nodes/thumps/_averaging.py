"""The waveform that several pulses have in common, freed from the music that lies over each."""

import numpy as np

from .._dsp.stft import add_frames, synthesis_window, transform
from .._dsp.windows import periodic_hann
from ._bass import TINY, Signal, lowpassed, sums_ahead
from ._trains import BEFORE_S
from .shapes import LEAD_S, LONGEST_S

_BAND_HZ = 80  # Below this a thump outweighs the music, so its size is measured there.
_BODY_S = 0.15  # A shape is at its strongest within this time.
_CALM_S = 0.3  # Before it: where the music is heard alone.
_FRAME = 512
_ROUNDS = 2
_CAUTION = 2  # How many times the expected music is taken from each point's power.
_ENVELOPE_S = 0.04
_TAIL_SHARE, _SWELL_RATIO = 1e-3, 2  # It ends at this share of its most power, or once that has risen so much again.
_FADE_S = 0.02


def common_shape(aligned: Signal, rate: float) -> Signal:
    """Average (pulses, steps), trusting each pulse at the frequencies where its music is weak, then Wiener-filter."""
    first, size = round((BEFORE_S - LEAD_S) * rate), round(LONGEST_S * rate)
    inside = np.zeros(aligned.shape[1])
    inside[first : first + size] = 1
    window, hop = periodic_hann(_FRAME), _FRAME // 4
    spectra = transform(aligned, window, hop)
    calm = slice((first - round(_CALM_S * rate)) // hop, (first - _FRAME) // hop)
    shape = lowpassed(aligned.mean(axis=0), _BAND_HZ / rate, 2) * inside
    for _ in range(_ROUNDS):
        deep = lowpassed(shape, _BAND_HZ / rate, 2)
        gains = (aligned @ deep / (shape @ deep + TINY))[:, None, None]
        left = np.abs(spectra - gains * transform(shape, window, hop)) ** 2
        music = left.mean(axis=1, keepdims=True)
        music += 1e-9 * music.max() + TINY
        precision = (gains**2 / music).sum(axis=0) + TINY
        mean = (gains * spectra / music).sum(axis=0) / precision
        power = np.abs(mean) ** 2
        power[1:-1] = (power[:-2] + 2 * power[1:-1] + power[2:]) / 4
        # Notes that fall alike on every pulse survive the average, but they are there before the onset too.
        noise = np.maximum(1 / precision, power[calm].mean(axis=0))
        kept, shape = mean * (1 - _CAUTION * noise / (power + TINY)).clip(0), np.zeros(inside.size)
        add_frames(kept, synthesis_window(window, hop), hop, shape[None])
        shape *= inside
    return _trimmed(shape[first : first + size], rate)


def _trimmed(shape: Signal, rate: float) -> Signal:
    """A thump only dies away: cut where the shape has gone or swells again, and fade so that no step is left."""
    fade = round(_FADE_S * rate)
    power = sums_ahead(lowpassed(shape, 2 * _BAND_HZ / rate, 2) ** 2, round(_ENVELOPE_S * rate))
    summit = int(power[: round(_BODY_S * rate)].argmax())
    tail = power[summit:]
    over = (tail < _TAIL_SHARE * tail[0]) | (tail > _SWELL_RATIO * np.minimum.accumulate(tail))
    over[-1] = True
    size = max(summit + int(tail[: over.argmax() + 1].argmin()), round(LEAD_S * rate)) + 2 * fade
    trimmed, ramp = shape[:size].copy(), np.hanning(2 * fade + 1)[:fade]
    trimmed[: fade // 2] *= ramp[::2][: fade // 2]
    trimmed[-fade:] *= ramp[::-1]
    return trimmed
