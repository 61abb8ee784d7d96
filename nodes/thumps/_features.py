"""What tells thumps from drums and bass notes. Each feature is measured; the calibration weighs them.

A thump reaches lower than instruments do, is over within a few cycles, and comes once a turn. It may begin with a
click, but has nothing to do with the music, so the treble neither swells with it nor keeps its time.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from graphfx import Audio

from .._dsp.levels import power
from .._dsp.stft import frames_of
from ._bass import TINY, Bass, Signal, lowpassed, sums_ahead
from ._trains import APART_S, BEFORE_S, Train
from ._turns import SHORTEST_TURN_S, TURNS_S, find_turns
from .shapes import LEAD_S

_POOL_S = 0.004
_BASS_HZ, _MIDDLE_HZ = 100, 300  # The bass lies below the first, and the middle above the second.
_SPECTRUM_SIZE = 8192
_LEAKAGE = 1e-4  # Of a pulse's power. Treble further below it does not count.
_CALM_S, _ONSET_S, _BODY_S = (-0.13, -0.03), (-0.016, 0.008), (0.016, 0.07)  # From the onset.


class Features(NamedTuple):
    """Of one train. All but the shares and correlations are logarithms."""

    height: float
    """Over the RMS of all that sounds around it."""
    salience: float
    """In the whitened bass."""
    lowest_pitch: float
    middle_pitch: float
    highest_pitch: float
    subsonic_share: float
    cycles: float
    attack: float
    likeness: float
    size_spread: float
    off_centre: float
    calm: float
    """Of the bass before it. Rumble has swells of its own, but is never calm for long."""
    rivals: float
    """The strongest bass that comes sooner before or after it than a disc turns."""
    middle_swell: float
    treble_swell: float
    click: float
    in_time: float
    """How alike the treble runs around each pulse."""
    pulses: float
    hurried_share: float
    once_a_turn_share: float
    turns_hit_share: float
    off_speed: float


class Surroundings:
    """The power in three bands of a stretch, in pools of a few milliseconds."""

    def __init__(self, audio: Audio, bass: Bass) -> None:
        self.rate = bass.rate
        self._pool = bass.steps_in(_POOL_S)
        self.rms = float(np.sqrt(audio.data.var(axis=1).sum()))
        centred = bass.data - bass.data.mean(axis=1, keepdims=True)
        self.bass = self._pooled(lowpassed(centred, _BASS_HZ / bass.rate, 4), self._pool)
        self.middle = self._pooled(centred - lowpassed(centred, _MIDDLE_HZ / bass.rate, 8), self._pool)
        lag = max(bass.factor // 4, 1)  # A difference over this lag favours the same treble at any rate.
        samples = audio.data[:, bass.skipped :]
        self.treble = self._pooled(samples[:, lag:] - samples[:, :-lag], self._pool * bass.factor)

    @staticmethod
    def _pooled(samples: NDArray[np.floating], size: int) -> Signal:
        pools = frames_of(samples, size, size)
        return np.asarray(np.einsum("cps,cps->p", pools, pools) / size, np.float64)

    def pools_in(self, duration_s: float) -> int:
        return round(duration_s * self.rate / self._pool)

    def around(self, band: Signal, onsets: Signal, times_s: tuple[float, float]) -> Signal:
        """(pulses, pools) between two times from each onset."""
        pools = np.rint(onsets / self._pool).astype(np.intp)[:, None] + np.arange(*map(self.pools_in, times_s))
        return np.asarray(band.take(pools, mode="clip"))


def _shape_features(shape: Signal, rate: float) -> dict[str, float]:
    below = np.cumsum(power(scipy.fft.rfft(shape, _SPECTRUM_SIZE)))
    hertz = scipy.fft.rfftfreq(_SPECTRUM_SIZE, 1 / rate)
    lowest_hz, middle_hz, highest_hz = np.interp([0.1, 0.5, 0.9], below / below[-1], hertz) + 1
    energy = np.cumsum(shape**2)
    early_s, half_s, late_s = np.searchsorted(energy, np.array([0.02, 0.5, 0.9]) * energy[-1]) / rate
    return {
        "lowest_pitch": np.log(lowest_hz),
        "middle_pitch": np.log(middle_hz),
        "highest_pitch": np.log(highest_hz),
        "subsonic_share": np.log(np.interp(20, hertz, below) / below[-1] + 1e-4),
        "cycles": np.log(max(late_s - LEAD_S, 0) * middle_hz + 0.1),
        "attack": np.log((half_s - early_s) * middle_hz + 0.1),
    }


def _timing_features(times_s: Signal) -> dict[str, float]:
    turns = find_turns(times_s)
    off_speed = min(abs(turns.period_s / turn_s - 1) for turn_s in TURNS_S) if turns else 1
    return {
        "pulses": np.log(times_s.size),
        "hurried_share": np.count_nonzero(np.diff(times_s) < SHORTEST_TURN_S) / times_s.size,
        "once_a_turn_share": turns.numbers.size / times_s.size if turns else 0,
        "turns_hit_share": turns.numbers.size / (np.ptp(turns.numbers) + 1) if turns else 0,
        "off_speed": np.log(np.clip(off_speed, 0.002, 0.15)),
    }


def _in_time(treble: Signal) -> float:
    if len(treble) < 2:
        return 0.0
    levels = np.log(frames_of(treble, 4, 4).mean(axis=2))
    rises = np.maximum(np.diff(levels, axis=1), 0)
    rises[:, rises.shape[1] // 2 - 2 : rises.shape[1] // 2 + 3] = 0  # The click.
    rises -= rises.mean(axis=1, keepdims=True)
    rises /= np.linalg.norm(rises, axis=1, keepdims=True) + 1e-9
    return float((np.sum(rises.sum(axis=0) ** 2) - np.sum(rises**2)) / (len(rises) * (len(rises) - 1)))


def features_of(train: Train, shape: Signal, heard: Surroundings) -> Features:
    peak, sizes = np.abs(shape).max(), np.linalg.norm(train.gains, axis=1) + TINY
    floor = _LEAKAGE * peak**2

    def around(band: Signal, times_s: tuple[float, float]) -> Signal:
        return np.asarray(heard.around(band, train.onsets, times_s) + floor)

    def log_ratio(these: Signal, those: Signal) -> float:
        return float(np.median(np.log(these / those)))

    def swell(band: Signal) -> float:
        return log_ratio(around(band, _BODY_S).mean(axis=1), around(band, _CALM_S).mean(axis=1))

    length = heard.pools_in(_BODY_S[1])
    bass = sums_ahead(heard.bass, length) / length
    own, reach_s = around(bass, _ONSET_S).max(axis=1), SHORTEST_TURN_S - _BODY_S[1]
    others = np.hstack([around(bass, (-reach_s, -APART_S)), around(bass, (APART_S, reach_s))])
    beside = np.hstack([around(heard.treble, _CALM_S), around(heard.treble, _BODY_S)])
    return Features(
        **_shape_features(shape, heard.rate),
        **_timing_features(train.onsets / heard.rate),
        height=np.log(peak / (heard.rms + TINY)),
        salience=np.log(np.median(sizes)),
        likeness=np.log(1.005 - np.median(train.likenesses).clip(max=1)),
        size_spread=np.log(np.log(sizes).std() + 0.02),
        off_centre=np.log(np.median(train.gains.var(axis=1) * train.gains.shape[1] / sizes**2) + 0.002),
        calm=log_ratio(own, around(heard.bass, (-0.45, -0.05)).mean(axis=1)),
        rivals=log_ratio(others.max(axis=1), own),
        middle_swell=swell(heard.middle),
        treble_swell=swell(heard.treble),
        click=log_ratio(around(heard.treble, _ONSET_S).max(axis=1), beside.max(axis=1)),
        in_time=_in_time(around(heard.treble, (-BEFORE_S, BEFORE_S))),
    )
