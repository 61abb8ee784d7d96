"""Finding one channel's noise in a survey: in a pause if there is one, and otherwise under the programme."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ._cells import DB_PER_NEPER, CellGrid, Cells
from ._floor import above_leaders, noise_floor_db, tolerance_db
from ._survey import Run, Segment, Survey
from .profile import SILENCE_DB, Origin, decibels

_LOWEST_HZ = 30
_FEWEST_WITNESS_BANDS = 3
_WITNESS_MAJORITY = 0.8
_MOST_LEADER_SHARE = 0.35
# A pause may waver more, the further it lies below the programme.
_PAUSE_DEPTHS_DB = (5, 12, 30)
_PAUSE_WAVER_DB = (0.3, 0.6, 1.2)
_MOST_UNDERCUT_SHARE = 0.04
_UNDERCUT_DB = 2.0
_DITHER_GAP_DB = 10
_SMOOTHING_HZ = 300
_SIGNIFICANT_SPREADS = 4
_QUIET_SPEECH_SHARE = 0.08
_SPEECH_PAUSE_RANGE_DB = 1.5


@dataclass(frozen=True)
class _Segments:
    positions: NDArray[np.int64]
    power: NDArray[np.float64]
    cells: Cells

    def __getitem__(self, index: NDArray[np.bool_]) -> "_Segments":
        return _Segments(self.positions[index], self.power[index], self.cells[index])

    @property
    def mean_db(self) -> NDArray[np.float64]:
        return np.asarray(self.cells.level_db.mean(axis=-1))


def smoothed(power: NDArray[np.float64], independent_frames: float, grid: CellGrid) -> NDArray[np.float64]:
    """A mean spectrum without its chance ripple, keeping the lines and dips that chance cannot explain."""
    reach = max(1, round(_SMOOTHING_HZ / grid.frequencies_hz[1] / 2))
    median = np.median(sliding_window_view(np.pad(power, reach, mode="edge"), 2 * reach + 1), axis=-1)
    median /= 1 - 1 / (3 * max(independent_frames, 1))  # The median of a gamma variable lies below its mean.
    chance_db = _SIGNIFICANT_SPREADS * DB_PER_NEPER / np.sqrt(independent_frames)
    excess_db = decibels(power) - decibels(median)
    return np.where((excess_db > chance_db) | (excess_db < -2 * chance_db), power, median)


class NoiseSearch:
    def __init__(self, survey: Survey, channel: int, grid: CellGrid) -> None:
        self._grid, self._channel = grid, channel
        self._audible = grid.frequencies_hz >= min(_LOWEST_HZ, grid.frequencies_hz[-1])
        whole = self._measure(survey.spread.items)
        self._leader_db = above_leaders(whole.cells, grid)
        if self._is_leader(whole).mean() > _MOST_LEADER_SHARE:
            self._leader_db[:] = -np.inf
        self._programme = whole[~self._is_leader(whole)]
        self._programme_db = self._level_db(self._programme)
        self._runs = [run for run in map(self._measure, survey.quiet_runs) if not self._is_leader(run).any()]

    def in_music(self) -> tuple[NDArray[np.float64], Origin]:
        """The noise's power in each bin, and where it was found."""
        if pause := self._pause():
            return self._from_pause(pause), "pause"
        floor_db = noise_floor_db(self._programme.cells, self._grid)
        return self._grid.to_bins(floor_db), "floor" if floor_db.max() > SILENCE_DB else "none"

    def in_speech(self) -> tuple[NDArray[np.float64], Origin]:
        """Speech holds no note for long, so its quietest moments are noise, steady or not."""
        mean_db = self._programme.mean_db
        quiet = self._programme[mean_db <= np.quantile(mean_db, _QUIET_SPEECH_SHARE) + _SPEECH_PAUSE_RANGE_DB]
        return self._mean_spectrum(quiet.power), "pause"

    def _measure(self, segments: Run | list[Segment]) -> _Segments:
        power = np.array([segment.power[self._channel] for segment in segments], np.float64)
        return _Segments(np.array([segment.position for segment in segments]), power, self._grid.measure(power))

    def _level_db(self, segments: _Segments) -> float:
        return float(decibels(segments.power[:, self._audible].mean()))

    def _is_leader(self, segments: _Segments) -> NDArray[np.bool_]:
        witnesses = max(np.isfinite(self._leader_db).sum(), _FEWEST_WITNESS_BANDS)
        return np.asarray((segments.cells.level_db < self._leader_db).sum(axis=-1) >= _WITNESS_MAJORITY * witnesses)

    def _pause(self) -> _Segments | None:
        """The quietest pause, unless a much louder one shows that it held nothing but dither."""
        found = None
        for run in self._runs:
            if (found is None or run.mean_db.mean() > found.mean_db.mean() + _DITHER_GAP_DB) and self._is_pause(run):
                found = run
        return found

    def _is_pause(self, run: _Segments) -> bool:
        depth_db = self._programme_db - self._level_db(run)
        if depth_db < _PAUSE_DEPTHS_DB[0]:
            return False
        variance = run.cells.level_db.var(axis=0, ddof=1) - self._grid.spread_db**2
        steady = variance.mean() < np.interp(depth_db, _PAUSE_DEPTHS_DB, _PAUSE_WAVER_DB) ** 2
        return bool(steady) and self._undercut_share(run) <= _MOST_UNDERCUT_SHARE

    def _undercut_share(self, run: _Segments) -> float:
        """Noise is always there. In the worst band, how much of the programme is quieter than this run?"""
        inside = self._between_ends(run)
        limit_db = run.cells.level_db.mean(axis=0) - tolerance_db(self._grid) - _UNDERCUT_DB
        return float((inside.cells.level_db < limit_db).mean(axis=0).max())

    def _between_ends(self, run: _Segments) -> _Segments:
        """The programme without a lead-in or fade-out that is quieter than the run."""
        mean_db = self._programme.mean_db
        loud = mean_db >= min(run.mean_db.min(), mean_db.max())
        return self._programme[np.logical_or.accumulate(loud) & np.logical_or.accumulate(loud[::-1])[::-1]]

    def _from_pause(self, pause: _Segments) -> NDArray[np.float64]:
        """The mean of every segment like the pause, without the notes that still rang in it."""
        centre_db, tolerance = pause.cells.level_db.mean(axis=0), tolerance_db(self._grid)
        powers = dict(zip(pause.positions, pause.power, strict=True))
        peakiness_db = pause.cells.peakiness_db.mean(axis=0)
        for segments in (self._programme, *self._runs):
            distance = np.abs(segments.cells.level_db - centre_db) + np.maximum(
                segments.cells.peakiness_db - peakiness_db, 0
            )
            alike = segments[(distance < 2 * tolerance).all(axis=-1)]
            powers.update(zip(alike.positions, alike.power, strict=True))
        noise = self._mean_spectrum(np.array(list(powers.values())))
        broadband = self._grid.to_bins(centre_db)
        lasting = 2 * np.quantile(self._between_ends(pause).power, 0.1, axis=0)
        return np.asarray(np.minimum(noise, np.maximum(lasting, broadband)))

    def _mean_spectrum(self, power: NDArray[np.float64]) -> NDArray[np.float64]:
        noise = smoothed(power.mean(axis=0), len(power) * self._grid.independent_frames, self._grid)
        # An offset or a slow drift cannot be heard, and is a filter's job.
        return np.where(self._audible, noise, np.minimum(noise, noise[self._audible][0]))
