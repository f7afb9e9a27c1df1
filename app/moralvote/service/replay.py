"""Recomputing the decisions in a decision log."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from moralvote.decision.calls import CALLS, DILEMMAS
from moralvote.decision.candidates import VOTE
from moralvote.decision.catalog import Catalog
from moralvote.decision.model import Model
from moralvote.decision.policy.principles import Policy
from moralvote.decision.risk.curves import InjuryCurves, load_curves
from moralvote.decision.spellings import unboxed
from moralvote.errors import DataError, RequestError
from moralvote.service.log_format import OLD_RISK_VERSION
from moralvote.service.log_reading import Record

# Labels, which are checked against the record instead, and prose, which may be reworded.
_LABELS = ("decision_id", "model", "policy", "curves")
_PROSE = ("summary", "warnings")
_PROSE_OF_A_GROUPED_REASON = ("label", "winner", "runner_up")
# Fields that the responses in older logs lack. Any other that is missing is a difference.
_ADDED_LATER = ("grouped_reasons",)
_CREDITS = ("decided_by", "principles")


class _Missing:
    def __repr__(self) -> str:
        return "missing"


class Difference(NamedTuple):
    line: int
    id: str
    what: str


@dataclass
class ReplayReport:
    replayed: int = 0
    different: int = 0
    torn_lines: list[int] = field(default_factory=list)
    # Decisions made again with something other than what the log names, by what was swapped.
    swapped: Counter[str] = field(default_factory=Counter)
    # Risks that 0.2.0 valued. Only their winners are compared, and that fails no replay.
    unverified: int = 0
    corrected: list[Difference] = field(default_factory=list)


def first_difference(
    logged: Any, now: Any, rounding: float = DILEMMAS.rounding, place: str = ""
) -> str | None:
    """Say where two JSON values first differ by more than rounding, if they do."""
    if logged == now:
        return None
    if isinstance(logged, dict) and isinstance(now, dict):
        parts = [
            (logged.get(key, _Missing()), now.get(key, _Missing()), f"{place}.{key}")
            for key in logged | now
        ]
    elif isinstance(logged, list) and isinstance(now, list) and len(logged) == len(now):
        pairs = enumerate(zip(logged, now, strict=True))
        parts = [(old, new, f"{place}[{index}]") for index, (old, new) in pairs]
    else:
        numbers = isinstance(logged, int | float) and isinstance(now, float)
        if numbers and math.isclose(logged, now, rel_tol=rounding, abs_tol=rounding):
            return None
        return f"{place.removeprefix('.')} was {logged!r:.300}, now {now!r:.300}"
    for old, new, inner_place in parts:
        if what := first_difference(old, new, rounding, inner_place):
            return what
    return None


def _without(fields: Any, names: Iterable[str]) -> Any:
    if not isinstance(fields, dict):
        return fields
    return {name: value for name, value in fields.items() if name not in names}


def _findings(response: dict[str, Any], left_out: Iterable[str] = ()) -> dict[str, Any]:
    findings: dict[str, Any] = _without(response, (*_LABELS, *_PROSE, *left_out))
    if isinstance(reasons := findings.get("grouped_reasons"), list):
        findings["grouped_reasons"] = [_without(one, _PROSE_OF_A_GROUPED_REASON) for one in reasons]
    return findings


def _verdict(response: Any) -> dict[str, Any]:
    if isinstance(response.get("ranking"), list):
        places = [place for place in response["ranking"] if isinstance(place, dict)]
        return {"ranking": " ".join(f"{place.get('rank')}:{place.get('id')}" for place in places)}
    return {"winner": response.get("winner"), "winners": response.get("winners")}


def _winners(response: dict[str, Any]) -> dict[str, Any]:
    if isinstance(response.get("ranking"), list):
        places = [place for place in response["ranking"] if isinstance(place, dict)]
        return {"winners": " ".join(str(one.get("id")) for one in places if one.get("rank") == 1)}
    return _verdict(response)


def _was_miscredited(logged: dict[str, Any], now: dict[str, Any], principle: str) -> bool:
    """Whether `principle`, which puts humans first, was credited with what the vote did anyway."""
    if now.get("decided_by") != VOTE:
        return False
    if logged.get("decided_by") == principle:
        return True
    effects = logged.get("principles")
    if logged.get("decided_by") != VOTE or not isinstance(effects, list):
        return False
    others = [
        [one for one in some if not (isinstance(one, dict) and one.get("name") == principle)]
        for some in (effects, now.get("principles", []))
    ]
    return others[0] == others[1]


def _contradiction(record: Record) -> str | None:
    """Where a record's parts disagree about what decided it."""
    if record.response.get("decision_id") != record.id:
        return "the answer has another decision_id than its line"
    for part, digest in record.digests.items():
        if record.named_in_response(part, "digest") != digest:
            return f"the answer has another {part} digest than its line"
        asked, used = unboxed(record.request.get(part)), record.named_in_response(part)
        if asked and asked != used:
            return f"the request names the {part} {asked!r}, and the answer {used!r}"
    return None


class StandIns(NamedTuple):
    """What the user gave, which may therefore take the place of what a record names."""

    has_models: bool  # the catalog's: one of the same name, or else the first
    policies: list[Policy]  # one of the same name
    trial: Policy | None  # for every record's policy
    curves: list[InjuryCurves]  # those of the same name, or else the first


class Replayer:
    """Matches each record to a model, a policy and injury curves: by digest, or to a stand-in."""

    def __init__(self, catalog: Catalog, stand_ins: StandIns, path: Path) -> None:
        self._catalog, self._stand_ins, self._path = catalog, stand_ins, path
        self._models = {model.digest: model for model in catalog.models.values()}
        self._policies = {policy.digest: policy for policy in catalog.policies.values()}
        self._curves = {one.digest: one for one in stand_ins.curves or [load_curves()]}
        self.report = ReplayReport()

    def differences(self, records: Iterable[Record]) -> Iterator[Difference]:
        """Decide each record again, and yield those that differ. Raises DataError."""
        for record in records:
            self.report.replayed += 1
            if what := _contradiction(record) or self._compare(record):
                self.report.different += 1
                yield Difference(record.line, record.id, what)

    def _lacking(self, record: Record, part: str, how: str, flag: str) -> DataError:
        name, digest = record.named_in_response(part), record.digests[part][:12]
        return DataError(
            f"{self._path}, line {record.line}: decided {how} {name!r}; "
            f"give its file with {flag} (its digest starts {digest})"
        )

    def _model(self, record: Record) -> Model:
        if model := self._models.get(record.digests["model"]):
            return model
        if not self._stand_ins.has_models:
            raise self._lacking(record, "model", "by the model", "--model")
        name = record.named_in_response("model")
        return self._catalog.models.get(name or "", self._catalog.default)

    def _policy(self, record: Record) -> Policy | None:
        if self._stand_ins.trial or record.digests["policy"] is None:
            return self._stand_ins.trial
        name = record.named_in_response("policy")
        namesakes = (one for one in self._stand_ins.policies if one.name == name)
        if policy := self._policies.get(record.digests["policy"]) or next(namesakes, None):
            return policy
        raise self._lacking(record, "policy", "under the policy", "--policy")

    def _injury_curves(self, record: Record) -> InjuryCurves:
        if record.digests["curves"] is None:
            return load_curves()
        if curves := self._curves.get(record.digests["curves"]):
            return curves
        if not (given := self._stand_ins.curves):
            raise self._lacking(record, "curves", "with the injury curves", "--injury-curves")
        name = record.named_in_response("curves")
        return next((one for one in given if one.name == name), given[0])

    def _compare(self, record: Record) -> str | None:
        model, policy, curves = (
            self._model(record),
            self._policy(record),
            self._injury_curves(record),
        )
        used = {"model": model, "policy": policy, "curves": record.digests["curves"] and curves}
        swaps = [
            f"the {part} {one.name} ({one.digest[:12]})"
            for part, one in used.items()
            if one and one.digest != record.digests[part]
        ]
        self.report.swapped.update(swaps)
        try:
            call = CALLS[record.route]
            request = call.kind.read(
                self._catalog.request_schemas[call.kind.prefix].check(record.request)
            )
            summary = model.summary.adjusted(request.options.get("country"), policy)
            response = call.respond(request, summary, curves)
        except RequestError as error:
            return f"the request is now refused: {error}"
        if swaps:
            return first_difference(_verdict(record.response), _verdict(response))
        if call.kind.has_curves and record.version == OLD_RISK_VERSION:
            self.report.unverified += 1
            self._note_correction(record, _winners(record.response), _winners(response))
            return None
        left_out = [name for name in _ADDED_LATER if name not in record.response]
        logged, now = _findings(record.response), _findings(response, left_out)
        if (
            policy
            and policy.humans_first
            and _was_miscredited(logged, now, policy.humans_first.name)
        ):
            credits = [{name: one.pop(name, None) for name in _CREDITS} for one in (logged, now)]
            self._note_correction(record, *credits)
        return first_difference(logged, now, call.kind.rounding)

    def _note_correction(self, record: Record, logged: Any, now: Any) -> None:
        if what := first_difference(logged, now):
            self.report.corrected.append(Difference(record.line, record.id, what))


def is_used(policy: Policy, records: Iterable[Record]) -> bool:
    """Whether any record was decided under this policy, or under one of its name."""
    return any(
        policy.digest == record.digests["policy"]
        or policy.name == record.named_in_response("policy")
        for record in records
    )
