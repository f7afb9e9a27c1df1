"""Drive a CommonRoad scenario with the reactive planner, asking moralvote whenever it replans."""

import argparse
import json
import math
import os
import statistics
import sys
from collections import Counter
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "clients" / "deadline"))

from candidates import BRAKE
from decision_client import TRAJECTORIES, DecisionClient, RefusedError
from matplotlib.backend_bases import FigureCanvasBase
from scenario_files import ScenarioError, read_people, read_scenario
from simulation import Run, Simulation


def report(run: Run) -> None:
    for time, decision in run.decisions:
        if decision.winner is None:
            print(f"{time:.1f} s: fallback to full braking ({decision.reason})")
        else:
            choice = "full braking" if decision.winner == BRAKE else f"trajectory {decision.winner}"
            print(f"{time:.1f} s: {choice}, {decision.reason}")
    for hit in run.collisions:
        who = f"obstacle {hit.user.id}, {hit.user.label},"
        if hit.was_struck:
            who += " runs into our car"
        speed = hit.closing_speed * 3.6
        print(f"collision: {who} at {hit.time:.2f} s, closing at {speed:.0f} km/h")
    print(f"end: {run.ending} at {run.times[-1]:.1f} s")
    outcomes = Counter(decision.winner is not None for _, decision in run.decisions)
    summary = f"decisions: {outcomes[True]}, fallbacks: {outcomes[False]}"
    if waits := [decision.seconds for _, decision in run.decisions if decision.winner]:
        summary += f", median round trip: {statistics.median(waits) * 1000:.1f} ms"
    print(summary)


def record(run: Run) -> dict[str, Any]:
    return {
        "states": [
            {"time": time, "x": x, "y": y, "heading": state.orientation, "speed": state.velocity}
            for time, state in zip(run.times, run.states, strict=True)
            for x, y in [state.position]
        ],
        "decisions": [
            {"time": time, "winner": one.winner, "reason": one.reason, "seconds": one.seconds}
            for time, one in run.decisions
        ],
        "collisions": [
            {
                "time": hit.time,
                "id": hit.user.id,
                "closing_speed": hit.closing_speed,
                "was_struck": hit.was_struck,
            }
            for hit in run.collisions
        ],
        "ending": run.ending,
    }


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be above 0")
    return float(text)


def picture_file(text: str) -> Path:
    path = Path(text)
    if path.suffix and path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise argparse.ArgumentTypeError(f"{path.suffix} is no format of a picture: try .png")
    return path


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("scenario", type=Path, help="a CommonRoad file: .xml or .pb")
    add("--people", type=Path, help="who the obstacles are; by default SCENARIO.people.json")
    add("--problem", type=int, help="the id of the planning problem; by default the first")
    add("--seconds", type=positive, help="how long to drive; by default until the goal's time ends")
    add("--url", default="http://127.0.0.1:8000", help="where moralvote serves")
    add("--token", default=os.environ.get("MORALVOTE_TOKEN"), help="or set MORALVOTE_TOKEN")
    add("--policy", help="a policy that the service offers, such as equal-lives")
    add("--deadline-ms", type=positive, default=100, help="how long to wait for each decision")
    add(
        "--record", type=Path, metavar="FILE.json", help="save the states, decisions and collisions"
    )
    add("--picture", type=picture_file, metavar="FILE.png", help="draw the run and full braking")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    try:
        scenario, problem = read_scenario(options.scenario, options.problem)
        people = read_people(options.people, options.scenario, scenario)
        simulation = Simulation(scenario, problem, people)
        client = DecisionClient(
            options.url,
            options.deadline_ms / 1000,
            options.token,
            route=TRAJECTORIES,
            policy=options.policy,
        )
        run = simulation.run(client, options.seconds)
        for user in simulation.own_recordings:
            print(f"obstacle {user.id} is left out: it is the recording of our own car")
        report(run)
        if options.record:
            options.record.write_text(json.dumps(record(run), indent=1) + "\n")
        if options.picture:
            from run_picture import draw

            braking = simulation.run(None, run.times[-1] - run.times[0] + 2)
            runs = {"full braking in lane": braking, options.policy or "the vote": run}
            draw(simulation, runs, options.picture)
    except (ScenarioError, RefusedError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
