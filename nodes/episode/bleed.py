"""Takes each talker out of the other microphones, as an echo canceller would, and then suppresses what is left.

Subtracting the other talker through the room's own response leaves the channel's talker as it was, even where both
speak. It misses the end of the reverberation, the top octave, and whatever a turning head has changed. That rest is
measured while the other talks alone, and turned down wherever it outweighs the channel's own sound.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.ndimage import convolve1d

from graphfx import Audio, Chunks, Processor

from .._dsp.handover import HANDOVER_S, Handover
from .._dsp.stft import analyse, frame_size, synthesise
from ._leak import Crosstalk, Talker, smoothed_power
from ._paths import OVERLAP, WINDOW_MS, Powers, Spectra
from .microphones import Microphones

_CHUNK_S, _BEFORE_S = 20, 1
_ALONE = 100  # The ratio of powers by which a talker leads all others.
_SOLO_FRAMES = 41  # A second. Shorter gaps between the others' words still hold their breath and their room.
_DOUBT = 3  # A frame with up to so many times the expected rest holds nothing else.
_MOST_IN_SILENCE = 30  # By so much the rest is overstated in such a frame, where no talker can be harmed.
_LEAST_GAIN = 0.05
_FLOOR_QUANTILE, _FLOOR_BIAS = 0.05, 6  # Steady noise has a mean power of about six times that quantile.


def _share(own: Powers, other: Powers) -> Powers:
    """Like a Wiener gain, but steeper."""
    return np.asarray(1 / (1 + np.square(np.minimum(other, 1e6 * own) / own)))


def _is_clipped(samples: NDArray[np.float32]) -> NDArray[np.bool_]:
    """A flat top holds no bleed, and must stay flat for a declipper to find it."""
    is_top = np.abs(samples) >= np.where(samples > 0, samples.max(), -samples.min())
    return np.asarray(is_top & ((samples == np.roll(samples, 1)) | (samples == np.roll(samples, -1))))


def _suppression(left: Powers, rest: Powers) -> Powers:
    is_silent = 1 - _share(left.sum(axis=0), _DOUBT * rest.sum(axis=0))
    # The room tone stays, or it would come and go with the other talkers.
    floor = _FLOOR_BIAS * np.quantile(left[:, ::OVERLAP], _FLOOR_QUANTILE, axis=1, keepdims=True).astype(np.float32)
    least = np.sqrt(np.clip(floor / left, _LEAST_GAIN**2, 1))
    return np.asarray(np.maximum(_share(left, rest * (1 + _MOST_IN_SILENCE * is_silent)), least))


class CancelBleed(Processor):
    """Takes each track out of the other channels that hear it. A channel without bleed stays as it is."""

    costly = True
    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="How much of the bleed is taken out.")

    _into: dict[int, list[Crosstalk]]
    """By channel."""
    _gains: dict[int, np.float32]
    """Of the power, for each channel that has a talker."""
    _handover: Handover
    _size: int

    def start(self, audio: Audio, microphones: Microphones) -> None:
        microphones.require_channels_of(audio)
        self._size, self._handover, self._into = frame_size(WINDOW_MS, audio.rate), Handover(), {}
        frequencies_hz = np.fft.rfftfreq(self._size, 1 / audio.rate).astype(np.float64)
        for leak in microphones.leaks:
            self._into.setdefault(leak.into - 1, []).append(Crosstalk(leak.source - 1, leak.level_db, frequencies_hz))
        gains_db = {track.main: track.gain_db for track in microphones.tracks}
        used = {it for leak in microphones.leaks for it in (leak.source, leak.into)}
        self._gains = {it - 1: np.float32(10 ** (gains_db[it] / 10)) for it in sorted(used & gains_db.keys())}
        if self._into:
            channels = " and ".join(", ".join(str(it + 1) for it in sorted(self._into)).rsplit(", ", 1))
            self.note(f"bleed taken out of channel{'s' * (len(self._into) > 1)} {channels}")
        else:
            self.note("no bleed was found between the channels")

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, _BEFORE_S, 2 * HANDOVER_S)

    def process(self, audio: Audio, microphones: Microphones) -> Audio:
        if not self._into:
            return self._handover.subtract(audio, None)
        span, hop = Handover.span(audio), self._size // OVERLAP
        peak = max(np.abs(audio.data).max(), np.finfo(np.float32).tiny)
        heard = {
            it: np.ascontiguousarray(analyse(audio.data[it] / peak, self._size, hop).T)
            for it in sorted({*self._into, *self._gains})
        }
        bleed = np.zeros((audio.channels, span.stop - span.start), np.float32)
        for channel, own in self._own_sounds(heard).items():
            taken = peak * synthesise(np.ascontiguousarray((heard[channel] - own).T), self._size, hop, audio.steps)
            bleed[channel] = (taken * ~_is_clipped(audio.data[channel]))[span]
            for crosstalk in self._into[channel]:
                crosstalk.end_chunk((audio.core.stop - _BEFORE_S * audio.rate) / hop)
        bleed *= self.over(audio.cut(span.start, span.stop), "amount")
        return self._handover.subtract(audio, bleed)

    def _own_sounds(self, heard: dict[int, Spectra]) -> dict[int, Spectra]:
        """Of the channels with bleed. Each round works from the talkers as the last one has cleaned them."""
        talkers, left, own = self._first_guess(heard), {it: heard[it].copy() for it in self._into}, {}
        solos = self._solos(talkers)
        is_known = all(it.path.is_known for each in self._into.values() for it in each)
        for rounds_left in reversed(range(2 if is_known else 3)):
            for channel, each in self._into.items():
                for it in each:
                    learns = not (rounds_left and it.path.is_known)
                    it.cancel(talkers[it.source], heard[channel], left[channel], learns=learns)
                powers = smoothed_power(left[channel])
                rest = np.sum([it.rest(talkers[it.source], powers, solos[it.source]) for it in each], axis=0)
                own[channel] = left[channel] * _suppression(powers, rest)
                if channel in talkers:
                    talkers[channel] = Talker.of(own[channel])
        return own

    def _first_guess(self, heard: dict[int, Spectra]) -> dict[int, Talker]:
        """A point belongs to the microphone in which it is loudest, allowing for the gains."""
        mixed = {it: Talker.of(heard[it]) for it in self._gains}
        talkers = dict(mixed)
        for channel in self._into.keys() & self._gains:
            others = sum(mixed[it.source].ringing / self._gains[it.source] for it in self._into[channel])
            share = _share(smoothed_power(heard[channel]) / self._gains[channel], np.asarray(others))
            talkers[channel] = Talker.of(heard[channel] * share)
        return talkers

    def _solos(self, talkers: dict[int, Talker]) -> dict[int, NDArray[np.bool_]]:
        """The frames around which each has the floor alone."""
        window = np.ones(_SOLO_FRAMES)
        levels = {
            channel: convolve1d(it.ringing.sum(axis=0, dtype=np.float64), window) / self._gains[channel]
            for channel, it in talkers.items()
        }
        return {channel: own > _ALONE * (sum(levels.values()) - own) for channel, own in levels.items()}
