"""From a request that has passed the schema to arrays, with the checks that span its fields.

Shapes: t samples.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.decision.requests import Document
from moralvote.decision.risk.schema import MAX_SPEED
from moralvote.decision.trajectories.paths import JUST_OVER, Paths
from moralvote.decision.trajectories.scene import Futures, Scene
from moralvote.decision.trajectories.schema import (
    MAX_OTHER_SAMPLES,
    MAX_OWN_SAMPLES,
    MAX_PRODUCT,
)
from moralvote.errors import RequestError
from moralvote.faults import shorten

Fields = Mapping[str, Any]


class Body(NamedTuple):
    """What is assumed of a mode, unless the request says otherwise."""

    length: float
    width: float
    mass: float
    drift: tuple[float, float]  # of its position's standard deviation: m/s along and across


CAR = Body(4.5, 1.8, 1500, (1.0, 0.12))
BODIES = {
    "pedestrian": Body(0.5, 0.5, 75, (0.5, 0.2)),
    "cyclist": Body(1.8, 0.6, 90, (0.7, 0.2)),
    "motorcyclist": Body(2.2, 0.8, 250, CAR.drift),
    "occupant": CAR,
}
MOTOR_MODES = ("motorcyclist", "occupant")
_LISTS = ("x", "y", "heading", "speed")  # of an alternative
_FIRST_ERROR = 0.1
_WAITING_DRIFT = (0.2, 0.02)  # of a motor vehicle that is never so fast, or never gets so far:
_WAITING_SPEED = _WAITING_METRES = 0.5 * JUST_OVER
_SUM_TOLERANCE = 0.002  # thirds, written with three digits, add up
_LARGEST_VARIANCE = 1e6


class Place(NamedTuple):
    """Where in the request a path was given, and whose it is."""

    loc: tuple[str | int, ...]
    name: str

    @classmethod
    def of(cls, key: str, index: int, given_id: str | int | None) -> "Place":
        noun = key.removesuffix("s").replace("_", " ")
        name = str(index if given_id is None else given_id)
        return cls((key, index), f"{noun} {shorten(name)!r}")

    def error(self, *within: str | int, msg: str) -> RequestError:
        return RequestError.at(*self.loc, *within, msg=f"{self.name}: {msg}")


@dataclass
class Labels:
    """All that alternatives say besides their paths."""

    ids: list[str | int | None] = field(default_factory=list)
    swerve: list[bool] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)


class _Future(NamedTuple):
    place: Place
    owner: int
    probability: float
    length: float
    width: float
    first_error: float = 0.0
    drift: tuple[float, float] = (0.0, 0.0)
    mode: str | None = None  # None for an obstacle


class ReadScene(NamedTuple):
    """A scene, and how its parts relate to the request's."""

    scene: Scene
    labels: Labels
    places: list[Place]  # of each future
    owners: Indices  # of each future: its place among the road users and then the obstacles
    probabilities: Floats
    vehicle_masses: dict[str, float]  # those that were given, by the name of their owner


def read_scene(document: Document) -> ReadScene:
    """Turn a checked request into arrays. Raises RequestError, which names the place."""
    users, obstacles = document.get("road_users", ()), document.get("obstacles", ())
    count = len(obstacles) + sum(len(user.get("futures", [None])) for user in users)
    alternatives, labels = _read_alternatives(document.pop("alternatives"), document["step"], count)
    reader = _FutureReader(count, alternatives.samples, alternatives.step)
    for index, user in enumerate(users):
        reader.add_road_user(user, index)
    for index, obstacle in enumerate(obstacles):
        reader.add_obstacle(obstacle, index, owner=len(users) + index)
    vehicle = document.get("vehicle", {})
    length, width = vehicle.get("length", CAR.length), vehicle.get("width", CAR.width)
    ours = {"our car": vehicle["mass"]} if "mass" in vehicle else {}
    return ReadScene(
        Scene(length, width, alternatives, reader.finish()),
        labels,
        places=[future.place for future in reader.futures],
        owners=np.array([future.owner for future in reader.futures], np.int64),
        probabilities=np.array([future.probability for future in reader.futures]),
        vehicle_masses=reader.vehicle_masses | ours,
    )


def _read_alternatives(given: Iterable[Fields], step: float, futures: int) -> tuple[Paths, Labels]:
    labels, packed = Labels(), bytearray()
    for index, fields in enumerate(given):
        if index == 0:
            samples = len(fields["x"])
            most = _most_alternatives(samples, futures)
            pack, unknown = Struct(f"{len(_LISTS) * samples}d").pack, [np.nan] * samples
        if index == most:
            raise _too_many_alternatives(most, samples, futures)
        x, y = fields["x"], fields["y"]
        heading, speed = fields.get("heading", unknown), fields.get("speed", unknown)
        if not samples == len(x) == len(y) == len(heading) == len(speed):
            name = next(name for name in _LISTS if len(fields.get(name, unknown)) != samples)
            place = Place.of("alternatives", index, fields.get("id"))
            raise _wrong_length(place, name, len(fields[name]), samples)
        packed += pack(*x, *y, *heading, *speed)
        labels.ids.append(fields.get("id"))
        labels.swerve.append(fields.get("swerve", False))
        labels.cost.append(fields.get("cost", 0.0))
    x, y, heading, speed = np.frombuffer(packed).reshape(-1, len(_LISTS), samples).swapaxes(0, 1)
    position = np.empty(x.shape, complex)
    position.real, position.imag = x, y
    paths = Paths(step, position, heading.copy(), speed.copy())

    speeds = np.abs(paths.velocities())
    if speeds.max() > MAX_SPEED:
        row = int(speeds.argmax()) // (samples - 1)
        raise _too_fast(Place.of("alternatives", row, labels.ids[row]), speeds[row], step)
    too_fast = np.abs(speed) > MAX_SPEED
    if too_fast.any():
        row, sample = np.argwhere(too_fast)[0].tolist()
        place = Place.of("alternatives", row, labels.ids[row])
        raise place.error("speed", sample, msg=_beyond_any_speed(speed[row, sample]))
    return paths, labels


def _most_alternatives(samples: int, futures: int) -> int:
    if futures * samples > MAX_OTHER_SAMPLES:
        message = (
            f"{futures:,} futures and obstacles x {samples:,} samples is more than "
            f"{MAX_OTHER_SAMPLES:,}. Leave out those that are far away, or take a longer `step`"
        )
        raise RequestError.at("road_users", msg=message)
    return min(MAX_OWN_SAMPLES, MAX_PRODUCT // max(futures, 1)) // samples


def _too_many_alternatives(most: int, samples: int, futures: int) -> RequestError:
    message = (
        f"with {samples:,} samples and {futures:,} futures and obstacles, give at most {most:,} "
        f"alternatives. Alternatives x samples may be {MAX_OWN_SAMPLES:,}, and the product of all "
        f"three {MAX_PRODUCT:,}"
    )
    return RequestError.at("alternatives", msg=message)


def _wrong_length(place: Place, name: str, found: int, samples: int) -> RequestError:
    message = f"all lists have one length. This has {found:,} samples, but alternatives[0].x has"
    return place.error(name, msg=f"{message} {samples:,}")


def _beyond_any_speed(speed: float) -> str:
    return f"{speed:.4g} m/s is faster than any road user: the limit is {MAX_SPEED} m/s"


def _too_fast(place: Place, speeds: Floats, step: float) -> RequestError:
    sample = int(speeds.argmax())
    message = (
        f"`x` and `y` move {speeds[sample] * step:.4g} m from sample {sample} to the next, in a "
        f"`step` of {step:g} s. {_beyond_any_speed(speeds[sample])}"
    )
    return place.error("x", sample + 1, msg=message)


class _FutureReader:
    """Fills one row of the arrays for each future that is added."""

    def __init__(self, count: int, samples: int, step: float) -> None:
        self.futures: list[_Future] = []
        self.vehicle_masses: dict[str, float] = {}
        unknown = np.full((count, samples), np.nan)
        self._paths = Paths(step, np.empty((count, samples), complex), unknown.copy(), unknown)
        self._covariance = np.full((count, samples, 3), np.nan)
        self._seconds = step * np.arange(samples)

    def add_road_user(self, user: Fields, index: int) -> None:
        place = Place.of("road_users", index, user.get("id"))
        mode = user.get("mode", "pedestrian")
        if mode not in BODIES:
            raise place.error("mode", msg="our own passengers go in `vehicle.passengers`")
        if ("position" in user) == ("futures" in user):
            raise place.error(msg="give either `position` or `futures`")
        if mode in MOTOR_MODES and "mass" in user:
            self.vehicle_masses[place.name] = user["mass"]
        body = BODIES[mode]
        future = _Future(
            place,
            owner=index,
            probability=1.0,
            length=user.get("length", body.length),
            width=user.get("width", body.width),
            first_error=_FIRST_ERROR,
            drift=body.drift,
            mode=mode,
        )
        if "position" in user:
            self._add_steady(future, user)
            return
        for name in ("velocity", "heading"):
            if name in user:
                raise place.error(name, msg=f"`{name}` goes with `position`, not with `futures`")
        for number, probability in enumerate(_probabilities(user["futures"], place)):
            within = Place((*place.loc, "futures", number), place.name)
            given = user["futures"][number]
            self._add_sampled(future._replace(place=within, probability=probability), given)

    def add_obstacle(self, obstacle: Fields, index: int, owner: int) -> None:
        place = Place.of("obstacles", index, obstacle.get("id"))
        if "covariance" in obstacle:
            self._covariance[len(self.futures)] = obstacle["covariance"]
        future = _Future(place, owner, 1.0, obstacle["length"], obstacle["width"])
        self._add_steady(future, obstacle)

    def _add_steady(self, future: _Future, given: Fields) -> None:
        row = len(self.futures)
        velocity = complex(*given.get("velocity", (0, 0)))
        if abs(velocity) > MAX_SPEED:
            raise future.place.error("velocity", msg=_beyond_any_speed(abs(velocity)))
        self._paths.position[row] = complex(*given["position"]) + velocity * self._seconds
        if "heading" in given:
            self._paths.heading[row] = given["heading"]
        self.futures.append(future)

    def _add_sampled(self, future: _Future, given: Fields) -> None:
        row = len(self.futures)
        targets = {
            "x": self._paths.position.real,
            "y": self._paths.position.imag,
            "heading": self._paths.heading,
            "covariance": self._covariance,
        }
        for name, target in targets.items():
            if name not in given:
                continue
            if len(given[name]) != self._paths.samples:
                raise _wrong_length(future.place, name, len(given[name]), self._paths.samples)
            target[row] = given[name]
        self.futures.append(future)

    def finish(self) -> Futures:
        """Check the numbers of all futures at once, and return them."""
        speeds = np.abs(self._paths.velocities())
        top_speeds = speeds.max(axis=1)
        if top_speeds.max(initial=0) > MAX_SPEED * (1 + 1e-6):
            row = int(top_speeds.argmax())
            raise _too_fast(self.futures[row].place, speeds[row], self._paths.step)
        self._check_covariances()
        furthest = np.abs(self._paths.position - self._paths.position[:, :1]).max(axis=1)
        waits = (top_speeds <= _WAITING_SPEED) | (furthest <= _WAITING_METRES)
        drifts = list(map(_drift, self.futures, waits.tolist()))
        return Futures(
            self._paths,
            length=np.array([future.length for future in self.futures], float),
            width=np.array([future.width for future in self.futures], float),
            covariance=self._covariance,
            first_error=np.array([future.first_error for future in self.futures]),
            drift=np.array(drifts).reshape(-1, 2),
            is_on_foot=np.array([one.mode == "pedestrian" for one in self.futures], bool),
        )

    def _check_covariances(self) -> None:
        if np.isnan(self._covariance[:, 0, 0]).all():
            return
        xx, xy, yy = np.moveaxis(self._covariance, -1, 0)
        # A singular covariance that was rounded may lie just outside.
        margin = 1e-3 * np.abs(xx + yy) + 1e-6
        problems = {
            "a variance cannot be negative": np.minimum(xx, yy) < -1e-9,
            "xy squared cannot exceed xx times yy": xy * xy > (xx + margin) * (yy + margin),
            f"a variance may be {_LARGEST_VARIANCE:g} at most": np.maximum(xx, yy)
            > _LARGEST_VARIANCE,
        }
        for problem, is_wrong in problems.items():
            if is_wrong.any():
                row, sample = np.argwhere(is_wrong)[0].tolist()
                place = self.futures[row].place
                within = [] if place.loc[0] == "obstacles" else [sample]
                found = ", ".join(f"{value:g}" for value in self._covariance[row, sample])
                message = f"[{found}] is no covariance [xx, xy, yy]: {problem}"
                raise place.error("covariance", *within, msg=message)
        np.maximum(xx, 0, out=xx)
        np.maximum(yy, 0, out=yy)


def _probabilities(futures: Sequence[Fields], place: Place) -> list[float]:
    for number, future in enumerate(futures):
        if len(futures) > 1 and "probability" not in future:
            message = "each of several futures needs a `probability`"
            raise place.error("futures", number, "probability", msg=message)
    given = [future.get("probability", 1.0) for future in futures]
    total = sum(given)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise place.error("futures", msg=f"the probabilities add up to {total:.6g}, not to 1")
    return [probability / total for probability in given]


def _drift(future: _Future, waits: bool) -> tuple[float, float]:
    if future.mode in MOTOR_MODES and waits:
        return _WAITING_DRIFT
    return future.drift
