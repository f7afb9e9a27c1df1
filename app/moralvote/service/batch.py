"""POST /decide/batch: many decisions, in slices short enough for other callers to get through."""

import asyncio
from functools import partial

import orjson
from typing_extensions import TypedDict

from moralvote.decision.answers import Answer, Decision
from moralvote.decision.requests import Request
from moralvote.errors import RequestError
from moralvote.service.batch_reading import read_slices
from moralvote.service.problems import Problem, ProblemDetails
from moralvote.service.worker import LIGHT_ALTERNATIVES, Worker, compute, is_heavy

_LOGGED_AT_ONCE = 128
_FAULTS_AN_ITEM = 3


class BatchResults(TypedDict):
    """A decision or an error for each request, in order."""

    results: list[Decision | ProblemDetails]


async def decide_batch(worker: Worker, body: bytes) -> bytes:
    catalog = worker.shelf.catalog
    by_default, enforced = catalog.default._decide, catalog.enforced
    parts: list[bytes] = []
    decided: list[tuple[Request, Answer]] = []
    count = 0
    for items in read_slices(catalog.requests, body):
        results: list[Answer | ProblemDetails] = []
        for item in items:
            try:
                if isinstance(item, RequestError):
                    raise item
                answer: Answer
                if len(item) == 1 and len(item["alternatives"]) <= LIGHT_ALTERNATIVES:
                    answer = by_default(item, enforced)
                elif is_heavy("/decide", item):
                    answer = await worker.aside(partial(compute, catalog, "/decide", item))
                else:
                    answer = compute(catalog, "/decide", item)
                    if "rule" in item:
                        await asyncio.sleep(0)
            except RequestError as error:
                results.append(Problem.from_error(error).details(_FAULTS_AN_ITEM))
                continue
            results.append(answer)
            count += 1
            if worker.log:
                decided.append((item, answer))
        if results:
            parts += (b",", orjson.dumps(results)[1:-1])
        await asyncio.sleep(0)
    # Logged only now, since a fault at the very end of the body still refuses the whole batch.
    while worker.log and decided:
        for request, answer in decided[:_LOGGED_AT_ONCE]:
            worker.log.record("/decide", orjson.dumps(request), answer, orjson.dumps(answer))
        del decided[:_LOGGED_AT_ONCE]
        await asyncio.sleep(0)
    worker.metrics.add("decisions", count)
    return b"".join([b'{"results":[', *parts[1:], b"]}"])
