"""Faults of the transfer itself: an offset, rumble, no playback curve, and channels that are not what they seem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from pydantic import Field

from graphfx import Audio, Chunks, Estimator, EvenSample, Finding, Timeline, Value

from .._dsp.levels import decibels, power
from .._dsp.playback import looks_flat
from .._dsp.stft import frame_size, frames_of
from .._dsp.stretches import likeliest_stretches
from .._dsp.windows import periodic_window
from ._stereo import Stereo as Stereo
from ._stereo import StereoSurvey
from ._time_code import is_time_code

Reals = NDArray[np.float64]

_CHUNK_S, _SHORTEST_S = 1, 0.5
_MOST_SECONDS = 2**14  # All of four hours; longer recordings are sampled.
_SPECTRUM_MS = 93  # One frame of each second gives the mean spectrum.
_SUBSONIC_RATE_HZ = 1000
_RUMBLE_HZ, _DEEPEST_BASS_HZ = (2, 20), 30
_STEADY_QUANTILE = 0.25  # Rumble is always there, unlike thumps, drums and the puffs of a singer's breath.
_EDGE_COST_S = 4  # A low note or a puff of breath is over before it has paid for both its edges.
_NOTHING_DB = -200
_RUMBLE_DB, _OFFSET_DB = -24, -26  # Relative to the recording's RMS. Less is not reported.
_STEREO_FINDINGS = {
    "identical": "false stereo: both channels carry the same signal",
    "inverted": "false stereo: one channel is the other upside down, so they cancel in mono",
    "one_sided": "false stereo: one channel is all but silent",
}


class Transfer(Value):
    """A recording's offset, rumble and use of two channels. Levels are relative to its RMS."""

    offset_db: float = Field(default=_NOTHING_DB, description="The DC offset.")
    rumble_db: float = Field(
        default=_NOTHING_DB, description="The steady level below 20 Hz, unless deep bass spills it."
    )
    stereo: Stereo = "not_stereo"
    level_db: float = Field(default=_NOTHING_DB, description="The recording's RMS, relative to full scale.")
    looks_flat: bool = Field(default=False, description="Whether it is as bright as a record without its RIAA curve.")
    timeline: Timeline = Field(default=Timeline(), description="Where there is rumble, an offset or time code.")

    @property
    def has_offset(self) -> bool:
        return self.offset_db > _OFFSET_DB

    @property
    def has_rumble(self) -> bool:
        return self.rumble_db > _RUMBLE_DB

    def describe(self) -> str:
        findings = [
            self.has_rumble and f"rumble at {self.rumble_db:.0f} dB relative to the recording",
            self.has_offset and f"DC offset at {self.offset_db:.0f} dB relative to the recording",
            _STEREO_FINDINGS.get(self.stereo),
        ]
        return "\n".join(finding for finding in findings if finding)


class _Second(NamedTuple):
    """All but its start are (channels,)."""

    start_s: float
    means: Reals
    subsonic: Reals
    """The power from 2 to 20 Hz,"""
    bass: Reals
    """and from there to 30 Hz."""
    is_time_code: list[bool]


def _measured(audio: Audio) -> _Second:
    factor = max(audio.rate // _SUBSONIC_RATE_HZ, 1)
    slow = np.einsum("csf->cs", frames_of(audio.data, factor, factor)).astype(np.float64) / factor
    steps = slow.shape[1]
    means, window, hertz = slow.mean(axis=1), np.hanning(steps), scipy.fft.rfftfreq(steps, factor / audio.rate)
    powers = 2 * power(scipy.fft.rfft((slow - means[:, None]) * window)) / (steps * (window @ window))
    subsonic = powers @ ((hertz >= _RUMBLE_HZ[0]) & (hertz <= _RUMBLE_HZ[1]))
    bass = powers @ ((hertz > _RUMBLE_HZ[1]) & (hertz <= _DEEPEST_BASS_HZ))
    return _Second(audio.start / audio.rate, means, subsonic, bass, [is_time_code(it, audio.rate) for it in audio.data])


def _is_spilt(subsonic: Reals, bass: Reals) -> bool:
    """Rumble is strongest at the bottom. What grows towards 30 Hz is the lower edge of the music's bass."""
    return bool(np.median(subsonic) < np.median(bass))


def _stretches(holds: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Those in which it holds for all but the quantile of the seconds."""
    return likeliest_stretches(np.where(holds, 1, 1 - 1 / _STEADY_QUANTILE), _EDGE_COST_S, 0)


def _steadiness(levels_db: Reals) -> float:
    """From 0 to 1. A bearing roars on at one level, while the music's own depths come and go with it."""
    lower_db, upper_db = np.quantile(levels_db, (_STEADY_QUANTILE, 1 - _STEADY_QUANTILE))
    return min(round(float(10 ** ((lower_db - upper_db) / 100)), 3), 0.999)


def _findings(seconds: list[_Second], mean_power: float, duration_s: float) -> Iterator[Finding]:
    starts_s, means, subsonic, bass, codes = (np.array(column).T for column in zip(*seconds, strict=True))
    edges_s = [*starts_s.tolist(), duration_s]
    for kind, least_db, powers in (("rumble", _RUMBLE_DB, subsonic), ("dc_offset", _OFFSET_DB, means**2)):
        for row, levels_db in enumerate(decibels(powers / mean_power, _NOTHING_DB)):
            for first, stop in _stretches(levels_db > least_db):
                if kind == "dc_offset" or not _is_spilt(subsonic[row, first:stop], bass[row, first:stop]):
                    yield Finding(
                        kind=kind,
                        start_s=edges_s[first],
                        end_s=edges_s[stop],
                        channel=row + 1,
                        size=float(np.quantile(levels_db[first:stop], _STEADY_QUANTILE)),
                        unit="dB",
                        confidence=1 if kind == "dc_offset" else _steadiness(levels_db[first:stop]),
                    )
    for row, holds in enumerate(codes):
        for first, stop in _stretches(holds):
            yield Finding(kind="time_code", start_s=edges_s[first], end_s=edges_s[stop], channel=row + 1)


class TransferMeter(Estimator):
    """Finds DC offset, rumble and time code, and tells whether two channels are really stereo."""

    _sums: Reals
    _products: Reals
    _window: NDArray[np.float32]
    _spectrum: Reals
    _seconds: EvenSample[_Second]
    _stereo: StereoSurvey
    _rate: int
    _samples: int = 0

    def start(self, audio: Audio) -> None:
        self._sums, self._products = np.zeros(audio.channels), np.zeros((audio.channels, audio.channels))
        self._seconds, self._rate, self._stereo = EvenSample(_MOST_SECONDS), audio.rate, StereoSurvey()
        self._window = periodic_window("hann", frame_size(_SPECTRUM_MS, audio.rate))
        self._spectrum = np.zeros(self._window.size // 2 + 1)

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S)

    def observe(self, audio: Audio) -> None:
        samples = audio.data.astype(np.float64)
        self._sums += samples.sum(axis=1)
        self._products += [[row @ other for other in samples] for row in samples]
        self._samples += audio.steps
        self._stereo.add(samples, audio.rate)
        if audio.steps >= _SHORTEST_S * audio.rate and self._seconds.takes_next():
            self._seconds.add(_measured(audio))
            self._spectrum += power(scipy.fft.rfft(samples[:, : self._window.size] * self._window)).sum(axis=0)

    def result(self) -> Transfer:
        duration_s, channels, seconds = self._samples / self._rate, self._sums.size, self._seconds.items
        # In too short a time, an offset cannot be told from a low note.
        if not seconds or not self._products.any():
            return Transfer(timeline=Timeline(duration_s=duration_s, channels=channels))
        means, mean_power = self._sums / self._samples, float(np.trace(self._products)) / self._samples / channels
        subsonic, bass = np.mean([(it.subsonic, it.bass) for it in seconds], axis=2).T
        rumble = 0 if _is_spilt(subsonic, bass) else np.quantile(subsonic, _STEADY_QUANTILE)
        findings = list(_findings(seconds, mean_power, duration_s))
        return Transfer(
            offset_db=float(decibels(np.max(means**2) / mean_power, _NOTHING_DB)),
            rumble_db=float(decibels(rumble / mean_power, _NOTHING_DB)),
            stereo=self._stereo.verdict(self._products / self._samples - np.outer(means, means)),
            level_db=float(decibels(mean_power, _NOTHING_DB)),
            looks_flat=looks_flat(self._spectrum, scipy.fft.rfftfreq(self._window.size, 1 / self._rate)),
            timeline=Timeline(findings=findings, duration_s=duration_s, channels=channels),
        )
