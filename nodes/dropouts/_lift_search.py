"""Looks for tape that lifts off the head: all bands dip together, the treble most, and the same sound comes back.

Candidates are the dips of the bands' mean level, at several widths. Between two notes the sound also dips, but it
fades slowly, returns at once and returns changed. And where music repeats, a dip that belongs to it repeats too.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._dsp.autoregression import Samples
from .._dsp.stft import frame_size, transform
from .._dsp.windows import hann
from ._candidates import CONTINUITY_FEATURES, Candidate, continuity

_FRAME_MS = 5.8
_EDGES_HZ = np.array([0, 430, 950, 1900, 3800, 7500, 14000])
_BANDS = _EDGES_HZ.size - 1
_RANGE = 1e-8  # Bands further below the loudest one are empty.
_REACHES = 3 * 1.3 ** np.arange(12)  # In hops: half of a dip of 17 to 310 ms.
_LEAST_DEPTH_DB, _RIVAL_DEPTH_DB = 4.2, 1.0  # For a dip to be a candidate, and to count against one.
_SCREEN_STEPS = np.array([-1.6, -0.9, -0.35, 0.35, 0.9, 1.6])  # In reaches: a flank, the middle, the other flank.
_LEAST_MEAN_DB, _LEAST_IN_EACH_DB = 6.5, 2.5  # 99 in 100 of the simulated lifts that are accepted dip further.
_LONGEST_S = 0.3
_MOST_MISFIT = 0.45
_MOST_A_SECOND = 2
_RIVALS_S = 1.0
_NO_MATCH_DB = 20
_TWIN_FLANK = 48  # In hops: enough to tell one beat of a bar from another.
_STEPS = np.array([-3, -1.8, -1, -0.65, -0.35, -0.12, 0.12, 0.35, 0.65, 1, 1.8, 3])  # In reaches from the middle.
_FLANKS, _BOTTOM = [1, -2], slice(4, 7)  # Among the intervals between those steps.
_GROUPS = np.kron(np.eye(3), [0.5, 0.5])  # Pairs of bands: bass, middle and treble.

LIFT_FEATURES = (
    *("reach", "score", "depth", "best rival", "second rival", "usual rival", "prominence", "fit", "together"),
    *(f"{group} at step {step}" for group in ("bass", "middle", "treble") for step in range(_STEPS.size - 1)),
    *(f"{feature} of band {band}" for feature in ("depth", "level", "roughness") for band in range(_BANDS)),
    *("bass power", "power", "twin's misfit", "twin's excess", "twin's treble excess", "repeat's misfit"),
    *CONTINUITY_FEATURES,
)

Levels = NDArray[np.float64]


def _band_powers(samples: Samples, rate: int, size: int) -> Levels:
    """(bands, frames). A band above the Nyquist frequency repeats the one below."""
    spectra = transform(samples, hann(size).astype(np.float32), size // 2)
    bands = np.searchsorted(_EDGES_HZ, np.arange(spectra.shape[1]) * rate / size, "right") - 1
    present = np.minimum(np.arange(_BANDS), np.searchsorted(_EDGES_HZ * 1.1, rate / 2) - 1)
    members = np.repeat(bands[:, None] == present, 2, axis=0).astype(np.float32)
    parts = spectra.view(np.float32)
    return np.asarray((np.square(parts, out=parts) @ members).T, np.float64)


def _dips(curve: Levels) -> tuple[Levels, Levels]:
    """At each frame, how far the level lies below the lower flank at the width that suits it best; and that reach."""
    margin = int(2 * _REACHES[-1]) + 8
    sums = np.append(0, np.cumsum(np.pad(curve, margin, constant_values=curve.min())))

    def mean(first: int, stop: int) -> Levels:
        return np.asarray((sums[margin + stop :][: curve.size] - sums[margin + first :][: curve.size]) / (stop - first))

    scores = np.empty((_REACHES.size, curve.size))
    for row, reach in enumerate(_REACHES):
        inner, near, far = round(reach * 0.45), round(reach * 0.8), round(reach * 1.3) + 4
        flank = np.minimum(mean(-far, -near + 1), mean(near, far + 1))
        scores[row] = (flank - mean(-inner, inner + 1)) * (reach / _REACHES[4]) ** 0.15
    return scores.max(axis=0), _REACHES[scores.argmax(axis=0)]


def _dips_together(level_sums: Levels, middles: NDArray[np.intp], reaches: Levels) -> NDArray[np.bool_]:
    """A quick screen: between two notes some bands dip, and where the tape lifts, all those of the melody do."""
    places = (middles + np.outer(_SCREEN_STEPS, reaches) + 4 * np.trunc(_SCREEN_STEPS)[:, None] + 0.5).astype(np.intp)
    places = places.clip(0, level_sums.shape[1] - 1)
    before, inside, after = (
        (level_sums[:, stop] - level_sums[:, first]) / np.maximum(stop - first, 1)
        for first, stop in places.reshape(3, 2, -1)
    )
    depths_db = (before + after) / 2 - inside
    return np.asarray((depths_db.mean(axis=0) > _LEAST_MEAN_DB) & (depths_db[1:-1].min(axis=0) > _LEAST_IN_EACH_DB))


def _arch(curve: Levels, middle: int, reach: float) -> tuple[float, float, float]:
    """The middle and reach of the arch that, on a slope, fits a dip best; and the share of its variance left over."""
    places = np.arange(max(middle - round(1.6 * reach) - 4, 0), min(middle + round(1.6 * reach) + 5, curve.size))
    grid = np.meshgrid(middle + reach * np.linspace(-0.3, 0.3, 7), reach * 1.12 ** np.arange(-3, 5))
    middles, reaches = (it.ravel() for it in grid)
    arches = np.cos(np.pi / 2 * np.minimum(np.abs(places - middles[:, None]) / reaches[:, None], 1)) ** 2
    shapes, slope = np.vstack([arches, -curve[places]]), places - places.mean()
    shapes -= shapes.mean(axis=1, keepdims=True) + np.outer(shapes @ slope / (slope @ slope), slope)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
    best = int(np.argmax(shapes[:-1] @ shapes[-1]))
    return float(middles[best]), float(reaches[best]), 1 - float(shapes[best] @ shapes[-1]) ** 2


def _means(sums: Levels, places: Levels) -> Levels:
    """(bands, places - 1): the means between fractional places, from running sums."""
    places = np.clip(places + 0.5, 0, sums.shape[1] - 1.001)
    whole = places.astype(np.int64)
    at = sums[:, whole] + (places - whole) * (sums[:, whole + 1] - sums[:, whole])
    return np.asarray(np.diff(at) / np.maximum(np.diff(places), 1e-9))


def _spectra(levels: Levels) -> NDArray[np.complex64]:
    """Of each band's level, and of the sum of their squares: all that correlating them with a passage needs."""
    rows = np.vstack([levels, np.square(levels).sum(axis=0)]).astype(np.float32)
    return np.asarray(fft.rfft(rows, 2 * fft.next_fast_len(-(-levels.shape[1] // 2), real=True)))


def _repetition(levels: Levels, spectra: NDArray[np.complex64], middle: int, reach: int) -> list[float]:
    """Of the passage whose flanks are most like a dip's, its twin; and of that which is most like it, dip and all."""
    first, stop = max(middle - reach - _TWIN_FLANK, 0), min(middle + reach + _TWIN_FLANK + 1, levels.shape[1])
    pattern, offsets = levels[:, first:stop], np.abs(np.arange(first, stop) - middle)
    is_inside, inner = offsets <= reach, offsets <= reach / 2
    shares = np.array([where / max(where.sum(), 1) for where in (~is_inside, is_inside)])
    squares = np.square(pattern).sum(axis=0)
    kernels = np.concatenate([-2 * pattern * shares[:, None], shares[:, None]], axis=1).astype(np.float32)
    size = 2 * (spectra.shape[1] - 1)
    sums = fft.irfft((spectra * fft.rfft(kernels, size).conj()).sum(axis=1), size)
    misfits = (sums[:, : levels.shape[1] - offsets.size + 1] + (shares @ squares)[:, None]) / _BANDS
    misfits[:, max(first - 2 * reach, 0) : first + 2 * reach] = _NO_MATCH_DB**2
    of_flanks, inside = misfits.clip(0.1, _NO_MATCH_DB**2)
    twin = int(of_flanks.argmin())
    excess = (levels[:, twin : twin + stop - first] - pattern)[:, inner].mean(axis=1)
    repeat = np.min(of_flanks + inside) / 2
    return [np.log(of_flanks[twin]), *np.arcsinh([excess[:3].mean() / 3, excess[3:].mean() / 3]), np.log(repeat)]


def propose_lifts(samples: Samples, rate: int, core: slice) -> Iterator[Candidate]:
    """The dips whose middles lie in the `core` of (samples,), the deepest first."""
    size = frame_size(_FRAME_MS, rate)
    hop = size // 2
    if samples.size < 16 * size:
        return
    powers = _band_powers(samples, rate, size)
    powers = ndimage.convolve1d(powers / (powers.mean(axis=1).max() + 1e-60), np.array([0.25, 0.5, 0.25])) + _RANGE
    levels = 10 * np.log10(powers)
    curve = levels[1:].mean(axis=0)
    scores, reaches = _dips(curve)
    steps = np.abs(np.gradient(levels, axis=1))
    level_sums, power_sums, step_sums = (np.pad(it.cumsum(axis=1), ((0, 0), (1, 0))) for it in (levels, powers, steps))
    peaks = np.flatnonzero((scores == ndimage.maximum_filter1d(scores, 9)) & (scores > _RIVAL_DEPTH_DB))
    peaks = peaks[np.argsort(-scores[peaks], kind="stable")]
    distances = np.abs(peaks[:, None] - peaks)
    peaks = peaks[~np.tril(distances < 0.6 * reaches[peaks], -1).any(axis=1)]
    own = peaks[((peaks + 1) * hop >= core.start) & ((peaks + 1) * hop < core.stop) & (scores[peaks] > _LEAST_DEPTH_DB)]
    own = own[: _MOST_A_SECOND * (1 + (core.stop - core.start) // rate)]
    centred = levels - levels.mean(axis=1, keepdims=True)
    own = own[_dips_together(level_sums, own, reaches[own])]
    spectra = _spectra(centred) if own.size else np.empty((0, 0), np.complex64)
    for peak in own.tolist():
        middle, reach, misfit = _arch(curve, peak, reaches[peak])
        first, stop = round((middle + 1 - reach) * hop), round((middle + 1 + reach) * hop)
        is_inside = first >= 2 * size and stop + 2 * size <= samples.size
        if not is_inside or misfit > _MOST_MISFIT or stop - first > _LONGEST_S * rate:
            continue
        beyond = np.sign(_STEPS) * reach + (_STEPS - np.sign(_STEPS)) * (reach + 4)  # A brief dip gets longer flanks.
        places = middle + np.where(np.abs(_STEPS) > 1, beyond, _STEPS * reach)
        profile, heard, roughness = (_means(sums, places) for sums in (level_sums, power_sums, step_sums))
        flanks = profile[:, _FLANKS].mean(axis=1)
        depths = flanks - profile[:, _BOTTOM].mean(axis=1)
        rivals = np.append(scores[peaks[(np.abs(peaks - peak) < _RIVALS_S * rate / hop) & (peaks != peak)]], np.ones(5))
        around = levels[:, max(round(middle - 1.5 * reach), 0) : round(middle + 1.5 * reach) + 1]
        around = around - around.mean(axis=1, keepdims=True)
        beside, inside = heard[:, _FLANKS].mean(axis=1), heard[:, _BOTTOM].mean(axis=1) + _RANGE
        features = [
            *np.log([reach, scores[peak], max(depths.mean(), 1), rivals[0], rivals[1], rivals[4]]),
            flanks.mean() - levels[:, max(peak - round(rate / hop), 0) : peak + round(rate / hop)].mean(),
            np.log(misfit + 0.003),
            np.square(around.mean(axis=0)).mean() / (np.square(around).mean() + 1e-9),
            *np.arcsinh((_GROUPS @ (profile - flanks[:, None])).ravel() / 3),
            *np.arcsinh(depths / 3),
            *(flanks - flanks.max()),
            *np.log(roughness[:, _FLANKS].mean(axis=1) + 0.05),
            np.arcsinh(np.log(beside[0] / inside[0] + 1e-3)),
            np.arcsinh(np.log(beside.sum() / inside.sum() + 1e-3)),
            *_repetition(centred, spectra, round(middle), round(reach)),
            *continuity(samples, first + (stop - first) // 6, stop - (stop - first) // 6, rate).values(),
        ]
        yield Candidate(first, stop, max(float(depths.max()), 0), [float(it) for it in features])
