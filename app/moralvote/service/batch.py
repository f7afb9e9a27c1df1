"""POST /decide/batch: many decisions, in slices short enough for other callers to get through."""

import asyncio
from functools import partial
from time import perf_counter
from typing import Any

import orjson
from pydantic_core import from_json
from typing_extensions import TypedDict

from moralvote.decision.answers import Answer, Decision
from moralvote.decision.requests import as_utf8
from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import unknown
from moralvote.service.problems import Problem, ProblemDetails
from moralvote.service.worker import Worker, compute, is_heavy

MAX_REQUESTS = 10_000
_SLICE_SECONDS = 0.0005
_FAULTS_AN_ITEM = 3


class BatchResults(TypedDict):
    """A decision or an error for each request, in order."""

    results: list[Decision | ProblemDetails]


def _parse(body: bytes) -> Any:
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        pass
    try:
        # This parser takes NaN, so that it fails only the item that holds it.
        return from_json(as_utf8(body))
    except ValueError as error:
        raise MalformedRequestError.at(msg=f"Invalid JSON: {error}") from None


def _items(body: bytes) -> list[Any]:
    batch = _parse(body)
    if not isinstance(batch, dict):
        raise RequestError.at(msg='a batch is an object: {"requests": [...]}')
    for name in batch:
        if name != "requests":
            raise RequestError.at(msg=unknown("field", name, ["requests"]))
    items = batch.get("requests")
    if not isinstance(items, list) or len(items) > MAX_REQUESTS:
        raise RequestError.at("requests", msg=f"give a list of at most {MAX_REQUESTS:,} requests")
    return items


async def decide_batch(worker: Worker, body: bytes) -> bytes:
    catalog, log = worker.shelf.catalog, worker.log
    check = catalog.requests.check
    items = _items(body)
    items.reverse()
    results: list[bytes] = []
    decided = 0
    pause_at = perf_counter() + _SLICE_SECONDS
    while items:
        item = items.pop()  # freed as we go, not in one long pause at the end
        try:
            request = check(item)
            answer: Answer
            if is_heavy("/decide", request):
                answer = await worker.aside(partial(compute, catalog, "/decide", request))
            else:
                answer = compute(catalog, "/decide", request)
        except RequestError as error:
            results.append(orjson.dumps(Problem.from_error(error).details(_FAULTS_AN_ITEM)))
        else:
            results.append(orjson.dumps(answer))
            decided += 1
            if log:
                log.record("/decide", orjson.dumps(item), answer, results[-1])
        if perf_counter() > pause_at:
            await asyncio.sleep(0)
            pause_at = perf_counter() + _SLICE_SECONDS
    worker.metrics.add("decisions", decided)
    return b'{"results":[%b]}' % b",".join(results)
