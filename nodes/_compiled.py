"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# All of fast-math but the assumption that nothing is NaN or infinite, so kernels vectorise and can still test for it.
_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}


def compiled(function: F) -> F:
    """Compile with Numba on first use. The kernel releases the GIL, and is cached on disk where that is possible."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(F, numba.njit(**options)(function))
