"""What the searches for gaps, lifts and skips share."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._dsp.autoregression import Samples
from .._dsp.stft import excerpt, frame_size
from .._dsp.windows import hann

CONTINUITY_FEATURES = ("low partials kept", "high partials kept", "spectrum kept", "partials gained", "partials lost")
CONTINUITY_MS = 46

_PARTIAL_BANDS_HZ = (60, 1200, 3900)
_ENVELOPE_BINS = 11


@dataclass(frozen=True)
class Candidate:
    """A place that may be damaged, in samples, and the features by which it is judged."""

    first: int
    stop: int
    size: float | None
    features: list[float]


def level_db(samples: NDArray[np.floating], floor: float) -> float:
    """Relative to a power, and no more than 60 dB below it."""
    power = float(samples @ samples) / max(samples.size, 1)
    return 10 * float(np.log10(power / floor + 1e-6))


@cache
def _window(rate: int) -> Samples:
    return hann(frame_size(CONTINUITY_MS, rate)).astype(np.float32)


def _likeness(pair: NDArray[np.floating]) -> float:
    products = pair @ pair.T
    return float(products[0, 1] / (np.sqrt(products[0, 0] * products[1, 1]) + 1e-30))


def continuity(samples: Samples, first: int, stop: int, rate: int) -> dict[str, float]:
    """Whether the same partials sound before and after a span. A new note changes them."""
    window = _window(rate)
    sides = np.stack([excerpt(samples, first - window.size, window.size), excerpt(samples, stop, window.size)])
    low, middle, high = (round(hertz * window.size / rate) for hertz in _PARTIAL_BANDS_HZ)
    magnitudes = np.abs(fft.rfft(sides * window)[:, low:high]).astype(np.float64)
    magnitudes /= magnitudes.max() + 1e-30
    levels = np.log(magnitudes + 1e-4)
    partials = levels - ndimage.uniform_filter1d(levels, _ENVELOPE_BINS)
    change, total = magnitudes[1] - magnitudes[0], magnitudes.sum() + 1e-9
    return {
        "low partials kept": _likeness(partials[:, : middle - low]),
        "high partials kept": _likeness(partials[:, middle - low :]),
        "spectrum kept": -np.log(1.002 - _likeness(magnitudes)),
        "partials gained": np.log(change.clip(min=0).sum() / total + 0.01),
        "partials lost": np.log(-change.clip(max=0).sum() / total + 0.01),
    }
