"""One process's part of the service: turning request bodies into responses."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import orjson

from moralvote.decision.calls import CALLS
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from moralvote.decision.trajectories.schema import EXAMPLE_TRAJECTORY_REQUEST
from moralvote.http.bodies import MAX_BODY
from moralvote.service.deciding import (
    LIGHT_BODY,
    LIGHT_MICROSECONDS,
    RISK_ROUTES,
    Decided,
    Job,
    take_up,
)
from moralvote.service.decision_log import DecisionLog
from moralvote.service.log_format import log_line
from moralvote.service.metrics import Metrics
from moralvote.service.query_options import QueryOptions
from moralvote.service.registry import Registry
from moralvote.service.settings import Settings
from moralvote.service.tracing import note_decision
from moralvote.service.turns import Turns

Result = TypeVar("Result")

_WARM_UP_REQUESTS = {
    "/risk/explain": EXAMPLE_RISK_REQUEST,
    "/trajectories/decide": EXAMPLE_TRAJECTORY_REQUEST,
}


def _run(thread: ThreadPoolExecutor, work: Callable[[], Result]) -> asyncio.Future[Result]:
    return asyncio.get_running_loop().run_in_executor(thread, work)


class Worker:
    def __init__(self, registry: Registry, settings: Settings, folder: Path | None) -> None:
        self.registry = registry
        self.metrics = Metrics(folder)
        self.log = (
            DecisionLog(settings.decision_log, self.metrics) if settings.decision_log else None
        )
        # In another's process, which can end without notice, a response waits for its line.
        self._logs_first = not settings.owns_process
        # One thread each, so that requests take turns and their memory does not add up.
        self._cycle_thread = ThreadPoolExecutor(1, "moralvote-cycle")
        self._heavy_thread = ThreadPoolExecutor(1, "moralvote-heavy")
        # These bound the large bodies and the parsed batches in memory.
        self.large_turns = Turns(1)
        self.batch_turns = Turns(2)

    def read(self, route: str, body: bytes, options: QueryOptions) -> Job | Decided:
        """Read a request. Raises RequestError."""
        call, catalog = CALLS[route], self.registry.catalog
        document = catalog.request_schemas[call.kind.prefix].read(body)
        return take_up(catalog, self.registry.curves, call, document, options)

    def record(self, route: str, body: bytes, added: QueryOptions, response: Any) -> bytes:
        """Count a decision and log it. Returns the response's JSON."""
        encoded = orjson.dumps(response)
        self.metrics.add("decisions")
        if self.log:
            self.log.add(log_line(route, body, added, response, encoded))
        return encoded

    async def respond(
        self, route: str, body: bytes, options: QueryOptions, job: Job | None = None
    ) -> bytes:
        """Return the response's JSON. Give `job` if the body has been read. Raises RequestError."""
        work: Job | Decided
        if job is not None:
            work = job
        elif len(body) <= LIGHT_BODY:
            work = self.read(route, body, options)
        else:
            is_cycle = route in RISK_ROUTES and len(body) <= MAX_BODY
            read = partial(self._read_on_thread, route, body, options, is_cycle)
            work = await _run(self._cycle_thread if is_cycle else self._heavy_thread, read)
        response = work.response if isinstance(work, Decided) else await self.decide(work)
        encoded = self.record(route, body, work.added, response)
        note_decision(response["decision_id"])
        if self.log:
            await self.wait_for_log(len(body))
        return encoded

    async def decide(self, job: Job) -> Any:
        """Return a job's response, from where its weight allows. Raises RequestError."""
        if job.microseconds <= LIGHT_MICROSECONDS:
            return job.respond()
        thread = self._cycle_thread if job.is_planners_cycle() else self._heavy_thread
        return await _run(thread, job.respond)

    def _read_on_thread(
        self, route: str, body: bytes, options: QueryOptions, is_cycle_thread: bool
    ) -> Job | Decided:
        """Read a request, and decide it too unless that would hold up the planners' thread."""
        work = self.read(route, body, options)
        if isinstance(work, Decided) or (is_cycle_thread and not work.is_planners_cycle()):
            return work
        return Decided(work.respond(), work.added)

    async def in_heavy_thread(self, work: Callable[[], Result]) -> Result:
        """Do `work` when its turn comes. Cancelling this before then drops it."""
        return await _run(self._heavy_thread, work)

    async def wait_for_log(self, body_size: int) -> None:
        """A large body's lines are always waited for, so that they do not pile up in memory."""
        if self.log and (self._logs_first or body_size > MAX_BODY):
            await self.log.wait_until_written()

    def warm_up(self) -> None:
        """Import numpy on the side, so that the first /explain or planner's cycle need not."""
        self._heavy_thread.submit(self._warm_up)

    def _warm_up(self) -> None:
        catalog = self.registry.catalog
        catalog.default.warm_up()
        for schema in catalog.request_schemas.values():
            schema.prepare()
        if catalog.default.summary.victims:
            for route, example in _WARM_UP_REQUESTS.items():
                self._read_on_thread(route, orjson.dumps(example), {}, is_cycle_thread=False)

    def close(self) -> None:
        """Drop the work that is queued, and write what the log still holds."""
        for thread in (self._cycle_thread, self._heavy_thread):
            thread.shutdown(wait=False, cancel_futures=True)
        if self.log:
            self.log.close()
        self.metrics.set("heartbeat", 0)
