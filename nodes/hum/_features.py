"""What tells interference from a held note. Each feature is measured; the calibration weighs them."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._dsp.hum_tracking import CHANCE, Reals
from .._dsp.levels import power
from ._fitting import ToneFit, block_sums
from ._pitches import CLOCKS_HZ, MAINS_HZ, distance, may_be_mains
from ._search import Search

_BESIDE_HZ = (0.6, 8.0)
_CLEAREST_LINES = 12
_MELODY_HZ = (80, 2000)
_LINE_SPREADS = 4.0


class Features(NamedTuple):
    """Of one candidate. All but the shares and cosines are logarithms."""

    pitch: float
    off_mains: float
    may_be_mains: float
    off_clock: float
    off_scale: float
    """From the nearest semitone, with A at 440 Hz."""
    in_tune: float
    """With the other lines that sound: 1 if they lie whole semitones away."""
    company: float
    """How many other lines are held as long."""
    level: float
    """Over all that sounds with it."""
    significance: float
    clearest: float
    lines: float
    lowest_line: float
    highest_line: float
    odd_share: float
    strongest_share: float
    roughness: float
    """Instruments' harmonics fall away more evenly."""
    prominence: float
    """Over the frequencies just beside the lines, where beats, echoes and repeated notes put power."""
    unsteadiness: float
    """Of each harmonic alone."""
    sway: float
    """Of the gain that they share."""
    drift: float
    waver: float
    mono: float
    interruptions: float

    def as_mains(self) -> "Features":
        """For a pitch that the user vouches for."""
        return self._replace(**_pitch_features(MAINS_HZ[0]), in_tune=0)


def _pitch_features(hertz: float) -> dict[str, float]:
    semitones = 12 * np.log2(hertz / 440)
    return {
        "pitch": np.log(hertz),
        "off_mains": np.log(np.clip(distance(hertz, MAINS_HZ), 5e-4, 0.02)),
        "may_be_mains": may_be_mains(hertz),
        "off_clock": np.log(np.clip(distance(hertz, CLOCKS_HZ), 1e-4, 5e-3)),
        "off_scale": np.log(abs(semitones - round(semitones)) + 0.01),
    }


def _lines_of(fit: ToneFit) -> NDArray[np.intp]:
    return np.flatnonzero(fit.significance > 2 * CHANCE)


def _neighbours(search: Search, fit: ToneFit, hertz: float) -> tuple[float, float]:
    spectrogram = search.spectrogram
    first, stop = (int(edge_hz / spectrogram.fine_hz) for edge_hz in _MELODY_HZ)
    lines = search.lines[:, first:stop]
    excess = (lines - _LINE_SPREADS).clip(0).sum(axis=0)
    semitones = 12 * np.log2(np.arange(first, stop) * spectrogram.fine_hz / hertz)
    in_tune = excess @ np.cos(2 * np.pi * semitones) / (excess.sum() + 10)
    during = np.abs(spectrogram.look_centres[:, None] - np.flatnonzero(fit.is_on)).min(axis=1)
    held = lines[during == during.min()].mean(axis=0) > _LINE_SPREADS
    return float(in_tune), float(np.log1p(held.sum()))


def _purity(fit: ToneFit, frame_s: float) -> tuple[float, float]:
    clearest = np.argsort(-fit.significance)[: min(_lines_of(fit).size, _CLEAREST_LINES)]
    envelope, steady = fit.gain * fit.is_on, fit.steady[:, clearest]
    weights = fit.weights[:, clearest] * envelope
    left = weights * (fit.observed[:, clearest] - steady * envelope)
    sizes, own = weights * envelope, fit.certainty[:, clearest].mean(axis=(0, 2))

    size = scipy.fft.next_fast_len(2 * envelope.size)
    offsets_hz = np.abs(scipy.fft.fftfreq(size, frame_s))
    spectra = (power(scipy.fft.fft(left, size)) / (sizes.sum(axis=2, keepdims=True) + 1e-30)).mean(axis=0)
    rivals = spectra[:, (offsets_hz > _BESIDE_HZ[0]) & (offsets_hz < _BESIDE_HZ[1])].max(axis=1)

    errors = (power(block_sums(left)) / (block_sums(sizes) + 1e-30)).mean(axis=0).sum(axis=1)
    blocks = np.count_nonzero(block_sums(envelope))
    return float(np.log(own / (rivals + 1e-9) + 1e-9).mean()), float(np.log(errors / blocks + 1e-3).mean())


def _roughness(powers: Reals, orders: Reals) -> float:
    if orders.size < 3:
        return 0.0
    levels = np.log(powers)
    return float(np.log1p(np.std(levels - np.polyval(np.polyfit(np.log(orders), levels, 1), np.log(orders)))))


def features_of(fit: ToneFit, search: Search, level: float) -> Features:
    """The fit must have a line, and its own lines must be out of the search. `level` is a ratio of powers."""
    track_hz = search.spectrogram.hertz_of(fit.phase)
    hertz, lines = float(np.median(track_hz[fit.is_on])), _lines_of(fit)
    bends = np.diff(track_hz, prepend=track_hz[0])[fit.is_on]
    evidence = np.log(fit.significance[lines] / CHANCE)
    amplitudes = fit.steady[:, lines, 0]
    powers = power(amplitudes).mean(axis=0)
    units = amplitudes / (np.abs(amplitudes) + 1e-30)
    in_tune, company = _neighbours(search, fit, hertz)
    prominence, unsteadiness = _purity(fit, search.spectrogram.frame_s)
    return Features(
        **_pitch_features(hertz),
        in_tune=in_tune,
        company=company,
        level=np.log(level),
        significance=np.log(evidence.sum()),
        clearest=evidence.max(),
        lines=np.log(lines.size),
        lowest_line=np.log(lines[0] + 1),
        highest_line=np.log((lines[-1] + 1) * hertz),
        odd_share=evidence[lines % 2 == 0].sum() / evidence.sum(),
        strongest_share=np.log(1.01 - powers.max() / powers.sum()),
        roughness=_roughness(powers, (lines + 1).astype(np.float64)),
        prominence=prominence,
        unsteadiness=unsteadiness,
        sway=np.log(fit.gain[fit.is_on].std() + 0.01),
        drift=np.log(track_hz[fit.is_on].std() / hertz + 1e-5),
        waver=np.log(np.abs(bends).mean() / hertz + 1e-7),
        mono=evidence @ np.abs(units.sum(axis=0)) ** 2 / evidence.sum() / len(units) ** 2,
        interruptions=np.log1p(np.count_nonzero(np.diff(fit.is_on))),
    )
