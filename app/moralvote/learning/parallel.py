"""Work on all cores, with results that do not depend on how many there are."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from moralvote.threads import in_order

Job = TypeVar("Job")
Result = TypeVar("Result")

_thread = threading.local()


@cache
def _libraries() -> Any:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to the calling thread, since its rounding depends on how it splits a sum."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def in_parallel(work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
    """Run `work` on each job in threads, and yield the results in the jobs' order.

    NUMBA_NUM_THREADS sets the number of threads.
    """
    threads = min(len(jobs), getattr(numba.config, "NUMBA_NUM_THREADS"))  # noqa: B009
    if threads < 2 or getattr(_thread, "is_worker", False):
        yield from map(work, jobs)
        return

    def as_worker(job: Job) -> Result:
        _thread.is_worker = True  # work that is itself parallel then stays on this thread
        return work(job)

    yield from in_order(as_worker, jobs, threads)
