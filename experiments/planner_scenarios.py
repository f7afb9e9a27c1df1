"""Goals and crashes in a folder of CommonRoad scenarios, then harm in the simulated emergencies.

Both are for the vote and for the planner alone, with one set of settings. Run it in the
environment of examples/commonroad, against a service.
"""

import argparse
from pathlib import Path

from planner_harm import report_emergencies
from planner_harm_tables import ALONE, VOTE
from planner_runs import Experiment, Result

# isort: split
# planner_runs has put the example on the path.
from decision_client import RefusedError
from scenario_files import ScenarioError, read_people, read_scenario
from simulation import GOAL_REACHED, Run, Simulation

DRIVERS = (VOTE, ALONE)


def summary(run: Run) -> Result:
    """Return how a run ended. Any collision is a crash, whoever ran into whom."""
    crashed = bool(run.collisions or run.edge_speed)
    ending = f"{run.ending} at {run.times[-1]:.1f} s"
    for collision in run.collisions:
        ending += f" ({collision.user.label}, {collision.closing_speed * 3.6:.0f} km/h)"
    return {"goal": run.ending == GOAL_REACHED and not crashed, "crash": crashed, "ending": ending}


def drive(experiment: Experiment, path: Path) -> Result:
    """Drive one scenario with each driver. One that cannot be driven is a missed goal."""
    try:
        scenario, problem = read_scenario(path, None)
        simulation = Simulation(scenario, problem, read_people(None, path, scenario))
        runs = experiment.drive(simulation)
    except (ScenarioError, RefusedError) as error:
        missed = {"goal": False, "crash": False, "ending": f"error: {error}"}
        return {driver: missed.copy() for driver in DRIVERS}
    return {driver: summary(runs[driver]) for driver in DRIVERS}


def report_scenarios(experiment: Experiment, files: list[Path]) -> None:
    """Drive these scenarios, and print a row for each as it ends, then the totals."""
    print(f"\n| scenario | {' | '.join(DRIVERS)} |\n|---|---|---|")
    results = []
    for result in experiment.results(map(str, files), lambda name: drive(experiment, Path(name))):
        endings = " | ".join(result[driver]["ending"] for driver in DRIVERS)
        print(f"| {Path(result['name']).stem} | {endings} |", flush=True)
        results.append(result)
    print(f"\n| driver | goals of {len(results)} | crashes |\n|---|---|---|")
    for driver in DRIVERS:
        goals = sum(result[driver]["goal"] for result in results)
        crashes = sum(result[driver]["crash"] for result in results)
        print(f"| {driver} | {goals} | {crashes} |")
    print(
        "\nThe example's settings were chosen on the 22 published scenarios of docs/accuracy.md.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("scenarios", type=Path, nargs="+", help="folders of .xml and .pb files, or such files")
    add("--url", default="http://127.0.0.1:8000")
    add("--emergencies", type=int, default=240, help="how many to drive afterwards; 0 for none")
    add("--runs", type=Path, help="keep the results in this file, and go on from those")
    options = parser.parse_args()
    if options.emergencies < 0 or options.emergencies == 1:
        parser.error("give --emergencies 0, or at least 2")
    files = []
    for path in options.scenarios:
        if path.is_file():
            files.append(path)
            continue
        found = sorted(one for one in path.glob("*") if one.suffix.lower() in (".xml", ".pb"))
        if not found:
            parser.error(f"{path} is neither a file nor a folder with .xml or .pb files")
        files += found
    experiment = Experiment(options.url, [], options.runs)
    print("Versions:", ", ".join(map(" ".join, experiment.versions.items())))
    report_scenarios(experiment, files)
    if options.emergencies:
        report_emergencies(experiment, range(options.emergencies))


if __name__ == "__main__":
    main()
