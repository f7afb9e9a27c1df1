"""What a voter's own answers imply, beside a population's."""

from pathlib import Path

from typing_extensions import TypedDict

from moralvote.artifact.locate import DEFAULT_MODEL
from moralvote.survey.contrasts import ContrastSpace
from moralvote.survey.estimates import Estimate, estimate_voter
from moralvote.survey.populations import (
    COHORT_SIZE,
    ComparedPopulation,
    PopulationSource,
    model_population,
    study_population,
)
from moralvote.survey.store import Store
from moralvote.survey.study import Study
from moralvote.survey.voters import Voter

_MOST_COHORTS = 100


class Comparison(TypedDict):
    """One contrast: how likely the voter, and the population, are to choose its first side."""

    label: str
    you: Estimate
    population: Estimate | None


class Completion(TypedDict):
    """What a panel's participant needs to be paid."""

    code: str | None
    url: str | None


class Results(TypedDict):
    """The response of `GET /voters/{voter}/results`."""

    answers: int
    population: PopulationSource | None
    comparisons: list[Comparison]
    completion: Completion | None


class Reporter:
    """Compares a voter with `model` if given, else with the store's voters once they suffice."""

    def __init__(self, store: Store, model: str | Path | None = None) -> None:
        self._store = store
        self._space = ContrastSpace(store.study)
        self._is_model_named = model is not None
        if model is None and not store.study.features:
            model = DEFAULT_MODEL
        self._model = None if model is None else model_population(model, store.study)
        self._latest: tuple[tuple[int, ...], ComparedPopulation | None] = (), None

    def _own_population(self) -> ComparedPopulation | None:
        cohorts = self._store.whole_cohorts(COHORT_SIZE, _MOST_COHORTS)
        if cohorts != self._latest[0]:
            voters = list(map(self._space.answers, self._store.voters_in(cohorts, COHORT_SIZE)))
            population = study_population(voters, self._space.differences) if voters else None
            self._latest = cohorts, population
        return self._latest[1]

    def results(self, voter: Voter) -> Results:
        """The results of a voter who has finished."""
        population = self._model
        if not self._is_model_named:
            population = self._own_population() or self._model
        own = estimate_voter(self._space.answers(voter), self._space.differences)
        return {
            "answers": len(voter.answers),
            "population": population.source if population else None,
            "comparisons": [
                {
                    "label": contrast.label,
                    "you": own[index],
                    "population": population.estimates[index] if population else None,
                }
                for index, contrast in enumerate(self._space.contrasts)
            ],
            "completion": _completion(self._store.study, voter),
        }


def _completion(study: Study, voter: Voter) -> Completion | None:
    if not (study.completion_code or study.completion_url):
        return None
    url = study.return_link(voter.participant)
    return Completion(code=study.completion_code or None, url=url or None)
