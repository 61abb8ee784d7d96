"""How far the cells of an enhanced spectrum lie from what is wanted. Powers are (frames, examples, cells)."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...speech._features import CELL_BINS, CELL_HZ, FINE

COMPRESSION, PHASE_SHARE = 0.3, 0.3  # Braun and Tashev 2021.
EXACT_DB = 36
"""An error this far under the sound stops counting."""
HOPELESS_LOSS = 4.0
"""Opinion scores level off at the bottom, so examples with a greater loss than this count for less."""

# The model of hearing in ITU-T P.862: power at its listening level, Zwicker's law, and the weights of the disturbances.
_LISTENING_POWER, _THRESHOLD, _ASYMMETRY_FLOOR = 2e7, 2.0, 50.0
_ZWICKER, _SONES, _MASKED_SHARE = 0.23, 0.1866, 0.25
_ASYMMETRY_POWER, _ASYMMETRY_RANGE = 1.2, (3, 12)
_SYMMETRIC_WEIGHT, _ASYMMETRIC_WEIGHT, _SYLLABLE_FRAMES = 1.38, 0.65, 20
_BARK_STEP, _AUDIBLE_HZ = 0.5, (90, 8000)

_WIDTHS = torch.tensor(CELL_BINS / FINE, dtype=torch.float32)
_IMPORTANCE = torch.tensor(np.sqrt(CELL_BINS) / np.sqrt(CELL_BINS).sum(), dtype=torch.float32)


class Weights(NamedTuple):
    """The SNR pulls hardest where the noise is mild, which is where the other two would accept a duller voice."""

    disturbance: float
    compressed: float
    snr: float


FIRST_WEIGHTS, REFINER_WEIGHTS = Weights(0.6, 2.0, 0.14), Weights(0.8, 1.2, 0.2)


def _bark_bands() -> Tensor:
    """(cells, bands): which cells sum to each band (Zwicker and Terhardt 1980)."""
    bark = 13 * np.arctan(0.00076 * CELL_HZ) + 3.5 * np.arctan((CELL_HZ / 7500) ** 2)
    band = np.where((_AUDIBLE_HZ[0] < CELL_HZ) & (_AUDIBLE_HZ[1] > CELL_HZ), bark // _BARK_STEP, -1)
    return torch.tensor((band[:, None] == np.unique(band)[1:]) * CELL_BINS[:, None], dtype=torch.float32)


_BANDS = _bark_bands()


def _raised(values: Tensor, exponent: float) -> Tensor:
    return values.log().mul(exponent).exp()  # Several times faster than `pow`.


def disturbance(result: Tensor, wanted: Tensor, level: Tensor) -> Tensor:
    """About the points of PESQ that are lost, for each example (after Martín-Doñas and others 2018)."""
    result, wanted = (it @ _BANDS * (_LISTENING_POWER / FINE / level[:, None]) for it in (result, wanted))
    loud, wanted_loud = (_SONES * _raised(it + _THRESHOLD, _ZWICKER) for it in (result, wanted))
    audible = ((loud - wanted_loud).abs() - _MASKED_SHARE * torch.minimum(loud, wanted_loud)).relu()
    added = _raised((result + _ASYMMETRY_FLOOR) / (wanted + _ASYMMETRY_FLOOR), _ASYMMETRY_POWER)
    asymmetry = added.clamp(max=_ASYMMETRY_RANGE[1]) * (added - _ASYMMETRY_RANGE[0] + 1).clamp(0, 1).detach()
    both = torch.stack([(audible.square().mean(2) + 1e-6).sqrt(), (audible * asymmetry).mean(2) + 1e-3])
    syllables = functional.avg_pool1d(both.mT**6, _SYLLABLE_FRAMES, _SYLLABLE_FRAMES // 2, ceil_mode=True)
    symmetric, asymmetric = _raised(syllables, 1 / 3).mean(2).sqrt().unbind()
    return _SYMMETRIC_WEIGHT * symmetric + _ASYMMETRIC_WEIGHT * asymmetric


def gain_loss(logits: Tensor, heard: Tensor, wanted: Tensor, shared: Tensor) -> Tensor:
    """For each example. `shared` is the real part of what is wanted times the conjugate of what is heard."""
    gain = torch.sigmoid(logits)
    return result_loss(gain.square() * heard, heard, wanted, gain * shared, FIRST_WEIGHTS)


def result_loss(result: Tensor, heard: Tensor, wanted: Tensor, shared: Tensor, weights: Weights) -> Tensor:
    """For each example. `shared` is the real part of what is wanted times the conjugate of the result."""
    level = (wanted + 0.1 * heard).mean(0) @ _WIDTHS / 1.1 + 1e-9
    error = (result - 2 * shared + wanted).mean(0) @ _WIDTHS
    noise_db = 10 * torch.log10(error.clamp(min=0) / level + 10 ** (-EXACT_DB / 10)) + EXACT_DB

    size, wanted_size = (_raised(it + 1e-12, COMPRESSION / 2) for it in (result, wanted))
    agreement = 1 - PHASE_SHARE * (1 - shared / (result * wanted + 1e-24).sqrt())
    miss = (size * (size - 2 * agreement * wanted_size) + wanted_size.square()).mean(0) @ _IMPORTANCE
    compressed = (miss.clamp(min=0) / level**COMPRESSION + 1e-4).sqrt()
    loss = weights.disturbance * disturbance(result, wanted, level) + weights.compressed * compressed
    loss = loss + weights.snr * noise_db
    return HOPELESS_LOSS * torch.log1p(loss / HOPELESS_LOSS)
