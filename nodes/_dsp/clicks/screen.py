"""A quick search for lone loud clicks, at a tenth of the cost of searching every sample."""

import numpy as np

from ..audible import decimated, oversampling
from ..autoregression import Samples
from ..flags import SampleSpans, samples_in
from ..stft import block_energies
from .finder import Clicks, countable_clicks

_BLOCK_MS = 1
_GUARD_BLOCKS, _FLANK_BLOCKS = 3, 12  # A click is over within the guard, and a drum's attack rings on.
_LEAST_CONTRAST = 30  # In power. A click that is beyond doubt stands far higher over a model's residual.
_MOST_A_SECOND = 1
REACH_S = 0.06
"""To each side of a spike: what the detector needs to judge it."""


def lone_clicks(samples: Samples, rate: int, least_height: float) -> Clicks:
    """As `countable_clicks` for (samples,), but only at the sharpest spikes of its second difference."""
    factor, reach, no_spans = oversampling(rate), round(REACH_S * rate), np.empty((0, 2), np.int64)
    found = [Clicks(no_spans, np.empty(0), np.empty(0), no_spans)]
    for place in _spikes(decimated(samples, factor), rate // factor, least_height) * factor:
        if reach <= place <= samples.size - reach:
            [(spans, heights, scores, _)] = countable_clicks(samples[None, place - reach : place + reach], rate)
            is_it = np.abs(spans[:, 0] - reach) < samples_in(_GUARD_BLOCKS * _BLOCK_MS, rate)
            found.append(Clicks(spans[is_it] + place - reach, heights[is_it], scores[is_it], no_spans))
    return Clicks(*map(np.concatenate, zip(*found, strict=True)))


def _spikes(samples: Samples, rate: int, least_height: float) -> SampleSpans:
    block = samples_in(_BLOCK_MS, rate)
    energies = block_energies(np.diff(samples, 2), block).astype(np.float64)
    margin = _GUARD_BLOCKS + _FLANK_BLOCKS
    if energies.size <= 2 * margin:
        return np.empty(0, np.int64)
    means = np.convolve(energies, np.full(_FLANK_BLOCKS, 1 / _FLANK_BLOCKS), "valid")
    own = energies[margin:-margin]
    contrasts = own / (np.maximum(means[: own.size], means[-own.size :]) + least_height**2 / _LEAST_CONTRAST**2 + 1e-60)
    is_peak = (own >= energies[margin - 1 : -margin - 1]) & (own > energies[margin + 1 : 1 - margin])
    peaks = np.flatnonzero(is_peak & (contrasts > _LEAST_CONTRAST))
    sharpest = peaks[np.argsort(-contrasts[peaks])][: _MOST_A_SECOND * (1 + samples.size // rate)]
    return np.asarray((sharpest + margin) * block)
