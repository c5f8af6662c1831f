"""filterpy's measurement update, without the cost of the rest of that library.

Importing filterpy loads `scipy.stats` and `scipy.ndimage`: 50 MB and over a second, for functions that `update` does
not call. So the two modules that need them are loaded only if something uses them.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

_COSTLY = "filterpy.stats", "filterpy.discrete_bayes"


class _Deferred(ModuleType):
    def logpdf(self, *arguments: Any, **keywords: Any) -> Any:
        """The one name that filterpy's own modules import."""
        return import_module(self.__name__).logpdf(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            raise AttributeError(name)
        return getattr(import_module(self.__name__), name)


def _imported() -> Callable[..., Any]:
    stand_ins = {name: _Deferred(name) for name in _COSTLY if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        update: Callable[..., Any] = import_module("filterpy.kalman").update
    finally:
        for name in stand_ins:
            del sys.modules[name]
    return update


kalman_update = _imported()
