"""`Model.trajectories`: the calls of /trajectories/* in Python."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from moralvote.decision.calls import CALLS, TRAJECTORIES
from moralvote.decision.policy.principles import Policy
from moralvote.decision.risk.curves import InjuryCurves, load_curves
from moralvote.decision.risk.responses import RiskDecision, RiskRanking
from moralvote.decision.spellings import as_json
from moralvote.decision.summary import SummaryModel
from moralvote.decision.trajectories.responses import TrajectoryExplanation
from moralvote.decision.trajectories.schema import TRAJECTORY_SCHEMA
from moralvote.errors import RequestError

_FIELD_OF_ARRAY = {name: name for name in ("x", "y", "heading", "speed", "cost", "swerve")}
_FIELD_OF_ARRAY["ids"] = "id"


class TrajectoryModel:
    """Decisions from positions over time, with the same shapes as over HTTP.

    Give a request as a dict, or its fields as keywords, or both; a keyword wins. Any list may be a
    numpy array. In place of `alternatives`, give `x` and `y` with a row for each, and optionally
    `heading`, `speed`, `cost`, `swerve` and `ids`.

    >>> import moralvote
    >>> moralvote.load().trajectories.decide(
    ...     step=1.0,
    ...     road_users=[{"position": [18, 0]}],
    ...     x=[[0, 10, 20], [0, 7, 9]],
    ...     y=[[0, 0, 0], [0, 0, 0]],
    ...     ids=["on", "brake"],
    ... )["winner"]
    'brake'

    `policy` is as for `Model.decide`. `curves` is a file of injury curves, or what `load_curves`
    returned. Invalid input, or a model that cannot decide on risks, raises RequestError.
    """

    load_curves = staticmethod(load_curves)

    def __init__(
        self,
        summary: SummaryModel,
        resolve_policy: Callable[[Policy | str | Path | None], Policy | None],
    ) -> None:
        self._summary, self._resolve_policy = summary, resolve_policy

    def decide(self, request: Mapping[str, Any] | None = None, /, **fields: Any) -> RiskDecision:
        """Choose an alternative. Returns the winner, with every alternative's score."""
        decision: RiskDecision = self._ask("/trajectories/decide", request, fields)
        return decision

    def rank(self, request: Mapping[str, Any] | None = None, /, **fields: Any) -> RiskRanking:
        """Order the alternatives. Returns their `ranking`, best first."""
        ranking: RiskRanking = self._ask("/trajectories/rank", request, fields)
        return ranking

    def explain(
        self, request: Mapping[str, Any] | None = None, /, **fields: Any
    ) -> TrajectoryExplanation:
        """Choose, and return with the decision how the two best may meet each road user."""
        explanation: TrajectoryExplanation = self._ask("/trajectories/explain", request, fields)
        return explanation

    def _ask(self, route: str, request: Mapping[str, Any] | None, fields: Mapping[str, Any]) -> Any:
        if not isinstance(request, Mapping | None):
            raise RequestError.at(msg="give the request as a dict, or its fields as keywords")
        joined = {**(request or {}), **fields}
        given = {name: value for name, value in joined.items() if value is not None}
        policy = self._resolve_policy(given.pop("policy", None) or None)
        curves = given.pop("curves", None)
        if not isinstance(curves, InjuryCurves):
            curves = load_curves(curves)
        if given.get("model") not in (None, "", self._summary.name):
            raise RequestError.at("model", msg=f"this is the model {self._summary.name!r}")
        arrays = {name: given.pop(name) for name in _FIELD_OF_ARRAY if name in given}
        if arrays and "alternatives" in given:
            raise RequestError.at("alternatives", msg="give either these or arrays, not both")
        if arrays:
            given["alternatives"] = _alternatives_of(arrays)
        read = TRAJECTORIES.read(TRAJECTORY_SCHEMA.check(given))
        summary = self._summary.adjusted(read.options.get("country"), policy)
        return CALLS[route].respond(read, summary, curves)


def _alternatives_of(arrays: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns: dict[str, list[Any]] = {}
    for name, array in arrays.items():
        rows = as_json(array.to_numpy() if hasattr(array, "to_numpy") else array)
        if not isinstance(rows, list | range):
            raise RequestError.at(name, msg="give an array with one entry for each alternative")
        columns[name] = list(rows)
    if len(set(map(len, columns.values()))) > 1:
        found = ", ".join(f"{name} has {len(rows):,}" for name, rows in columns.items())
        raise RequestError.at(msg=f"each array needs one entry for each alternative, but {found}")
    fields = [_FIELD_OF_ARRAY[name] for name in columns]
    return [dict(zip(fields, row, strict=True)) for row in zip(*columns.values(), strict=True)]
