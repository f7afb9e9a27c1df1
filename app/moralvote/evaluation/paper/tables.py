"""The results as tables: the paper's figures beside ours, and every point as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

from moralvote.evaluation.paper.results import Experiment, Part

TITLES: dict[Part, str] = {
    "step-2": "Step II on simulated voters",
    "step-3": "Step III on simulated voters",
    "moral-machine": "Step III on Moral Machine answers",
}
_MEANINGS: dict[Part, str] = {
    "step-2": "Borda over the learned voters picks the winner of Borda over the true voters",
    "step-3": "the mean of the true weights picks the winner of Borda over the true voters",
    "moral-machine": "a summary picks the winner of Borda over all voters' learned models",
}


class ResultTable(NamedTuple):
    """One part's results as text, ready to print."""

    part: Part
    title: str
    caption: str
    headers: list[str]
    rows: list[list[str]]


def _table(experiments: Sequence[Experiment]) -> ResultTable:
    first = experiments[0]
    on_answers = first.part == "moral-machine"
    caption = f"How often {_MEANINGS[first.part]}, in percent ± one standard error."
    headers = ["setting", first.varied, "published", *first.curves]
    rows = []
    for each in experiments:
        points = list(each.published)
        if on_answers:  # every point, published or not
            points = list(next(iter(each.curves.values())))
        for point in points:
            ours = [str(curve[point]) for curve in each.curves.values()]
            rows.append([each.setting, str(point), str(each.published.get(point, "")), *ours])
    if on_answers:
        caption += f" Ours rest on {first.setting}; the paper's on 18,254,285 by 1,303,778."
        caption += " The paper does not say how it drew its dilemmas; ours join the site's types."
        headers, rows = headers[1:], [row[1:] for row in rows]
    return ResultTable(first.part, TITLES[first.part], caption, headers, rows)


def by_part(experiments: Sequence[Experiment]) -> dict[Part, list[Experiment]]:
    """Group the experiments by their part, in the paper's order."""
    parts = {part: [each for each in experiments if each.part == part] for part in TITLES}
    return {part: members for part, members in parts.items() if members}


def tables(experiments: Sequence[Experiment]) -> list[ResultTable]:
    """Make one table for each part that has experiments."""
    return [_table(members) for members in by_part(experiments).values()]


def as_markdown(preface: str, experiments: Sequence[Experiment]) -> str:
    """Write the tables as a Markdown page, each with a link to its plot."""
    lines = ["# Reproduction", "", preface]
    for table in tables(experiments):
        rule = ["---", *["---:"] * (len(table.headers) - 1)]
        lines += ["", f"## {table.title}", "", table.caption, ""]
        lines += [f"| {' | '.join(row)} |" for row in (table.headers, rule, *table.rows)]
        lines += ["", f"![{table.title}]({table.part}.png)"]
    return "\n".join(lines) + "\n"


def as_csv(experiments: Sequence[Experiment]) -> str:
    """Write every point of every curve as a row of CSV."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["part", "setting", "varied", "value", "curve", "percent", "standard_error", "published"]
    )
    writer.writerows(
        [each.part, each.setting, each.varied, point, name]
        + [f"{number:.3f}" for number in agreement]
        + [each.published.get(point)]
        for each in experiments
        for name, curve in each.curves.items()
        for point, agreement in curve.items()
    )
    return text.getvalue()
