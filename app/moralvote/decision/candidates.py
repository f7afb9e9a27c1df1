"""What the election and the explanation need of a request. Dilemmas and risks both provide it.

An alternative is referred to by its position in the request.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, Self

from msgspec import Struct

from moralvote.decision.policy.measures import Measure
from moralvote.decision.responses import Breakdown, GroupedReason, Reason, Score, Version
from moralvote.decision.summary import SummaryModel
from moralvote.features.encoding import Vector

Tier = list[int]  # alternatives that nothing has told apart so far

# What `decided_by` may say, besides the name of a policy's principle.
NO_HARM, VOTE, COST = "no_harm", "vote", "cost"


class Result(Struct):
    """How an election came out."""

    winner: int
    runner_up: int | None
    decided_by: str
    finalists: Tier  # those that the principles left
    vote_leader: int  # the winner, but for a tolerance


class Candidates(Protocol):
    """A request's alternatives, as one summary model values them."""

    summary: SummaryModel
    ids: Sequence[str]
    utilities: Sequence[float]
    harmful: Sequence[bool]
    costs: Sequence[float] | None
    tolerance: float  # utilities this near the leader's tie, and the cost decides among them
    curves: Version | None  # the injury curves that the utilities rest on

    def valued_by(self, summary: SummaryModel) -> Self:
        """The same alternatives under another adjustment of the model."""

    def measure(self, measure: Measure) -> Sequence[float]:
        """Each one's value of what a principle keeps low."""

    def has_animals(self, tier: Tier) -> bool:
        """Whether the vote on these could set animals against humans."""

    def count(self, rule: str, tier: Tier) -> Sequence[float]:
        """The score of each of these under a population rule, in a vote among them alone."""

    def break_tie(self, tier: Tier) -> list[Tier]:
        """Those that the vote left equal, best first, as far as they can be told apart."""

    def scores(self) -> list[Score]:
        """Each one's entry in a response."""

    # For the explanation.

    def weights(self) -> Mapping[str, float]:
        """The weights of `term_values`."""

    def term_values(self, alternative: int) -> Vector:
        """The values that make up its utility."""

    def lead(self, result: Result, runner_up: int) -> Vector:
        """The difference on which voters choose between the winner and the runner-up."""

    def breakdowns(self, result: Result) -> list[Breakdown]:
        """The utilities that the response takes apart."""

    def grouped_reasons(
        self, pair: tuple[int, int], reasons: Sequence[Reason], breakdowns: Sequence[Breakdown]
    ) -> list[GroupedReason]:
        """The margin between the winner and the runner-up, in the words that people use."""

    def why(self, result: Result, runner_up: int, main: GroupedReason | None, vote: str) -> str:
        """What follows "'a' is chosen over 'b'", if no principle of a policy decided."""

    def warnings(self, result: Result) -> list[str]:
        """Reasons to doubt the decision that lie in the request."""

    def extras(self, result: Result) -> Mapping[str, float]:
        """The fields that only this kind's explanation has."""
