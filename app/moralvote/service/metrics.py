"""Prometheus metrics, totalled over all workers.

Each worker counts in a fixed array of its own. With several workers, the array is a mapped file
in their shared folder, and the worker that is scraped adds up all the files.

prometheus_client only writes the text. Its own multiprocess mode takes ten times as long to count
a request (7 microseconds, a fifth of a decision), and is turned on for the whole process by a
variable that must be set before it is imported, which an app mounted in another's cannot do.
"""

import logging
import mmap
import os
import time
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, product
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from moralvote.decision.catalog import Catalog
from moralvote.http.events import report
from moralvote.service.deciding import DECISION_ROUTES
from moralvote.service.shared_folder import make_private

if TYPE_CHECKING:
    from prometheus_client import Metric

ROUTES = (*DECISION_ROUTES, "/decide/batch", "/model", "/models", "other")
_OTHER_STATUS = 0
_STATUSES = (200, 400, 401, 404, 405, 408, 413, 415, 422, 500, 503, _OTHER_STATUS)
_BUCKETS = (0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.01, 0.05, 0.25, 1, 5)
_BUCKET_LABELS = (*map(str, _BUCKETS), "+Inf")
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTERS = {
    "decisions": "Decisions made, those in batches included.",
    "reloads": "Changed files taken up, counted once by each worker.",
    "reload_failures": "Changed files refused, counted once by each worker.",
    "decision_log_errors": "Writes to the decision log that failed.",
    "decision_log_dropped": "Decisions that never reached the decision log.",
}
_GAUGES = {
    "decision_log_failing": "1 while some worker cannot write the decision log.",
    "stale_files": "Files whose latest version is refused, so that an older one serves.",
}
# What each slot of the array holds.
_KEYS: tuple[object, ...] = (
    *product(ROUTES, _STATUSES),
    *product(ROUTES, (*_BUCKET_LABELS, "sum")),
    *_COUNTERS,
    *_GAUGES,
    "heartbeat",
)
_SLOT = {key: index for index, key in enumerate(_KEYS)}
# For each route: the slot of each status, of its first bucket, and of its total seconds.
_ROUTE_SLOTS = {
    route: (
        {status: _SLOT[route, status] for status in _STATUSES},
        _SLOT[route, _BUCKET_LABELS[0]],
        _SLOT[route, "sum"],
    )
    for route in ROUTES
}
# A worker that has been silent for longer is gone: its counts stay, its gauges do not.
_LONGEST_SILENCE_SECONDS = 5
_SUFFIX = ".metrics"


class Metrics:
    """One worker's counts. `folder` is shared with the other workers, if there are any."""

    def __init__(self, folder: Path | None) -> None:
        self._values: memoryview[float] = memoryview(bytearray(8 * len(_KEYS))).cast("d")
        self._file = None
        if folder:
            self._file = folder / f"{os.getpid()}-{os.urandom(4).hex()}{_SUFFIX}"
        self._sharing_has_failed = False
        self.beat()

    def observe(self, route: str, status: int, seconds: float) -> None:
        """Count a request to one of ROUTES."""
        by_status, first_bucket, total = _ROUTE_SLOTS[route]
        values = self._values
        values[by_status[status if status in by_status else _OTHER_STATUS]] += 1
        values[first_bucket + bisect_left(_BUCKETS, seconds)] += 1
        values[total] += seconds

    def add(self, counter: str, amount: int = 1) -> None:
        """Raise a counter."""
        self._values[_SLOT[counter]] += amount

    def set(self, gauge: str, value: float) -> None:
        """Set a gauge."""
        self._values[_SLOT[gauge]] = value

    def beat(self) -> None:
        """Show that this worker lives, and restore its file. Call it often, from one thread."""
        self.set("heartbeat", time.monotonic())
        if self._file is None:
            return
        try:
            if self._sharing_has_failed or not self._file.exists():
                self._move_into(self._file)
            self._sharing_has_failed = False
        except (OSError, ValueError) as error:
            if not self._sharing_has_failed:
                report("shared_folder_failed", logging.ERROR, reason=str(error))
            self._sharing_has_failed = True

    def _move_into(self, file: Path) -> None:
        make_private(file.parent)
        file.write_bytes(self._values)
        with file.open("r+b") as opened:
            mapped = memoryview(mmap.mmap(opened.fileno(), 0)).cast("d")
        mapped[:] = self._values  # again, as requests were counted meanwhile
        self._values = mapped

    def _workers(self) -> list[list[float]]:
        """Return this worker's array, and those of the others that can be read."""
        workers = [list(self._values)]
        if self._file:
            with suppress(OSError):
                for file in set(self._file.parent.glob(f"*{_SUFFIX}")) - {self._file}:
                    content = file.read_bytes()
                    if len(content) == self._values.nbytes:
                        workers.append(array("d", content).tolist())
        return workers

    def _live_workers(self) -> list[list[float]]:
        recently = time.monotonic() - _LONGEST_SILENCE_SECONDS
        return [worker for worker in self._workers() if worker[_SLOT["heartbeat"]] > recently]

    def highest(self, gauge: str) -> float:
        """Return a gauge's highest value among the live workers."""
        workers = [list(self._values), *self._live_workers()]
        return max(worker[_SLOT[gauge]] for worker in workers)

    def render(self, catalog: Catalog) -> bytes:
        """Return the totals of all workers, in Prometheus's text format."""
        from prometheus_client import generate_latest  # at the first scrape, not at start-up

        return generate_latest(SimpleNamespace(collect=lambda: self._families(catalog)))

    def _families(self, catalog: Catalog) -> "Iterator[Metric]":
        from prometheus_client import core

        workers = self._workers()
        total = {key: sum(worker[slot] for worker in workers) for key, slot in _SLOT.items()}
        requests = core.CounterMetricFamily(
            "moralvote_requests", "HTTP requests answered.", labels=("route", "status")
        )
        durations = core.HistogramMetricFamily(
            "moralvote_request_duration_seconds", "Time spent on a request.", labels=("route",)
        )
        for route in ROUTES:
            for status in _STATUSES:
                if total[route, status] or status == 200:
                    label = "other" if status == _OTHER_STATUS else str(status)
                    requests.add_metric((route, label), total[route, status])
            counts = accumulate(total[route, label] for label in _BUCKET_LABELS)
            buckets = list(zip(_BUCKET_LABELS, counts, strict=True))
            durations.add_metric((route,), buckets, total[route, "sum"])
        yield from (requests, durations)
        for name, meaning in _COUNTERS.items():
            yield core.CounterMetricFamily(f"moralvote_{name}", meaning, total[name])
        for name, meaning in _GAUGES.items():
            yield core.GaugeMetricFamily(f"moralvote_{name}", meaning, self.highest(name))
        yield core.GaugeMetricFamily(
            "moralvote_workers", "Live workers.", len(self._live_workers())
        )
        models = core.InfoMetricFamily("moralvote_model", "The models of the worker that answered.")
        for model in catalog.models.values():
            models.add_metric((), {"name": model.name, "digest": model.digest})
        yield models
