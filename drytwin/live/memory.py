"""Keeps a twin that runs for months small. Only glibc needs this."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # of `mallopt`
_LARGE_BYTES = 1 << 20


def limit_pools() -> None:
    """Large arrays go back to the system when they are freed, rather than staying in a pool of each thread."""
    for option, value in ((_MMAP_THRESHOLD, _LARGE_BYTES), (_TRIM_THRESHOLD, 2 * _LARGE_BYTES), (_ARENA_MAX, 1)):
        _call("mallopt", option, value)


def return_free_memory() -> None:
    """Such as what the compiler once took."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
