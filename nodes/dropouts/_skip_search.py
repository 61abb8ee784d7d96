"""Looks for skips: a buffer was dropped or played twice, so the wave jumps although no gap is left.

Like a click, a skip is a spike in the prediction error. But after a click the old wave goes on, whereas after a skip
the same partials go on in other phases. After the start of a note, other partials do.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .._dsp.autoregression import FORWARD, Samples, fit, whiten
from .._dsp.burg import burg, predicted
from .._dsp.flags import samples_in
from .._dsp.stft import block_energies, frames_of
from .._dsp.windows import hann
from ._candidates import CONTINUITY_FEATURES, Candidate, continuity, level_db

_ORDER = 12  # Of the model that shows the spikes. It is fitted to the middle of each frame.
_FRAME_MS, _FIT_MS = 100, 25
_BLOCK_MS = 1
_FLANK_BLOCKS, _GUARD_BLOCKS = 15, 1  # The usual error is measured over a flank, beyond a guard beside the spike.
_LEAST_SPIKE = 6.5  # Times the error's RMS on the louder side. Gaussian noise gets there once in days.
_LEAST_JOIN = 8  # A lower spike counts only as another's rival.
_MOST_A_SECOND = 3
_MOST_EQUALS = 16  # More are the edges of a saw or a pulse wave, or crackle.
_MODEL_MS, _HIGHEST_ORDER = 3, 160  # Of the model that predicts across a join,
_SIDE_MS = 30  # from this much of one side.
_SMEAR_MS = 0.4  # To each side of a join, which is left out.
_REACHES_MS = (1, 4)
_NEARBY_BLOCKS = (40, 1000)
_WAYS = ("forward", "backward")

SKIP_FEATURES = (
    *("spike", "spike to sound", "spike width", "spikes near", "spikes around", "best rival", "prominence"),
    *("error before", "error after", "error change", "change", "short change", "slope change"),
    *(f"{what} {way} over {ms} ms" for way in _WAYS for ms in _REACHES_MS for what in ("miss", "surprise")),
    *CONTINUITY_FEATURES,
)


def prediction_errors(samples: Samples, rate: int) -> Samples:
    frame, model = samples_in(_FRAME_MS, rate), np.empty(_ORDER + 1)
    taper, errors = hann(min(samples_in(_FIT_MS, rate), samples.size)), np.empty_like(samples)
    for first in range(0, samples.size, frame):
        fit(samples, first + frame // 2, taper, model)
        whiten(samples, model, first, min(first + frame, samples.size), FORWARD, errors)
    return errors


def _misses(samples: Samples, rate: int, way: str) -> Iterator[tuple[str, float]]:
    """How badly the first half of (samples,) predicts the second: beside its level, and beside predicting itself."""
    join, smear, reach = samples.size // 2, samples_in(_SMEAR_MS, rate), samples_in(_REACHES_MS[-1], rate)
    model = burg(samples[: join - smear].copy(), min(samples_in(_MODEL_MS, rate), _HIGHEST_ORDER))
    across, control = (
        predicted(samples[: place - smear], model, 2 * smear + reach)[2 * smear :] - samples[place + smear :][:reach]
        for place in (join, join - 2 * smear - reach)
    )
    power = float(samples @ samples) / samples.size + 1e-30
    for ms in _REACHES_MS:
        miss_db, usual_db = (level_db(it[: samples_in(ms, rate)], power) for it in (across, control))
        yield f"miss {way} over {ms} ms", miss_db
        yield f"surprise {way} over {ms} ms", miss_db - usual_db


def _equals(peaks: np.ndarray, powers: np.ndarray, peak: int) -> int:
    """How many spikes nearby are about as strong as this one."""
    near = peaks[np.abs(peaks - peak) < _NEARBY_BLOCKS[-1]]
    return int(np.count_nonzero(powers[near] > powers[peak] / 4))


def propose_skips(samples: Samples, rate: int, core: slice) -> Iterator[Candidate]:
    """The spikes in the `core` of (samples,), the sharpest first. Each candidate is the first sample after its join."""
    block, side = samples_in(_BLOCK_MS, rate), samples_in(_SIDE_MS, rate)
    if samples.size <= 2 * side:
        return
    errors = prediction_errors(samples, rate)
    blocks, powers = frames_of(errors, block, block), block_energies(errors, block).astype(np.float64) / block
    means, shift = ndimage.uniform_filter1d(powers, _FLANK_BLOCKS), _FLANK_BLOCKS // 2 + _GUARD_BLOCKS + 1
    before, after = (np.roll(means, by) + 1e-9 * powers.max() + 1e-60 for by in (shift, -shift))
    rises = powers / np.maximum(before, after)
    peaks = np.flatnonzero((powers == ndimage.maximum_filter1d(powers, 5)) & (rises * block > _LEAST_SPIKE**2))
    spikes = np.abs(blocks[peaks]).max(axis=1) / np.sqrt(np.maximum(before, after)[peaks])
    peaks, spikes = peaks[spikes > _LEAST_SPIKE], spikes[spikes > _LEAST_SPIKE]
    places = peaks * block + np.abs(blocks[peaks]).argmax(axis=1)
    own = np.flatnonzero((places >= max(core.start, side)) & (places < min(core.stop, samples.size - side)))
    own = own[spikes[own] > _LEAST_JOIN]
    own = own[[_equals(peaks, powers, peaks[it]) <= _MOST_EQUALS for it in own]] if own.size else own
    most = _MOST_A_SECOND * (1 + (core.stop - core.start) // rate)
    for index in own[np.argsort(-spikes[own], kind="stable")][:most]:
        peak, place = int(peaks[index]), int(places[index])
        spike = np.abs(errors[place - _ORDER : place + 1])
        place += int(np.argmax(spike > spike[-1] / 4)) - _ORDER
        nearby, distances = samples[max(place - side, 0) :][: 2 * side], np.abs(peaks - peak)
        if nearby.size < 2 * side:
            continue
        power, slopes, short = float(nearby @ nearby) / nearby.size + 1e-30, np.diff(nearby), side // 4
        earlier, later, energy = nearby[:side], nearby[side:], powers[peak - 1 : peak + 2].sum()
        rival = powers[peaks[(distances < _NEARBY_BLOCKS[-1]) & (distances > 0)]].max(initial=0)
        slope_change_db = level_db(slopes[side + block :], power / 100) - level_db(slopes[: side - block], power / 100)
        features = {
            "spike": np.log(spikes[index]),
            "spike to sound": level_db(spike[-1:], power),
            "spike width": np.log(energy * block / spike[-1] ** 2),
            "spikes near": np.log(np.count_nonzero(distances < _NEARBY_BLOCKS[0])),
            "spikes around": np.log(np.count_nonzero(distances < _NEARBY_BLOCKS[1])),
            "best rival": np.log(rival / powers[peak] + 1e-3),
            "prominence": -level_db(samples[max(place - rate // 2, 0) : place + rate // 2], power),
            "error before": np.log(powers[peak - 4 : peak - 1].mean() / before[peak] + 0.01),
            "error after": np.log(powers[peak + 2 : peak + 5].mean() / after[peak] + 0.01),
            "error change": np.log(after[peak] / before[peak]),
            "change": np.arcsinh(level_db(later, power) - level_db(earlier, power)),
            "short change": np.arcsinh(level_db(later[:short], power) - level_db(earlier[-short:], power)),
            "slope change": np.arcsinh(slope_change_db),
        }
        features.update([*_misses(nearby, rate, "forward"), *_misses(nearby[::-1], rate, "backward")])
        features |= continuity(samples, place, place, rate)
        yield Candidate(place, place + 1, None, [float(features[it]) for it in SKIP_FEATURES])
