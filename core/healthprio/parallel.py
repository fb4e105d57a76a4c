"""Work on several cores. NumPy lets other threads run during its larger operations."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import Any, Generic, TypeVar

from healthprio.progress import Monitor

T = TypeVar("T")
R = TypeVar("R")
# More threads than this only queue for the interpreter.
_WORKERS = min(os.cpu_count() or 1, 3)


def in_parallel(work: Callable[[T, Monitor], R], items: Iterable[T], monitor: Monitor) -> Iterator[R]:
    """`work(item, monitor)` for each item, in order.

    The caller's callbacks run only on the caller's thread.
    """
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2 or _WORKERS == 1:
        yield from (work(item, monitor.silent()) for item in chain(first, items))
        return
    stop, items = threading.Event(), chain(first, items)
    running: deque[Future[R]] = deque()
    with ThreadPoolExecutor(_WORKERS) as pool:
        try:
            while True:
                for item in islice(items, _WORKERS + 1 - len(running)):
                    running.append(pool.submit(work, item, Monitor(None, stop.is_set)))
                if not running:
                    return
                while not wait([running[0]], 0.02).done:
                    monitor.check()
                yield running.popleft().result()
        finally:
            stop.set()


class once(Generic[R]):
    """`functools.cached_property` without the lock that, before Python 3.12, all instances share."""

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> R:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
