"""Whether a cycle that fits the partials is the transport's or the music's own.

A transport bends every partial alike, through note after note, and leaves their levels alone. Vibrato bends one voice,
starts afresh with each note and is deeper. Two close partials beat, which bends their pitch and their level together.
Small networks, fitted by `graphfx train --task wow`, weigh these features.
"""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._dsp.odds import calibration_at
from ._curve import Reals
from ._flutter import Flutter
from ._partials import Partials
from ._speed import Cycle, slope_match, unsteadiness

Kind = Literal["wow", "flutter"]

_NOTE_S = 0.4
_CLEAR_CHANGE = 0.3  # In the logarithm of a piece's variance: more than a fit to chance takes from it.
_SEMITONES = 12
_TINY = 1e-12


class Features(NamedTuple):
    log_rate_hz: float
    log_depth: float
    gain: float
    """The mean fall of the logarithm of the pieces' variances when the cycle is undone."""
    helped: float
    """The share of the partials that become clearly steadier,"""
    harmed: float
    """and that of those that were clearly steadier before."""
    explained: float
    """The cycle's share of all the bending."""
    log_notes: float
    """How many notes' worth of time bear it out."""
    log_agreement: float
    """How nearly each of those shows the whole of the cycle's depth."""
    slope_match: float
    log_pitch_classes: float
    """How many notes of the scale are helped. The harmonics of one note make about three."""
    log_partials: float
    """How many sound at a time. A test tone is alone."""
    tremolo: float
    """The correlation of the partials' levels with the cycle."""
    tilt: float
    """How much deeper it is in high partials than in low ones, whose beats bend more."""
    log_steadiness: float
    """The variance that is left in the best partials."""
    log_seconds: float


def kind_of(cycle: Cycle | Flutter) -> Kind:
    return "wow" if isinstance(cycle, Cycle) else "flutter"


def calibration_of(kind: Kind) -> Path:
    return Path(__file__).with_name(f"{kind}.json")


def _effective_count(amounts: NDArray[np.number]) -> float:
    return float(amounts.sum() ** 2 / (amounts @ amounts + _TINY))


def _log(value: float) -> float:
    return float(np.log(max(value, _TINY)))


def _tremolo(partials: Partials, speed: Reals, weights: Reals) -> float:
    """Whatever its phase in each piece."""
    levels = partials.centred(np.log(partials.strength), weights)
    waves = [partials.centred(wave[partials.frame], weights) for wave in (speed, np.gradient(speed))]
    piece = partials.piece
    fitted = sum(
        np.bincount(piece, weights * it * levels) ** 2 / (np.bincount(piece, weights * it**2) + _TINY) for it in waves
    )
    return float(np.sqrt(np.sum(fitted) / weights.sum()))


def features_of(partials: Partials, cycle: Cycle | Flutter) -> Features:
    speed, trust = cycle.speed(partials.frames), np.minimum(partials.strength, 1)
    spread, weights = unsteadiness(partials.without(speed))
    gains = np.log(unsteadiness(partials)[0] / spread)
    model, pitch = partials.centred(speed[partials.frame], weights), partials.centred(partials.pitch, weights)
    found, expected = weights * model * pitch, weights * model**2
    note = (partials.frame * partials.frame_s / _NOTE_S).astype(np.intp)
    found_by_note, expected_by_note = np.bincount(note, found), np.bincount(note, expected)
    is_high = partials.pitch > np.average(partials.pitch, weights=expected + _TINY)
    low, high = np.bincount(is_high, found, 2) / (np.bincount(is_high, expected, 2) + _TINY)
    pitch_class = np.round(partials.pitch * _SEMITONES / np.log(2)).astype(np.intp) % _SEMITONES
    return Features(
        log_rate_hz=_log(cycle.rate_hz),
        log_depth=_log(cycle.depth),
        gain=float(np.arcsinh(10 * np.average(gains, weights=trust))),
        helped=float(np.sqrt(np.average(gains > _CLEAR_CHANGE, weights=trust))),
        harmed=float(np.sqrt(np.average(gains < -_CLEAR_CHANGE, weights=trust))),
        explained=float(np.sqrt(expected.sum() / (weights @ pitch**2 + _TINY))),
        log_notes=_log(_effective_count(expected_by_note)),
        log_agreement=_log(expected.sum() / (np.linalg.norm(found_by_note - expected_by_note) + _TINY)),
        slope_match=slope_match(partials, model, weights),
        log_pitch_classes=_log(_effective_count(np.bincount(pitch_class, trust * np.maximum(gains, 0) ** 2)) + 1),
        log_partials=_log(partials.piece.size / np.unique(partials.frame).size),
        tremolo=_tremolo(partials, speed, weights),
        tilt=float(high - low),
        log_steadiness=_log(np.average(spread, weights=weights)),
        log_seconds=_log(np.unique(partials.frame).size * partials.frame_s),
    )


def probability(partials: Partials, cycle: Cycle | Flutter) -> float:
    return calibration_at(calibration_of(kind_of(cycle))).probability(features_of(partials, cycle))


def gains_by_frame(partials: Partials, speed: Reals) -> Reals:
    """How much steadier the partials in each frame become without `speed`: negative where it is not there."""
    gains = np.log(unsteadiness(partials)[0] / unsteadiness(partials.without(speed))[0])
    return np.bincount(partials.frame, gains * np.minimum(partials.strength, 1), partials.frames).astype(np.float64)
