"""`Model.risk`: the calls of /risk/* in Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

from moralvote.decision.calls import CALLS, RISKS, Request
from moralvote.decision.policy.principles import Policy
from moralvote.decision.risk.curves import InjuryCurves, load_curves
from moralvote.decision.risk.responses import RiskDecision, RiskExplanation, RiskRanking
from moralvote.decision.risk.schema import RISK_SCHEMA, ROW_LIMITS
from moralvote.decision.spellings import as_id, as_json
from moralvote.decision.summary import SummaryModel
from moralvote.errors import RequestError
from moralvote.faults import unknown

Objects = Sequence[Mapping[str, Any]]


class RiskKeywords(TypedDict, total=False):
    negligible: float
    baseline: str | int | None
    tolerance: float
    rule: str
    policy: Policy | str | Path | None
    country: str | None
    curves: InjuryCurves | str | Path | None
    # In place of `alternatives`, arrays over m alternatives and n road users.
    collision: Any  # (m, n)
    speed: Any  # (m, n)
    harm: Any  # (m, n)
    cost: Any  # (m,)
    swerve: Any  # (m,)
    ids: Any  # (m,)


_FIELD_OF_ARRAY = {name: name for name in ("collision", "speed", "harm", "cost", "swerve")}
_FIELD_OF_ARRAY["ids"] = "id"
_REQUEST_FIELDS = ("negligible", "baseline", "tolerance", "rule", "country")


class RiskModel:
    """Decisions from collision probabilities and speeds, with the same shapes as over HTTP.

    Give the alternatives as a list of dicts, or as arrays with a row for each:

        model.risk.decide(road_users, alternatives, negligible=1e-6)
        model.risk.decide(road_users, collision=chances, speed=speeds, cost=costs)

    `baseline` is the id of the alternative whose harms everyone faces anyway. `tolerance`, in
    deaths of a person, is how much more risk a lower cost may bring. `curves` is a file of injury
    curves, or what `load_curves` returned. Invalid input, or a model that
    cannot decide on risks, raises RequestError.
    """

    load_curves = staticmethod(load_curves)

    def __init__(
        self,
        summary: SummaryModel,
        resolve_policy: Callable[[Policy | str | Path | None], Policy | None],
    ) -> None:
        self._summary, self._resolve_policy = summary, resolve_policy

    def decide(
        self, road_users: Objects, alternatives: Objects | None = None, **more: Unpack[RiskKeywords]
    ) -> RiskDecision:
        """Choose an alternative. Returns the winner, with every alternative's score."""
        decision: RiskDecision = self._ask("/risk/decide", road_users, alternatives, more)
        return decision

    def rank(
        self, road_users: Objects, alternatives: Objects | None = None, **more: Unpack[RiskKeywords]
    ) -> RiskRanking:
        """Order the alternatives. Returns their `ranking`, best first."""
        ranking: RiskRanking = self._ask("/risk/rank", road_users, alternatives, more)
        return ranking

    def explain(
        self, road_users: Objects, alternatives: Objects | None = None, **more: Unpack[RiskKeywords]
    ) -> RiskExplanation:
        """Choose, and return with the decision what the two best risk for each road user."""
        explanation: RiskExplanation = self._ask("/risk/explain", road_users, alternatives, more)
        return explanation

    def _ask(
        self,
        route: str,
        road_users: Objects,
        alternatives: Objects | None,
        keywords: Mapping[str, Any],
    ) -> Any:
        for name in keywords.keys() - RiskKeywords.__annotations__:
            raise TypeError(unknown("keyword", name, list(RiskKeywords.__annotations__)))
        given = {name: value for name, value in keywords.items() if value is not None}
        head = {"road_users": road_users} | {
            one: given[one] for one in _REQUEST_FIELDS if one in given
        }
        arrays = {field: given[name] for name, field in _FIELD_OF_ARRAY.items() if name in given}
        if alternatives is None:
            request = _read_arrays(head, arrays)
        elif arrays:
            raise RequestError.at("alternatives", msg="give either these or arrays, not both")
        else:
            request = RISKS.read(RISK_SCHEMA.check(head | {"alternatives": alternatives}))
        curves = given.get("curves")
        if not isinstance(curves, InjuryCurves):
            curves = load_curves(curves)
        policy = self._resolve_policy(given.get("policy"))
        summary = self._summary.adjusted(request.options.get("country"), policy)
        return CALLS[route].respond(request, summary, curves)


def _read_arrays(head: dict[str, Any], arrays: Mapping[str, Any]) -> Request:
    """`arrays` has, for some fields of an alternative, the values of all."""
    from moralvote.decision.risk.requests import read_risk_arrays  # it needs numpy

    try:
        lengths = {name: len(values) for name, values in arrays.items()}
    except TypeError:
        raise RequestError.at(msg="give each array with one entry for each alternative") from None
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise RequestError.at(msg=f"each array needs one entry for each alternative, but {found}")
    columns = {
        name: one.to_numpy() if hasattr(one, "to_numpy") else one for name, one in arrays.items()
    }

    def document(names: Sequence[str]) -> dict[str, Any]:
        alternatives: list[dict[str, Any]] = [{} for _ in range(max(lengths.values(), default=0))]
        for name in names:
            values = as_json(columns[name])
            for alternative, value in zip(alternatives, values, strict=True):
                alternative[name] = as_id(value) if name == "id" else value
        return RISK_SCHEMA.check(head | {"alternatives": alternatives})

    without_rows = document([name for name in columns if name not in ROW_LIMITS])
    return read_risk_arrays(without_rows, columns) or RISKS.read(document(list(columns)))
