"""How the numerics are compiled, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from inspect import get_annotations, iscode, isfunction, ismodule
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import intrinsic, overload, register_jitable

from twin import compiler

F = TypeVar("F", bound=Callable[..., Any])

# NaN and infinity keep their meaning; only the order of arithmetic may change.
_FAST_MATH = {"contract": True, "arcp": True, "nsz": True}
_OPTIONS: dict[str, Any] = {
    "pipeline_class": compiler.Compiler,
    "error_model": "numpy",
    "fastmath": _FAST_MATH,
    "no_cfunc_wrapper": True,
}
_NESTED: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_INNER: dict[str, Any] = _NESTED | {"_nrt": False, "forceinline": True}
_LN_2, _ROUNDING = 0.6931471805599453, 1.5 * 2**52


class _ContentCache(FunctionCache):
    """numba's own key covers one file, so it would miss a change in a callee or a constant from another."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, str]:
        how = b"".join(Path(file).read_bytes() for file in (__file__, compiler.__file__))
        content = repr(_content(self._py_func, {}, set())).encode() + how
        return super()._index_key(sig, codegen), sha256(content).hexdigest()  # type: ignore[no-untyped-call]


def _content(value: Any, scope: dict[str, Any], seen: set[Any]) -> object:
    """All that numba freezes into a function: its bytecode, constants and named tuples, and those of its callees."""
    value = getattr(value, "py_func", value)
    inside: tuple[Any, ...] = ()
    if isfunction(value) and value.__module__.startswith("twin.") and value not in seen:
        seen.add(value)
        scope, inside = value.__globals__, (value.__code__, value.__defaults__, *get_annotations(value).values())
    elif iscode(value):
        modules = [vars(m) for name in value.co_names if ismodule(m := scope.get(name)) and "twin." in m.__name__]
        used = [names[name] for names in (scope, *modules) for name in value.co_names if name in names]
        inside = (value.co_code, value.co_names, *value.co_consts, *used)
    elif isinstance(value, type) and issubclass(value, tuple):
        inside = (*get_annotations(value), *get_annotations(value).values())
    plain = value.tolist() if hasattr(value, "flat") and not callable(value) else getattr(value, "__name__", value)
    return [_content(each, scope, seen) for each in inside] or plain


def _cached(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # numba found no folder that it may write to
        dispatcher._cache = _ContentCache(function)  # type: ignore[no-untyped-call]
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Machine code that releases the GIL. It is cached wherever a folder can be written."""
    return _cached(function)


def in_place(function: F) -> F:
    """The same for a function that makes no array. That spares it the counting of references."""
    return _cached(function, _nrt=False)


def inner(function: F) -> F:
    """Like `in_place`, but only compiled code calls it."""
    return cast(F, numba.njit(**_INNER)(function))


def anywhere(function: F) -> F:
    """Leaves a function as it is, and lets compiled code call it."""
    register_jitable(forceinline=True, **_NESTED)(function)
    return function


def exp(x: Any) -> Any:
    """NumPy's. In compiled code it is good to 1e-11, and unlike NumPy's it lets a loop use vector instructions."""
    return np.exp(x)


def log(x: Any) -> Any:
    """As `exp`, for x above zero."""
    return np.log(x)


@overload(exp, jit_options=cast(Any, _INNER))
def _exp(x: Any) -> Any:
    def scalar(x: Any) -> Any:
        """2ⁿ times a Taylor series. The sum with `_ROUNDING` has n in its lowest bits."""
        y = -300.0 if x < -300.0 else x
        y = 300.0 if y > 300.0 else y
        rounded = y * (1 / _LN_2) + _ROUNDING
        r = y - (rounded - _ROUNDING) * _LN_2
        s = r * r
        even = 1.0 + s * (1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320))))
        odd = 1.0 + s * (1 / 6 + s * (1 / 120 + s * (1 / 5040 + s * (1 / 362880))))
        return (even + r * odd) * _from_bits((_bits(rounded) + 1023) << 52)

    return scalar if isinstance(x, numba.types.Float) else exp


@overload(log, jit_options=cast(Any, _INNER))
def _log(x: Any) -> Any:
    def scalar(x: Any) -> Any:
        """n ln 2, plus the series of 2 artanh for x / 2ⁿ, which lies between √½ and √2."""
        n = (_bits(x * 2**0.5) >> 52) - 1023
        rest = x * _from_bits((1023 - n) << 52)
        r = (rest - 1) / (rest + 1)
        s = r * r
        series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * (1 / 13))))))
        return np.int32(n) * _LN_2 + 2 * r * series

    return scalar if isinstance(x, numba.types.Float) else log


def _in_lane(typing_context: Any, record: Any, lane: Any) -> Any:
    """The record that starts `lane` numbers further on. It compiles far faster than fields that are arrays would."""

    def shifted(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.bitcast(arguments[0], context.get_value_type(numba.float64).as_pointer())
        return builder.bitcast(builder.gep(numbers, [arguments[1]], inbounds=True), arguments[0].type)

    return record(record, numba.intp), shifted


in_lane: Callable[[Any, int], Any] = cast(Any, intrinsic(_in_lane))


def _reinterpreted(given: Any, taken: Any) -> Any:
    def cast_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(taken))

    return intrinsic(lambda typing_context, value: (taken(given), cast_bits))


_bits, _from_bits = _reinterpreted(numba.float64, numba.int64), _reinterpreted(numba.int64, numba.float64)
