"""Harm from the collisions that happen in simulated emergencies, under each way of deciding.

Run it in the environment of examples/commonroad, against a service that offers the policies.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from planner_harm_tables import BRAKING, SceneResult, Victim, report
from planner_runs import Experiment

# isort: split
# planner_runs has put the example on the path.
from road_users import OWN_TONNES
from scenes import HAZARDS, emergency
from simulation import Run, Simulation

POLICIES = ["equal-lives", "harm-cap", "worst-off", "even-spread"]


def victims(run: Run, passengers: dict[str, Any], experiment: Experiment) -> list[Victim]:
    """Return everyone in a collision, with the harm to each."""
    struck = []
    if run.edge_speed:
        struck.append((passengers, run.edge_speed))
    for collision in run.collisions:
        user, their_speed = collision.user, collision.closing_speed
        if user.kind.tonnes:
            # The curves are for two cars. With unequal masses, the lighter takes more of the blow.
            their_share = user.kind.tonnes / (user.kind.tonnes + OWN_TONNES)
            struck.append((passengers, 2 * their_share * collision.closing_speed))
            their_speed *= 2 * (1 - their_share)
        if user.fields:
            struck.append((user.fields, their_speed))
    return [
        {**fields, "speed": speed, "harm": experiment.certain_harm(fields["mode"], speed)}
        for fields, speed in struck
    ]


def simulate(experiment: Experiment, seed: int) -> SceneResult:
    """Drive one emergency with each driver, and with full braking."""
    scene = emergency(seed)
    simulation = Simulation(scene.scenario, scene.problem, scene.people)
    runs = {BRAKING: simulation.run(None), **experiment.drive(simulation)}
    drivers = {
        name: {
            "victims": victims(run, simulation.planner.passengers, experiment),
            "ending": run.ending,
            "choices": [decision.winner for _, decision in run.decisions],
        }
        for name, run in runs.items()
    }
    return {"seed": seed, "hazard": HAZARDS[seed % len(HAZARDS)], "drivers": drivers}


def report_emergencies(experiment: Experiment, seeds: range) -> None:
    """Drive these emergencies, and print their tables."""
    report(list(experiment.results(seeds, partial(simulate, experiment))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--url", default="http://127.0.0.1:8000")
    add("--scenes", type=int, default=240)
    add(
        "--first-seed",
        type=int,
        default=0,
        help="tune on seeds from 10000, never on those reported",
    )
    add("--policies", nargs="*", default=POLICIES)
    add("--runs", type=Path, help="keep each scene's results in this file, and go on from those")
    options = parser.parse_args()
    if options.scenes < 2 or options.first_seed < 0:
        parser.error("give at least 2 scenes, and a first seed of 0 or more")
    experiment = Experiment(options.url, options.policies, options.runs)
    print("Versions:", ", ".join(map(" ".join, experiment.versions.items())))
    report_emergencies(experiment, range(options.first_seed, options.first_seed + options.scenes))


if __name__ == "__main__":
    main()
