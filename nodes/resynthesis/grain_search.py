"""Finding grains: matching pursuit (Mallat and Zhang 1993) in which each new grain is fitted with its neighbours.

Spectrograms of the residual at several window lengths propose grains, the strongest first. A grain stays only while
its neighbours cannot make up for its loss.
"""

import numpy as np
import scipy.fft

from .._dsp.levels import power
from .._dsp.stft import transform
from .._dsp.windows import periodic_hann
from ._events import Floats
from .grain_cloud import Cloud, energy, shifted
from .grain_fit import fit
from .grain_model import COSINE, FREQUENCY, LENGTH, PARAMETERS, START, normal_equations

_MOST_ROUNDS = 12
# A round takes proposals within 12 dB of its best, so that side lobes wait until their grain is gone.
_ROUND_RANGE = 16.0
_MOST_NEIGHBOURS = 5  # Fitted together. The time grows with the cube.
_FIRST_TAPER = 0.8  # A proposal starts near the Hann window that found it.
_STILL_THERE = 0.7  # The share of its promised energy that earlier grains must have left to a proposal.
_ROUGH_ALONE, _ROUGH_TOGETHER = 1e-2, 1e-3  # Of that energy: the gain in a step at which a fit stops.
_WORTH_A_TRIAL = 30  # In prices. The estimate of a loss is so rough that a removal is tried up to here.
_LOADING = 1e-6  # On a unit diagonal, for grains that nearly coincide.


def pursue(cloud: Cloud, most: int) -> bool:
    """Add grains until only noise is left. The result is False if there are `most` grains before that."""
    for _ in range(_MOST_ROUNDS):
        before = cloud.grains
        proposals, energies = _proposals(cloud)
        for proposal, promised in zip(proposals, energies, strict=True):
            if len(cloud.grains) >= most:
                return False
            _try_adding(cloud, proposal, promised)
        if cloud.grains is before:
            break
        for grain in cloud.grains[~np.isin(cloud.grains[:, COSINE], before[:, COSINE])]:
            _try_removing(cloud, grain)
        cloud.measure_noise()
    return True


def polish(cloud: Cloud) -> None:
    """Fit every grain once more with its neighbours, and drop those that are no longer needed."""
    for grain in cloud.grains:
        if (near := cloud.neighbours(grain, _MOST_NEIGHBOURS)).size:
            cloud.try_replacing(near, cloud.grains[near], cloud.price(grain))
    for grain in cloud.grains:
        _try_removing(cloud, grain)


def _proposals(cloud: Cloud) -> tuple[Floats, Floats]:
    """Silent grains where the residual is strongest, and the energy that each promises, in falling order."""
    found = [(np.zeros((0, PARAMETERS)), np.zeros(0))]
    size = min(cloud.limits[1, LENGTH], cloud.residual.size)
    while size >= cloud.limits[0, LENGTH]:
        found.append(_spectrogram_peaks(cloud, scipy.fft.prev_fast_len(int(size), real=True)))
        size /= 2
    grains, energies = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(-energies)[: np.count_nonzero(energies > energies.max(initial=0) / _ROUND_RANGE)]
    return grains[order], energies[order]


def _spectrogram_peaks(cloud: Cloud, size: int) -> tuple[Floats, Floats]:
    window, hop = periodic_hann(size), size // 4
    energies = power(transform(cloud.residual, window, hop, 2 * size)) * (2 / energy(window))
    frequencies = np.linspace(0, np.pi, size + 1)
    around = np.pad(energies, 1)
    peaks = energies > np.maximum(cloud.threshold * cloud.floor.at(frequencies), cloud.least_price)
    peaks &= (energies > around[:-2, 1:-1]) & (energies >= around[2:, 1:-1])
    peaks &= (energies > around[1:-1, :-2]) & (energies >= around[1:-1, 2:])
    peaks[:, [0, -1]] = False
    frames, bins = np.nonzero(peaks)
    grains = np.tile([0, size, _FIRST_TAPER, 0.5, 0, 0, 0], (frames.size, 1))
    grains[:, START], grains[:, FREQUENCY] = frames * hop, frequencies[bins]
    return grains, energies[peaks]


def _try_adding(cloud: Cloud, proposal: Floats, promised: float) -> None:
    where = cloud.span(proposal[None])
    grain, residual = shifted(proposal[None], -where.start), cloud.residual[where]
    gram, gradient = normal_equations(grain, residual)
    grain[0, COSINE:] = np.linalg.solve(gram[COSINE:, COSINE:], gradient[COSINE:])
    if grain[0, COSINE:] @ gradient[COSINE:] < _STILL_THERE * promised:
        return
    grain = shifted(fit(residual, grain, cloud.limits, _ROUGH_ALONE * promised)[0], where.start)
    near = cloud.neighbours(grain[0], _MOST_NEIGHBOURS)
    group = np.vstack([cloud.grains[near], grain])
    cloud.try_replacing(near, group, cloud.price(proposal), rough=_ROUGH_TOGETHER * promised)


def _try_removing(cloud: Cloud, grain: Floats) -> None:
    near = cloud.neighbours(grain, _MOST_NEIGHBOURS)
    if near.size and _loss_without_first(cloud, cloud.grains[near]) < _WORTH_A_TRIAL * cloud.price(grain):
        cloud.try_replacing(near, cloud.grains[near[1:]], cloud.price(grain))


def _loss_without_first(cloud: Cloud, group: Floats) -> float:
    """The energy lost with the group's first grain once the others have adapted, to second order."""
    where = cloud.span(group)
    gram = normal_equations(shifted(group, -where.start), cloud.residual[where])[0][COSINE:, COSINE:]
    norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
    covariance = np.linalg.inv(gram / np.outer(norms, norms) + _LOADING * np.eye(len(gram)))
    amplitudes = group[0, COSINE:] * norms[:2]
    return float(amplitudes @ np.linalg.solve(covariance[:2, :2], amplitudes))
