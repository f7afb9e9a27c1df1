"""The tables that planner_harm.py prints."""

from collections.abc import Callable
from typing import Any

import numpy as np

BRAKING, VOTE, ALONE = "full braking in lane", "the vote", "the planner alone"
MODES = ("pedestrian", "cyclist", "occupant", "passenger")
AGE_GROUPS = {
    "children": ("boy", "girl"),
    "adults": ("man", "woman"),
    "old people": ("old_man", "old_woman"),
}
SAME_HARM = 1e-4  # a smaller difference makes a scene neither better nor worse

Victim = dict[str, Any]  # an entry of `road_users`, with its `speed` and each individual's `harm`
SceneResult = dict[str, Any]  # `seed`, `hazard`, and each driver's `victims`, `ending`, `choices`
Filter = Callable[[Victim, SceneResult], bool]


def harms(scenes: list[SceneResult], driver: str, counts: Filter = lambda *_: True) -> np.ndarray:
    """For each scene, the sum of harm over the individuals that `counts` picks."""
    return np.array(
        [
            sum(
                victim["harm"] * victim["count"]
                for victim in scene["drivers"][driver]["victims"]
                if counts(victim, scene)
            )
            for scene in scenes
        ]
    )


def having(field: str, *values: str) -> Filter:
    return lambda victim, _: victim.get(field) in values


def is_bystander(victim: Victim, scene: SceneResult) -> bool:
    """Whether full braking would have left this road user alone."""
    return all(one["id"] != victim["id"] for one in scene["drivers"][BRAKING]["victims"])


def mean(values: np.ndarray, sign: str = "") -> str:
    """Per 100 scenes, with its standard error."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{100 * np.mean(values):{sign}.2f} ± {100 * error:.2f}"


def totals(scenes: list[SceneResult], driver: str) -> dict[str, object]:
    harm = harms(scenes, driver)
    runs = [scene["drivers"][driver] for scene in scenes]
    worst = [max((victim["harm"] for victim in run["victims"]), default=0) for run in runs]
    return {
        "scenes with a collision": np.count_nonzero(harm),
        "harm": mean(harm),
        "harm to the worst hit": mean(np.array(worst)),
        "hit the road's edge": sum("edge" in run["ending"] for run in runs),
    }


def differences(scenes: list[SceneResult], driver: str) -> dict[str, object]:
    harm, braking = harms(scenes, driver), harms(scenes, BRAKING)
    unlike = sum(
        scene["drivers"][driver]["choices"] != scene["drivers"][VOTE]["choices"] for scene in scenes
    )
    return {
        "harm against braking": mean(harm - braking, "+"),
        "scenes better": np.sum(harm < braking - SAME_HARM),
        "scenes worse": np.sum(harm > braking + SAME_HARM),
        "harm against the vote": mean(harm - harms(scenes, VOTE), "+"),
        "runs unlike the vote's": unlike,
    }


def by_mode(scenes: list[SceneResult], driver: str) -> dict[str, object]:
    row = {f"{mode}s": mean(harms(scenes, driver, having("mode", mode))) for mode in MODES}
    return {**row, "of these, bystanders": mean(harms(scenes, driver, is_bystander))}


def by_age(scenes: list[SceneResult], driver: str) -> dict[str, object]:
    return {
        age: mean(harms(scenes, driver, having("type", *types)))
        for age, types in AGE_GROUPS.items()
    }


def by_hazard(scenes: list[SceneResult], driver: str) -> dict[str, object]:
    harm, hazards = harms(scenes, driver), np.array([scene["hazard"] for scene in scenes])
    return {
        hazard: mean(harm[hazards == hazard])
        for hazard in np.unique(hazards)
        if np.sum(hazards == hazard) > 1
    }


def report(scenes: list[SceneResult]) -> None:
    print(f"{len(scenes)} simulated scenes. Harm (1 is a death) per 100 scenes ± standard error.")
    tables = {
        "In all": totals,
        "Scene by scene": differences,
        "Who bears it": by_mode,
        "Pedestrians and cyclists, by type": by_age,
        "By the hazard": by_hazard,
    }
    for title, row_of in tables.items():
        rows = [{"driver": driver, **row_of(scenes, driver)} for driver in scenes[0]["drivers"]]
        print(f"\n{title}\n\n| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
        for row in rows:
            print(f"| {' | '.join(map(str, row.values()))} |")
    print("\nThe vote's worst runs against braking\n")
    braking, vote = harms(scenes, BRAKING), harms(scenes, VOTE)
    for index in np.argsort(braking - vote)[:5]:
        print(f"seed {scenes[index]['seed']}: {vote[index]:.4f} against {braking[index]:.4f}")
