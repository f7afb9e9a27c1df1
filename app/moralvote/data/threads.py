"""Overlapping the stages of a long job. Libraries do the work, so threads run side by side."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import repeat
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_AHEAD = 3
_MOST_WORKERS = 8  # each holds a batch in memory


def in_order(
    work: Callable[[_Item], _Result], items: Iterable[_Item], workers: int | None = None
) -> Generator[_Result, None, None]:
    """Like `map`, on several threads, and never more than a few items ahead of its reader."""
    workers = workers or min(os.cpu_count() or 1, _MOST_WORKERS)
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) >= workers + _AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(blocks: Iterator[bytes]) -> Generator[bytes, None, None]:
    """The same blocks, made on a thread of their own."""
    made = in_order(lambda _: next(blocks, None), repeat(None), workers=1)
    try:
        for block in made:
            if block is None:
                return
            yield block
    finally:
        made.close()
