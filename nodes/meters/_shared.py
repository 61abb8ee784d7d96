"""What several meters need: ratios that stay finite, short spectra, pairing, and the check that two streams match."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphfx import AudioError, Stream

from .._dsp.levels import power
from .._dsp.stft import transform
from .._dsp.windows import sine_window

Floats = NDArray[np.float64]

LIMIT_DB = 120.0  # About where the rounding of float32 audio decides a ratio.


def ratio_db(wanted: ArrayLike, unwanted: ArrayLike) -> Floats:
    """A ratio of energies in dB, kept within the limit either way. Nothing over nothing is 0 dB."""
    tiny = np.finfo(np.float64).tiny
    difference = np.log10(np.maximum(wanted, tiny)) - np.log10(np.maximum(unwanted, tiny))
    return np.asarray(np.clip(10 * difference, -LIMIT_DB, LIMIT_DB), np.float64)


def periodograms(frames: Floats) -> Floats:
    """(..., size) to the power (..., bins) under a Hann window."""
    size = frames.shape[-1]
    return power(transform(frames, sine_window(size) ** 2, size)[..., 0, :])


def best_pairing(merit: Floats) -> NDArray[np.intp]:
    """For each row, its column in the pairing with the highest total."""
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(merit, maximize=True)[1], np.intp)


def require_same_channels(**streams: Stream | None) -> None:
    counts = {name: stream.channels for name, stream in streams.items() if stream is not None}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise AudioError(f"the number of channels differs: {listed}. Compare recordings with the same channels.")
