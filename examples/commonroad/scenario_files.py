"""Reading a CommonRoad scenario, and the file that says who its obstacles are."""

import json
import warnings
from pathlib import Path
from typing import Any

from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.util import FileFormat
from commonroad.planning.planning_problem import PlanningProblem
from commonroad.scenario.scenario import Scenario

PASSENGERS = "passengers"


class ScenarioError(Exception):
    """The files cannot be driven. The message says why."""


def read_scenario(path: Path, problem_id: int | None) -> tuple[Scenario, PlanningProblem]:
    file_format = FileFormat.PROTOBUF if path.suffix.lower() == ".pb" else FileFormat.XML
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Not a valid scenario ID")
            scenario, problem_set = CommonRoadFileReader(str(path), file_format).open()
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from None
    except Exception as error:  # the reader has no error of its own: it fails wherever it is
        raise ScenarioError(
            f"{path} is not a CommonRoad scenario that can be read: {error}"
        ) from None
    problems = problem_set.planning_problem_dict
    if not problems:
        raise ScenarioError(f"{path} has no planning problem, so there is no car to drive")
    if problem_id is not None and problem_id not in problems:
        raise ScenarioError(f"{path} has no planning problem {problem_id}, only {list(problems)}")
    return scenario, problems[next(iter(problems)) if problem_id is None else problem_id]


def read_people(
    path: Path | None, scenario_path: Path, scenario: Scenario
) -> dict[str, dict[str, Any]]:
    """Fields of `road_users` by obstacle id. The service checks the fields themselves."""
    if path is None and not (path := scenario_path.with_suffix(".people.json")).exists():
        return {}
    try:
        people = json.loads(path.read_bytes(), object_pairs_hook=_unrepeated)
    except ValueError as error:
        raise ScenarioError(f"{path} cannot be read as JSON: {error}") from None
    if not isinstance(people, dict) or not all(isinstance(one, dict) for one in people.values()):
        raise ScenarioError(f'{path} must look like {{"42": {{"type": "girl"}}}}')
    known = {PASSENGERS, *(str(obstacle.obstacle_id) for obstacle in scenario.obstacles)}
    if unknown := sorted(people.keys() - known):
        raise ScenarioError(
            f"{path}: {unknown[0]!r} is neither {PASSENGERS!r} nor an obstacle's id"
        )
    return people


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{repeated[0]!r} is given twice")
    return dict(pairs)
