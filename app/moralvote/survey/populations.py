"""The populations that a voter is compared with: a trained model's, or this survey's own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, NotRequired

import numpy as np
from typing_extensions import TypedDict

from moralvote.arrays import Floats
from moralvote.artifact.locate import model_files
from moralvote.artifact.storage import load_artifact
from moralvote.decision.dilemmas.candidates import DilemmaRequest
from moralvote.decision.summary import SummaryModel
from moralvote.errors import ArtifactError, RequestError
from moralvote.features.encoding import with_derived
from moralvote.features.schema import FeatureSchema
from moralvote.survey.contrasts import Contrast, contrasts_of
from moralvote.survey.estimates import Estimate, estimate_from_model, estimate_population
from moralvote.survey.questions import draw_alternative
from moralvote.survey.study import Study
from moralvote.survey.study_values import Features

# Voters join and leave the population that is shown only in whole cohorts, so that the change
# between two looks at it is never one person's answers.
COHORT_SIZE = 10
_BACKGROUNDS = 300


class PopulationSource(TypedDict):
    """Who a voter is compared with."""

    kind: Literal["study", "model"]
    voters: int
    description: str  # in English. The page words its own from the other fields
    name: NotRequired[str]  # these three are of a model
    credit: NotRequired[str]
    simulated: NotRequired[bool]


class ComparedPopulation(NamedTuple):
    """A population, with its estimate for each of the study's contrasts."""

    source: PopulationSource
    estimates: list[Estimate]


def study_population(voters: Sequence[Floats], contrasts: Floats) -> ComparedPopulation:
    """The population of this survey's own `voters`, given as each one's answers."""
    description = (
        f"{len(voters):,} people who finished this survey. They are counted in groups "
        f"of {COHORT_SIZE}, so that no one person's answers show."
    )
    source = PopulationSource(kind="study", voters=len(voters), description=description)
    return ComparedPopulation(source, estimate_population(voters, contrasts))


def model_population(model: str | Path, study: Study) -> ComparedPopulation:
    """The voters behind a trained model. Raises ArtifactError if it is of another study."""
    path = model_files(model)[0]
    artifact, digest = load_artifact(path)
    if differing := _kinds(artifact.feature_schema) ^ _kinds(study.feature_schema):
        names = ", ".join(sorted({repr(name) for name, *_ in differing}))
        raise ArtifactError(f"{path}: this model and the study differ in the features {names}")
    provenance = artifact.provenance
    if provenance.voters < COHORT_SIZE:
        raise ArtifactError(
            f"{path}: a model of fewer than {COHORT_SIZE} voters would give their answers away"
        )
    try:
        differences = _differences(SummaryModel(artifact, path.stem, digest), study)
    except RequestError as error:
        raise ArtifactError(f"{path}: it cannot judge this study: {error.faults[0].msg}") from None
    who = "simulated voters" if provenance.simulated else "voters"
    description = (
        f"the {provenance.voters:,} {who} behind the model \u201c{path.stem}\u201d, "
        f"who answered earlier. {provenance.credit}"
    )
    source = PopulationSource(
        kind="model",
        voters=provenance.voters,
        description=description.strip(),
        name=path.stem,
        credit=provenance.credit,
        simulated=provenance.simulated,
    )
    return ComparedPopulation(source, estimate_from_model(artifact, differences))


def _kinds(schema: FeatureSchema) -> set[tuple[str, str, frozenset[str]]]:
    return {(one.name, one.kind, frozenset(one.levels)) for one in schema.features}


def _differences(summary: SummaryModel, study: Study) -> Floats:
    """Each contrast's first alternative minus its second, in what the model's weights multiply.

    Under a term such as `age*drinks`, a contrast depends on the features that it holds equal. It
    is then averaged over alternatives drawn as the voters' are.
    """
    rng = np.random.default_rng(0)
    count = _BACKGROUNDS if summary.formulas else 0
    backgrounds = [draw_alternative(study, rng) for _ in range(count)]

    def difference(contrast: Contrast) -> Floats:
        sides = [[contrast.first], [contrast.second]]
        if backgrounds and (name := contrast.feature):
            sides = [[other | {name: side[name]} for other in backgrounds] for (side,) in sides]
        first, second = (_mean_vector(summary, side) for side in sides)
        return first - second

    return np.array([difference(contrast) for contrast in contrasts_of(study)])


def _mean_vector(summary: SummaryModel, alternatives: Sequence[Features]) -> Floats:
    artifact = summary.artifact
    dilemma = DilemmaRequest({"alternatives": [{"features": one} for one in alternatives]})
    rows = map(dilemma.candidates(summary, None).term_values, range(len(alternatives)))
    point = dict(zip(summary.weights, np.mean(list(rows), axis=0), strict=True))
    if not artifact.utility:
        point = with_derived(artifact.feature_schema, point)
    mean: Floats = np.array([point[name] for name in artifact.deciding_weights])
    return mean
