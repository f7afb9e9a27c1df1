"""Guessing the flags of a table with one row a question."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from moralvote.reading.cells import as_yes_or_no, flag_codes
from moralvote.reading.choices.checks.unused_columns import names_availability
from moralvote.reading.choices.choice_table import Flags
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.choices.side_names import answers_by_side, is_place, words
from moralvote.reading.choices.suggestions.candidates import why_no_feature
from moralvote.reading.choices.suggestions.column_names import Sides, how_sided, side_readings
from moralvote.reading.choices.suggestions.other_answers import with_other_answers
from moralvote.reading.choices.suggestions.rank_codes import rank_flags
from moralvote.reading.choices.suggestions.sample import Guess, Sample, says_otherwise
from moralvote.reading.layout import as_flags
from moralvote.reading.tables.table import name_key

_MOST_OTHER_ANSWERS = 3


def guess_wide(sample: Sample) -> Guess | None:
    """Guess the flags of a table in which each side has its own columns."""
    unsure = None
    for sides in _likely_sides(sample):
        guess = _guess_answers(sample, sides) or _guess_marks_or_ranks(sample, sides)
        if guess and not guess.question:
            return guess
        unsure = unsure or guess
    return unsure


def guess_wide_by_cells(sample: Sample) -> Iterator[Guess]:
    """Guess where no name tells the answer: once for each column whose cells could be it."""
    for sides in _likeliest_sides(sample):
        covered, count = sides.covered, len(sides.patterns)
        for name in filter(sample.may_be_unnamed_answer, sample.varying):
            spellings = sample.spelling_numbers(name).max()
            if name in covered or not count <= spellings <= count + _MOST_OTHER_ANSWERS:
                continue
            answers = sample.codes(name).drop_nulls().unique().to_list()
            if answers_by_side(answers, sides.labels):
                guess = _with_answer_column(sample, sides, name)
                if guess and not guess.question:
                    yield replace(guess, unnamed_answer=name)
        for feature in filter(sample.may_be_unnamed_answer, sides.features if count > 2 else ()):
            if _marks_one_side(sample, sides, feature) and _are_marks(sample, sides, feature):
                guess = _with_features(sample, sides, [feature])
                guess = _with_answer_flags(guess, {"chosen": feature})
                yield replace(guess, unnamed_answer=feature)


def _likely_sides(sample: Sample) -> Iterator[Sides]:
    """The ways to read the names as sides that are worth trying, the likeliest first."""
    if "wide" in sample.given:
        readings = _given_sides(sample)
    else:
        readings = [sides for sides in side_readings(sample) if sides.likeness >= 0]
    # With one of its sides or features left out, a reading would fit too, and be wrong. But a
    # questionnaire's Q1 to Q30 also read as sides of one feature, and must not rule out the rest.
    measures = [sides for sides in readings if len(sides.features) > 1] or readings
    for sides in readings:
        if 2 * len(sides.covered) < len(measures[0].covered):
            break
        if not _lacks_a_side(sides, readings):
            yield sides


def _likeliest_sides(sample: Sample) -> Iterator[Sides]:
    """The first of those, and then the next for as long as one has a single feature."""
    for sides in _likely_sides(sample):
        yield sides
        if len(sides.features) > 1:
            return


def _given_sides(sample: Sample) -> list[Sides]:
    """The user's patterns in the user's order, spelled as the columns are."""
    wanted = list(map(name_key, sample.layout.wide))
    for sides in side_readings(sample):
        spellings = {name_key(pattern): pattern for pattern in sides.patterns}
        if spellings.keys() >= set(wanted):
            return [Sides([spellings[key] for key in wanted], sides.features)]
    return []


def _lacks_a_side(sides: Sides, readings: Sequence[Sides]) -> bool:
    wider = (each for each in readings if set(sides.patterns) < set(each.patterns))
    return any(how_sided(each.labels) >= how_sided(sides.labels) for each in wider)


def _guess_answers(sample: Sample, sides: Sides) -> Guess | None:
    covered = sides.covered
    others = [name for name in sample.varying if name not in covered]
    counts = {name: sample.codes(name).drop_nulls().n_unique() for name in others}
    least = len(sides.patterns)
    fitting = [name for name in others if least <= counts[name] <= least + _MOST_OTHER_ANSWERS]
    likely = [name for name in fitting if sample.says_chosen(name)]
    if not likely and "chosen" not in sample.given:
        likely = [name for name in fitting if _names_in_words(sample, name, sides)]
    # A column that answers only a few questions, such as a repeated one, is not the answer.
    answered = max((sample.codes(name).count() for name in likely), default=0)
    likely = [name for name in likely if 2 * sample.codes(name).count() > answered]
    if len(likely) > 1 and not _repeats_in_runs(sample.codes(likely[0]), least):
        question = f"Which of {', '.join(likely)} is the answer? Name it with --chosen."
        return replace(_with_features(sample, sides, likely), question=question)
    return _with_answer_column(sample, sides, likely[0]) if likely else None


def _with_answer_column(sample: Sample, sides: Sides, chosen: str) -> Guess | None:
    """The guess in which this column names the chosen side."""
    if _repeats_in_runs(sample.codes(chosen), len(sides.patterns)):
        return None
    guess = _with_features(sample, sides, [chosen])
    spellings = dict(zip(sample.codes(chosen), sample.labels(chosen), strict=True))
    answers = sorted(code for code in spellings if code is not None)
    picks = _picks(sample, sides, chosen, answers)
    if picks is None:
        question = _which_side(sides, [spellings[answer] for answer in answers])
        guess = replace(_with_answer_flags(guess, {"chosen": chosen}), question=question)
        if len(answers) == len(sides.patterns) == 2:  # either order finds the same features
            return replace(guess, reply={"sides": answers})
        return guess
    given = flag_codes(sample.layout.sides)
    if "wide" not in sample.given and sorted(given) == sorted(picks):
        patterns = [sides.patterns[picks.index(code)] for code in given]
        guess = replace(guess, flags=guess.flags | {"wide": patterns})
    elif given and given != picks:
        return None
    guess = _with_answer_flags(guess, {"chosen": chosen}, [spellings[code] for code in picks])
    rest = [spellings[answer] for answer in answers if answer not in picks]
    return replace(with_other_answers(guess.flags, rest, sample.layout), left_out=guess.left_out)


def _with_answer_flags(guess: Guess, answer_flags: Flags, sides: Sequence[str] = ()) -> Guess:
    """With the flags in the order of the manual: --voter, --chosen, --wide, --sides, the rest."""
    flags = {"voter": guess.flags["voter"]} if "voter" in guess.flags else {}
    flags |= answer_flags | {"wide": guess.flags["wide"]}
    if sides:
        flags["sides"] = sides
    return replace(guess, flags=flags | guess.flags)


def _names_in_words(sample: Sample, name: str, sides: Sides) -> bool:
    """Whether the column holds the sides' own names, as `mode` holds `car` and `bus`."""
    answers = sample.codes(name).drop_nulls().unique().to_list()
    is_unlikely = says_otherwise(name) or any(map(is_place, sides.labels))
    return not is_unlikely and bool(answers_by_side(answers, sides.labels))


def _repeats_in_runs(answers: pl.Series, size: int) -> bool:
    """As where each alternative has a row, and `x1` and `x2` are two features and not two sides."""
    runs = answers.rle().struct.field("len")
    return len(runs) > 10 and (runs % size == 0).sum() > 0.95 * len(runs)


def _picks(sample: Sample, sides: Sides, chosen: str, answers: list[str]) -> list[str] | None:
    """The answer that picks each side, if the user, the names or what was offered tell it."""
    layout, labels = sample.layout, sides.labels
    if "wide" in sample.given and layout.sides:
        given = flag_codes(layout.sides)
        are_answers = len(set(given) & set(answers)) == len(labels)
        if are_answers and set(given).isdisjoint(flag_codes(layout.tie)):
            return given
    # Sides a, b with features 1, 2 could as well be sides 1, 2 with features a, b.
    is_two_faced = sides.likeness == 0 and how_sided(labels) > 0
    by_name = answers_by_side(answers, labels)
    if by_name and (not is_two_faced or (by_name == labels and not labels[0].isdecimal())):
        return by_name
    # A column such as `chose_left` holds yes or no.
    named = [
        index for index, label in enumerate(labels) if label in words(chosen) and len(label) > 1
    ]
    marks = [as_yes_or_no(pl.Series([answer]))[0] for answer in answers]
    if len(labels) == 2 and len(named) == 1 and len(marks) == 2 and set(marks) == {True, False}:
        return [answers[marks.index(index == named[0])] for index in range(2)]
    return _by_availability(sample, sides, sample.codes(chosen), answers)


def _by_availability(
    sample: Sample, sides: Sides, codes: pl.Series, answers: list[str]
) -> list[str] | None:
    """An answer cannot mean a side that was not offered when it was given."""
    feature = next(filter(names_availability, sides.features), None)
    if feature is None or len(answers) != len(sides.patterns):
        return None
    offered = [as_yes_or_no(sample.codes(column)) for column in sides.columns(feature)]
    possible = {
        answer: {side for side, marks in enumerate(offered) if marks.filter(codes == answer).all()}
        for answer in answers
    }
    picks: dict[int, str] = {}
    while possible:
        settled = [answer for answer, left in possible.items() if len(left - picks.keys()) == 1]
        if not settled:
            return None
        (side,) = possible.pop(settled[0]) - picks.keys()
        picks[side] = settled[0]
    return [picks[side] for side in range(len(answers))]


def _which_side(sides: Sides, answers: list[str]) -> str:
    patterns, count = " and ".join(sides.patterns), len(sides.patterns)
    question = (
        f"Which answers pick {patterns}? The table cannot tell: they are {', '.join(answers)}. "
    )
    if len(answers) == count == 2:
        options = (
            f"if {order[0]} picks {sides.patterns[0]}, add {as_flags({'sides': order})}"
            for order in (answers, answers[::-1])
        )
        return question + "; ".join(options).replace("if", "If", 1)
    rest = ', and any other with --tie (no preference) or --none ("none of these")'
    return f"{question}Name them in that order with --sides{rest if len(answers) > count else ''}."


def _with_features(sample: Sample, sides: Sides, answers: Sequence[str]) -> Guess:
    """The flags but for the answer's. `answers` are the columns or features that hold it."""
    covered = sides.covered
    voters = sample.voters(n for n in sample.names if n not in covered and n not in answers)
    flags: Flags = {"voter": voters[0]} if voters else {}
    flags["wide"] = sides.patterns
    # Every side of the first row, then of the second: as a long table would have them.
    row = np.arange(len(sample)).repeat(len(sides.patterns))
    order = row + len(sample) * np.tile(np.arange(len(sides.patterns)), len(sample))
    voter = sample.labels(voters[0]).gather(row) if voters else row
    rows = pl.DataFrame({"voter": voter, "answer": row})
    features, left_out = [], {}
    for feature in (each for each in sides.features if each not in answers):
        cells = _cells(sample, sides, feature).gather(order)
        if not cells.count():
            left_out[feature] = "is empty"
        elif _labels_sides(sample, sides, feature):
            left_out[feature] = "labels the sides"
        elif reason := why_no_feature(feature, cells, rows):
            left_out[feature] = reason
        else:
            features.append(feature)
    if not features:
        flags["constants"] = True
    elif left_out:
        flags["features"] = features
    return Guess(flags, None, left_out)


def _labels_sides(sample: Sample, sides: Sides, feature: str) -> bool:
    """Whether each side always has the same value, and that only says which side it is."""
    values = [sample.codes(column).drop_nulls().unique() for column in sides.columns(feature)]
    if any(len(each) != 1 for each in values):
        return False
    labels = [each[0] for each in values]
    return answers_by_side(labels, sides.labels) == labels


def _guess_marks_or_ranks(sample: Sample, sides: Sides) -> Guess | None:
    """Of a table in which each side has a column for its rank, or for whether it was chosen."""
    for feature in filter(sample.may_hold_ranks, sides.features):
        if not _marks_one_side(sample, sides, feature):
            continue
        guess = _with_features(sample, sides, [feature])
        are_marks = _are_marks(sample, sides, feature)
        if are_marks and sample.says_chosen(feature) and not sample.layout.ranked:
            return _with_answer_flags(guess, {"chosen": feature})
        flags, is_sure = rank_flags(sample, feature, plain_numbers(_cells(sample, sides, feature)))
        if is_sure:
            return _with_answer_flags(guess, flags)
    return None


def _cells(sample: Sample, sides: Sides, feature: str) -> pl.Series:
    """Those of the first side in every row, then of the second."""
    return pl.concat(map(sample.codes, sides.columns(feature)))


def _marks_one_side(sample: Sample, sides: Sides, feature: str) -> bool:
    """Whether most rows have a 1 on one side, and few on several."""
    is_marked = as_yes_or_no(_cells(sample, sides, feature)).fill_null(False).to_numpy()
    marked = is_marked.reshape(len(sides.patterns), -1).sum(axis=0)
    return bool(np.mean(marked > 1) <= 0.1 and np.mean(marked == 1) >= 0.5)


def _are_marks(sample: Sample, sides: Sides, feature: str) -> bool:
    cells = _cells(sample, sides, feature)
    return as_yes_or_no(cells).count() == cells.count()
