"""Work on a Dask cluster, which is an optional extra."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from drivers.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_S = 5.0
WORKERS_S = 30.0


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, with at least one worker behind it."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask. Install it with: pip install 'drytwin[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at '{address}'. Give the address that 'dask scheduler' prints, "
            "such as tcp://HOST:8786, or leave out --cluster."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKERS_S)
        except TimeoutError:
            raise InputError(f"The Dask scheduler has no workers. Start one with: dask worker {address}") from None
        yield client


def gather(
    client: Any, function: Callable[[Item], Result], items: Sequence[Item], advance: Callable[[], None]
) -> Iterator[Result]:
    """Each item's result, in order."""
    from distributed import CancelledError, KilledWorker

    futures = client.map(_Call.run, [_Call(function, item) for item in items], pure=False)
    futures.reverse()
    try:
        while futures:
            result = futures.pop().result()
            advance()
            yield result
    except (CancelledError, KilledWorker):
        raise InputError("The Dask cluster lost the work. Check its scheduler and workers, and try again.") from None
    except ModuleNotFoundError as error:
        raise InputError(f"A Dask worker lacks '{error.name}'. Install this drytwin on every worker.") from None


class _Call:
    """Opaque to Dask, which would search a tuple, list or dataclass for tasks of its own and rebuild it."""

    def __init__(self, function: Callable[[Any], Any], item: object) -> None:
        self._function, self._item = function, item

    def run(self) -> Any:
        return self._function(self._item)
