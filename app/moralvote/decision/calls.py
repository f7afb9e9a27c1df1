"""The table of calls: each kind of request can be decided, ranked or explained.

The service, the command line, replay and the Python API all go through it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

from moralvote.decision.candidates import Candidates
from moralvote.decision.dilemmas.candidates import DilemmaRequest
from moralvote.decision.dilemmas.requests import dilemma_schema
from moralvote.decision.election import Election
from moralvote.decision.explanation import explain
from moralvote.decision.request_schema import RequestSchema
from moralvote.decision.requests import DEFAULT_RULE, Document, Options
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.risk.schema import RISK_SCHEMA
from moralvote.decision.summary import SummaryModel
from moralvote.decision.trajectories.schema import TRAJECTORY_SCHEMA
from moralvote.features.schema import FeatureSchema


class Request(Protocol):
    """A request that has been read, and is valid whatever the model."""

    @property
    def options(self) -> Options:
        """The query string's options may be added to them."""

    def microseconds(self, by_population: bool) -> float:
        """Roughly how long a decision takes, by the mean model or by counting the voters."""

    def candidates(self, summary: SummaryModel, curves: InjuryCurves | None) -> Candidates:
        """Value the alternatives. None stands for the shipped curves. Raises RequestError."""


@dataclass(frozen=True)
class Kind:
    """A kind of request."""

    prefix: str  # of its routes
    schema: Callable[[FeatureSchema], RequestSchema]
    read: Callable[[Document], Request]  # checks what spans fields, and raises RequestError
    has_curves: bool  # whether its utilities rest on injury curves
    rounding: float = 1e-9  # how far its figures may differ on another processor


@cache
def _risk_reader() -> Callable[[Document], Request]:
    from moralvote.decision.risk.requests import read_risks  # start-up does not wait for numpy

    return read_risks


def _read_trajectories(document: Document) -> Request:
    from moralvote.decision.trajectories.requests import read_trajectories  # likewise

    return read_trajectories(document)


DILEMMAS = Kind("", dilemma_schema, DilemmaRequest, has_curves=False)
RISKS = Kind("/risk", lambda _: RISK_SCHEMA, lambda one: _risk_reader()(one), has_curves=True)
TRAJECTORIES = Kind(
    "/trajectories",
    lambda _: TRAJECTORY_SCHEMA,
    _read_trajectories,
    has_curves=True,
    rounding=1e-4,  # their chances are worked out in single precision
)
KINDS = (DILEMMAS, RISKS, TRAJECTORIES)

_RESPONSES: dict[str, Callable[[Candidates, str], Any]] = {
    "decide": lambda candidates, rule: Election(candidates, rule, leaders_only=True).decision(),
    "rank": lambda candidates, rule: Election(candidates, rule, leaders_only=False).ranking(),
    "explain": lambda candidates, rule: explain(Election(candidates, rule, leaders_only=True)),
}


@dataclass(frozen=True)
class Call:
    """One route's work."""

    kind: Kind
    name: str  # decide, rank or explain
    has_shortcut: bool  # whether `sort_plain_dilemma` may take its place

    def counts_voters(self, request: Request) -> bool:
        """Whether it asks the whole population, which takes far longer than the mean model."""
        return self.name == "explain" or request.options.get("rule", DEFAULT_RULE) != DEFAULT_RULE

    def respond(
        self, request: Request, summary: SummaryModel, curves: InjuryCurves | None = None
    ) -> Any:
        """Return the response. `summary` is adjusted to the request's country and policy.

        Raises RequestError if the request does not suit the model.
        """
        rule = request.options.get("rule", DEFAULT_RULE)
        return _RESPONSES[self.name](request.candidates(summary, curves), rule)


CALLS = {
    f"{kind.prefix}/{name}": Call(kind, name, kind is DILEMMAS and name != "explain")
    for kind in KINDS
    for name in _RESPONSES
}
