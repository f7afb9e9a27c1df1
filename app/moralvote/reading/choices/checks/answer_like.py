"""Features that behave like answers: a copy of the choice, or a rating given along with it.

Such a column explains the choice so well that the true attributes lose their weights, or change
sign. Strength alone is no evidence, since voters may care for nothing but a price.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from moralvote.arrays import Floats
from moralvote.reading.choices.checks.question_sample import QuestionSample, uncorrelated
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.feature_columns import ALTERNATIVE
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.layout import as_flags

_FEWEST_PAIRS = 20
_ROWS_A_LEVEL = 10  # with fewer, a level's share of the choices is mostly chance
_LEAST_AGREEMENT = 0.85
_SLIPS = 0.02  # the share of a copy's cells that may be wrong
_CHANCE = 1e-4
_LEAST_ALIGNMENT = 0.7  # a correlation
_CHANCE_OF_A_SAY = 0.01  # that other features seem to matter beside a column, and do not
_KEPT_SHARE = 0.33  # of the other features' weight, beside an attribute that goes with them
_LEFT_BY_THE_CHOICE = 0.1  # of what the other features tell about a column
_SURE_GAIN = 2.0  # of log-likelihood, which is two standard errors


class _Suspect(NamedTuple):
    """A feature that mostly sides with the choice."""

    values: FeatureValues
    scores: Floats  # (n,) for each alternative; the chosen one tends to have the highest
    agreement: float  # among the pairs in which it differs, the share where it does


def check_answer_like(source: ChoiceTable, sample: QuestionSample) -> None:
    """Warn of each such feature, and list it in `source.answer_like`."""
    read = [each for each in sample.features if each.columns and each.feature.name != ALTERNATIVE]
    suspects = sorted(filter(None, (_suspect(sample, f) for f in read)), key=lambda s: s.agreement)
    suspected = {each.values.feature.name for each in suspects}
    trusted = [each for each in sample.features if each.feature.name not in suspected]
    findings = {}
    for suspect in suspects:
        name = suspect.values.feature.name
        if _repeats_the_answer(sample, suspect, trusted):
            findings[name] = "its value alone tells the chosen alternatives from the rejected"
        elif _follows_from_the_rest(sample, suspect.scores, trusted):
            findings[name] = (
                f"it sides with the choice in {suspect.agreement:.0%} of the pairs where it "
                "differs, and follows from the other features as a rating would"
            )
        else:
            trusted.append(suspect.values)
    weighed = [each.feature.name for each in read if not each.only_in_formulas]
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
    if won + lost < _FEWEST_PAIRS or max(won, lost) < _LEAST_AGREEMENT * (won + lost):
        return None
    return _Suspect(feature, scores if won > lost else -scores, max(won, lost) / (won + lost))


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
    sample: QuestionSample, scores: Floats, features: list[FeatureValues]
) -> bool:
    """Whether the scores sum up how well the other features are liked, as a rating does.

    An attribute that was drawn at random is unrelated to the others. One that goes with some of
    them, as a fare goes with a journey's time, leaves them a say of their own.
    """
    own, others = _standardised(sample, scores), sample.spanning(features)
    explained = others @ (others.T @ own) / len(own)  # the part of `own` that follows from them
    if not _is_related(sample, float(np.mean(explained**2)), others.shape[1], _CHANCE):
        return False
    by_others, by_own = sample.logit_fit(others), sample.logit_fit(own)
    liking = others @ by_others.weights
    alignment = liking @ explained[:, 0] / (np.linalg.norm(liking) * np.linalg.norm(explained))
    if by_others.log_likelihood > by_own.log_likelihood or alignment < _LEAST_ALIGNMENT:
        return False
    if _is_related_only_by_the_choice(sample, own, others):
        return True
    both = np.hstack([own, explained])
    by_both = sample.logit_fit(both)
    own_weight, others_weight = by_both.weights
    is_sure = by_both.log_likelihood - by_own.log_likelihood > _SURE_GAIN
    pulls_against = is_sure and others_weight < 0  # as a price does that goes with quality
    if pulls_against or _adds_to(sample, both, others):
        return _is_likelier_an_effect(sample, own, others)
    if not is_sure or others_weight < _KEPT_SHARE * (own_weight + others_weight):
        return True
    # A rough rating leaves the others a say, but follows several just as far as they are liked.
    return sum(_goes_with(sample, own, each) for each in features) > 1


def _goes_with(sample: QuestionSample, own: Floats, feature: FeatureValues) -> bool:
    columns = sample.spanning([feature])
    return _is_related(sample, 1 - _unexplained(own, columns), columns.shape[1], _CHANCE_OF_A_SAY)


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
