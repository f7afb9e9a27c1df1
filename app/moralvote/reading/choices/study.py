"""From a table's rows to comparisons, step by step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import ValidationError

from moralvote.features.schema import OPT_OUT, Feature, FeatureSchema
from moralvote.reading.choices.checks import check_answers, check_cells, check_features
from moralvote.reading.choices.checks.question_sample import QuestionSample
from moralvote.reading.choices.choice_table import ChoiceTable, Spoilt
from moralvote.reading.choices.feature_columns import ALTERNATIVE
from moralvote.reading.choices.features import FeatureReader
from moralvote.reading.choices.formulas import formula_values
from moralvote.reading.choices.levels import numeric_codes, side_levels
from moralvote.reading.choices.long import long_alternatives
from moralvote.reading.choices.not_shown import fill_not_shown
from moralvote.reading.choices.pairs import differences, list_pairs
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.choices.questions import identify_rows
from moralvote.reading.choices.stakeholders import with_one_group_a_stakeholder
from moralvote.reading.choices.vectors import FeatureValues, described
from moralvote.reading.choices.weights import weigh_voters
from moralvote.reading.choices.wide import wide_alternatives
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.groups import NO_GROUP
from moralvote.reading.layout import as_flag_value
from moralvote.reading.runs import run_offsets

MOST_COLUMNS = 500
_NO_LEVEL = "an empty category"
# The flags without which a model's weights would be misread, or its fit could not be repeated.
_RECORDED = ("constants", "available", "none", "weight", "missing", "ranked", "terms")


class Alternatives(NamedTuple):
    """Those of a table's usable answers. Each feature and term has a value for each row."""

    rows: pl.DataFrame
    features: list[FeatureValues]
    terms: list[FeatureValues]
    schema: FeatureSchema
    voter_ids: pl.Series
    survey_weights: NDArray[np.float64] | None  # for each of `voter_ids`
    sample: QuestionSample


def read_alternatives(source: ChoiceTable) -> Alternatives:
    """Read and check the table, as far as pairing its alternatives. Raises as `read_study` does."""
    rows, ids = identify_rows(source)
    rows = with_one_group_a_stakeholder(source, rows, ids)
    weights = None
    if source.columns.weight is not None:
        rows, weights = weigh_voters(source, rows, source.columns.weight, ids)
    _check_not_empty(source, rows)
    rows = wide_alternatives(source, rows) if source.is_wide else long_alternatives(source, rows)
    rows, features = _with_features(source, rows)
    terms = formula_values(source, rows, features)
    schema = _schema(source, features, len(terms))
    check_features(source, rows, features)
    sample = QuestionSample(rows, features)
    check_answers(source, sample)
    return Alternatives(rows, features, terms, schema, ids, weights, sample)


def read_study(source: ChoiceTable) -> Comparisons:
    """Read the table as pairs. Raises FlagError if the flags do not fit it, else DataError."""
    rows, features, terms, schema, ids, weights, _ = read_alternatives(source)
    rows, group_names = _with_one_group_an_answer(source, rows)
    pairs = list_pairs(rows, features)
    preferred = rows.select("voter", "group", "answer", "rank")[pairs[:, 0]]
    offsets = run_offsets(preferred["voter"].to_numpy(), preferred["group"].to_numpy())
    voters = preferred[offsets[:-1]]
    continues_answer, starts_stage = _stages(source, preferred)
    if weights is not None:
        weights = weights[voters["voter"].to_numpy()]
        weights /= weights.mean()
    if source.groups:
        source.groups.count_ungrouped(voters["group"].to_numpy())
    _record_flags(source)
    opt_outs = rows["opt_out"].to_numpy()
    return Comparisons(
        schema=schema,
        sides=side_levels(source, rows, pairs),
        numeric_codes=numeric_codes(features, opt_outs, pairs),
        differences=differences([*features, *terms], pairs),
        offsets=offsets,
        voter_ids=ids.gather(voters["voter"]).alias("voter"),
        ranges=np.array([each for feature in features for each in feature.ranges(opt_outs)]),
        report=source.tally.report(),
        continues_answer=continues_answer,
        group_of_voter=voters["group"].to_numpy(writable=True) if source.groups else None,
        group_names=group_names,
        starts_stage=starts_stage,
        survey_weights=weights,
        formulas=tuple(term.feature.name for term in terms),
        only_in_formulas=tuple(
            column for each in features if each.only_in_formulas for column in each.feature.columns
        ),
        answer_like=tuple(source.answer_like),
    )


def _check_not_empty(source: ChoiceTable, rows: pl.DataFrame) -> None:
    if rows.is_empty():
        lines = ["no usable answer was found.", source.tally.account()]
        if main_loss := source.tally.main_loss():
            lines.insert(1, main_loss)
        raise source.table.error("\n".join([*lines, *source.tally.report().warnings]))


def _with_features(
    source: ChoiceTable, alternatives: pl.DataFrame
) -> tuple[pl.DataFrame, list[FeatureValues]]:
    """The alternatives of the answers in which every cell is usable, and their features."""
    _check_not_empty(source, alternatives)
    columns, names = source.columns.features, alternatives.columns
    values = FeatureReader(source, alternatives).values(columns)
    shown = fill_not_shown(source, alternatives, values)
    check_cells(source, alternatives, values)
    faults = _unusable_cells(source, alternatives, values)
    alternatives = alternatives.with_columns(each.alias(str(i)) for i, each in enumerate(values))
    alternatives = alternatives.with_columns(each.alias(f"shown {n}") for n, each in shown.items())
    del values  # or they would outlive the copy without the unusable rows
    alternatives = source.drop_spoilt(alternatives, faults)
    if source.table.why_empty and source.tally.skipped[_NO_LEVEL]:
        source.tally.note(source.table.why_empty)
    _check_not_empty(source, alternatives)
    features = [
        described(source.table, each, alternatives[str(i)]) for i, each in enumerate(columns)
    ]
    for index, each in enumerate(features):
        if each.feature.name in shown:
            is_shown = alternatives[f"shown {each.feature.name}"].to_numpy()
            features[index] = replace(each, is_shown=is_shown)
    features = [each for each in features if not _only_marks_rows(source, alternatives, each)]
    alternatives = alternatives.select(names)
    for added in _added_features(source, alternatives):
        if any(each.feature.name == added.feature.name for each in features):
            flag = "--none" if added.feature.name == OPT_OUT else "--constants"
            raise FlagError(
                f"{flag} adds the feature {added.feature.name}, but there is one already."
            )
        features.append(added)
    if not features:
        raise FlagError("it has no column left over to be a feature.")
    return alternatives, features


def _unusable_cells(
    source: ChoiceTable, alternatives: pl.DataFrame, values: Sequence[pl.Series]
) -> list[Spoilt]:
    faults = []
    for feature, each in zip(source.columns.features, values, strict=True):
        unusable = each.is_null() & ~alternatives["opt_out"]
        if source.layout.missing and unusable.any():
            cells = source.side_cells(feature.positions, alternatives)
            is_code = unusable & source.missing.found_in(feature.name, cells)
            faults.append(Spoilt(is_code, "a code of --missing", feature.positions))
        reason = "a cell that is not a finite number" if each.dtype.is_numeric() else _NO_LEVEL
        faults.append(Spoilt(unusable, reason, feature.positions))
    return faults


def _only_marks_rows(source: ChoiceTable, alternatives: pl.DataFrame, each: FeatureValues) -> bool:
    """Whether it is the column of `--available` or `--none`, and has nothing else to tell."""
    available, opt_out = source.columns.available, source.columns.opt_out
    positions = each.columns.positions if each.columns else ()
    if positions != available and not (opt_out and positions == opt_out[:1]):
        return False
    values = each.values[~alternatives["opt_out"].to_numpy()]
    return bool((values == values[0]).all())


def _added_features(source: ChoiceTable, alternatives: pl.DataFrame) -> list[FeatureValues]:
    added, opt_outs = [], alternatives["opt_out"].to_numpy()
    if source.layout.constants and source.is_wide:
        sides, names = alternatives["side"].to_numpy(), source.side_names
        levels = sorted(names[side] for side in np.unique(sides[~opt_outs]))
        # The last entry serves an opt-out that is none of the sides.
        codes = [levels.index(name) if name in levels else -1 for name in (*names, None)]
        feature = Feature(name=ALTERNATIVE, kind="categorical", levels=tuple(levels))
        added.append(FeatureValues(feature, np.array(codes, np.int16)[sides]))
    if source.layout.none:
        added.append(FeatureValues(Feature(name=OPT_OUT, kind="boolean"), opt_outs.astype(np.int8)))
    return added


def _schema(source: ChoiceTable, features: Sequence[FeatureValues], terms: int) -> FeatureSchema:
    try:
        schema = FeatureSchema(kind="study", features=tuple(each.feature for each in features))
    except ValidationError:
        raise source.table.error(
            "a feature is named like a level of another, as in `job=nurse`; rename it"
        ) from None
    if (count := len(schema.columns) + terms) > MOST_COLUMNS:
        raise source.table.error(
            f"its features and levels number {count:,}, and a model may have "
            f"{MOST_COLUMNS}. Name fewer with --features"
        )
    return schema


def _with_one_group_an_answer(
    source: ChoiceTable, alternatives: pl.DataFrame
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """With each `group` an index in the names; an answer whose rows disagree has none."""
    if not source.groups:
        return alternatives, ()
    answers, codes = alternatives["answer"].to_numpy(), alternatives["group"].to_numpy()
    group_of_answer = np.empty(int(answers.max()) + 1, np.int16)
    group_of_answer[answers] = codes
    mixed = np.unique(answers[group_of_answer[answers] != codes])
    source.groups.check_agreement(len(mixed), int((alternatives["rank"] == 1).sum()))
    group_of_answer[mixed] = NO_GROUP
    renumbered, names = source.groups.finish(group_of_answer[answers])
    return alternatives.with_columns(group=renumbered), names


def _stages(
    source: ChoiceTable, preferred: pl.DataFrame
) -> tuple[NDArray[np.bool_] | None, NDArray[np.bool_] | None]:
    """`continues_answer` and `starts_stage`, from each pair's preferred alternative."""
    answers, ranks = preferred["answer"].to_numpy(), preferred["rank"].to_numpy()
    continues = np.append(False, answers[1:] == answers[:-1])
    starts = continues & np.append(False, ranks[1:] != ranks[:-1])
    event = (
        "rankings of over two alternatives, where each is taken as preferred to all below it"
        if source.layout.ranked
        else "questions with over two alternatives, where the chosen one is taken as preferred to "
        "each other one"
    )
    source.tally.count(event, int(np.count_nonzero(continues[1:] & ~continues[:-1])))
    return continues if continues.any() else None, starts if starts.any() else None


def _record_flags(source: ChoiceTable) -> None:
    for name in _RECORDED:
        if value := getattr(source.layout, name):
            source.tally.options[name] = as_flag_value(value) if isinstance(value, tuple) else value
    if unmatched := source.missing.unmatched():
        source.tally.note(f"--missing names what no used cell holds: {', '.join(unmatched)}")
