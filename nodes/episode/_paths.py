"""The way from one microphone's talker into another microphone, learned as the recording goes.

A room rings for many frames, so the path is a filter along the frames of each bin: the convolutive transfer function
(Avargel and Cohen 2007). It is fitted by least squares, weighted by the inverse of the power of what else the
microphone holds, as in WPE (Nakatani and others 2010). Talkers seldom share a point of time and frequency, so it can
be learned while both speak. Between two recorders, the path also has a delay that grows at a steady rate.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from .._dsp.levels import power

Spectra = NDArray[np.complex64]
"""(bins, frames)"""
Powers = NDArray[np.float32]

WINDOW_MS, OVERLAP = 96, 4
_AHEAD, BEHIND = 3, 17  # Frames, so a path spans 0.5 s. Ahead lie the window's own spread, and tracks that start late.
_TAPS = _AHEAD + 1 + BEHIND
_SLAB = 8  # Bins at a time, which then fit the processor's cache.
_MOST_FRAMES = 400  # Of a chunk. Twenty for each tap leave an error 13 dB below the noise.
_MEMORY_FRAMES = 400  # So much new evidence makes the old count for 1/e, since talkers move.
_ENOUGH_FRAMES = 200
_PRIOR_BINS = 41
_FIRST_PRIOR = 0.3 * 10 ** (-0.15 * np.abs(np.arange(_TAPS) - BEHIND))  # Of the leak's power: 1.5 dB less a frame.
_LEAST_PRIOR = 0.01  # Of the first one, so that a tap which was found empty can come back.
_LOADING = 1e-5  # Keeps single precision solvable.

_SEGMENT_FRAMES = 20  # At 100 ppm, 4 kHz turns by a fifth of a cycle in these.
_DRIFT_SEARCH = ((1.2e-4, 100), (1.2e-5, 380), (1.2e-6, 380))  # The reach of each stage, and its bins: to 1 and 4 kHz.
_DRIFT_STEPS = np.linspace(-1, 1, 21)
_LEAST_BETTER = 1.003  # Than the drift so far. Chance gains less.


def _turns(radians: NDArray[np.floating]) -> Spectra:
    turns, angles = np.empty(radians.shape, np.complex64), radians.astype(np.float32)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


class Drift:
    """A delay that grows steadily, in windows for each window."""

    def __init__(self, bins: int) -> None:
        self._radians = 2 * np.pi * np.arange(bins)[:, None]
        """For a delay of one window."""
        self._rate = self._delay = 0.0

    def applied(self, spectra: Spectra) -> Spectra:
        if not (self._rate or self._delay):
            return spectra
        delays = self._delay + self._rate * np.arange(spectra.shape[1]) / OVERLAP
        return spectra * _turns(-self._radians * delays)

    def follow(self, cross: Spectra) -> None:
        """`cross` is what was heard times the conjugate of what was expected. Its phase should stand still."""
        starts = np.arange(0, cross.shape[1], _SEGMENT_FRAMES)
        segments, windows = np.add.reduceat(cross, starts, axis=1), starts / OVERLAP
        segments /= np.abs(segments).sum(axis=1, keepdims=True) + np.finfo(np.float32).tiny

        def steadiness(change: float, bins: int) -> float:
            return float(np.abs((segments[:bins] * _turns(self._radians[:bins] * change * windows)).sum(axis=1)).sum())

        change = 0.0
        for reach, bins in _DRIFT_SEARCH:
            changes = change + reach * _DRIFT_STEPS
            change = changes[np.argmax([steadiness(it, bins) for it in changes])]
        if steadiness(change, bins) > _LEAST_BETTER * steadiness(0, bins):
            self._rate += change

    def advance(self, frames: float) -> None:
        self._delay += self._rate * frames / OVERLAP


class Path:
    def __init__(self, bins: int, leak: float) -> None:
        """`leak` is the ratio of the powers in the two microphones."""
        self._leak = leak
        self._taps = np.zeros((bins, _TAPS), np.complex64)
        self._prior = np.tile(leak * _FIRST_PRIOR, (bins, 1))
        self._earlier = self._latest = np.zeros((bins, _TAPS, _TAPS + 1), np.complex64)
        """The normal equations, with their right-hand side as the last column."""
        self._earlier_frames = self._latest_frames = 0

    @property
    def is_known(self) -> bool:
        """From the chunks that were kept."""
        return self._earlier_frames >= _ENOUGH_FRAMES

    def predict(self, reference: Spectra) -> Spectra:
        windows = sliding_window_view(_padded(reference), _TAPS, axis=1)
        return np.asarray(np.einsum("bft,bt->bf", windows, self._taps))

    def fit(self, reference: Spectra, target: Spectra, variances: Powers, worth: Powers) -> None:
        """To this chunk's frames of any `worth`, and to the chunks that were kept."""
        frames = np.flatnonzero(worth)
        frames = np.sort(frames[np.argsort(-worth[frames], kind="stable")[:_MOST_FRAMES]])
        self._latest = self._earlier * np.float32(np.exp(-frames.size / _MEMORY_FRAMES))
        self._latest_frames = self._earlier_frames + frames.size
        padded = _padded(reference)
        joined, places = np.hstack([padded, target]), frames + np.r_[:_TAPS, padded.shape[1]][:, None]
        # Frames overlap, so each is worth only a part of an independent one.
        weights = (2 / OVERLAP / variances[:, frames]).repeat(2, axis=1)[:, None]
        weights[..., 1::2] *= -1  # On real and imaginary parts side by side, this conjugates too.
        for first in range(0, len(joined), _SLAB):
            slab = slice(first, first + _SLAB)
            rows = joined[slab].take(places, axis=1)
            weighted = (rows[:, :-1].view(np.float32) * weights[slab]).view(np.complex64)
            self._latest[slab] += weighted @ rows.swapaxes(1, 2)
        self._solve()

    def _solve(self) -> None:
        covariance, diagonal = self._latest[..., :-1].astype(np.complex128), np.arange(_TAPS)
        covariance[:, diagonal, diagonal] *= 1 + _LOADING
        covariance[:, diagonal, diagonal] += 1 / self._prior
        self._taps = np.linalg.solve(covariance, self._latest[..., -1:])[..., 0].astype(np.complex64)
        # Neighbouring bins share the room's delay and decay.
        shared = uniform_filter1d(power(self._taps).astype(np.float64), _PRIOR_BINS, axis=0)
        self._prior = np.clip(shared, _LEAST_PRIOR * self._leak * _FIRST_PRIOR, self._leak)

    def keep(self) -> None:
        """Adds the last fit's evidence to what later chunks start from."""
        self._earlier, self._earlier_frames = self._latest, self._latest_frames


def _padded(reference: Spectra) -> Spectra:
    return np.pad(reference, ((0, 0), (BEHIND, _AHEAD)))
