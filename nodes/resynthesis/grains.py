"""Analysis by synthesis of granular sound, whose grains are short sinusoids under an envelope (Gabor 1947).

The search is described in grain_search.py and grain_untangle.py. Grains keep their phase, so what they leave of the
recording is its noise. Chunks are taken in order: grains that start in one are final and are subtracted from the next,
and those found just beyond it are where the next search begins.
"""

import numpy as np
from pydantic import Field

from graphfx import Audio, Chunks, Events, Processor

from .._dsp.levels import decibels
from ._events import GRAIN, Floats, Player, Rows, require_rows
from .grain_cloud import Cloud, shifted
from .grain_fit import without
from .grain_model import LENGTH, PARAMETERS, START, add_grains
from .grain_score import add_scored_grains
from .grain_search import polish, pursue
from .grain_untangle import untangle

_CHUNK_S = 1.5
_SHORTEST_S = 0.004  # A shorter grain is heard as a click, without pitch.
_TAPERS, _SKEWS = (0.02, 1), (0.05, 0.95)  # Ramps of no length would have no gradient.
_MOST_GRAINS_PER_S = 400  # A bound on time, for sound that is not granular.
_FAINTEST = 1e-5  # A grain's energy relative to that of the longest grain at the sound's mean power.


def to_rows(grains: Floats, channel: int, first: int, rate: int) -> Rows:
    """Grains whose times count from sample `first`, as events."""
    start, length, taper, skew, frequency, cosine, sine = grains.T
    phasor = (cosine - 1j * sine) * np.exp(-0.5j * frequency * length)
    rows = np.zeros(len(grains), GRAIN)
    rows["start_s"], rows["duration_s"], rows["channel"] = (first + start) / rate, length / rate, channel
    rows["frequency_hz"] = frequency * rate / (2 * np.pi)
    rows["level_db"], rows["phase_rad"] = decibels(np.abs(phasor) ** 2), np.angle(phasor)
    rows["attack_s"], rows["release_s"] = length * taper * skew / rate, length * taper * (1 - skew) / rate
    return rows


def from_rows(rows: Rows, first: int, rate: int) -> Floats:
    length, frequency = rows["duration_s"] * rate, 2 * np.pi * rows["frequency_hz"] / rate
    phasor = 10 ** (rows["level_db"] / 20) * np.exp(1j * (rows["phase_rad"] + frequency * length / 2))
    ramps_s = rows["attack_s"] + rows["release_s"]
    shape = ramps_s / rows["duration_s"], rows["attack_s"] / ramps_s
    return np.column_stack([rows["start_s"] * rate - first, length, *shape, frequency, phasor.real, -phasor.imag])


class FindGrains(Processor):
    """Finds the grains of a granular piece, each with its start, duration, frequency, level, phase and envelope."""

    costly = True

    longest_ms: float = Field(default=100, ge=10, le=500, description="The longest grain.")
    threshold_db: float = Field(
        default=15, ge=13, le=60, description="How far a grain's energy must stand above the noise's density."
    )
    search_rounds: int = Field(
        default=30, ge=0, le=1000, description="How long to search where low grains crowd; 0 skips that search."
    )

    _carried: list[Floats]  # For each channel: final grains still sounding, which start before 0, and open ones.

    def start(self, audio: Audio) -> None:
        self._carried = [np.zeros((0, PARAMETERS))] * audio.channels

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, after_s=2 * self.longest_ms / 1000)

    def process(self, audio: Audio) -> Events:
        core, rows = audio.core.stop, []
        for channel, carried in enumerate(self._carried):
            final = carried[:, START] < 0
            samples = without(audio.data[channel].astype(np.float64), carried[final])
            grains = self._search(samples, carried[~final], audio.rate)
            rows.append(to_rows(grains[grains[:, START] < core], channel + 1, audio.start, audio.rate))
            ahead = shifted(np.vstack([carried[final], grains]), -core)
            is_whole = ahead[:, START] < self.longest_ms / 1000 * audio.rate
            self._carried[channel] = ahead[is_whole & (ahead[:, START] + ahead[:, LENGTH] > 0)]
        return Events.like(audio, np.sort(np.concatenate(rows), order="start_s"), samples=core, context=(0, 0))

    def _search(self, samples: Floats, known: Floats, rate: int) -> Floats:
        lengths = _SHORTEST_S * rate, self.longest_ms / 1000 * rate
        if samples.size < 2 * lengths[0] or not samples.any():
            return known
        limits = np.column_stack([(0, np.inf), lengths, _TAPERS, _SKEWS])
        least_price = _FAINTEST * float(np.mean(samples**2)) * lengths[1]
        cloud = Cloud(samples, known, rate, limits, 10 ** (self.threshold_db / 10), least_price)
        most = round(_MOST_GRAINS_PER_S * samples.size / rate)
        if not pursue(cloud, most):
            self.warn(
                f"The sound is not made of separate grains, or has over {_MOST_GRAINS_PER_S} a second. Only the "
                "strongest were kept; resynthesize-partials or denoise may suit it better."
            )
            return cloud.grains
        polish(cloud)
        if self.search_rounds:
            untangle(cloud, self.search_rounds)
            polish(cloud)
            pursue(cloud, most)
        return cloud.grains


class PlayGrains(Player):
    """Synthesises grains. `audio` gives only the channels of the result."""

    score_top_db: float | None = Field(
        default=None,
        ge=-120,
        le=0,
        description="If set, grains are played as published: without their phase, under a trapezoid, and at the "
        "nearest of six levels, 6 dB apart, from this one down.",
    )

    def start(self, grains: Events, audio: Audio) -> None:
        require_rows(grains, GRAIN, "find_grains")
        self._prepare(audio)

    def process(self, grains: Events, audio: Audio) -> Audio:
        return self._play(grains, audio)

    def _add(self, samples: Floats, rows: Rows, first: int, rate: int) -> None:
        if self.score_top_db is None:
            add_grains(samples, from_rows(rows, first, rate), 1.0)
        else:
            add_scored_grains(samples, rows, first, rate, self.score_top_db)

    def _ends_s(self, rows: Rows) -> Floats:
        # Rounding to whole half periods at most doubles a grain.
        return super()._ends_s(rows) + (0 if self.score_top_db is None else rows["duration_s"])
