"""The paper's figures, redrawn from our results."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from moralvote.evaluation.paper.results import Experiment
from moralvote.evaluation.paper.tables import TITLES

_COLOURS = {"paper": "#0072B2", "hierarchical": "#D55E00", "either": "#009E73"}


def _draw(axes: Axes, experiment: Experiment) -> None:
    for name, curve in experiment.curves.items():
        method, _, summary = name.partition(" ")
        percents, errors = zip(*curve.values(), strict=True)
        style = "s--" if summary == "mixture" else "o-"
        colour = _COLOURS[method]
        axes.errorbar(
            list(curve), percents, errors, fmt=style, color=colour, ms=3.5, capsize=2, label=name
        )
    published = experiment.published
    axes.plot(list(published), list(published.values()), "kx", ms=8, zorder=3, label="published")
    if experiment.varied == "voters":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(list(curve), map(str, curve))
    axes.set_xlabel(experiment.varied.replace("comparisons", "comparisons per voter"))
    axes.set_title(experiment.setting, fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def save_plot(experiments: Sequence[Experiment], path: Path) -> None:
    """One panel for each experiment, as PNG."""
    figure = Figure((7.5 if len(experiments) == 1 else 11.6, 4), layout="constrained")
    panels = figure.subplots(1, len(experiments), sharey=True, squeeze=False)[0]
    for axes, experiment in zip(panels, experiments, strict=True):
        _draw(axes, experiment)
    panels[0].set_ylabel("same winner, % (± 1 standard error)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(TITLES[experiments[0].part])
    figure.savefig(path, format="png", dpi=110, metadata={"Software": None})
