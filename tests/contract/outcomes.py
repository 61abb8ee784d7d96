"""Running a subject, and comparing what comes out."""

from functools import cache

import numpy as np

from graphfx import Value
from tests.contract.spying import windows_noted

ROUNDING = 1e-4


@cache
def _synthesised(make, rate, seconds):
    audio = np.asarray(make(rate, seconds), np.float32)
    audio.flags.writeable = False
    return audio


def recording(subject, rate=None, seconds=None):
    case = subject.case
    return _synthesised(case.recording, rate or case.rate, seconds or case.seconds)


def run(subject, audio=None, rate=None, params=None, **options):
    audio = recording(subject) if audio is None else audio
    options = {"threads": 1, "layout": "channels_first"} | options
    return subject.graph(**params or {}).run(audio, rate or subject.case.rate, **options)


@cache
def _plain_run(subject):
    with windows_noted(subject.kind, subject.case.seconds) as windows_s:
        return run(subject), windows_s


def baseline(subject):
    return _plain_run(subject)[0]


def longest_window_s(subject):
    return max(_plain_run(subject)[1], default=0)


def agree(first, second, tolerance=ROUNDING):
    """Whether two outputs of any type are the same but for rounding."""
    if isinstance(first, Value):
        return agree(first.model_dump(), second.model_dump(), tolerance)
    if hasattr(first, "keys"):
        return list(first) == list(second) and all(agree(first[key], second[key], tolerance) for key in first)
    if isinstance(first, np.ndarray) and first.dtype.names:
        return all(agree(first[name], second[name], tolerance) for name in first.dtype.names)
    if (
        isinstance(first, list | tuple)
        and isinstance(second, list | tuple)
        and not all(type(it) is float for it in first)
    ):
        return len(first) == len(second) and all(agree(a, b, tolerance) for a, b in zip(first, second, strict=True))
    first, second = np.asarray(first), np.asarray(second)
    if first.shape != second.shape or first.dtype.kind not in "fc" or second.dtype.kind not in "fc":
        return np.array_equal(first, second)
    return np.linalg.norm(first - second) <= tolerance * np.linalg.norm(first) + 1e-8 * np.sqrt(first.size)
