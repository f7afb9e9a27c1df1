"""Features that behave like answers: a copy of the choice, or a rating given along with it.

Such a column explains the choice so well that the true attributes lose their weights, or change
sign. Strength alone is no evidence, since voters may care for nothing but a price.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import chdtrc, fdtrc

from moralvote.arrays import Floats
from moralvote.reading.choices.checks.question_sample import QuestionSample, uncorrelated
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.feature_columns import ALTERNATIVE
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.layout import as_flags

_FEWEST_PAIRS = 20
_ROWS_A_LEVEL = 10  # with fewer, a level's share of the choices is mostly chance
_STRONG_AGREEMENT = 0.85  # with the choice, among the pairs in which a column differs
_LEAST_AGREEMENT = 0.65  # of a column that has the form of a rating scale
_FEWEST_POINTS, _MOST_POINTS = 4, 11  # of a rating scale
_SLIPS = 0.02  # the share of a copy's cells that may be wrong
_CHANCE = 1e-4
# Correlations of what the other features say about a column with what they say about the choice.
_LEAST_ALIGNMENT, _CLOSE_ALIGNMENT = 0.7, 0.98
_CHANCE_OF_A_SAY = 0.01  # that other features seem to matter beside a column, and do not
_CHANCE_OF_A_LINK = 1e-3  # that a column seems to go with one other feature, and does not
_KEPT_SHARE = 0.33  # of the other features' weight, beside an attribute that goes with them
_LEFT_BY_THE_CHOICE = 0.1  # of what the other features tell about a column
_SURE_GAIN = 2.0  # of log-likelihood, which is two standard errors


class _Suspect(NamedTuple):
    """A feature that mostly sides with the choice."""

    values: FeatureValues
    scores: Floats  # (n,) for each alternative; the chosen one tends to have the highest
    agreement: float  # among the pairs in which it differs, the share where it does
    may_be_rating: bool  # by the form of its values

    @property
    def name(self) -> str:
        return self.values.feature.name

    @property
    def is_strong(self) -> bool:
        return self.agreement >= _STRONG_AGREEMENT


def check_answer_like(source: ChoiceTable, sample: QuestionSample) -> None:
    """Warn of each feature that behaves like an answer, and list it in `source.answer_like`."""
    read = [each for each in sample.features if each.columns and each.feature.name != ALTERNATIVE]
    suspects = sorted(filter(None, (_suspect(sample, f) for f in read)), key=lambda s: s.agreement)
    if source.mends:  # a fault such as zeros for "not offered" makes all features go together
        suspects = [each for each in suspects if each.is_strong]
    # One copy of the answer would hide another, so strong suspects are no evidence until cleared.
    doubted = {each.name for each in suspects if each.is_strong}
    findings = {}
    for suspect in sorted(suspects, key=lambda each: not each.is_strong):
        left_out = doubted | {suspect.name}
        others = [each for each in sample.features if each.feature.name not in left_out]
        if finding := _finding(sample, suspect, others):
            findings[suspect.name] = finding
            doubted.add(suspect.name)
        else:
            doubted.discard(suspect.name)
    _warn(source, findings, [each.feature.name for each in read if not each.only_in_formulas])


def check_filled_by_choice(
    source: ChoiceTable, alternatives: pl.DataFrame, values: Sequence[pl.Series]
) -> None:
    """Warn of a feature that only the chosen alternatives have, or only the rejected ones.

    `values` has each feature's cells, null where empty. Every question would be skipped for it.
    """
    is_real = ~alternatives["opt_out"]
    is_chosen = (alternatives["rank"] == 1).filter(is_real)
    if min(is_chosen.sum(), (~is_chosen).sum()) < _FEWEST_PAIRS:
        return
    findings = {}
    for feature, cells in zip(source.columns.features, values, strict=True):
        if not 0 < cells.null_count() < len(cells):
            continue
        is_filled = cells.is_not_null().filter(is_real).to_numpy()
        of_chosen, of_rejected = (is_filled[each].mean() for each in (is_chosen, ~is_chosen))
        if of_rejected <= _SLIPS and of_chosen > 0.5:
            findings[feature.name] = "only the chosen alternatives have a value"
        elif of_chosen <= _SLIPS and of_rejected > 1 - _SLIPS:
            findings[feature.name] = "only the rejected alternatives have a value"
    named = [each for each in source.columns.features if each.name != ALTERNATIVE]
    _warn(source, findings, [each.name for each in named if not each.only_in_formulas])


def _warn(source: ChoiceTable, findings: dict[str, str], weighed: list[str]) -> None:
    """`findings` says how each feature behaves; `weighed` lists all that have a weight."""
    kept = [name for name in weighed if name not in findings]
    mend = {"features": kept} if kept else {}
    for name, finding in findings.items():
        source.answer_like.append(name)
        source.warn(
            f"{name} behaves like an answer: {finding}. The other weights may then be wrong, even "
            f"in sign. Unless voters saw it before they chose, drop {name}"
            + (f": {as_flags(mend)}" if mend else ""),
            mend,
        )


def _suspect(sample: QuestionSample, feature: FeatureValues) -> _Suspect | None:
    """The feature with its scores, if it sides with the choice often enough to be looked into."""
    values = feature.values[sample.places]
    if feature.feature.levels:
        _, levels, counts = np.unique(values, return_inverse=True, return_counts=True)
        if _ROWS_A_LEVEL * len(counts) > len(values):
            return None
        scores = (np.bincount(levels, sample.is_chosen) / counts)[levels]
    else:
        scores = values.astype(np.float64)
    leads = sample.for_each_row(scores[sample.is_chosen]) - scores
    won, lost = np.count_nonzero(leads > 0), np.count_nonzero(leads < 0)
    if won + lost < _FEWEST_PAIRS:
        return None
    agreement = max(won, lost) / (won + lost)
    may_be_rating = not feature.feature.levels and _is_rating_scale(np.unique(values))
    if agreement < (_LEAST_AGREEMENT if may_be_rating else _STRONG_AGREEMENT):
        return None
    return _Suspect(feature, scores if won > lost else -scores, agreement, may_be_rating)


def _is_rating_scale(points: Floats) -> bool:
    """Whether these are a few steps, or the whole numbers of a slider from 0 to 100."""
    if len(points) < _FEWEST_POINTS:
        return False
    return len(points) <= _MOST_POINTS or bool(np.isin(points, range(101)).all())


def _finding(sample: QuestionSample, suspect: _Suspect, others: list[FeatureValues]) -> str | None:
    """How the suspect behaves like an answer, if it does."""
    if suspect.is_strong and _repeats_the_answer(sample, suspect, others):
        return "its value alone tells the chosen alternatives from the rejected"
    if _follows_from_the_rest(sample, suspect, others):
        return (
            f"it sides with the choice in {suspect.agreement:.0%} of the pairs where it differs, "
            "and follows from the other features as a rating would"
        )
    return None


def _repeats_the_answer(
    sample: QuestionSample, suspect: _Suspect, features: list[FeatureValues]
) -> bool:
    """Whether one threshold parts the chosen from the rejected, whatever they were shown with."""
    counts = ~sample.rows["opt_out"].to_numpy()
    if suspect.values.is_shown is not None:
        counts &= suspect.values.is_shown[sample.places]
    chosen = suspect.scores[counts & sample.is_chosen]
    rejected = suspect.scores[counts & ~sample.is_chosen]
    if min(len(chosen), len(rejected)) < _FEWEST_PAIRS:
        return False
    lowest_chosen = np.quantile(chosen, _SLIPS, method="lower")
    if lowest_chosen <= np.quantile(rejected, 1 - _SLIPS, method="higher"):
        return False
    if chosen.min() > rejected.max():
        return True
    # Exceptions that the other features explain are no slips: voters weighed this against those.
    own, others = _standardised(sample, suspect.scores), sample.spanning(features)
    return not _adds_to(sample, own, others)


def _standardised(sample: QuestionSample, scores: Floats) -> Floats:
    """(n, 1) the scores less each question's mean, with a mean square of 1."""
    centred = sample.centred(scores[:, None] / np.abs(scores).max())
    return np.asarray(centred / np.sqrt(np.mean(centred**2)))


def _adds_to(sample: QuestionSample, known: Floats, others: Floats) -> bool:
    """Whether the other columns surely tell more about the choices than the known ones do."""
    both = uncorrelated(np.hstack([known, others]))
    freedom = both.shape[1] - uncorrelated(known).shape[1]
    gain = sample.logit_fit(both).log_likelihood - sample.logit_fit(known).log_likelihood
    return freedom > 0 and bool(chdtrc(freedom, 2 * max(gain, 0)) < _CHANCE_OF_A_SAY)


def _follows_from_the_rest(
    sample: QuestionSample, suspect: _Suspect, features: list[FeatureValues]
) -> bool:
    """Whether the suspect sums up how well the other features are liked, as a rating does.

    An attribute that was drawn at random is unrelated to the others. One that goes with some of
    them, as a fare goes with a journey's time, does not follow each just as far as it is liked.
    """
    own, others = _standardised(sample, suspect.scores), sample.spanning(features)
    explained = others @ (others.T @ own) / len(own)  # the part of `own` that follows from them
    if not _is_related(sample, float(np.mean(explained**2)), others.shape[1], _CHANCE):
        return False
    by_others, by_own = sample.logit_fit(others), sample.logit_fit(own)
    # Honest marks go with a good offer too, as "on display" does with a price cut. Only a rating
    # is excused for telling less about the choice than the offer does.
    if not suspect.may_be_rating and by_others.log_likelihood > by_own.log_likelihood:
        return False
    liking = others @ by_others.weights
    alignment = liking @ explained[:, 0] / (np.linalg.norm(liking) * np.linalg.norm(explained))
    if alignment < _LEAST_ALIGNMENT:
        return False
    if _is_related_only_by_the_choice(sample, own, others):
        return True

    # Let it compete for the choices with the part of it that the other features explain.
    both = np.hstack([own, explained])
    by_both = sample.logit_fit(both)
    own_weight, others_weight = by_both.weights
    others_matter = by_both.log_likelihood - by_own.log_likelihood > _SURE_GAIN
    pulls_against = others_matter and others_weight < 0  # as a price does that goes with quality
    is_misaligned = alignment < _CLOSE_ALIGNMENT and _adds_to(sample, both, others)
    if pulls_against or is_misaligned:
        return suspect.is_strong and _is_likelier_an_effect(sample, own, others)
    if sum(_goes_with(sample, own, each) for each in features) > 1:
        return bool(own_weight > 0) and _adds_to(sample, others, own)
    # To follow a single feature proves less: a fare that is all that counts does so too.
    takes_over = not others_matter or others_weight < _KEPT_SHARE * (own_weight + others_weight)
    return suspect.is_strong and suspect.may_be_rating and bool(takes_over)


def _goes_with(sample: QuestionSample, own: Floats, feature: FeatureValues) -> bool:
    columns = sample.spanning([feature])
    return _is_related(sample, 1 - _unexplained(own, columns), columns.shape[1], _CHANCE_OF_A_LINK)


def _is_related_only_by_the_choice(sample: QuestionSample, own: Floats, others: Floats) -> bool:
    """Whether the other features tell next to nothing of the column, once the choice is known."""
    choices = sample.centred(sample.is_chosen[:, None].astype(np.float64))
    left_by_choices = _unexplained(own, choices)
    added_by_others = left_by_choices - _unexplained(own, np.hstack([choices, others]))
    return added_by_others < _LEFT_BY_THE_CHOICE * (1 - _unexplained(own, others))


def _unexplained(own: Floats, causes: Floats) -> float:
    """The mean square of what is left of a column after a least-squares fit."""
    return float(np.mean((own - causes @ np.linalg.lstsq(causes, own)[0]) ** 2))


def _is_related(
    sample: QuestionSample, explained_share: float, columns: int, chance: float
) -> bool:
    """An F test. A question that many voters were shown is one draw of the design, not many."""
    _, firsts = np.unique(sample.sums(sample.contents()), return_index=True)
    spare = int((sample.sizes[firsts] - 1).sum()) - columns
    if not columns or spare < columns:
        return False
    ratio = explained_share / columns / (max(1 - explained_share, 1e-12) / spare)
    return bool(fdtrc(columns, spare, ratio) < chance)


def _is_likelier_an_effect(sample: QuestionSample, own: Floats, others: Floats) -> bool:
    """Compare two models of the data: the column follows the choice, or the choice follows it."""

    def log_density(causes: Floats) -> float:
        return float(-(len(own) - len(sample)) / 2 * np.log(_unexplained(own, causes) + 1e-12))

    choices = sample.centred(sample.is_chosen[:, None].astype(np.float64))
    as_effect = sample.logit_fit(others).log_likelihood + log_density(np.hstack([others, choices]))
    as_cause = log_density(others) + sample.logit_fit(np.hstack([others, own])).log_likelihood
    return as_effect > as_cause
