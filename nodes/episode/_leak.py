"""One talker in one other microphone: the part that can be cancelled, and the power of the rest."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.levels import power
from ._paths import BEHIND, Drift, Path, Powers, Spectra

_CANCELLED_HZ = 8000  # Above, a head that moves by a centimetre has already turned the phase.
_RINGING = 10 ** (-0.25)  # A frame: a reverberation time of 0.6 s.
_LINGERING = 10 ** (-0.1)  # Of 1.5 s, since only such a room leaves much beyond a path's end.
_SILENCE = 1e-12  # Of a power, in a chunk whose peak is 1.
_DEPTH = 1e-3  # No path is trusted to leave less of the bleed's power than this.
_LEAST_SHARE = 0.15  # Of a frame's bins that the bleed must fill for the frame to teach anything.
_BAND_EDGES_HZ = 125 * 2 ** np.arange(0, 7.5, 0.5)
_LEAST_FRAMES = 8
_FIRST_REST = 1e-3  # Of the bleed's power, until the talker has been heard alone.


def smoothed_power(spectra: Spectra) -> Powers:
    """Across three bins."""
    quarters = power(spectra) / 4
    smooth = 2 * quarters + np.float32(_SILENCE)
    smooth[1:] += quarters[:-1]
    smooth[:-1] += quarters[1:]
    return np.asarray(smooth)


def _decaying(powers: Powers, decay: float) -> Powers:
    frames = np.ascontiguousarray(powers.T)
    for earlier, frame in pairwise(frames):
        np.maximum(frame, decay * earlier, out=frame)
    return np.ascontiguousarray(frames.T)


class Talker(NamedTuple):
    """As well as it is known so far."""

    spectra: Spectra
    ringing: Powers
    """What a room would make of its power."""
    lingering: Powers
    """The same for the late reverberation, which no path reaches."""

    @classmethod
    def of(cls, spectra: Spectra) -> "Talker":
        powers = smoothed_power(spectra)
        late = np.pad(powers, ((0, 0), (BEHIND, 0)), constant_values=_SILENCE)[:, : powers.shape[1]]
        powers[:, :-1] = np.maximum(powers[:, :-1], _RINGING * powers[:, 1:])
        return cls(spectra, _decaying(powers, _RINGING), _decaying(late, _LINGERING))


def _ratio_where_loud(heard: Powers, spoken: Powers) -> Powers:
    """For each of (bands, frames), the median over the loudest quarter of the frames."""
    loudest = np.argsort(-spoken, axis=1, kind="stable")[:, : spoken.shape[1] // 4]
    return np.asarray(np.median(np.take_along_axis(heard / spoken, loudest, axis=1), axis=1))


class Crosstalk:
    def __init__(self, source: int, level_db: float, frequencies_hz: NDArray[np.float64]) -> None:
        self.source, self._level = source, np.float32(10 ** (level_db / 10))
        self._bins = int(np.searchsorted(frequencies_hz, _CANCELLED_HZ))
        self.path, self._drift = Path(self._bins, float(self._level)), Drift(self._bins)
        self._early, self._late = (
            np.full((frequencies_hz.size, 1), it, np.float32) for it in (_FIRST_REST * self._level, 0)
        )
        """The power that cancelling leaves, for each unit of the talker's ringing and lingering."""
        self._edges = np.unique([0, *np.searchsorted(frequencies_hz, _BAND_EDGES_HZ), frequencies_hz.size])
        self._subtracted: Spectra | None = None

    def cancel(self, talker: Talker, heard: Spectra, left: Spectra, *, learns: bool) -> None:
        """Replaces what was subtracted from `left` before by a better prediction. `heard` is the microphone."""
        spoken, left = talker.spectra[: self._bins], left[: self._bins]
        if learns:
            self._learn(spoken, self._level * talker.ringing[: self._bins], heard[: self._bins], left)
        if self._subtracted is not None:
            left += self._subtracted
        self._subtracted = self.path.predict(self._drift.applied(spoken))
        left -= self._subtracted

    def _learn(self, spoken: Spectra, expected: Powers, heard: Spectra, left: Spectra) -> None:
        share = np.average(expected / (expected + power(heard)), axis=0, weights=expected.mean(axis=1) ** 0.25)
        worth = share * (share > _LEAST_SHARE)
        if np.count_nonzero(worth) < _LEAST_FRAMES:
            return
        if self._subtracted is None:
            target, guess, variances = left, self._drift.applied(spoken), smoothed_power(left) + expected
        else:
            target, guess = left + self._subtracted, self._subtracted
            variances = smoothed_power(left) + _DEPTH * expected
        self._drift.follow(target * guess.conj() * (worth / (variances + expected)))
        self.path.fit(self._drift.applied(spoken), target, variances, worth)

    def rest(self, talker: Talker, left: Powers, is_alone: NDArray[np.bool_]) -> Powers:
        """The talker's part of the power that is `left`, measured in each band where nobody else speaks."""
        if np.count_nonzero(is_alone) >= _LEAST_FRAMES:
            heard, *spoken = (
                np.add.reduceat(it, self._edges[:-1])[:, is_alone] for it in (left, talker.ringing, talker.lingering)
            )
            early, late = (_ratio_where_loud(heard, it) for it in spoken)
            # The rest is a part of the bleed, and its late part is a part of the rest.
            ratios = np.minimum(early, self._level), np.minimum(np.minimum(late, early), self._level)
            self._early, self._late = (it.repeat(np.diff(self._edges))[:, None] for it in ratios)
        return np.asarray(np.maximum(self._early * talker.ringing, self._late * talker.lingering))

    def end_chunk(self, frames: float) -> None:
        """The next one starts that much later."""
        self.path.keep()
        self._drift.advance(frames)
        self._subtracted = None
