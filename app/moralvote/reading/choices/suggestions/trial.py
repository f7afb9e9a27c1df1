"""Trying a guess on the sample: it gains what the data asks for, and loses what it does not."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import chdtrc

from moralvote.arrays import Floats
from moralvote.errors import DataError
from moralvote.reading.cells import as_labels
from moralvote.reading.choices.checks.question_sample import QuestionSample, uncorrelated
from moralvote.reading.choices.checks.unused_columns import names_availability
from moralvote.reading.choices.choice_table import ChoiceTable, Flags
from moralvote.reading.choices.feature_columns import ALTERNATIVE
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.choices.qualtrics import conjoint_tasks
from moralvote.reading.choices.side_names import is_place
from moralvote.reading.choices.study import MOST_COLUMNS, read_alternatives
from moralvote.reading.choices.suggestions.sample import Guess, Sample
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.layout import Layout

_ANSWER_LIKE = "behaves like an answer"
_MOST_ROUNDS = 6
_CHANCE = 0.01
_CHANCE_OF_AN_ANSWER = 1e-4  # that some other column is taken for the answer
_LARGE_GAIN = 0.02  # of log-likelihood for each choice, as in training's check of the sides
_LARGE_CHANGE = 0.2  # of the features' part of the utilities


class Trial(NamedTuple):
    """What came of reading the sample with a guess."""

    guess: Guess
    fault: str | None = None  # why it does not train
    skipped_share: float = 1.0  # of the rows
    main_loss: str | None = None  # as in `Tally`


def try_guess(sample: Sample, guess: Guess) -> Trial:
    """Mend the flags until the sample reads with no warning that a flag would mend."""
    if len(guess.flags.get("features", ())) > MOST_COLUMNS:
        flags = {name: value for name, value in guess.flags.items() if name != "features"}
        fault = f"over {MOST_COLUMNS} columns could be features. Name fewer with --features"
        return Trial(replace(guess, flags=flags), fault)
    for _ in range(_MOST_ROUNDS):
        trial, mended = _one_round(sample, guess)
        if mended.flags == guess.flags:
            break
        guess = mended
    return trial


def _one_round(sample: Sample, guess: Guess) -> tuple[Trial, Guess]:
    """Read the sample once. Returns how that went, and the guess to try next."""
    source = None
    try:
        stored, layout = sample.stored(), Layout.from_options(**guess.flags)
        if sample.is_conjoint:
            stored, layout = conjoint_tasks(stored, layout)
        source = ChoiceTable(stored, layout)
        questions = read_alternatives(source).sample
    except (FlagError, DataError) as error:
        trial = Trial(guess, str(error).removeprefix(f"{sample.source}: "))
        return trial, _mended(sample, guess, source) if source else guess
    left_out = dict.fromkeys(source.answer_like, _ANSWER_LIKE)
    mended = _mended(sample, guess, source)
    if not left_out and mended.flags == guess.flags:
        left_out = _needless_features(questions)
    fault = None
    if left_out and "features" not in sample.given:
        named = [each.feature.name for each in questions.features if _is_named(each)]
        kept = [name for name in named if name not in left_out]
        if kept:
            flags = mended.flags | {"features": kept}
            mended = replace(mended, flags=flags, left_out=guess.left_out | left_out)
        else:
            fault = "; ".join(f"{name} {reason}" for name, reason in left_out.items())
    if mended.flags == guess.flags:
        mended = _with_constants(sample, guess, source, questions)
    if not questions.centred(questions.columns(questions.features)).any():
        fault = "no feature ever differs between two alternatives"
    elif guess.unnamed_answer and not source.layout.weight and not _features_predict(questions):
        fault = f"the features tell nothing about {guess.unnamed_answer}"
    return Trial(guess, fault, source.tally.skipped_share(), source.tally.main_loss()), mended


def _mended(sample: Sample, guess: Guess, source: ChoiceTable) -> Guess:
    """The guess with the flags that the reading's warnings advise, unless the user gave them."""
    flags = dict(guess.flags)
    for mend in source.mends:
        if "missing" in mend:
            flags["missing"] = list(dict.fromkeys([*flags.get("missing", ()), *mend["missing"]]))
        elif sample.given.keys().isdisjoint(mend):
            flags = {name: value for name, value in (flags | mend).items() if value is not None}
    is_guessed = "features" in flags and "features" not in sample.given
    if is_guessed and names_availability(flags.get("available", "")):
        flags["features"] = [name for name in flags["features"] if name != flags["available"]]
    left_out = guess.left_out | dict.fromkeys(source.answer_like, _ANSWER_LIKE)
    return replace(guess, flags=flags, left_out=left_out)


def _is_named(feature: FeatureValues) -> bool:
    """Whether `--features` is what makes it a feature."""
    is_added = feature.columns is None or feature.feature.name == ALTERNATIVE
    return not is_added and not feature.only_in_formulas


def _features_predict(questions: QuestionSample) -> bool:
    """Whether the features surely tell something about the answers."""
    columns = questions.spanning(questions.features)
    gain = questions.logit_fit(columns).log_likelihood + np.log(questions.sizes).sum()
    return bool(chdtrc(columns.shape[1], 2 * gain) < _CHANCE_OF_AN_ANSWER)


def _needless_features(questions: QuestionSample) -> dict[str, str]:
    """Those that never differ within a question, or follow exactly from the ones before them."""
    needless, orders = {}, set()
    basis = np.empty((len(questions.rows), 0))
    # In a design of few questions, some honest attribute is bound to follow from the others.
    designs = len(np.unique(questions.sums(questions.contents())))
    has_room = designs > 2 * sum(len(each.feature.columns) for each in questions.features)
    for feature in filter(_is_named, questions.features):
        own, order = questions.spanning([feature]), _order_of(questions, feature)
        rest = own - basis @ (basis.T @ own) / len(own)
        if not own.shape[1]:
            needless[feature.feature.name] = "never differs within a question"
        elif has_room and (np.mean(rest**2) < 1e-12 or order in orders):
            needless[feature.feature.name] = "follows from the other features"
        else:
            basis = uncorrelated(np.hstack([basis, own]))
            orders.add(order)
    return needless


def _order_of(questions: QuestionSample, feature: FeatureValues) -> bytes:
    """A key that is the same for a price and for its logarithm."""
    return np.unique(feature.values[questions.places], return_inverse=True)[1].tobytes()


def _with_constants(
    sample: Sample, guess: Guess, source: ChoiceTable, questions: QuestionSample
) -> Guess:
    """With a weight for each side, if the answers need one. Requests must then name the side."""
    if guess.flags.get("constants") or sample.is_conjoint:
        return guess
    flags: Flags = {"constants": True}
    if source.layout.wide:
        sides = questions.rows["side"]
    elif (column := guess.naming_column) and column not in guess.flags.get("features", ()):
        sides = as_labels(source.cells(sample.places[column], questions.rows))
        if "features" in sample.given or all(map(is_place, sides.drop_nulls().unique())):
            flags = {"alternative": column} | flags
        else:
            flags = {"features": [column, *guess.flags["features"]]}
    else:
        return guess
    if not _sides_matter(questions, sides):
        return guess
    return replace(guess, flags=guess.flags | flags)


def _sides_matter(questions: QuestionSample, sides: pl.Series) -> bool:
    """Whether their weights surely differ, and by enough to spoil the fit or the other weights."""
    indicators = sides.to_dummies().to_numpy() * ~questions.rows["opt_out"].to_numpy()[:, None]
    constants: Floats = questions.centred(indicators.astype(np.float64))
    features = questions.spanning(questions.features)
    added = np.hstack([features, constants])
    freedom = uncorrelated(added).shape[1] - features.shape[1]
    without, with_sides = questions.logit_fit(features), questions.logit_fit(added)
    gain = max(with_sides.log_likelihood - without.log_likelihood, 0.0)
    if not freedom or chdtrc(freedom, 2 * gain) > _CHANCE:
        return False
    weights = with_sides.weights[: features.shape[1]]
    change = np.linalg.norm(weights - without.weights)
    if change > _LARGE_CHANGE * np.linalg.norm(weights):
        return True
    return gain > _LARGE_GAIN * len(questions)
