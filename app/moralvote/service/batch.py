"""POST /decide/batch: many decisions, in slices short enough for other callers to get through."""

import asyncio
import re
from collections import deque
from functools import partial
from time import perf_counter
from typing import Any

import orjson
from typing_extensions import TypedDict

from moralvote.decision.calls import CALLS
from moralvote.decision.requests import Document
from moralvote.decision.responses import Decision
from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import unknown
from moralvote.files import as_utf8
from moralvote.http.problems import Problem, ProblemDetails
from moralvote.json_text import CutList, find_repeated_field, repeat_error
from moralvote.service.deciding import LIGHT_BODY, Decided, Job, take_up
from moralvote.service.log_format import log_line
from moralvote.service.query_options import QueryOptions
from moralvote.service.tracing import note_batch
from moralvote.service.worker import Worker

MAX_REQUESTS = 10_000
_CALL = CALLS["/decide"]
_LIGHT_BATCH = 320 << 10  # reading it takes about two milliseconds
_PLAIN_BATCH = re.compile(rb'\{[ \r\n]*+"requests" ?:(.*)\}[\r\n]*+', re.DOTALL)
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
        self._catalog, self._curves = worker.registry.catalog, worker.registry.curves
        self._schema = self._catalog.request_schemas[_CALL.kind.prefix]
        self._slice_ends = perf_counter() + _SLICE_SECONDS
        self._results: list[Decision | ProblemDetails] = []  # of this slice
        self._response = [b'{"results":[']  # in parts, so that it is copied only once
        self.decision_ids: list[str] = []
        self.log_lines: deque[bytes] = deque()

    async def decide_all(self, body: bytes) -> None:
        """Raises RequestError only if the batch is to be refused whole."""
        if len(body) <= _LIGHT_BATCH:
            plain = _PLAIN_BATCH.fullmatch(body)
            documents = self._schema.read_list(plain[1]) if plain else None
            if documents is not None and len(documents) <= MAX_REQUESTS:
                await self._decide(documents)
                return
            requests = cut_batch(body)
        else:
            requests = await self._worker.in_heavy_thread(partial(cut_batch, body))
        for piece in requests.pieces(LIGHT_BODY):
            documents = self._schema.read_list(piece.text) if len(piece.items) > 1 else None
            if documents is not None:
                await self._decide(documents)
                continue
            positions = piece.items
            del piece  # a copy of what may be nearly the whole body
            for position in positions:
                await self._decide_text(requests.item(position), position)

    async def _decide(self, documents: list[Document]) -> None:
        catalog, curves, options, log = self._catalog, self._curves, self._options, self._worker.log
        for document in documents:
            try:
                work = take_up(catalog, curves, _CALL, document, options)
                decision = work.response if type(work) is Decided else await self._respond(work)
            except RequestError as error:
                self._refuse(error)
            else:
                self._results.append(decision)
                self.decision_ids.append(decision["decision_id"])
                if log:
                    self._log(orjson.dumps(document), {}, decision)
            if perf_counter() > self._slice_ends:
                await self.end_slice()

    async def _decide_text(self, text: bytes, position: int) -> None:
        def read() -> Job | Decided:
            document = self._schema.read(text)
            return take_up(self._catalog, self._curves, _CALL, document, self._options)

        try:
            work = read() if len(text) <= LIGHT_BODY else await self._worker.in_heavy_thread(read)
            decision = await self._respond(work)
        except MalformedRequestError as error:
            raise error.within("requests", position) from None
        except RequestError as error:
            self._refuse(error)
        else:
            self._results.append(decision)
            self.decision_ids.append(decision["decision_id"])
            if self._worker.log:
                self._log(text, work.added, decision)
        if perf_counter() > self._slice_ends:
            await self.end_slice()

    async def _respond(self, work: Job | Decided) -> Any:
        return work.response if isinstance(work, Decided) else await self._worker.decide(work)

    def _refuse(self, error: RequestError) -> None:
        self._results.append(Problem.from_error(error).details(_FAULTS_AN_ITEM))

    def _log(self, text: bytes, added: QueryOptions, decision: Decision) -> None:
        self.log_lines.append(log_line("/decide", text, added, decision, orjson.dumps(decision)))

    async def end_slice(self) -> None:
        """Encode the results so far, and let other callers through."""
        if self._results:
            if len(self._response) > 1:
                self._response.append(b",")
            self._response.append(orjson.dumps(self._results)[1:-1])
            self._results.clear()
        await asyncio.sleep(0)
        self._slice_ends = perf_counter() + _SLICE_SECONDS

    def response(self) -> bytes:
        """The JSON of all slices that have ended."""
        return b"".join([*self._response, b"]}"])


async def decide_batch(worker: Worker, body: bytes, options: QueryOptions) -> bytes:
    """Return the response's JSON. `options` apply to each request. Raises RequestError."""
    batch = _Batch(worker, options)
    await batch.decide_all(body)
    await batch.end_slice()
    # Logged only now, since a fault at the very end of the body still refuses the whole batch.
    lines = batch.log_lines
    while worker.log and lines:
        worker.log.add(b"".join(lines.popleft() for _ in range(min(len(lines), _LINES_AT_ONCE))))
        await worker.wait_for_log(len(body))
    worker.metrics.add("decisions", len(batch.decision_ids))
    note_batch(batch.decision_ids)
    return batch.response()
