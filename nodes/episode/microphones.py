"""Finds whether the channels are separate microphones, and which of them hear each other.

The levels tell whose turn it is. One channel bleeds into another if the two are coherent, by the generalised
cross-correlation with phase transform (Knapp and Carter 1976), and the other is never quiet during its turns.
"""

from itertools import combinations
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from graphfx import MAX_CHANNELS, Audio, AudioError, Chunks, Estimator, EvenSample, Value

from .._dsp.levels import decibels, power
from .._dsp.stft import frame_size, transform
from .._dsp.windows import periodic_window
from ._turns import FRAME_S, LEAST_FRAMES, Flags, Floats, Levels, separate_turns

Channel = Annotated[int, Field(ge=1, le=MAX_CHANNELS)]
Decibels = Annotated[float, Field(ge=-400, le=400)]

_BAND_HZ = 200, 4000  # Above rumble and hum, and within every rate.
_RANGE_DB = 120  # Digital silence counts as this far below the loudest frame.
_CHUNK_FRAMES = 64
_MOST_CHUNKS = 2048  # Every frame of 2.3 hours.
_MOST_CORRELATED = 256  # Chunks.
_LONGEST_DELAY = 1 / 8  # Of a chunk: half a second.
_COHERENT = 45  # The peak of the correlation's power over its mean. Noise reaches 12, and two voices seldom 25.
_COHERENT_IN_SUM = 30  # The sum over the chunks has only one chance.
_COHERENT_SHARE = 0.02  # Of the chunks.
_QUIET_QUANTILE = 0.1
_RAISED_DB = 3
_STEREO_DB = 9  # Microphones that are placed by the 3:1 rule differ by more.
_MOST_MOMENTS = 64


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Track(_Entry):
    """A sound of its own, such as one talker."""

    channels: list[Channel] = Field(min_length=1, max_length=2, description="Counted from 1. Two are a stereo pair.")
    main: Channel = Field(description="The louder of them.")
    gain_db: Decibels = Field(description="Of its microphone, relative to the others.")
    moments_s: list[float] = Field(default=[], description="An even sample of the times at which it leads.")


class Leak(_Entry):
    source: Channel
    into: Channel
    level_db: Decibels = Field(description="Relative to the same sound in its own channel.")


class Microphones(Value):
    """What the channels of a recording are. One that belongs to no track is silent, or holds only bleed."""

    channels: Channel
    tracks: list[Track] = Field(default=[])
    leaks: list[Leak] = Field(default=[])
    are_separate: bool = Field(default=False, description="False for mono, and for an ordinary stereo recording.")
    has_bleed: bool = False

    @model_validator(mode="after")
    def _leaks_come_from_tracks(self) -> Self:
        if not {leak.source for leak in self.leaks} <= {track.main for track in self.tracks}:
            raise ValueError("the source of a leak must be the main channel of a track")
        return self

    def require_channels_of(self, audio: Audio) -> None:
        named = [it for track in self.tracks for it in (*track.channels, track.main)]
        named += [it for leak in self.leaks for it in (leak.source, leak.into)]
        if self.channels != audio.channels or max(named, default=0) > audio.channels:
            raise AudioError(f"the microphones were not found in audio of {audio.channels} channels. Find them again.")

    def cut(self, start_s: float, end_s: float) -> Self:
        """With times counted from the start of that stretch of the recording."""
        tracks = [
            track.model_copy(update={"moments_s": [it - start_s for it in track.moments_s if start_s <= it < end_s]})
            for track in self.tracks
        ]
        return self.model_copy(update={"tracks": tracks})


def correlations(samples: NDArray[np.float32], rate: int, size: int) -> NDArray[np.complex64]:
    """(pairs of channels, lags), with every frequency counting alike."""
    spectra = np.fft.rfft(samples * np.hanning(samples.shape[1]).astype(np.float32), size)
    low, high = (round(hz * size / rate) for hz in _BAND_HZ)
    phases = np.exp(1j * np.angle(spectra[:, low:high])) * (spectra[:, low:high] != 0)
    count = 2 ** phases.shape[1].bit_length()
    near = np.arange(-round(_LONGEST_DELAY * count), round(_LONGEST_DELAY * count))
    return np.array([np.fft.ifft(one * other.conj(), count)[near] for one, other in combinations(phases, 2)], "c8")


def _has_a_peak(correlation: NDArray[np.complex64], height: float) -> Flags:
    return np.asarray(power(correlation).max(axis=-1) > height * power(correlation).mean(axis=-1))


class FindMicrophones(Estimator):
    """Finds the channels that have a talker or instrument of their own, at any gains, and the bleed between them."""

    isolation_db: float = Field(
        default=9, ge=3, le=40, description="Channels that are less far apart than this are one stereo recording."
    )

    _excerpts: EvenSample[tuple[Floats, Floats]]
    """The frames' times, and their powers as (channels, frames)."""
    _correlated: EvenSample[Flags]
    _summed: NDArray[np.complex64] | None = None
    _channels: int

    def start(self, audio: Audio) -> None:
        self._excerpts, self._correlated = EvenSample(_MOST_CHUNKS), EvenSample(_MOST_CORRELATED)
        self._channels = audio.channels

    def chunks(self, audio: Audio) -> Chunks:
        return Chunks(_CHUNK_FRAMES * frame_size(1000 * FRAME_S, audio.rate) / audio.rate)

    def observe(self, audio: Audio) -> None:
        size = frame_size(1000 * FRAME_S, audio.rate)
        if audio.channels == 1 or audio.steps < size or audio.rate < 4 * _BAND_HZ[0]:
            return
        if self._excerpts.takes_next():
            low, high = (round(hz * size / audio.rate) for hz in _BAND_HZ)
            spectra = transform(audio.data, periodic_window("root_hann", size), size)[..., low:high]
            times_s = (audio.start + size * (np.arange(spectra.shape[1]) + 0.5)) / audio.rate
            self._excerpts.add((times_s, power(spectra.astype(np.complex128)).sum(axis=-1)))
        if audio.steps >= LEAST_FRAMES * size and self._correlated.takes_next():
            each = correlations(audio.data, audio.rate, _CHUNK_FRAMES * size)
            self._correlated.add(_has_a_peak(each, _COHERENT))
            self._summed = each if self._summed is None else self._summed + each

    def _coherent_pairs(self) -> Flags:
        """(channels, channels). The sum shows a faint path that stays, and single chunks one that drifts or moves."""
        are_coherent = np.zeros((self._channels, self._channels), bool)
        if self._summed is not None:
            are_often = np.mean(self._correlated.items, axis=0) > _COHERENT_SHARE
            are_coherent[np.triu_indices(self._channels, 1)] = are_often | _has_a_peak(self._summed, _COHERENT_IN_SUM)
        return np.asarray(are_coherent | are_coherent.T)

    def result(self) -> Microphones:
        loudest = max((powers.max() for _, powers in self._excerpts.items), default=0)
        levels = loudest and Levels.of([decibels(it / loudest, -_RANGE_DB) for _, it in self._excerpts.items])
        if not levels or not (turns := separate_turns(levels, self.isolation_db)):
            return Microphones(channels=self._channels)
        times_s = np.hstack([times_s for times_s, _ in self._excerpts.items])
        are_coherent = self._coherent_pairs()
        taken, tracks, leaks = set(turns.channels), [], []
        for main, is_own, gain_db in zip(turns.channels, turns.is_own, turns.gains_db, strict=True):
            frames = np.flatnonzero(is_own if is_own.any() else levels.is_loud[main])
            heard_db = np.median(levels.heard[:, frames] - levels.heard[main, frames], axis=1)
            free = [it for it in (main - 1, main + 1) if 0 <= it < self._channels and it not in taken]
            twins = sorted((it for it in free if heard_db[it] > -_STEREO_DB), key=lambda it: -heard_db[it])[:1]
            taken.update(twins)
            moments_s = times_s[frames[:: -(-frames.size // _MOST_MOMENTS)]].round(2).tolist()
            channels = sorted(it + 1 for it in (main, *twins))
            tracks.append(Track(channels=channels, main=main + 1, gain_db=round(gain_db, 1), moments_s=moments_s))
            leaks += [
                Leak(source=main + 1, into=other + 1, level_db=round(heard_db[other], 1))
                for other in range(self._channels)
                if other + 1 not in channels and are_coherent[main, other] and _is_raised(levels.heard[other], frames)
            ]
        are_separate = len(tracks) > 1 or not _is_one_recording(levels, tracks[0], self._channels)
        leaks = leaks if are_separate else []
        return Microphones(
            channels=self._channels, tracks=tracks, leaks=leaks, are_separate=are_separate, has_bleed=bool(leaks)
        )


def _is_raised(levels_db: Floats, frames: NDArray[np.intp]) -> bool:
    """Whether the channel's quiet moments are less quiet in these frames than in the others."""
    others = np.delete(levels_db, frames)
    during, besides = (np.quantile(it, _QUIET_QUANTILE) for it in (levels_db[frames], others if others.size else [0]))
    return bool(during > besides + _RAISED_DB)


def _is_one_recording(levels: Levels, track: Track, channels: int) -> bool:
    """Whether the only sound is in every channel that has any, as from an array or a panned mix."""
    is_near = levels.peaks > levels.peaks[track.main - 1] - _STEREO_DB
    return len(track.channels) == channels or int(is_near.sum()) > len(track.channels)
