"""Threads for work on chunks of rows. Results come in order, so sums do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_POOL: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextmanager
def sharing_among(threads: int) -> Iterator[None]:
    """Meanwhile `in_order` uses so many, when this thread calls it."""
    with ThreadPoolExecutor(threads) as pool:
        token = _POOL.set((pool, threads) if threads > 1 else None)
        try:
            yield
        finally:
            _POOL.reset(token)


def in_order(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`. It runs only a few items ahead, since results may be large."""
    if (shared := _POOL.get()) is None:
        yield from map(work, items)
        return
    (pool, threads), running = shared, deque[Future[Result]]()
    for item in items:
        running.append(pool.submit(work, item))
        if len(running) > threads:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def chunks_of(n_rows: int, size: int, first: int = 0) -> list[slice]:
    return [slice(start, min(start + size, n_rows)) for start in range(first, n_rows, size)]
