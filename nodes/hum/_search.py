"""Guesses at where a tone runs: a comb of steady lines, one steady line, or a line that glides."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._dsp.hum_tracking import CHANCE, Reals, smooth
from .._dsp.levels import power
from .._dsp.paths import best_ridge
from ._fitting import BLOCK_FRAMES, Guess, ToneFit
from ._pitches import CLOCK_REACH, PHONE_HZ, distance
from ._spectrogram import LOOK_HOP, NOISE_FRAMES, Map, Spectrogram

LOWEST_HZ = 28.0
_TEETH = 16  # The harmonics of a comb.
_CHANCE_MEAN, _CHANCE_SPREAD = 0.6, 0.42  # Of log(1 + x), where x is exponentially distributed with a mean of 1.
_COMB_TOLL, _LINE_TOLL = 2.2, 4.5  # Standard deviations a look: the best of so many paths gets that far by chance.
_LEAST_TOTAL = 2.5  # What a path must gather beyond its tolls.
_DRIFT_STEPS, _DRIFT_COST = 3, 0.15  # The most that a comb moves between two looks, and the cost of a step squared.
_CLEAREST = 3.5  # In nepers of prominence, as are the next two. No frame counts for more.
_GLIDE_TOLL, _GLIDE_COST = 1.8, 1.5  # For each frame, and for a move of one bin.
_SHORTEST_GLIDE_S = 2.0
_MOST_DIVISOR = 8  # The highest harmonic that a lone line is taken for.
_DIVIDED_HARMONICS, _HARMONIC_TOLL = 12, 1.8  # So many vouch for a fundamental, each by what it has beyond this.


class Search:
    """Each method gives the best guess of its kind, or None if nothing beats chance."""

    def __init__(self, spectrogram: Spectrogram) -> None:
        self.spectrogram = spectrogram

    @cached_property
    def lines(self) -> Map:
        """Coherence in standard deviations, compressed so that one loud note cannot outweigh many faint lines."""
        return np.asarray((np.log1p(self.spectrogram.coherence()) - _CHANCE_MEAN) / _CHANCE_SPREAD, np.float32)

    @cached_property
    def _ridges(self) -> Map:
        prominence = self.spectrogram.prominence()
        ridges = np.minimum(prominence, _CLEAREST) - np.float32(_GLIDE_TOLL)
        ridges[:, 1:-1] -= np.maximum(np.maximum(prominence[:, 2:], prominence[:, :-2]) - prominence[:, 1:-1], 0)
        return np.asarray(ridges)

    def comb(self, lowest_hz: float, highest_hz: float, likely_hz: tuple[float, ...] = ()) -> Guess | None:
        """A fundamental near one of `likely_hz` needs less evidence."""
        fine_hz = self.spectrogram.fine_hz
        teeth = min(_TEETH, int((self.lines.shape[1] - 1) * fine_hz / highest_hz))
        if not teeth:
            return None
        hertz = np.arange(lowest_hz, highest_hz, fine_hz / teeth)
        columns = np.rint(np.outer(np.arange(1, teeth + 1), hertz / fine_hz)).astype(np.intp)
        total, scores = np.zeros((2, len(self.lines), hertz.size), np.float32)
        for count, tooth in enumerate(columns, 1):
            total += self.lines.take(tooth, axis=1)
            if count in (2, 6, teeth):  # Hum may have few harmonics or many.
                scores = np.maximum(scores, total / np.float32(np.sqrt(count + 1)))
        for centre_hz in likely_hz:
            scores *= 1 + 0.5 / (1 + ((hertz / centre_hz - 1) / 0.005) ** 2).astype(np.float32)
        return self._steady(scores - _COMB_TOLL, hertz, _DRIFT_STEPS, _DRIFT_COST)

    @cached_property
    def _phone(self) -> tuple[Reals, Map]:
        phase = self.spectrogram.phase_of(np.full(self.spectrogram.frames, PHONE_HZ))
        heard = self._weighted(phase, np.arange(1.0, _TEETH + 1))
        sums = smooth(heard.real, BLOCK_FRAMES) + 1j * smooth(heard.imag, BLOCK_FRAMES)
        evidence = np.log1p(power(sums).mean(axis=0) / (3 / 8 * BLOCK_FRAMES)) - _CHANCE_MEAN
        return phase, (evidence.sum(axis=0) / (_CHANCE_SPREAD * _TEETH**0.5) - _LINE_TOLL)[:, None].astype(np.float32)

    def phone(self) -> Guess | None:
        """A phone's bursts can be shorter than a look, but its clock is exact."""
        phase, scores = self._phone
        total, first, columns = best_ridge(scores, reach=0, step_cost=0)
        if total <= _LEAST_TOTAL:
            return None
        burst = scores[first : first + columns.size, 0]
        is_on = np.zeros(phase.size, np.bool_)
        is_on[first : first + columns.size] = burst >= np.median(burst)  # Its surest part, which the fit then widens.
        burst[:] = -_LINE_TOLL
        return Guess(phase, is_on)

    def line(self, lowest_hz: float, highest_hz: float) -> Guess | None:
        fine_hz = self.spectrogram.fine_hz
        columns = np.arange(int(lowest_hz / fine_hz), min(int(highest_hz / fine_hz) + 1, self.lines.shape[1]))
        if not columns.size:
            return None
        scores = self.lines[:, columns[0] : columns[-1] + 1] - _LINE_TOLL
        return self._steady(scores, np.asarray(columns * fine_hz), reach=1, step_cost=0.3)

    def _steady(self, scores: Map, hertz: Reals, reach: int, step_cost: float) -> Guess | None:
        total, first, columns = best_ridge(scores, reach, step_cost)
        if total <= _LEAST_TOTAL:
            return None
        frames, centres = np.arange(self.spectrogram.frames), self.spectrogram.look_centres[first:][: columns.size]
        is_on = (frames >= centres[0] - LOOK_HOP // 2) & (frames <= centres[-1] + LOOK_HOP // 2)
        return Guess(self.spectrogram.phase_of(np.interp(frames, centres, hertz[columns])), is_on)

    def glide(self, lowest_hz: float, highest_hz: float) -> Guess | None:
        spectrogram = self.spectrogram
        lowest = max(int(lowest_hz / spectrogram.bin_hz), 1)
        scores = self._ridges[:, lowest : int(min(highest_hz, spectrogram.highest_hz) / spectrogram.bin_hz) + 2]
        if not scores.size:
            return None
        total, first, columns = best_ridge(scores, 1, _GLIDE_COST)
        if total <= 0 or columns.size < min(_SHORTEST_GLIDE_S / spectrogram.frame_s, spectrogram.frames / 2):
            return None
        frames, run = np.arange(spectrogram.frames), first + np.arange(columns.size)
        is_on = np.isin(frames, run)
        hertz = np.interp(frames, run, (lowest + columns) * spectrogram.bin_hz)
        for span in (3 * NOISE_FRAMES, NOISE_FRAMES):
            hertz = smooth(hertz, span) / smooth(np.ones(frames.size), span)
            heard = self._weighted(spectrogram.phase_of(hertz), np.ones(1))[:, 0] * is_on
            turns = np.pad((heard[:, 1:] * heard[:, :-1].conj()).sum(axis=0), (0, 1), "edge")
            hertz += _smooth_angle(turns, 2 * span) / (2 * np.pi * spectrogram.frame_s)
        phase = spectrogram.phase_of(hertz)
        heard = self._weighted(phase, np.ones(1))[:, 0] * is_on
        clearest = heard[np.abs(heard[:, 1:] @ heard[:, :-1].conj().T).diagonal().argmax()]
        return Guess(phase + np.unwrap(_smooth_angle(clearest, 2 * NOISE_FRAMES)), is_on)

    def _weighted(self, phase: Reals, orders: Reals) -> NDArray[np.complex128]:
        """Amplitudes along the phase, each scaled to a power of about 1."""
        observed = self.spectrogram.along(phase, orders)
        return np.asarray(observed / np.sqrt(smooth(power(observed), NOISE_FRAMES) / (NOISE_FRAMES / 2) + 1e-30))

    def fundamental_of(self, line: Guess) -> Guess:
        """A line may be any harmonic: take the fundamental whose other harmonics keep step with it best."""
        hertz = np.median(self.spectrogram.hertz_of(line.phase)[line.is_on])
        divisors = np.arange(1, max(min(_MOST_DIVISOR, int(hertz / LOWEST_HZ)), 1) + 1)
        ratios = np.arange(1, _DIVIDED_HARMONICS + 1) / divisors[:, None]
        orders, places = np.unique(ratios, return_inverse=True)
        sums = self._weighted(line.phase, orders)[..., line.is_on].sum(axis=2)
        evidence = np.log1p(power(sums).mean(axis=0) / line.is_on.sum()) - _HARMONIC_TOLL
        evidence *= orders * hertz < self.spectrogram.highest_hz
        totals = evidence[places.reshape(ratios.shape)].clip(min=-0.3).sum(axis=1)
        return Guess(line.phase / divisors[totals.argmax()], line.is_on)

    def explain(self, fit: ToneFit, guess: Guess) -> None:
        """Take a tone's lines out of the search."""
        spectrogram, orders = self.spectrogram, np.flatnonzero(fit.significance > CHANCE) + 1
        hertz, frames = spectrogram.hertz_of(fit.phase), np.flatnonzero(fit.is_on | guess.is_on)
        if distance(float(np.median(hertz)), (PHONE_HZ,)) < CLOCK_REACH:
            self._phone[1][frames] = -_LINE_TOLL
        centres = spectrogram.look_centres
        looks = np.flatnonzero(np.abs(centres[:, None] - frames).min(axis=1) <= LOOK_HOP)
        for scores, rows, places, reach in (
            (self._ridges, frames, hertz[frames] / spectrogram.bin_hz, 2),
            (self.lines, looks, hertz[centres[looks]] / spectrogram.fine_hz, 5),
        ):
            columns = np.rint(np.outer(places, orders)).astype(np.intp)[..., None] + np.arange(-reach, reach + 1)
            scores[rows[:, None, None], columns.clip(0, scores.shape[1] - 1)] = -1


def _smooth_angle(values: NDArray[np.complex128], frames: float) -> Reals:
    return np.arctan2(smooth(values.imag, frames), smooth(values.real, frames))
