"""The figures of `moralvote evaluate` and `moralvote inspect`."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from moralvote.errors import MoralVoteError
from moralvote.evaluation.effects import Effect
from moralvote.files import replacing

if TYPE_CHECKING:
    from moralvote.evaluation.scores import Scores

_FORMATS = (".png", ".svg", ".pdf")
_FEWEST_PAIRS = 20  # in a bin that is drawn
_MOST_WEIGHTS = 120


def check_plot_path(path: Path) -> None:
    """Raise MoralVoteError unless the name ends in a format that can be drawn."""
    if path.suffix.lower() not in _FORMATS:
        raise MoralVoteError(f"{path}: a plot's name ends in {', '.join(_FORMATS)}")


def _label(text: str) -> str:
    """Make a user's text short and printable, and keep matplotlib from reading it as a formula."""
    text = "".join(char if char.isprintable() else " " for char in text)
    return (text if len(text) <= 48 else f"{text[:45]}...").replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    check_plot_path(path)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=110)


def plot_calibration(results: Mapping[str, "Scores"], source: str, path: Path) -> None:
    """Plot predicted against observed support, a line for each named model, and save it."""
    figure = Figure(figsize=(6, 5.5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.5, 1], [0.5, 1], color="0.6", linestyle=":", label="perfect calibration")
    for (name, scores), marker in zip(results.items(), "os^Dv" * len(results), strict=False):
        bins = [each for each in scores.calibration if each.pairs >= _FEWEST_PAIRS]
        axes.plot(
            [each.predicted for each in bins],
            [each.observed for each in bins],
            marker=marker,
            label=f"{_label(name)} (log loss {scores.log_loss:.3f})",
        )
    axes.set(
        title=f"Calibration on {_label(source)}",
        xlabel="Predicted support for the favourite",
        ylabel="Share of answers that chose it",
    )
    axes.legend(frameon=False, loc="lower right")
    _save(figure, path)


def plot_weights(effects: Sequence[Effect], name: str, path: Path) -> None:
    """Plot a model's weights with 95% intervals, and save it. Of very many, only the surest."""
    surest = sorted(effects, key=lambda e: -abs(e.weight) / (e.standard_error or 1))
    shown = sorted(surest[:_MOST_WEIGHTS], key=lambda effect: -effect.weight)
    figure = Figure(figsize=(7, 1.3 + 0.22 * len(shown)), layout="constrained")
    axes = figure.subplots()
    axes.barh(
        range(len(shown)),
        [effect.weight for effect in shown],
        xerr=[1.96 * effect.standard_error for effect in shown],
        tick_label=[_label(effect.feature) for effect in shown],
        color="#7aa6d2",
    )
    axes.axvline(0, color="black", linewidth=0.8)
    axes.margins(y=0.01)
    some = f" ({len(shown)} of {len(effects)})" if len(shown) < len(effects) else ""
    axes.set(
        title=f"Weights of {_label(name)}{some}",
        xlabel="Utility of one more unit, with its 95% interval",
    )
    _save(figure, path)
