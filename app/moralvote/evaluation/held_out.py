"""Scoring models on voters whom they were not trained on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.artifact.contents import Artifact
from moralvote.decision.population.mixture import Mixture
from moralvote.errors import DataError
from moralvote.evaluation.questions import predict_questions
from moralvote.evaluation.scores import Predictions, Scores, score
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.learning.answers import Answers, Gaussian, run_rows, sample, weights_or_ones
from moralvote.learning.methods.paper import left_out
from moralvote.learning.parallel import serial_blas
from moralvote.learning.population_prior import population_prior
from moralvote.learning.space import feature_scales
from moralvote.learning.terms.design import deciding_differences
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.learning.voters import fit_all
from moralvote.progress import Progress, silent
from moralvote.reading.comparisons import Comparisons, Levels

FOLDS = 5
GIVEN = 8  # answers from which a voter's own model predicts their later ones
MOST_VOTERS = 50_000  # to score; more would only take longer


def select(comparisons: Comparisons, voters: Indices) -> Comparisons:
    """Copy these voters' answers. They keep their survey weights, whatever their mean then is."""
    answers = Answers.from_comparisons(comparisons).of(voters)
    rows, _ = run_rows(comparisons.offsets[voters], answers.counts)

    def in_rows(levels: Levels) -> Levels:
        return levels._replace(codes=levels.codes[rows])

    return replace(
        comparisons,
        differences=answers.differences,
        offsets=answers.offsets,
        voter_ids=comparisons.voter_ids.gather(voters),
        continues_answer=answers.continues_answer,
        starts_stage=answers.starts_stage,
        survey_weights=answers.survey_weights,
        rejected=None if comparisons.rejected is None else comparisons.rejected.take(rows, axis=0),
        sides=tuple(map(in_rows, comparisons.sides)),
        numeric_codes={name: in_rows(codes) for name, codes in comparisons.numeric_codes.items()},
        group_of_voter=None,
        group_names=(),
    )


def folds(comparisons: Comparisons, seed: int) -> Iterator[tuple[Comparisons, Comparisons]]:
    """Yield each fold's training and held-out voters. Large data gets only one fold.

    Raises DataError if there is only one voter.
    """
    if comparisons.voters < 2:
        raise DataError(
            f"{comparisons.report.source}: holding voters out needs 2 or more; it has 1"
        )
    order = np.random.default_rng(seed).permutation(comparisons.voters)
    parts = np.array_split(order, min(FOLDS, len(order)))
    if len(parts[0]) > MOST_VOTERS:
        parts = [order[:MOST_VOTERS]]
    for held in parts:
        is_held = np.zeros(len(order), np.bool_)
        is_held[held] = True
        kept, held = np.flatnonzero(~is_held), np.flatnonzero(is_held)
        yield select(comparisons, kept), select(comparisons, held)


def first_and_later(answers: Answers, given: int) -> tuple[Answers, Answers]:
    """Split each voter's answers into the first `given` and the rest, if they have more."""
    starts, continues = np.arange(len(answers.differences)), answers.continues_answer
    if continues is not None:
        starts = starts[~continues]
    first_answer = np.searchsorted(starts, answers.offsets)
    given = min(given, len(starts))
    voters = np.flatnonzero(np.diff(first_answer) > given)
    begin, end = answers.offsets[voters], answers.offsets[voters + 1]
    cut = starts[first_answer[voters] + given]
    return answers.spans(begin, cut - begin), answers.spans(cut, end - cut)


def _own_weights(artifact: Artifact, answers: Answers) -> Floats:
    """Each voter's weights, as the artifact's method would fit them."""
    if artifact.method != "paper":
        return fit_all(answers, population_prior(artifact), artifact.process, "mean")[0]
    schema = artifact.feature_schema
    if artifact.utility:
        columns = (Feature(name=name, kind="numeric") for name in artifact.deciding_weights)
        schema = FeatureSchema(kind="study", features=tuple(columns))
    variance = float(artifact.provenance.options.get("prior_variance") or 1)
    spreads = np.sqrt(variance) / feature_scales(answers.differences, schema)
    prior = Gaussian(0 * spreads, np.diag(spreads * ~np.isin(schema.columns, left_out(schema))))
    return fit_all(answers, prior, artifact.process, "mode", with_information=False)[0]


def _pair_weights(answers: Answers) -> Floats:
    return weights_or_ones(answers.row_weights(slice(None)), len(answers.differences))


def predict(artifact: Artifact, comparisons: Comparisons, given: int = GIVEN) -> Predictions:
    """Predict these answers as the service would: by the model's weights, and by its mixture.

    Each voter's later answers are also predicted by a model of their first `given`.
    """
    with serial_blas():
        differences = deciding_differences(artifact, comparisons)
        answers = Answers.from_comparisons(comparisons, differences)
        first, later = first_and_later(answers, given)
        later_margins = np.empty(0)
        if first.voters:
            own = np.repeat(_own_weights(artifact, first), later.counts, axis=0)
            later_margins = np.einsum("nd,nd->n", own, later.differences)
        return Predictions(
            answers.counts,
            differences @ np.array(list(artifact.deciding_weights.values())),
            Mixture(artifact.population, artifact.process).support(differences),
            later_margins,
            _pair_weights(answers),
            _pair_weights(later),
            predict_questions(artifact, answers),
        )


def cross_validate(
    comparisons: Comparisons,
    options: TrainingOptions,
    given: int = GIVEN,
    progress: Progress = silent,
) -> Scores:
    """Train and score once for each fold. The folds depend on the seed, not on the method."""
    predictions: list[Predictions] = []
    for training, held in folds(comparisons, options.seed):
        progress(f"Cross-validating {options.method}", len(predictions) / FOLDS)
        predictions.append(predict(fit_model(training, options).artifact, held, given))
    return score(predictions)


def _in_columns_of(artifact: Artifact, comparisons: Comparisons) -> Comparisons:
    """Put the comparisons in the model's columns. They may lack levels, or have more features."""
    ours, theirs = artifact.feature_schema, comparisons.schema
    if ours == theirs:
        return comparisons
    source = comparisons.report.source
    if ours.is_moral_machine:
        raise DataError(f"{source} is a study's own table, but the model is of the Moral Machine")
    found = {feature.name: feature for feature in theirs.features}
    for feature in ours.features:
        if feature.name not in found:
            raise DataError(f"{source} lacks the model's feature {feature.name}")
        if bool(feature.levels) != bool(found[feature.name].levels):
            raise DataError(
                f"{feature.name} is {found[feature.name].kind} in {source}, but {feature.kind} in "
                "the model; see --categorical and --numeric"
            )
        new = sorted(set(found[feature.name].levels) - set(feature.levels))
        if new:
            raise DataError(f"{source}: the model has no level {new[0]} of {feature.name}")
    wanted, present = ((*schema.columns, *comparisons.formulas) for schema in (ours, theirs))
    differences = np.zeros((len(comparisons), len(wanted)), comparisons.differences.dtype)
    for index, name in enumerate(wanted):
        if name in present:
            differences[:, index] = comparisons.differences[:, present.index(name)]
    return replace(comparisons, schema=ours, differences=differences)


def score_model(
    artifact: Artifact, comparisons: Comparisons, given: int = GIVEN, seed: int = 0
) -> Scores:
    """Score a trained model as it is. Raises DataError if the data has other features."""
    some = select(comparisons, sample(comparisons.voters, MOST_VOTERS, seed))
    return score([predict(artifact, _in_columns_of(artifact, some), given)])


def with_held_out_scores(
    artifact: Artifact,
    comparisons: Comparisons,
    options: TrainingOptions,
    progress: Progress = silent,
) -> Artifact:
    """The artifact, with what its method scores in cross-validation on its own data."""
    scores = cross_validate(comparisons, options, GIVEN, progress)
    kept = {
        "accuracy": scores.accuracy,
        "log_loss": scores.log_loss,
        "calibration_error": scores.calibration_error,
        "later_accuracy": scores.later_accuracy,
        "question_accuracy": scores.question_accuracy,
        "question_log_loss": scores.question_log_loss,
    }
    held_out = {name: round(value, 4) for name, value in kept.items() if value is not None}
    return artifact.model_copy(update={"held_out": held_out})
