"""One process's part of the service: turning request bodies into responses."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import orjson

from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from moralvote.decision.trajectories.schema import EXAMPLE_TRAJECTORY_REQUEST
from moralvote.http.bodies import MAX_BODY
from moralvote.service.deciding import LIGHT_BODY, LIGHT_MICROSECONDS, RISK_ROUTES, Job, read_job
from moralvote.service.decision_log import DecisionLog
from moralvote.service.log_format import log_line
from moralvote.service.metrics import Metrics
from moralvote.service.query_options import QueryOptions
from moralvote.service.registry import Registry
from moralvote.service.settings import Settings
from moralvote.service.tracing import note_decision
from moralvote.service.turns import Turns

Result = TypeVar("Result")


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

    def read(self, route: str, body: bytes, options: QueryOptions) -> Job:
        """Read a request. Raises RequestError."""
        return read_job(self.registry.catalog, self.registry.curves, route, body, options)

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
        response = None
        if job is None and len(body) <= LIGHT_BODY:
            job = self.read(route, body, options)
        elif job is None:
            is_cycle = route in RISK_ROUTES and len(body) <= MAX_BODY
            work = partial(self._read_on_thread, route, body, options, is_cycle)
            job, response = await _run(self._cycle_thread if is_cycle else self._heavy_thread, work)
        if response is None and job.microseconds <= LIGHT_MICROSECONDS:
            response = job.respond()
        elif response is None:
            thread = self._cycle_thread if job.is_planners_cycle() else self._heavy_thread
            response = await _run(thread, job.respond)
        encoded = self.record(route, body, job.added, response)
        note_decision(response["decision_id"])
        if self.log:
            await self.wait_for_log(len(body))
        return encoded

    def _read_on_thread(
        self, route: str, body: bytes, options: QueryOptions, is_cycle_thread: bool
    ) -> tuple[Job, Any]:
        """The job, and its response unless that would hold up the planners' thread."""
        job = self.read(route, body, options)
        if is_cycle_thread and not job.is_planners_cycle():
            return job, None
        return job, job.respond()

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
        for schema in catalog.request_schemas.values():
            schema.prepare()
        catalog.default.warm_up()
        if catalog.default.summary.victims:
            self.read("/risk/explain", orjson.dumps(EXAMPLE_RISK_REQUEST), {}).respond()
            scene = orjson.dumps(EXAMPLE_TRAJECTORY_REQUEST)
            self.read("/trajectories/decide", scene, {}).respond()

    def close(self) -> None:
        """Drop the work that is queued, and write what the log still holds."""
        for thread in (self._cycle_thread, self._heavy_thread):
            thread.shutdown(wait=False, cancel_futures=True)
        if self.log:
            self.log.close()
        self.metrics.set("heartbeat", 0)
