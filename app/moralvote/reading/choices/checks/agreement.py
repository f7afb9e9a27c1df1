"""Do the parts of a table agree? A task, position or file that was coded otherwise does not.

These are score tests at weights of zero, which need no fit. A part's score is how far its chosen
alternatives lie from the average one. Shapes: n alternatives, k uncorrelated columns.
"""

from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from moralvote.arrays import Floats
from moralvote.features.words import listed
from moralvote.reading.choices.checks.partitions import (
    Partition,
    by_position,
    by_stretch,
    by_task,
    by_unused_columns,
)
from moralvote.reading.choices.checks.question_sample import QuestionSample, uncorrelated
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.layout import as_flags

_CHANCE = 1e-3  # of a warning about a table whose parts agree, over all the partitions tried
_FEWEST_VOTERS = 10  # on each side of a disagreement
_FEWEST_IN_A_PART = 5  # voters, or the warning might name a person
_FEWEST_QUESTIONS = 10  # different ones: a model may well misjudge a single dilemma
_SURE_DEVIATIONS = 2.5
_WEAK_SHARE = 0.25  # of the others' slope


class _Evidence(NamedTuple):
    """The score of some alternatives is `surprises @ columns`, over their rows."""

    columns: Floats  # (n, k)
    surprises: Floats  # (n,) 1 if chosen, less the chance of that under guessing
    variances: Floats  # (n,) what a row adds to the score's covariance, times its columns' square


class _Estimate(NamedTuple):
    """The weights that some alternatives suggest."""

    weights: Floats  # (k,)
    covariance: Floats  # (k, k)
    information: Floats  # (k, k)

    def chance(self) -> float:
        """Of weights so far from 0, if the answers were guesses."""
        return _chance(self.weights, self.covariance)


class _Disagreement(NamedTuple):
    chance: float
    text: str


def check_agreement(source: ChoiceTable, sample: QuestionSample) -> None:
    """Warn of answers that fit a neighbouring question, or of parts that contradict the rest."""
    vectors = sample.columns(sample.features)
    columns = uncorrelated(sample.centred(vectors))
    if not columns.shape[1]:
        return
    chances = sample.for_each_row(1 / sample.sizes)
    positions, tasks = by_position(source, sample), by_task(source, sample)
    # What a side always has, such as a brand's high price, is no evidence about any part.
    varying = _less_means(columns, positions.parts) if source.is_wide else columns
    of_questions = _Evidence(varying, sample.is_chosen - chances, chances)
    if _warn_of_shift(source, sample, of_questions, tasks):
        return
    tests = [(each, of_questions) for each in (tasks, *by_unused_columns(source, sample))]
    if of_positions := _evidence_of_positions(sample, vectors, positions):
        tests.append((positions, of_positions))
    tests.append((by_stretch(source, sample), of_questions))
    for partition, evidence in tests:
        found = _disagreement(sample, partition, evidence)
        if found and found.chance * len(tests) < _CHANCE:
            source.warn(found.text)
            return


def _chance(vector: Floats, covariance: Floats) -> float:
    return float(chdtrc(len(vector), vector @ np.linalg.solve(covariance, vector)))


def _sums_by(labels: NDArray[Any], values: Floats) -> Floats:
    """(labels, k) the sums of the rows of each label, from 0 to the greatest."""
    return np.column_stack([np.bincount(labels, column) for column in values.T])


def _less_means(values: Floats, labels: NDArray[np.intp]) -> Floats:
    means = _sums_by(labels, values) / np.maximum(np.bincount(labels), 1)[:, None]
    return np.asarray(values - means[labels])


def _evidence_of_positions(
    sample: QuestionSample, vectors: Floats, positions: Partition
) -> _Evidence | None:
    """None unless the positions' features were drawn apart, so that each can be judged alone."""
    columns = uncorrelated(_less_means(vectors, positions.parts))
    within_questions = (sample.centred(columns) ** 2).sum(axis=0)
    if not columns.shape[1] or within_questions.min() < 0.75 * (len(columns) - len(sample)):
        return None
    surprises = _less_means(sample.is_chosen[:, None].astype(np.float64), positions.parts)[:, 0]
    shares = sample.is_chosen - surprises
    return _Evidence(columns, surprises, shares * (1 - shares))


def _disagreement(
    sample: QuestionSample, partition: Partition, evidence: _Evidence
) -> _Disagreement | None:
    voters = sample.rows["voter"].rle_id().to_numpy()
    voters_in = np.bincount(np.unique(partition.parts * len(voters) + voters) // len(voters))
    parts = np.flatnonzero(voters_in >= _FEWEST_IN_A_PART)
    if len(parts) < 2:
        return None
    scores = _sums_by(partition.parts, evidence.columns * evidence.surprises[:, None])[parts]
    sizes = _sums_by(partition.parts, evidence.variances[:, None])[parts, 0] + 1e-9
    is_odd, splits = _likeliest_split(scores, sizes)
    odd_rows, other_rows = (np.isin(partition.parts, parts[which]) for which in (is_odd, ~is_odd))
    if min(len(np.unique(voters[rows])) for rows in (odd_rows, other_rows)) < _FEWEST_VOTERS:
        return None
    odd, others = (_estimate(evidence, voters, rows) for rows in (odd_rows, other_rows))
    chance = splits * _chance(odd.weights - others.weights, odd.covariance + others.covariance)
    if chance > _CHANCE or others.chance() > _CHANCE:
        return None
    questions = sample.for_each_row(sample.sums(sample.contents()))
    if min(len(np.unique(questions[rows])) for rows in (odd_rows, other_rows)) < _FEWEST_QUESTIONS:
        return None
    along = odd.information @ others.weights
    slope, error = along @ odd.weights, np.sqrt(along @ odd.covariance @ along)
    these, those = (partition.describe(parts[which].tolist()) for which in (is_odd, ~is_odd))
    if slope < -_SURE_DEVIATIONS * error:
        finding = f"the answers {these} contradict those {those}: they favour the opposite"
    elif slope < _WEAK_SHARE * (along @ others.weights) and odd.chance() > _CHANCE:
        finding = f"the answers {these} show none of the preferences of those {those}"
    else:
        return None
    return _Disagreement(chance, f"{finding}. {partition.advice}")


def _likeliest_split(scores: Floats, sizes: Floats) -> tuple[NDArray[np.bool_], int]:
    """The parts that seem to stand apart, and the number of such splits that it was picked from."""
    direction = np.linalg.svd(scores / np.sqrt(sizes)[:, None], full_matrices=False)[2][0]
    along = scores @ direction
    order = np.argsort(np.copysign(1, along.sum()) * along / sizes)
    lower, lower_size = np.cumsum(scores[order], axis=0)[:-1], np.cumsum(sizes[order])[:-1]
    upper, upper_size = scores.sum(axis=0) - lower, sizes.sum() - lower_size
    gaps = lower / lower_size[:, None] - upper / upper_size[:, None]
    statistics = (gaps**2).sum(axis=1) * lower_size * upper_size / sizes.sum()
    splits = [comb(len(sizes), count) for count in range(1, len(sizes))]
    best = int(np.argmax(statistics - 2 * np.log(np.array(splits, np.float64))))
    return np.isin(np.arange(len(sizes)), order[: best + 1]), splits[best] * (len(sizes) - 1)


def _estimate(evidence: _Evidence, voters: NDArray[Any], rows: NDArray[np.bool_]) -> _Estimate:
    """One Newton step from 0. Its covariance allows that one voter's answers are alike."""
    columns, surprises, variances = (each[rows] for each in evidence)
    information = (columns.T * variances) @ columns + 1e-6 * np.eye(columns.shape[1])
    weights = np.linalg.solve(information, surprises @ columns)
    residuals = surprises - variances * (columns @ weights)
    whiten = np.linalg.inv(np.linalg.cholesky(information))
    of_voters = _sums_by(voters[rows], columns * residuals[:, None]) @ whiten.T
    inflations, axes = np.linalg.eigh(of_voters.T @ of_voters)
    root = whiten.T @ axes * np.sqrt(np.maximum(inflations, 1))
    return _Estimate(np.asarray(weights), root @ root.T, information)


def _warn_of_shift(
    source: ChoiceTable, sample: QuestionSample, evidence: _Evidence, tasks: Partition
) -> bool:
    """Whether it warned that the answers fit the questions before them, or after, far better."""
    picks, rank = sample.positions[sample.is_chosen], evidence.columns.shape[1]

    def strength(shift: int) -> float:
        """About chi-squared, if each answer has nothing to do with the question so far from it."""
        moved = np.roll(picks, shift)
        score = evidence.columns[(sample.starts + moved)[moved < sample.sizes]].sum(axis=0)
        return float(score @ score) / len(sample)

    shift = max((-1, 1), key=strength)
    if strength(shift) < 2 * strength(0) or chdtrc(rank, strength(shift)) > _CHANCE**2:
        return False
    finding = (
        f"each answer fits the question {'before' if shift < 0 else 'after'} it far better than "
        "its own"
    )
    columns = list(source.table.answer_columns.values())
    if len(columns) > 1 and len(columns) == len(tasks.names):
        moved = [*columns[1:], "-"] if shift < 0 else ["-", *columns[:-1]]
        pairs = zip(moved, source.table.answer_columns, strict=True)
        fits = listed(f"{column} fits task {task}" for column, task in pairs if column != "-")
        source.warn(f"{finding}: {fits}. If so, use {as_flags({'chosen': moved})}")
    else:
        source.warn(f"{finding}. Check whether the answers have slipped against their questions")
    return True
