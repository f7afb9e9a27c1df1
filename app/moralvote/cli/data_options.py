"""The flags that say how to read a table of answers, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from moralvote.reading.layout import Layout

_STUDY = "Your own study (a Moral Machine file needs none of these)"
_DESIGN = "What the study offered, and how to fit it"
_FILE = "How the file was saved"

# Each flag's panel, what it takes (None for a switch) and its help.
_FLAGS: dict[str, tuple[str, str | None, str]] = {
    "voter": (_STUDY, "COLUMN", "Who answered. Without it, each question counts as a voter."),
    "question": (_STUDY, "COLUMN", "Which of a voter's questions a row belongs to."),
    "per_question": (_STUDY, "N", "With no question id: each N rows of a voter are one question."),
    "chosen": (
        _STUDY,
        "COLUMN",
        "The answer: 1 on the chosen row, or with --wide one of --sides, or the feature that "
        "is 1 on the chosen side. "
        "For a Qualtrics conjoint export, each task's answer, as Q1,Q2,Q3.",
    ),
    "ranked": (_STUDY, None, "--chosen holds ranks, 1 the best; the rest may be blank."),
    "alternative": (_STUDY, "COLUMN", "Names a row's alternative, if --chosen holds such a name."),
    "wide": (_STUDY, "PATTERNS", "One row a question: each side's columns, as 'left_{},right_{}'."),
    "sides": (_STUDY, "VALUES", "With --wide, the value of --chosen for each side, as 0,1."),
    "winner": (_STUDY, "COLUMN", "One row a contest: who won, or their columns, as 'winner_{}'."),
    "loser": (_STUDY, "COLUMN", "With --winner: who lost, or their columns."),
    "tie": (_STUDY, "VALUES", "The values of --chosen that mean no preference."),
    "features": (_STUDY, "NAMES", "The features, as a,b,c. With --wide, all by default."),
    "categorical": (_STUDY, "NAMES", "Features that are categories, though they look numeric."),
    "numeric": (_STUDY, "NAMES", "Features that are numbers; cells that are not are skipped."),
    "missing": (_STUDY, "VALUES", "Codes for an empty cell: 999, or age=99 for one feature."),
    "constants": (_DESIGN, None, "Give each of --sides its own weight, for named alternatives."),
    "available": (_DESIGN, "NAME", "The column or feature that is 0 where a side was not offered."),
    "none": (_DESIGN, "VALUE", "'None of these': with --wide that answer, else COLUMN=VALUE."),
    "weight": (_DESIGN, "COLUMN", "Each voter's survey weight."),
    "terms": (_DESIGN, "FORMULAS", "Terms of the features, as 'log(price),age*drinks,age^2'."),
    "drop_failed": (
        _DESIGN,
        None,
        "Leave out a survey's voters who failed an attention check or always chose one side.",
    ),
    "encoding": (_FILE, "NAME", "The text encoding, such as cp1251. Detected by default."),
    "decimal": (_FILE, "MARK", "The decimal mark, '.' or ','. Detected by default."),
    "sheet": (_FILE, "NAME", "The sheet of a workbook, or the file in an archive."),
}


def with_layout(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags in place of its `layout: Layout` parameter."""

    @functools.wraps(command)
    def with_flags(**options: Any) -> None:
        layout = Layout.from_options(**{name: options.pop(name, None) for name in _FLAGS})
        command(layout=layout, **options)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [own[name].replace(kind=keyword) for name in own if name != "layout"]
    for name, (panel, metavar, text) in _FLAGS.items():
        flag = f"--{name.replace('_', '-')}"
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
        annotation = Annotated[str | None, option] if metavar else Annotated[bool, option]
        default = None if metavar else False
        parameters.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
