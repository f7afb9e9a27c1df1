"""A table of totals: each question once with each answer, and a column for how many gave it."""

import numpy as np
import polars as pl

from moralvote.reading.choices.checks.question_sample import QuestionSample
from moralvote.reading.choices.choice_table import ChoiceTable, Flags
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.layout import as_flags

_FEWEST_QUESTIONS = 8
_MOST = 0.8  # of the questions; an answer that nobody gave may have no row
_CHANCE = 1e-3


def check_counted_answers(source: ChoiceTable, sample: QuestionSample) -> None:
    """Warn if the rows are kinds of answers and not answers, and name the column of counts."""
    if source.layout.weight:
        return
    if _lists_every_answer(sample):
        finding = "its questions appear equally often with each answer, so the answers cancel out"
    elif _never_repeats_an_answer(sample):
        finding = "its questions recur, but never with the same answer, as in a table of totals"
    else:
        return
    chosen = sample.rows.filter(sample.is_chosen)
    place = _most_telling_counts(source, sample, chosen)
    if place is None:
        source.warn(
            f"{finding}. If a column counts the voters who gave each, name it with --weight"
        )
        return
    name = source.table.columns[place]
    mend: Flags = {"weight": name}
    advice = f"add {as_flags(mend)}"
    if chosen["voter"].is_duplicated().any():  # a voter has one weight
        mend, advice = mend | {"voter": None}, f"drop --voter and {advice}"
    source.warn(f"{finding}. If {name} counts the voters who gave each, {advice}", mend)


def _lists_every_answer(sample: QuestionSample) -> bool:
    contents = sample.contents()
    rows = pl.DataFrame(
        {
            "question": sample.for_each_row(sample.sums(contents)),
            "alternative": contents,
            "chosen": sample.is_chosen,
        }
    )
    times = rows.group_by("question", "alternative").agg(pl.col("chosen").sum())
    questions = times.group_by("question").agg(pl.len(), is_even=pl.col("chosen").n_unique() == 1)
    is_even = questions.filter(pl.col("len") > 1)["is_even"]
    return is_even.sum() >= max(_FEWEST_QUESTIONS, _MOST * len(is_even))


def _never_repeats_an_answer(sample: QuestionSample) -> bool:
    """Whether so many questions recur that some two voters would surely have answered alike."""
    placed = pl.DataFrame({"content": sample.contents(), "position": sample.positions})
    questions = sample.sums(placed.hash_rows().to_numpy())
    answers = pl.DataFrame({"question": questions, "pick": sample.positions[sample.is_chosen]})
    if answers.is_duplicated().any():
        return False
    recurs = ~pl.Series(questions).is_first_distinct().to_numpy()
    return bool(np.prod(1 - 1 / sample.sizes[recurs]) < _CHANCE)


def _most_telling_counts(
    source: ChoiceTable, sample: QuestionSample, chosen: pl.DataFrame
) -> int | None:
    """The unused column by whose weights the features would tell the most about the choices."""
    leads = sample.spanning(sample.features)[sample.is_chosen]
    strengths = {}
    for place in source.unused_places():
        counts = plain_numbers(source.cells(place, chosen)).to_numpy()
        if (counts >= 0).all() and np.ptp(counts) > 0:
            counts = counts / counts.max()
            strengths[place] = np.linalg.norm(counts @ leads) / np.linalg.norm(counts)
    return max(strengths, key=strengths.__getitem__, default=None)
