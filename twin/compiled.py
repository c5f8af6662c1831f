"""How the numerics are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# NaN and infinity keep their meaning; only the order of arithmetic may change.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_INNER: dict[str, Any] = {"_nrt": False, "forceinline": True}


def compiled(function: F) -> F:
    """Machine code that releases the GIL, kept on disk wherever a cache can be written."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))


def inner(function: F) -> F:
    """Compiled code that only compiled code calls. It may not allocate, which spares it reference counting."""
    return cast(F, numba.njit(**_OPTIONS, **_INNER)(function))


@inner
def quick_exp(x: float) -> float:
    """exp(x) to 1e-8 for |x| < 40. Unlike the library's, a loop over it turns into vector instructions."""
    y = min(max(x, -60.0), 60.0) / 256
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))))
    for _ in range(8):
        y *= y
    return y
