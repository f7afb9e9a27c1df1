"""A request on its way through the service: read once, weighed, and then decided."""

from typing import Any

from msgspec import Struct

from moralvote.decision.calls import CALLS, Call, Request
from moralvote.decision.catalog import Catalog
from moralvote.decision.dilemmas.shortcut import sort_plain_dilemma
from moralvote.decision.requests import Document
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.summary import SummaryModel
from moralvote.service.query_options import QueryOptions, add_options

DECISION_ROUTES = tuple(CALLS)
RISK_ROUTES = frozenset(route for route, call in CALLS.items() if call.kind.has_curves)

# What the event loop does itself: reading a body of this size, and a decision of this length.
LIGHT_BODY = 32 << 10
LIGHT_MICROSECONDS = 1100
# A planner's candidates are due within its cycle, so they have a thread of their own.
_CYCLE_MICROSECONDS = 200_000
_COMMITTEE_MICROSECONDS = 2000  # counting its members takes milliseconds, however few alternatives


class Job(Struct):
    """A valid request, with all that will decide it."""

    call: Call
    request: Request
    summary: SummaryModel
    curves: InjuryCurves
    added: QueryOptions  # what the query string added to the body
    microseconds: float

    def is_planners_cycle(self) -> bool:
        """Whether it is a quick choice among risks, which must not wait behind heavy work."""
        is_quick = self.microseconds <= _CYCLE_MICROSECONDS
        return self.call.kind.has_curves and is_quick and not self.call.counts_voters(self.request)

    def respond(self) -> Any:
        """Return the response. Raises RequestError."""
        return self.call.respond(self.request, self.summary, self.curves)


class Decided(Struct):
    """A request that has its response."""

    response: Any
    added: QueryOptions


def take_up(
    catalog: Catalog, curves: InjuryCurves, call: Call, document: Document, options: QueryOptions
) -> Job | Decided:
    """Join a request that has passed its schema with its query string. Raises RequestError."""
    added = add_options(document, options) if options else options
    summary = catalog.summary_for(document)
    if call.has_shortcut:
        response = sort_plain_dilemma(document, summary, call.name == "rank")
        if response:
            return Decided(response, added)
    request = call.kind.read(document)
    counts_voters = call.counts_voters(request)
    microseconds = request.microseconds(counts_voters)
    if counts_voters and summary.artifact.committee:
        microseconds += _COMMITTEE_MICROSECONDS
    return Job(call, request, summary, curves, added, microseconds)
