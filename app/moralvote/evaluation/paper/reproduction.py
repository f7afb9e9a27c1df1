"""Running every experiment, and writing the results."""

from dataclasses import dataclass
from pathlib import Path

from moralvote.errors import MoralVoteError
from moralvote.evaluation.paper import moral_machine, synthetic
from moralvote.evaluation.paper.plots import save_plot
from moralvote.evaluation.paper.results import Experiment
from moralvote.evaluation.paper.tables import as_csv, as_markdown, by_part
from moralvote.files import check_target, replacing
from moralvote.progress import Progress
from moralvote.reading.layout import Layout
from moralvote.reading.sources import read_comparisons


@dataclass(frozen=True)
class Plan:
    """How much to run. By default, as many runs and dilemmas as in the paper."""

    seed: int = 0
    runs: int = 50
    dilemmas: int = 3000

    @classmethod
    def quick(cls, seed: int) -> "Plan":
        """The smaller plan of `reproduce --quick`."""
        return cls(seed, runs=4, dilemmas=500)


@dataclass(frozen=True)
class Reproduction:
    """All experiments' results, and a line on how they were run."""

    preface: str
    experiments: list[Experiment]


def run_experiments(
    plan: Plan, data: Path | None, layout: Layout, progress: Progress
) -> Reproduction:
    """Run the experiments on simulated voters, and with `data` that on Moral Machine answers."""
    preface = f"Seed {plan.seed}; {plan.runs} runs of {synthetic.INSTANCES} instances a point"
    experiments = []
    if data is not None:  # first, so that a bad file is refused before the long work
        comparisons = read_comparisons(data, layout, progress)
        experiments.append(moral_machine.step_3(comparisons, plan.dilemmas, plan.seed, progress))
        preface += f"; {plan.dilemmas:,} Moral Machine dilemmas"
    elif layout != Layout():
        raise MoralVoteError("the flags for reading a file need --data")
    for setup in synthetic.SETUPS:
        experiments.append(synthetic.step_2(setup, plan.runs, plan.seed, progress))
        if setup.published_step_3:
            experiments.append(synthetic.step_3(setup, plan.runs, plan.seed, progress))
    preface += ". Every figure is agreement between two models, not accuracy on people."
    return Reproduction(preface, experiments)


def check_folder(folder: Path, data: Path | None) -> None:
    """Refuse, before the long work, a folder that cannot be written or that would lose `data`."""
    for name in ("results.csv", "results.md"):
        check_target("--out", folder / name, data)


def save(reproduction: Reproduction, folder: Path) -> None:
    """Write results.csv, results.md and a plot of each part into the folder."""
    experiments = reproduction.experiments
    texts = {
        "results.csv": as_csv(experiments),
        "results.md": as_markdown(reproduction.preface, experiments),
    }
    for name, text in texts.items():
        with replacing(folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
    for part, members in by_part(experiments).items():
        with replacing(folder / f"{part}.png") as scratch:
            save_plot(members, scratch)
