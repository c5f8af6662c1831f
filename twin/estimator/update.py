"""filterpy's measurement update, without the cost of its likelihoods.

Importing filterpy loads `scipy.stats` and all that it needs: 45 MB and a second, for functions that `update` does not
call. So `filterpy.stats` is loaded only if something uses it.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

_STATS = "filterpy.stats"


class _Deferred(ModuleType):
    def logpdf(self, *arguments: Any, **keywords: Any) -> Any:
        """The one name that filterpy's own modules import."""
        return import_module(_STATS).logpdf(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(_STATS) is self:
            raise AttributeError(name)
        return getattr(import_module(_STATS), name)


def _imported() -> Callable[..., Any]:
    stand_in = sys.modules.setdefault(_STATS, _Deferred(_STATS))
    try:
        update: Callable[..., Any] = import_module("filterpy.kalman").update
    finally:
        if isinstance(stand_in, _Deferred):
            del sys.modules[_STATS]
    return update


kalman_update = _imported()
