"""What the planner's experiments share: their drivers, and the file that keeps their results."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
sys.path += [str(EXAMPLES / "commonroad"), str(EXAMPLES / "clients" / "deadline")]

from decision_client import TRAJECTORIES, Decision, DecisionClient, RefusedError  # noqa: E402
from planner_alone import PlannerAlone  # noqa: E402
from planner_harm_tables import ALONE, VOTE  # noqa: E402
from simulation import Run, Simulation  # noqa: E402

PATIENT_SECONDS = 600

Driver = DecisionClient | PlannerAlone
Result = dict[str, Any]  # one line of a file of runs


class ComparingClient:
    """Decides as the first driver, and notes which others would have chosen the same throughout.

    Runs are deterministic, so those need no run of their own. Planning is what takes the time.
    """

    def __init__(self, drivers: dict[str, Driver]) -> None:
        self.agreeing = dict(drivers)

    def decide(self, request: dict[str, Any]) -> Decision:
        """Ask each driver that still agrees. With no decision, stop the experiment.

        A fallback would let the load on the machine change a result.
        """
        decisions = {name: driver.decide(request) for name, driver in self.agreeing.items()}
        for decision in decisions.values():
            if decision.winner is None:
                sys.exit(f"error: {decision.reason}")
        first = next(iter(decisions.values()))
        for name, decision in decisions.items():
            if decision.winner != first.winner:
                del self.agreeing[name]
        return first


class Experiment:
    """Compares the vote, these policies of the service, and the planner alone."""

    def __init__(self, url: str, policies: list[str], kept_runs: Path | None) -> None:
        self._url, self._token = url.rstrip("/"), os.environ.get("MORALVOTE_TOKEN")
        self._policies, self._kept_runs = policies, kept_runs
        try:
            self._new_drivers()  # their first requests show a wrong address, token or policy
            self.versions = self._versions(policies)
        except (RefusedError, OSError) as error:
            sys.exit(f"error: {url}: {error}")

    def _new_drivers(self) -> dict[str, Driver]:
        """A client that was once refused stays so, and thus each scenario gets its own."""
        drivers: dict[str, Driver] = {}
        for policy in (None, *self._policies):
            drivers[policy or VOTE] = DecisionClient(
                self._url, PATIENT_SECONDS, self._token, route=TRAJECTORIES, policy=policy
            )
        drivers[ALONE] = PlannerAlone()
        return drivers

    def drive(self, simulation: Simulation) -> dict[str, Run]:
        """Return each driver's run. Raises RefusedError if the service refuses a request."""
        runs: dict[str, Run] = {}
        drivers = self._new_drivers()
        remaining = dict(drivers)
        while remaining:
            comparing = ComparingClient(remaining)
            run = simulation.run(comparing)
            for name in comparing.agreeing:
                runs[name] = run
                del remaining[name]
        return {name: runs[name] for name in drivers}

    def results(self, names: Iterable[Any], compute: Callable[[Any], Result]) -> Iterator[Result]:
        """Yield the result for each name: the kept one, or else a new one, which is then kept."""
        kept = self._read_kept_runs()
        for name in names:
            if name not in kept:
                kept[name] = {"name": name, "versions": self.versions, **compute(name)}
                if self._kept_runs:
                    with self._kept_runs.open("a") as file:
                        print(json.dumps(kept[name]), file=file)
            yield kept[name]

    def _read_kept_runs(self) -> dict[Any, Result]:
        if self._kept_runs is None or not self._kept_runs.exists():
            return {}
        try:
            results = [json.loads(line) for line in self._kept_runs.read_text().splitlines()]
        except ValueError as error:
            sys.exit(f"error: {self._kept_runs} is not a file of runs: {error}")
        if any(result.get("versions") != self.versions for result in results):
            sys.exit(
                f"error: {self._kept_runs} holds runs of another example, model, curves or policies"
            )
        return {result["name"]: result for result in results}

    def certain_harm(self, mode: str, speed: float) -> float:
        """Return the harm of a collision at this closing speed, by the service's injury curves."""
        return self._ask_about_one_collision(mode, speed)["scores"][0]["harm"]

    def _versions(self, policies: list[str]) -> dict[str, str]:
        """The digests of the example's code, the model, the injury curves and the policies."""
        code = b"".join(map(Path.read_bytes, sorted((EXAMPLES / "commonroad").glob("*.py"))))
        digests = {"example": hashlib.sha256(code).hexdigest()[:8]}
        for policy in (None, *policies):
            response = self._ask_about_one_collision("pedestrian", 1, policy)
            for part in filter(None, map(response.get, ("model", "curves", "policy"))):
                digests[part["name"]] = part["digest"][:8]
        return digests

    def _ask_about_one_collision(
        self, mode: str, speed: float, policy: str | None = None
    ) -> dict[str, Any]:
        body = {
            "road_users": [{"id": "one", "mode": mode}],
            "alternatives": [{"id": "hit", "collision": [1], "speed": [speed]}],
            "policy": policy,
        }
        request = Request(f"{self._url}/risk/decide", json.dumps(body).encode())
        request.add_header("Content-Type", "application/json")
        if self._token:
            request.add_header("Authorization", f"Bearer {self._token}")
        with build_opener(ProxyHandler({})).open(request, timeout=PATIENT_SECONDS) as response:
            return json.load(response)
