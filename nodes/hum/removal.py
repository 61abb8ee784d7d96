"""Subtracts hum, buzz and tones where a timeline places them.

Nothing is notched out. A tone is fitted afresh to each stretch, as harmonics that share one drifting phase, chiefly
from the moments when no note covers them, so music at the very same frequency stays. Where the recording is likelier
without the tone, nothing is subtracted.
"""

import numpy as np
from pydantic import Field, PrivateAttr

from graphfx import Audio, Chunks, Finding, Processor, Timeline

from .._dsp.handover import Handover
from .._dsp.hum_tracking import CHANCE, STEADY_WINDOW_S, without_lone_tones
from .._dsp.spans import Spans
from ._candidates import LOWEST_GLIDE_HZ, SHORTEST_S
from ._fitting import Guess, ToneFit, fit_tone
from ._gates import edge_gate, pulse_gate
from ._pitches import CLOCK_REACH, MAINS_HZ, OFF_SPEED_HZ, PHONE_HZ, distance, may_be_mains
from ._search import Search
from ._spectrogram import Spectrogram
from ._synthesis import Samples, digital_silence, synthesise
from .meter import KINDS, Hum

_CHUNK_S = 16.0
_MARGIN_S = 0.25  # Around a span, so that the fit sees the tone start and stop.
_REACH, _GLIDE_REACH = 0.014, 0.025  # How far from a finding's pitch its tone is sought, as a share.
_ROUNDS = 5


def _guesses(search: Search, finding: Finding) -> list[Guess]:
    hertz = finding.frequency_hz
    if hertz is None and finding.kind == "tone":
        lines = search.glide(LOWEST_GLIDE_HZ, np.inf), search.line(OFF_SPEED_HZ[0], LOWEST_GLIDE_HZ)
        return [search.fundamental_of(line) for line in lines if line]
    if hertz is None:
        phone = search.phone() if finding.kind == "buzz" else None
        return [guess for guess in (search.comb(*OFF_SPEED_HZ, MAINS_HZ), phone) if guess]
    around_hz = hertz * (1 - _REACH), hertz * (1 + _REACH)
    guesses = [search.comb(*around_hz, (hertz,)) or search.line(*around_hz)]
    if distance(hertz, (PHONE_HZ,)) < _REACH:
        guesses.append(search.phone())
    if hertz >= LOWEST_GLIDE_HZ:
        guesses.append(search.glide(hertz * (1 - _GLIDE_REACH), hertz * (1 + _GLIDE_REACH)))
    return [guess for guess in guesses if guess]


def _evidence(fit: ToneFit) -> float:
    return float(np.log(np.maximum(fit.significance / CHANCE, 1)).sum())


def estimate_tone(audio: Samples, rate: int, finding: Finding) -> Samples:
    """The tone of this kind and pitch in (channels, samples), which must last half a second."""
    spectrogram = Spectrogram(audio, rate)
    guesses = _guesses(Search(spectrogram), finding)
    fits = [fit_tone(spectrogram, guess, rounds=_ROUNDS, window_s=STEADY_WINDOW_S) for guess in guesses]
    if not fits or not (fit := max(fits, key=_evidence)).trusted.any():
        return np.zeros_like(audio)
    hertz = float(np.median(spectrogram.hertz_of(fit.phase)))
    amplitudes = (without_lone_tones(fit.trusted) if may_be_mains(hertz) else fit.trusted) * spectrogram.scale
    tone = synthesise(amplitudes, fit.phase, fit.gain, spectrogram.hop, slice(0, audio.shape[1]))
    if distance(hertz, (PHONE_HZ,)) < CLOCK_REACH:
        tone *= pulse_gate(audio, tone, rate)
    else:
        tone *= edge_gate(audio, tone, fit.is_on, spectrogram.hop, rate)
    tone[digital_silence(audio, spectrogram.hop // 4)] = 0
    return tone


class RemoveTones(Processor):
    """Subtracts the hum, buzz and tones of a timeline, following their drift. All else is unchanged."""

    costly = True
    movable = ("amount",)

    amount: float = Field(default=1, ge=0, le=1, description="The share of each tone that is subtracted.")

    _findings: list[tuple[Finding, Spans]] = PrivateAttr()
    _handover: Handover = PrivateAttr()

    def start(self, audio: Audio, timeline: Timeline | Hum) -> None:
        self._handover = Handover()
        if isinstance(timeline, Hum):
            timeline = timeline.places()
        self._findings = [
            (it, Spans(Timeline(findings=[it], duration_s=timeline.duration_s), it.kind, audio=audio))
            for it in timeline.of(*KINDS)
            if (it.channel or 0) <= audio.channels
        ]

    def chunks(self) -> Chunks:
        return Chunks(_CHUNK_S, STEADY_WINDOW_S / 3, STEADY_WINDOW_S / 3)

    def process(self, audio: Audio, timeline: Timeline | Hum) -> Audio:
        span = Handover.span(audio)
        reached = audio.cut(span.start, span.stop)
        findings = [(finding, spans) for finding, spans in self._findings if spans.touch(reached)]
        if not findings or not np.any(self.amount):
            return self._handover.subtract(audio, None)
        tones = np.zeros_like(audio.data)
        for finding, spans in findings:
            rest = Audio.like(audio, audio.data - tones) if tones.any() else audio
            tones += self._estimate(rest, finding) * spans.weights(audio)
        return self._handover.subtract(audio, (np.float32(self.amount) * tones)[:, span])

    def _estimate(self, audio: Audio, finding: Finding) -> Samples:
        tone, shortest = np.zeros_like(audio.data), round(SHORTEST_S * audio.rate)
        if audio.steps < shortest:
            self.warn(f"The {finding.kind} was left in: it takes {SHORTEST_S} s of audio to measure it.")
            return tone
        first = max(round((finding.start_s - _MARGIN_S) * audio.rate) - audio.start, 0)
        first = min(first, audio.steps - shortest)
        stop = max(round((finding.end_s + _MARGIN_S) * audio.rate) - audio.start, first + shortest)
        where = slice(finding.channel - 1, finding.channel) if finding.channel else slice(None), slice(first, stop)
        tone[where] = estimate_tone(audio.data[where], audio.rate, finding)
        return tone
