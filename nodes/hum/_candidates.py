"""The tones in one stretch of a recording, be they interference or music."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphfx import Audio

from .._dsp.flags import joined, spans_of
from .._dsp.hum_tracking import CHANCE, Reals
from .._dsp.levels import power
from ._features import Features, features_of
from ._fitting import Guess, ToneFit, fit_tone
from ._pitches import CLOCK_REACH, MAINS_HZ, OFF_SPEED_HZ, PHONE_HZ, USB_HZ, distance, may_be_mains
from ._search import LOWEST_HZ, Search
from ._spectrogram import Spectrogram

SHORTEST_S = 0.5
_ROUNDS = 3
_NAMED_REACH = 0.012  # A share of the pitch.
_HIGHEST_COMB_HZ, LOWEST_GLIDE_HZ = 260, 400  # Where the search for any comb ends, and that for a gliding line begins.
_LONGEST_NOTE_S, _HIGHEST_NOTE_HZ = 4, 3000  # Beyond either, a tone of any pitch is worth fitting.
_MOST_TRIES = 4
_STRAY_SHARE = 0.12  # Of the evidence: what may lie off the harmonics of the true pitch.
_EDGE_FRAMES = 3


@dataclass(frozen=True)
class Candidate:
    spans_s: list[tuple[float, float]]
    opens: bool
    """Whether it already sounds where the stretch begins."""
    goes_on: bool
    first_hz: float
    last_hz: float
    hertz: float
    powers: Reals
    """(channels, harmonics), where full scale is 1. They are zero for harmonics that are not heard."""
    features: Features

    @property
    def seconds(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.spans_s)


def _true_order(fit: ToneFit, hertz: float) -> int:
    """The step between the harmonics heard, if they are those of a higher pitch. Mains hum may lack its lowest."""
    evidence = np.log(np.maximum(fit.significance / CHANCE, 1))
    least = 4 if distance(hertz, MAINS_HZ) < 0.005 else 3 if may_be_mains(hertz) else 2
    steps = range(evidence.size, least - 1, -1)
    return next((it for it in steps if evidence[it - 1 :: it].sum() > (1 - _STRAY_SHARE) * evidence.sum()), 1)


def _searches(search: Search, named_hz: float | None) -> Iterator[tuple[Callable[[], Guess | None], bool]]:
    """The likeliest pitches first, each with whether to repeat it. The others would go on finding notes."""
    if named_hz:
        yield partial(search.comb, named_hz * (1 - _NAMED_REACH), named_hz * (1 + _NAMED_REACH), (named_hz,)), True
        return

    def lasting(guess: Guess | None) -> Guess | None:
        """At any other pitch than those of the mains and of clocks, a brief tone cannot be told from a note."""
        return guess if guess and guess.is_on.sum() * search.spectrogram.frame_s > _LONGEST_NOTE_S else None

    def with_fundamental(line: Guess | None) -> Guess | None:
        return line and search.fundamental_of(line)

    yield search.phone, True
    yield partial(search.comb, PHONE_HZ * (1 - CLOCK_REACH), PHONE_HZ * (1 + CLOCK_REACH)), False
    for mains_hz in MAINS_HZ:
        yield partial(search.comb, mains_hz * 0.994, mains_hz * 1.006), True
    yield partial(search.comb, *OFF_SPEED_HZ), False
    yield partial(search.comb, USB_HZ * (1 - CLOCK_REACH), USB_HZ * (1 + CLOCK_REACH)), False
    yield lambda: lasting(search.comb(OFF_SPEED_HZ[1], _HIGHEST_COMB_HZ)), False
    yield lambda: with_fundamental(lasting(search.glide(LOWEST_GLIDE_HZ, _HIGHEST_NOTE_HZ))), False
    yield lambda: with_fundamental(search.glide(_HIGHEST_NOTE_HZ, np.inf)), True
    yield lambda: with_fundamental(lasting(search.line(LOWEST_HZ, 1e5))), False


def propose_tones(audio: Audio, named_hz: float | None = None) -> Iterator[Candidate]:
    if audio.steps < SHORTEST_S * audio.rate:
        return
    spectrogram = Spectrogram(audio.data, audio.rate)
    search = Search(spectrogram)
    frame_powers = spectrogram.powers[..., 1:].sum(axis=2).mean(axis=0) / 3  # A Hann window is 1.5 bins wide.
    for next_guess, repeats in _searches(search, named_hz):
        for _ in range(_MOST_TRIES if repeats else 1):
            if (guess := next_guess()) is None:
                break
            fit = fit_tone(spectrogram, guess, rounds=_ROUNDS)
            order = 1 if named_hz else _true_order(fit, float(np.median(spectrogram.hertz_of(fit.phase)[fit.is_on])))
            if order > 1:
                fit = fit_tone(spectrogram, Guess(order * fit.phase, fit.is_on), rounds=_ROUNDS)
            hertz = spectrogram.hertz_of(fit.phase)[fit.is_on]
            if may_be_mains(float(np.median(hertz))):
                fit = fit.without_lone_tones()
            search.explain(fit, guess)
            if fit.significance.max() <= 2 * CHANCE or hertz.min() < LOWEST_HZ / 2 or not fit.gain[fit.is_on].any():
                break
            powers = power(fit.trusted[..., 0]) * np.mean(fit.gain[fit.is_on] ** 2) / 2
            recording_power = float(frame_powers[fit.is_on].mean())
            features = features_of(fit, search, powers.sum(axis=1).mean() / (recording_power + 1e-30) + 1e-12)
            yield Candidate(
                _spans_s(fit, spectrogram, audio),
                opens=bool(fit.is_on[:_EDGE_FRAMES].any()),
                goes_on=bool(fit.is_on[-_EDGE_FRAMES:].any()),
                first_hz=float(hertz[0]),
                last_hz=float(hertz[-1]),
                hertz=float(np.median(hertz)),
                powers=powers * (fit.significance > 2 * CHANCE) * spectrogram.scale**2,
                features=features.as_mains() if named_hz else features,
            )


def _spans_s(fit: ToneFit, spectrogram: Spectrogram, audio: Audio) -> list[tuple[float, float]]:
    """A frame wider on each side, so that they hold the very moments at which the tone starts and stops."""
    edges = spans_of(fit.is_on)
    samples = (edges + np.array([-1, 2])) * spectrogram.hop
    samples[edges < _EDGE_FRAMES] = 0
    samples[edges > spectrogram.frames - _EDGE_FRAMES] = audio.steps
    times_s = (audio.start + joined(samples.clip(0, audio.steps), 1)) / audio.rate
    return [(start_s, end_s) for start_s, end_s in times_s.tolist() if end_s > start_s]
