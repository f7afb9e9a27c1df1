"""A request about risks, read into arrays. Shapes: n road users, m alternatives."""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, cast

import numpy as np
from msgspec import Struct

from moralvote.arrays import Floats
from moralvote.decision.requests import Document, Options, read_ids
from moralvote.decision.risk.candidates import Risks
from moralvote.decision.risk.curves import InjuryCurves, load_curves
from moralvote.decision.risk.few_harms import FEW_HARMS, FewHarms
from moralvote.decision.risk.harms import Harms
from moralvote.decision.risk.injuries import StatedCollisions
from moralvote.decision.risk.schema import ROW_LIMITS, RoadUser, alternative_fault
from moralvote.decision.risk.situation import Collisions, Situation
from moralvote.decision.summary import SummaryModel
from moralvote.errors import MAX_FAULTS, Fault, RequestError
from moralvote.faults import shorten, unknown

_MOST_UNPACKED = 4000  # as Python's numbers, which take four times the memory of an array's
_ROWS_CHECKED = 1000  # for more faults, after the first


class RiskRequest(Struct):
    """A request to /risk/* or /trajectories/*."""

    options: Options
    situation: Situation

    def microseconds(self, by_population: bool) -> float:
        """The harms take their time, and a population compares every pair of alternatives."""
        count = len(self.situation.ids)
        pairs = min(count, 1000) ** 2 if by_population else 0
        return self.situation.collisions.microseconds + count + 2 * pairs

    def candidates(self, summary: SummaryModel, curves: InjuryCurves | None) -> Risks:
        """Work out the harms, and value them. Raises RequestError."""
        Risks.check(summary, self.options, len(self.situation.ids))
        situation, curves = self.situation, curves or load_curves()
        stated = situation.collisions
        is_few = isinstance(stated, StatedCollisions) and len(stated.numbers) <= 2 * FEW_HARMS
        harms = FewHarms(situation, curves) if is_few else Harms(situation, curves)
        return Risks(summary, situation, harms)


def risk_request(
    document: Document,
    users: Sequence[RoadUser],
    given_ids: Sequence[str | int | None],
    swerve: Sequence[bool],
    costs: Sequence[float],
    collisions: Collisions,
    default_negligible: float = 0.0,
) -> RiskRequest:
    """Join a request's parts with the options in its `document`. Raises RequestError."""
    ids, baseline = read_ids("alternatives", given_ids), None
    if (name := document.get("baseline")) not in (None, ""):
        if str(name) not in ids:
            message = f"it must name an alternative: {unknown('id', str(name), ids[:1000])}"
            raise RequestError.at("baseline", msg=message)
        baseline = ids.index(str(name))
    negligible = document.get("negligible", default_negligible)
    tolerance = document.get("tolerance", 0.0)
    situation = Situation(users, ids, swerve, costs, collisions, negligible, baseline, tolerance)
    return RiskRequest(cast(Options, document), situation)


def read_road_users(given: Sequence[Mapping[str, Any]]) -> list[RoadUser]:
    """Read road users that have passed the schema. Raises RequestError."""
    users: list[RoadUser] = []
    ids = read_ids("road_users", [fields.get("id") for fields in given])
    for position, name in enumerate(ids):
        user = RoadUser.from_fields(name, given[position])
        if user.mode == "passenger" and user.legality != "none":
            message = f"road user {shorten(name)!r}: a passenger takes only the legality 'none'"
            raise RequestError.at("road_users", position, "legality", msg=message)
        users.append(user)
    return users


def read_risks(document: Document) -> RiskRequest:
    """Read a request that has passed the schema. Raises RequestError."""
    users = read_road_users(document["road_users"])
    ids: list[str | int | None] = []
    swerve: list[bool] = []
    costs: list[float] = []
    states_harm: list[bool] = []
    width, zeros = len(users), [0.0] * len(users)
    numbers: list[float] = []  # each alternative's chances, then its speeds
    packed = bytearray()
    alternatives = iter(document.pop("alternatives"))
    for fields in alternatives:
        harm, chance, speed = fields.get("harm"), fields.get("collision"), fields.get("speed")
        if not (chance or speed):
            chance, speed = harm or (), zeros
        elif harm or not (chance and speed):
            chance = None
        if chance is None or len(chance) != width or len(speed) != width:
            rest = islice(chain([fields], alternatives), _ROWS_CHECKED)
            raise _row_error(rest, users, len(ids))
        numbers += chance
        numbers += speed
        if len(numbers) > _MOST_UNPACKED:
            packed += _pack(numbers)
            numbers.clear()
        states_harm.append(chance is harm)
        ids.append(fields.get("id"))
        swerve.append(fields.get("swerve", False))
        costs.append(fields.get("cost", 0.0))
    all_numbers: Sequence[float] = numbers
    if packed or len(numbers) > 2 * FEW_HARMS:
        packed += _pack(numbers)
        all_numbers = memoryview(packed).cast("d")
    collisions = StatedCollisions(users, all_numbers, states_harm)
    return risk_request(document, users, ids, swerve, costs, collisions)


def _pack(numbers: Sequence[float]) -> bytes:
    """Five times as quick as numpy's own conversion."""
    return struct.Struct(f"{len(numbers)}d").pack(*numbers)


def _row_error(
    alternatives: Iterable[Mapping[str, Any]], users: Sequence[RoadUser], first: int
) -> RequestError:
    faults = [
        alternative_fault(Fault(("alternatives", position, *loc), message), fields)
        for position, fields in enumerate(alternatives, first)
        for loc, message in _row_faults(fields, users)
    ]
    return RequestError(faults[:MAX_FAULTS], len(faults))


def _row_faults(fields: Mapping[str, Any], users: Sequence[RoadUser]) -> Iterator[Fault]:
    rows = {name: fields[name] for name in ROW_LIMITS if fields.get(name)}
    wrong = [name for name, row in rows.items() if len(row) != len(users)]
    for name in wrong:
        length = len(rows[name])
        message = f"it needs one number for each road user: {len(users)}, not {length:,}"
        if length < len(users):
            message += f". There is none for road user {shorten(users[length].id)!r}"
        elif users:
            message += f". The last is for road user {shorten(users[-1].id)!r}"
        yield Fault((name,), message)
    if users and not wrong and rows.keys() not in ({"collision", "speed"}, {"harm"}):
        yield Fault((), "give `collision` and `speed`, or else `harm` alone")


def read_risk_arrays(head: Document, arrays: Mapping[str, Any]) -> RiskRequest | None:
    """Read whole arrays, by an alternative's field, ten times as fast as their lists.

    Returns None unless they are plainly valid. `read_risks` then names the fault.
    """
    states_harm = "harm" in arrays
    if arrays.keys() & ROW_LIMITS != ({"harm"} if states_harm else {"collision", "speed"}):
        return None
    users = read_road_users(head["road_users"])
    rows: dict[str, Floats] = {}
    for name in arrays.keys() & ROW_LIMITS:
        array = arrays[name]
        if type(array) is not np.ndarray or array.dtype.kind not in "iuf":
            return None
        if (
            array.shape[1:] != (len(users),)
            or not ((array >= 0) & (array <= ROW_LIMITS[name])).all()
        ):
            return None
        rows[name] = array.astype(np.float64, copy=False)
    chance = rows["harm" if states_harm else "collision"]
    speed = np.zeros_like(chance) if states_harm else rows["speed"]
    numbers = memoryview(np.hstack([chance, speed]).tobytes()).cast("d")
    collisions = StatedCollisions(users, numbers, [states_harm] * len(chance))
    given = head.pop("alternatives")
    ids, swerve = [one.get("id") for one in given], [one.get("swerve", False) for one in given]
    return risk_request(
        head, users, ids, swerve, [one.get("cost", 0.0) for one in given], collisions
    )
