"""One process's part of the service: turning request bodies into responses."""

import asyncio
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import orjson

from moralvote.decision.risk.requests import EXAMPLE_RISK_REQUEST
from moralvote.http.bodies import MAX_BODY
from moralvote.service.deciding import (
    LIGHT_BODY,
    RISK_ROUTES,
    Load,
    compute,
    in_utf8,
    load_of,
    parse,
)
from moralvote.service.decision_log import DecisionLog
from moralvote.service.log_format import log_line
from moralvote.service.metrics import Metrics
from moralvote.service.query_options import Options, add_options, with_options
from moralvote.service.registry import Registry
from moralvote.service.settings import Settings
from moralvote.service.tracing import note_decision
from moralvote.service.turns import Turns

Result = TypeVar("Result")
# A response, and the options that the query string added to its request.
Decided = tuple[Any, Options]
Responded = tuple[str, bytes]  # the decision's id, and the response's JSON

_UP_TO_LIGHT, _UP_TO_CYCLE, _ANY_LOAD = [Load.LIGHT], [Load.LIGHT, Load.CYCLE], list(Load)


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

    def respond_if_light(self, route: str, body: bytes, options: Options) -> Responded | None:
        """None for a request that would hold up others. Raises RequestError."""
        fast_decider = self.registry.catalog.fast_decider
        is_plain = route == "/decide" and not options
        if is_plain and fast_decider and (decision := fast_decider.decide_json(body)):
            return self._conclude(route, body, decision, options)
        decided = self._decide(route, body, options, _UP_TO_LIGHT)
        return decided and self._conclude(route, body, *decided)

    async def respond(self, route: str, body: bytes, options: Options) -> bytes:
        """The response's JSON. Raises RequestError."""
        light = len(body) <= LIGHT_BODY and self.respond_if_light(route, body, options)
        decision_id, encoded = light or await self._respond_from_thread(route, body, options)
        note_decision(decision_id)
        if self.log:
            await self.wait_for_log(len(body))
        return encoded

    async def _respond_from_thread(self, route: str, body: bytes, options: Options) -> Responded:
        decide, decided = partial(self._decide, route, body, options), None
        if route in RISK_ROUTES and len(body) <= MAX_BODY:
            loop = asyncio.get_running_loop()
            decided = await loop.run_in_executor(self._cycle_thread, decide, _UP_TO_CYCLE)
        decided = decided or await self.in_heavy_thread(partial(decide, _ANY_LOAD))
        assert decided
        return self._conclude(route, body, *decided)

    def _decide(
        self, route: str, body: bytes, options: Options, loads: Collection[Load]
    ) -> Decided | None:
        """None if the request is of another load."""
        catalog = self.registry.catalog
        request = parse(catalog, route, body)
        added = add_options(request, options)
        if load_of(route, request) not in loads:
            return None
        return compute(route, request, *catalog.resolve(request), self.registry.curves), added

    def _conclude(self, route: str, body: bytes, response: Any, added: Options) -> Responded:
        encoded = orjson.dumps(response)
        self.metrics.add("decisions")
        if self.log:
            if body[:2] != b'{"':
                body = in_utf8(body)
            request = with_options(body, added) if added else body
            self.log.add(log_line(route, request, response, encoded))
        return response["decision_id"], encoded

    async def in_heavy_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._heavy_thread, work)

    async def wait_for_log(self, body_size: int) -> None:
        """A large body's lines are always waited for, so that they do not pile up in memory."""
        if self.log and (self._logs_first or body_size > MAX_BODY):
            await self.log.wait_until_written()

    def warm_up(self) -> None:
        """Import numpy on the side, so that the first /explain or planner's cycle need not."""
        model = self.registry.catalog.default
        self._heavy_thread.submit(model.warm_up)
        if model.summary.victims:
            example = orjson.dumps(EXAMPLE_RISK_REQUEST)
            self._heavy_thread.submit(self._decide, "/risk/explain", example, {}, _ANY_LOAD)

    def close(self) -> None:
        for thread in (self._cycle_thread, self._heavy_thread):
            thread.shutdown(wait=False, cancel_futures=True)
        if self.log:
            self.log.close()
        self.metrics.set("heartbeat", 0)
