"""Guessing the flags of a table with one row an alternative."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from moralvote.reading.cells import as_yes_or_no
from moralvote.reading.choices.choice_table import Flags, answer_has, answer_sums
from moralvote.reading.choices.long import NAMES_ALTERNATIVES, named_rows
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.choices.side_names import is_place
from moralvote.reading.choices.study import MOST_COLUMNS
from moralvote.reading.choices.suggestions.candidates import why_no_feature
from moralvote.reading.choices.suggestions.rank_codes import rank_flags
from moralvote.reading.choices.suggestions.sample import Guess, Sample, is_judgement
from moralvote.reading.choices.vectors import MOST_LEVELS
from moralvote.reading.layout import as_flags
from moralvote.reading.tables.table import name_key

_NEARLY_ALL = 0.9
_LIKELY_VOTERS, _LIKELY_QUESTIONS = 3, 25  # columns that are tried in each role
_MOST_A_QUESTION = 12  # rows
_FEWEST_QUESTIONS = 3


class QuestionDivision(NamedTuple):
    """One way to divide the rows into questions."""

    flags: Flags
    rows: pl.DataFrame  # each one's `voter`, and an `answer` that numbers the questions
    others: list[str]  # the columns that the flags leave

    def mostly(self, which: pl.Series) -> bool:
        """Whether it holds in nearly all rows."""
        return which.sum() >= _NEARLY_ALL * len(self.rows)

    def all_differ(self, sample: Sample, name: str) -> bool:
        """Whether a question's rows nearly always have different cells in this column."""
        answers = self.rows["answer"].to_numpy()
        _, counts = np.unique(sample.spelling_numbers(name) << 32 | answers, return_counts=True)
        return bool(np.count_nonzero(counts == 1) >= _NEARLY_ALL * len(answers))


def _divisions(sample: Sample) -> Iterator[QuestionDivision]:
    """The ways to divide the rows into questions of several rows each, the likeliest first."""
    voters = sample.voters(sample.names)[:_LIKELY_VOTERS]
    ids = [name for name in sample.varying if not sample.says_chosen(name)]
    questions = [] if "per_question" in sample.given else sample.questions(ids)[:_LIKELY_QUESTIONS]
    ways: list[Flags] = []
    for voter in voters:
        has_flag = not sample.given.keys().isdisjoint(["question", "per_question"])
        candidates = questions if has_flag else dict.fromkeys([voter, *questions])
        ways += [{"voter": voter, "question": question} for question in candidates]
    sizes: list[int] = []
    if sample.layout.per_question:
        sizes = [sample.layout.per_question]
    elif "question" not in sample.given:
        sizes = list(range(2, _MOST_A_QUESTION + 1))
    ways += [{"voter": voter, "per_question": size} for voter in voters for size in sizes]
    if "voter" not in sample.given:
        ways += [{"question": question} for question in questions]
        ways += [{"per_question": size} for size in sizes if len(sample) % size == 0]
    for flags in ways:
        rows = _voters_and_answers(sample, flags)
        others = [name for name in sample.varying if name not in flags.values()]
        found = QuestionDivision(flags, rows, others)
        if rows["answer"].n_unique() >= _FEWEST_QUESTIONS and found.mostly(answer_sums(rows) > 1):
            yield found


def _voters_and_answers(sample: Sample, flags: Flags) -> pl.DataFrame:
    """Each row's `voter` and `answer` under these flags."""
    if "voter" in flags:
        voters = sample.labels(flags["voter"])
    elif "question" in flags:
        voters = sample.labels(flags["question"])
    else:
        voters = pl.int_range(len(sample), eager=True) // flags["per_question"]
    rows = pl.DataFrame({"voter": voters})
    if "question" in flags:
        rows = rows.with_columns(key=sample.codes(flags["question"]))
    else:
        rows = rows.with_columns(key=pl.int_range(pl.len()).over("voter") // flags["per_question"])
    return rows.select("voter", answer=pl.struct(pl.all()).rank("dense"))


class _Reading(NamedTuple):
    """One way to tell the chosen rows."""

    flags: Flags
    chosen: pl.Series


class _Answers(NamedTuple):
    """A division into questions, and the ways to tell the chosen row of each."""

    questions: QuestionDivision
    readings: list[_Reading]

    @property
    def answered(self) -> int:
        return int(self.readings[0].chosen.sum())

    @property
    def columns(self) -> list[str]:
        return [each.flags["chosen"] for each in self.readings]


def guess_choices(sample: Sample) -> Guess | None:
    """Guess the flags of a table that marks the chosen row, or names it."""
    named = _marks(sample, filter(sample.says_chosen, sample.varying))
    answers = _fullest_answers(sample, named, partial(_naming_readings, sample))
    if answers:
        first, *others = answers.readings
        if all((other.chosen == first.chosen).all() for other in others):
            return _with_features(sample, answers.questions, first.flags, answers.columns)
        return _which_is_chosen(sample, answers)
    if "chosen" in sample.given:
        return None
    answers = _fullest_answers(sample, _marks(sample, sample.varying), lambda questions: ())
    if not answers:
        return None
    name, *rivals = answers.columns
    # Of two rows, the rejected one could as well be marked. Of more, they would be several.
    is_of_pairs = answers.questions.mostly(answer_sums(answers.questions.rows) == 2)
    if rivals or is_of_pairs or not sample.may_be_unnamed_answer(name):
        return _which_is_chosen(sample, answers)
    guess = _with_features(sample, answers.questions, {"chosen": name}, [name])
    return replace(guess, unnamed_answer=name)


def _fullest_answers(
    sample: Sample,
    marks: dict[str, pl.Series],
    other_readings: Callable[[QuestionDivision], Iterable[_Reading]],
) -> _Answers | None:
    """The likeliest division in which one of the columns answers about as many questions as any.

    A column that answers only a few questions, such as a repeated one, is not the answer.
    """
    most_marked = max((int(mark.sum()) for mark in marks.values()), default=0)
    best = None
    for questions in _divisions(sample):
        readings = [
            _Reading({"chosen": name}, mark)
            for name, mark in marks.items()
            if name not in questions.flags.values() and _marks_one(questions, mark)
        ]
        readings = readings or list(other_readings(questions))
        if not readings:
            continue
        answered = max(int(each.chosen.sum()) for each in readings)
        if best is None or _NEARLY_ALL * answered > best.answered:
            full = [each for each in readings if each.chosen.sum() >= _NEARLY_ALL * answered]
            best = _Answers(questions, full)
        if answered >= _NEARLY_ALL * most_marked:
            break
    return best


def _marks(sample: Sample, names: Iterable[str]) -> dict[str, pl.Series]:
    """Those of these columns that hold yes and no, as booleans."""
    marks = {}
    for name in names:
        mark = as_yes_or_no(sample.codes(name))
        if mark.any() and mark.count() >= 0.95 * sample.codes(name).count():
            marks[name] = mark
    return marks


def _marks_one(questions: QuestionDivision, marks: pl.Series) -> bool:
    marked = answer_sums(questions.rows, marks)
    has_two = (marked > 1).sum() > 0.03 * len(marked)
    # Runs of too few rows also hold one mark at most.
    least = _NEARLY_ALL if "per_question" in questions.flags else 0.4
    answered = int(answer_has(questions.rows, marks.is_not_null()).sum())
    return not has_two and (marked == 1).sum() > least * max(answered, len(marked) // 2)


def _naming_readings(sample: Sample, questions: QuestionDivision) -> Iterator[_Reading]:
    """Each pair of columns of which one names a row by the other, and the rows so named."""
    for chosen in filter(sample.says_chosen, questions.others):
        codes = sample.codes(chosen)
        if codes.n_unique() > MOST_LEVELS:
            continue
        for name in questions.others:
            if not questions.all_differ(sample, name) or sample.says_chosen(name):
                continue
            named = named_rows(questions.rows.with_columns(code=codes), sample.codes(name))
            is_clear = questions.mostly(named.is_not_null() | codes.is_null())
            if is_clear and _marks_one(questions, named):
                yield _Reading({"chosen": chosen, "alternative": name}, named)


def _which_is_chosen(sample: Sample, answers: _Answers) -> Guess:
    options = " or ".join(as_flags(each.flags) for each in answers.readings)
    question = (
        "Which column marks the chosen row with 1, or names it? The table cannot tell that from "
        f"one that marks a rejected row. If one does, add {options}"
    )
    guess = _with_features(sample, answers.questions, {}, answers.columns)
    return replace(guess, question=question, reply=answers.readings[0].flags)


def guess_rankings(sample: Sample) -> Guess | None:
    """Guess the flags of a table of ranks, or of one that marks the best and the worst."""
    names = [name for name in sample.varying if sample.may_hold_ranks(name)]
    names += [name for name in sample.varying if _may_be_unnamed_best_worst(sample, name)]
    if not names:
        return None
    for questions in _divisions(sample):
        rows = questions.rows
        for name in (name for name in names if name in questions.others):
            ranks = plain_numbers(sample.codes(name))
            is_wrong = ranks > answer_sums(rows)
            if questions.mostly((answer_sums(rows, ranks == 1) == 1) & ~answer_has(rows, is_wrong)):
                return _ranked_by(sample, questions, name, ranks)
    return None


def _may_be_unnamed_best_worst(sample: Sample, name: str) -> bool:
    if not sample.may_be_unnamed_answer(name) or sample.spelling_numbers(name).max() > 3:
        return False
    return {"1", "-1"} <= set(sample.codes(name).unique())


def _ranked_by(sample: Sample, questions: QuestionDivision, name: str, ranks: pl.Series) -> Guess:
    flags, is_sure = rank_flags(sample, name, ranks)
    if not sample.may_hold_ranks(name):
        if not questions.mostly(answer_sums(questions.rows) == 2):
            return replace(_with_features(sample, questions, flags, [name]), unnamed_answer=name)
    elif is_sure:
        return _with_features(sample, questions, flags, [name])
    question = f"Is the row whose {name} is 1 the chosen one? If so, add {as_flags(flags)}"
    return replace(_with_features(sample, questions, {}, [name]), question=question, reply=flags)


def _with_features(
    sample: Sample, questions: QuestionDivision, answer_flags: Flags, answers: list[str]
) -> Guess:
    """The guess in which the other columns that differ within questions are the features."""
    flags, naming_column = questions.flags | answer_flags, None
    features: list[str] = []
    left_out: dict[str, str] = {}
    for name in questions.others:
        if name in answers or not _differs_within_questions(sample, questions, name):
            continue
        if len(features) > MOST_COLUMNS:  # no model could hold them, as the trial will say
            break
        if not naming_column and _names_alternatives(sample, questions, name):
            naming_column = name
        elif reason := why_no_feature(name, sample.codes(name), questions.rows):
            left_out[name] = reason
        else:
            features.append(name)
    if flags.get("alternative", naming_column) != naming_column:
        naming_column = None
    if features:
        flags["features"] = features
    elif naming_column:
        flags |= {"alternative": naming_column, "constants": True}
    return Guess(flags, None, left_out, naming_column)


def _differs_within_questions(sample: Sample, questions: QuestionDivision, name: str) -> bool:
    answers, spellings = questions.rows["answer"].to_numpy(), sample.spelling_numbers(name)
    last_spellings = np.zeros(answers.max() + 1, np.intp)
    last_spellings[answers] = spellings
    if (spellings == last_spellings[answers]).all():
        return False
    cells = questions.rows.with_columns(cell=sample.codes(name))
    return cells.n_unique() > questions.rows.n_unique()


def _names_alternatives(sample: Sample, questions: QuestionDivision, name: str) -> bool:
    """Whether it holds 1, 2, 3 or car, bus, train, once each in a question."""
    codes = sample.codes(name)
    values = codes.drop_nulls().unique()
    if len(values) > _MOST_A_QUESTION or is_judgement(name):
        return False
    if not questions.all_differ(sample, name):
        return False
    is_hinted = re.search(f"{NAMES_ALTERNATIVES}|side|order|mode|brand", name_key(name))
    if is_hinted and all(map(is_place, values)):
        return True
    numbers = plain_numbers(values).drop_nulls().sort().to_list()
    if numbers and numbers not in (list(range(len(values))), list(range(1, len(values) + 1))):
        return False  # a quantity, though each position may always have the same
    rows = questions.rows.select(place=pl.int_range(pl.len()).over("answer"), cell=codes)
    times = rows.group_by("place", "cell").len().group_by("place").agg(pl.col("len").max())
    return bool(times["len"].sum() >= _NEARLY_ALL * len(rows))
