"""POST /decide/batch: many decisions, in slices short enough for other callers to get through."""

import asyncio
from collections import deque
from functools import partial
from time import perf_counter

import orjson
from typing_extensions import TypedDict

from moralvote.decision.responses import Decision
from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import unknown
from moralvote.files import as_utf8
from moralvote.http.problems import Problem, ProblemDetails
from moralvote.json_text import CutList, find_repeated_field, repeat_error
from moralvote.service.deciding import LIGHT_BODY, LIGHT_MICROSECONDS, read_job
from moralvote.service.log_format import log_line
from moralvote.service.query_options import QueryOptions
from moralvote.service.tracing import note_batch
from moralvote.service.worker import Worker

MAX_REQUESTS = 10_000
_LIGHT_BATCH = 256 << 10  # cutting it takes about a millisecond
_SLICE_SECONDS = 0.001
_LINES_AT_ONCE = 500
_FAULTS_AN_ITEM = 3


class BatchResults(TypedDict):
    """A decision or an error for each request, in order."""

    results: list[Decision | ProblemDetails]


def cut_batch(body: bytes) -> CutList:
    """Find a batch's requests, without reading them. Raises RequestError."""
    requests = CutList(as_utf8(body), "requests", MAX_REQUESTS)
    outline = requests.outline()
    batch = outline.parse()
    if not isinstance(batch, dict):
        raise RequestError.at(msg='a batch is an object: {"requests": [...]}')
    for name in batch:
        if name != "requests":
            raise RequestError.at(msg=unknown("field", name, ["requests"]))
    if place := find_repeated_field(outline.text, batch):
        raise repeat_error(place)
    if batch.get("requests") != []:
        raise RequestError.at("requests", msg=f"give a list of at most {MAX_REQUESTS:,} requests")
    return requests


class _Batch:
    """One version of each model and policy decides all of a batch."""

    def __init__(self, worker: Worker, options: QueryOptions) -> None:
        self._worker, self._options = worker, options
        self._read = partial(read_job, worker.registry.catalog, worker.registry.curves, "/decide")
        self.decision_ids: list[str] = []
        self.log_lines: deque[bytes] = deque()

    async def decide(self, text: bytes) -> Decision | ProblemDetails:
        """Raises MalformedRequestError, since a batch that is not JSON is refused whole."""
        worker = self._worker
        try:
            if len(text) <= LIGHT_BODY:
                job = self._read(text, self._options)
            else:
                job = await worker.in_heavy_thread(partial(self._read, text, self._options))
            is_light = job.microseconds <= LIGHT_MICROSECONDS
            decision: Decision = (
                job.respond() if is_light else await worker.in_heavy_thread(job.respond)
            )
        except MalformedRequestError:
            raise
        except RequestError as error:
            return Problem.from_error(error).details(_FAULTS_AN_ITEM)
        self.decision_ids.append(decision["decision_id"])
        if worker.log:
            encoded = orjson.dumps(decision)
            self.log_lines.append(log_line("/decide", text, job.added, decision, encoded))
        return decision


async def decide_batch(worker: Worker, body: bytes, options: QueryOptions) -> bytes:
    """Return the response's JSON. `options` apply to each request. Raises RequestError."""
    cut = partial(cut_batch, body)
    requests = cut() if len(body) <= _LIGHT_BATCH else await worker.in_heavy_thread(cut)
    batch = _Batch(worker, options)
    slices: list[bytes] = []
    results: list[Decision | ProblemDetails] = []
    slice_ends = perf_counter() + _SLICE_SECONDS
    for position, text in enumerate(requests.items()):
        try:
            results.append(await batch.decide(text))
        except MalformedRequestError as error:
            raise error.within("requests", position) from None
        if perf_counter() > slice_ends or position == len(requests) - 1:
            slices.append(orjson.dumps(results)[1:-1])
            results.clear()
            await asyncio.sleep(0)
            slice_ends = perf_counter() + _SLICE_SECONDS
    # Logged only now, since a fault at the very end of the body still refuses the whole batch.
    lines = batch.log_lines
    while worker.log and lines:
        worker.log.add(b"".join(lines.popleft() for _ in range(min(len(lines), _LINES_AT_ONCE))))
        await worker.wait_for_log(len(body))
    worker.metrics.add("decisions", len(batch.decision_ids))
    note_batch(batch.decision_ids)
    return b'{"results":[%b]}' % b",".join(slices)
