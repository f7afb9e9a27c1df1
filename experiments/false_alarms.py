"""How often training warns about clean studies, and about faulty ones. See docs/checks.md."""

import argparse
from collections import Counter
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.learning.options import TrainingOptions
from moralvote.reading.layout import Layout
from moralvote.training.pipeline import Job, fit_and_save, read_for

Cells = dict[str, NDArray[Any]]  # each (voters, answers, alternatives)

FEATURES = "price,wait,rooms,garden,job"
MEAN_WEIGHTS = np.array([-0.3, -0.5, 0.3, 0.5, 0.4, -0.4, 0.2, 0.0])  # the last four are of `job`
KINDS = {  # each kind of warning, and words that only it has
    "sides": "more unevenly",
    "category": "as a category",
    "prior": "only the prior",
    "chance": "no better than chance",
    "answer": "behaves like an answer",
    "parts": " those ",
}
KIDNEY = {
    "voter": "user_id",
    "wide": "left_{},right_{}",
    "chosen": "decision",
    "sides": "0,1",
    "tie": "2",
}
FISHING = {"voter": "id", "question": "id", "chosen": "choice", "features": "price,catch"}
SYSTEMS = ("gc", "gr", "ec", "er", "hp")
HEATING = {
    "voter": "idcase",
    "chosen": "depvar",
    "sides": SYSTEMS,
    "wide": [f"{{}}.{s}" for s in SYSTEMS],
}
IMMIGRATION = (
    "Education,Gender,CountryOfOrigin,ReasonForApplication,Job,JobExperience,JobPlans,PriorEntry,"
    "LanguageSkills"
)
PUBLIC: list[tuple[str, dict[str, Any]]] = [
    ("moral_machine_us.csv.gz", {}),
    ("moral_machine_raw_sample.csv", {}),
    ("kidney_study_1.csv", KIDNEY),
    ("kidney_study_2.csv", KIDNEY),
    (
        "immigration_conjoint.csv",
        {
            "voter": "CaseID",
            "question": "contest_no",
            "chosen": "ChosenImmigrant",
            "features": IMMIGRATION,
        },
    ),
    (
        "electricity_long.csv",
        {
            "voter": "id",
            "question": "chid",
            "chosen": "choice",
            "features": "pf,cl,loc,wk,tod,seas",
        },
    ),
    ("fishing_long.csv", FISHING | {"alternative": "alt", "constants": True}),
    ("heating_wide.csv", HEATING | {"constants": True}),
    ("fishing_long.csv", FISHING),
    ("heating_wide.csv", HEATING),
]


class Scenario(NamedTuple):
    """How a simulated study departs from the plain one."""

    kind: str = ""  # of the warning that it should get
    bonus: Callable[[Cells], NDArray[Any] | float] = lambda cells: 0.0  # added to the utilities
    recorded: Callable[[Cells], Cells] = lambda cells: {}  # columns changed after the choice


def rating(cells: Cells, noise: float) -> Cells:
    """In place of `wait`, the voter's rating of the alternative, from 1 to 7."""
    felt = cells["utility"] + noise * cells["noise"]
    return {"wait": np.clip(np.round(4 + 1.4 * (felt - felt.mean()) / felt.std()), 1, 7)}


def miscoded(cells: Cells, where: NDArray[np.bool_]) -> Cells:
    """The answers with their codes reversed in some of the questions."""
    return {"chosen": np.where(where, cells["chosen"][..., ::-1], cells["chosen"])}


def in_last_third(cells: Cells) -> NDArray[np.bool_]:
    return np.asarray(3 * cells["voter"] >= 2 * len(cells["voter"]))


CLEAN = {
    "plain": Scenario(),
    "the price is 5 times as strong": Scenario(bonus=lambda cells: -1.2 * cells["price"]),
    "and it rises with the wait": Scenario(
        bonus=lambda cells: -1.2 * (cells["price"] + 2 * cells["wait"]),
        recorded=lambda cells: {"price": cells["price"] + 2 * cells["wait"]},
    ),
}
FAULTS = {
    "the first side is worth 0.3 more": Scenario("sides", lambda c: 0.3 * (c["side"] == 0)),
    "the first side is worth 1 more": Scenario("sides", lambda c: 1.0 * (c["side"] == 0)),
    "2 rooms are worth 1.5 more": Scenario("category", lambda c: 1.5 * (c["rooms"] == 2)),
    "a garden always wins": Scenario("prior", lambda c: 100.0 * c["garden"]),
    "the answers are random": Scenario("chance", lambda c: 100.0 * c["noise"]),
    "a feature copies the answer": Scenario("answer", recorded=lambda c: {"wait": c["chosen"]}),
    "a feature is a rating": Scenario("answer", recorded=lambda c: rating(c, 0.5)),
    "a feature is a rough rating": Scenario("answer", recorded=lambda c: rating(c, 2.0)),
    "one task is coded in reverse": Scenario(
        "parts", recorded=lambda c: miscoded(c, c["question"] == 2)
    ),
    "so is the last third of the file": Scenario(
        "parts", recorded=lambda c: miscoded(c, in_last_third(c))
    ),
}


class Design(NamedTuple):
    voters: int
    answers: int
    alternatives: int
    spread: float  # of a voter's weights, against the mean's, and of their leaning to each side
    process: str


def designs(sizes: list[tuple[int, int]]) -> list[Design]:
    rest = list(product((2, 3, 4), (0.0, 0.5, 1.0), ("tm", "pl")))
    return [Design(*size, *others) for size in sizes for others in rest]


def simulated_study(design: Design, scenario: Scenario, rng: np.random.Generator) -> pl.DataFrame:
    shape = design[:3]
    voter, question, side = np.indices(shape)
    cells = {
        "price": rng.integers(1, 9, shape),
        "wait": rng.exponential(size=shape).round(2),
        "rooms": rng.integers(1, 5, shape),
        "garden": rng.integers(2, size=shape),
        "job": rng.integers(4, size=shape),
        "side": side,
        "noise": rng.normal(size=shape),
    }
    vectors = np.stack([*list(cells.values())[:4], *(cells["job"] == n for n in range(4))], -1)
    weights = MEAN_WEIGHTS * (1 + design.spread * rng.normal(size=(design.voters, 1, 1, 8)))
    leanings = 0.5 * design.spread * rng.normal(size=(design.voters, 1, design.alternatives))
    noise = rng.gumbel(size=shape) if design.process == "pl" else rng.normal(0, 0.5**0.5, shape)
    utilities = (vectors * weights).sum(axis=-1) + leanings + scenario.bonus(cells) + noise
    chosen = side == utilities.argmax(axis=2, keepdims=True)
    cells |= {"voter": voter, "question": question, "chosen": chosen.astype(int)}
    cells |= scenario.recorded(cells | {"utility": utilities})
    del cells["noise"]
    cells["job"] = np.array(["cook", "clerk", "nurse", "pilot"])[cells["job"]]
    return pl.DataFrame({name: values.ravel() for name, values in cells.items()})


def warnings_of(data: Path | pl.DataFrame, options: TrainingOptions, **flags: Any) -> list[str]:
    job = Job(Layout.from_options(**flags), options)
    return fit_and_save(job, read_for(job, data)).warnings()


def count_warnings(
    tried: list[Design], scenario: Scenario, rng: np.random.Generator
) -> Counter[str]:
    """How many studies get each kind. The checks do not depend on the method."""
    counts: Counter[str] = Counter()
    for design in tried:
        study = simulated_study(design, scenario, rng)
        flags = {"voter": "voter", "question": "question", "chosen": "chosen", "features": FEATURES}
        warnings = warnings_of(study, TrainingOptions("pooled"), **flags)
        warnings = [text for text in warnings if "and reveal them" not in text]  # of privacy
        counts.update({next((k for k in KINDS if KINDS[k] in w), "other") for w in warnings})
        counts["any"] += bool(warnings)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public studies")
    parser.add_argument("--repeats", type=int, default=10, help="of each clean design")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print("Simulated and clean: the number of studies with each warning")
    cases = [("plain", size) for size in ((10, 4), (5, 100), (30, 10), (200, 10), (1000, 10))]
    cases += product(list(CLEAN)[1:], ((30, 10), (200, 10)))
    for name, size in cases:
        tried = designs([size]) * arguments.repeats
        counts = count_warnings(tried, CLEAN[name], rng)
        found = ", ".join(f"{kind} {counts[kind]}" for kind in (*KINDS, "other", "any"))
        print(f"  {name}, {size[0]} x {size[1]}, {len(tried)} studies: {found}", flush=True)
    print("Simulated and faulty: the number that get the right warning")
    for (name, fault), size in product(FAULTS.items(), ((30, 10), (200, 10))):
        tried = designs([size]) * 3
        found = f"{count_warnings(tried, fault, rng)[fault.kind]} of {len(tried)}"
        print(f"  {name}, {size[0]} voters x {size[1]} answers: {found}", flush=True)
    for name, flags in PUBLIC if arguments.data else ():
        warnings = warnings_of(arguments.data / name, TrainingOptions(), **flags)
        print(f"{name}{' --constants' * ('constants' in flags)}: {warnings or 'no warning'}")


if __name__ == "__main__":
    main()
