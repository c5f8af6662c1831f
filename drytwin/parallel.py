"""The same work on many items: on every core, or on a Dask cluster."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self, TypeVar

import loky

from drivers.errors import InputError
from drytwin import dask_cluster
from drytwin.text.progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

PATIENCE_S = 1.0  # work that ends sooner would not pay for starting a process


def each(
    function: Callable[[Item], Result], items: Iterable[Item], title: str, cluster: str | None = None
) -> Iterator[Result | InputError]:
    """Yield, in order, each item's result or the InputError that it raised. Any other error ends the work.

    The function, the items and the results must pickle. `cluster` is the address of a Dask scheduler.
    """
    listed = list(items)
    with Workers(cluster) as workers, progress(title, len(listed)) as advance:
        yield from workers.map(function, listed, advance)


class Workers:
    """Processes or a cluster, kept for several rounds of work.

    This process works too, from the first moment. The others start once the work has proved long,
    and take items only when they are ready, so short work never waits for them. loky's own `map` would
    leave this process idle while the others spend seconds on their imports, which is longer than most sweeps take.
    """

    def __init__(self, cluster: str | None = None, patience_s: float | None = None) -> None:
        self._cluster = cluster
        self._client: Any = None
        self._pools: list[Any] = []
        self._lock = threading.Lock()
        self._exits = ExitStack()
        self._worthwhile_at = time.monotonic() + (patience_s or PATIENCE_S)

    def __enter__(self) -> Self:
        if self._cluster is not None:
            self._client = self._exits.enter_context(dask_cluster.connect(self._cluster))
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._exits.close()

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], advance: Callable[[], None] = lambda: None
    ) -> Iterator[Result | InputError]:
        """As `each`; `advance` is called, from any thread, as an item ends."""
        attempt = partial(_attempt, function)
        if self._client is not None:
            yield from dask_cluster.gather(self._client, attempt, items, advance)
            return
        futures: list[Future[Result | InputError]] = [Future() for _ in items]
        waiting = deque(zip(items, futures, strict=True))
        for future in futures:
            future.add_done_callback(lambda _: advance())
        delay = max(0.0, self._worthwhile_at - time.monotonic())
        helpers = [
            threading.Timer(delay, self._help, (index, attempt, waiting))
            for index in range(min(loky.cpu_count(), len(items)) - 1)
        ]
        try:
            for helper in helpers:
                helper.daemon = True
                helper.start()
            for future in futures:
                while not future.done() and _work_on_next(waiting, attempt):
                    pass
                yield future.result()
        finally:
            waiting.clear()
            for helper in helpers:
                helper.cancel()

    def _help(self, index: int, attempt: Callable[[Item], Result], waiting: deque[tuple[Item, Future[Result]]]) -> None:
        with suppress(BrokenExecutor, RuntimeError, OSError):  # a process that cannot start leaves its share to others
            with self._lock:
                if not waiting:
                    return
                while len(self._pools) <= index:
                    self._pools.append(loky.ProcessPoolExecutor(1, env={"OPENBLAS_NUM_THREADS": "1"}))
                    self._exits.callback(self._pools[-1].shutdown, kill_workers=True)
                pool = self._pools[index]
                ready = pool.submit(callable, attempt)  # unpickling it does the slow imports
            ready.result()
            while _work_on_next(waiting, lambda item: pool.submit(attempt, item).result()):
                pass


def _work_on_next(waiting: deque[tuple[Item, Future[Result]]], run: Callable[[Item], Result]) -> bool:
    try:
        item, future = waiting.popleft()
    except IndexError:
        return False
    try:
        future.set_result(run(item))
    except Exception as error:  # raised again when the item's turn comes
        future.set_exception(error)
    return True


def _attempt(function: Callable[[Item], Result], item: Item) -> Result | InputError:
    try:
        return function(item)
    except InputError as error:
        return error
