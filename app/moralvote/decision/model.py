"""The model that Python callers, the command line and the service all ask."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from moralvote.artifact.contents import Artifact
from moralvote.artifact.locate import DEFAULT_MODEL, model_files
from moralvote.artifact.storage import artifact_digest, load_artifact, save_artifact
from moralvote.decision.calls import CALLS, DILEMMAS
from moralvote.decision.dilemmas.shortcut import sort_plain_dilemma
from moralvote.decision.policy.policy_file import EQUAL_LIVES, read_policy
from moralvote.decision.policy.principles import Policy
from moralvote.decision.responses import (
    Decision,
    Explanation,
    ModelDetails,
    ModelSummary,
    Ranking,
    WeightedTerm,
)
from moralvote.decision.risk_model import RiskModel
from moralvote.decision.summary import SummaryModel
from moralvote.decision.trajectory_model import TrajectoryModel

Alternatives = Sequence[Mapping[str, Any]]
PolicyChoice = Policy | str | Path | None


class Model:
    """A trained model. Alternatives and responses have the same shape as over HTTP.

    `policy` is "equal-lives", a policy file's path, or what `load_policy` returned. `country` is
    one of `describe()["countries"]`. `rule` is "utility", "borda", "copeland", "maximin",
    "plurality" or "bucklin". An invalid alternative raises RequestError.

    >>> import moralvote
    >>> stay = {"id": "stay", "features": {"person": 2}}
    >>> swerve = {"id": "swerve", "features": {"dog": 1, "swerve": True}}
    >>> moralvote.load().decide([stay, swerve])["winner"]
    'swerve'

    `risk` has the same three calls for collision probabilities and speeds, and `trajectories`
    for positions over time.
    """

    def __init__(self, artifact: Artifact, name: str = "model", digest: str | None = None) -> None:
        self.artifact = artifact
        self.name = name
        self.digest = digest or artifact_digest(artifact)
        self.summary = SummaryModel(artifact, name, self.digest)
        self._schema = DILEMMAS.schema(artifact.feature_schema)
        self.risk = RiskModel(self.summary, self.resolve_policy)
        self.trajectories = TrajectoryModel(self.summary, self.resolve_policy)
        self._equal_lives: Policy | None = None

    def __repr__(self) -> str:
        return f"<Model {self.name!r} {self.digest[:12]}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.artifact, self.name, self.digest)

    @property
    def weights(self) -> dict[str, float]:
        """By feature. On a model with terms, these are of the closest linear model."""
        return dict(self.artifact.weights)

    @property
    def terms(self) -> list[WeightedTerm]:
        """What decides, if the model is not linear in its features."""
        if not (utility := self.artifact.utility):
            return []
        return [
            {"name": term.name, "meaning": term.meaning, "weight": utility.weights[term.name]}
            for term in utility.terms
        ]

    def decide(
        self,
        alternatives: Alternatives,
        *,
        rule: str = "utility",
        policy: PolicyChoice = None,
        country: str | None = None,
    ) -> Decision:
        """Choose an alternative. Returns the winner, with every alternative's score."""
        decision: Decision = self._ask("/decide", alternatives, rule, policy, country)
        return decision

    def rank(
        self,
        alternatives: Alternatives,
        *,
        rule: str = "utility",
        policy: PolicyChoice = None,
        country: str | None = None,
    ) -> Ranking:
        """Order the alternatives. Returns their `ranking`, best first."""
        ranking: Ranking = self._ask("/rank", alternatives, rule, policy, country)
        return ranking

    def explain(
        self,
        alternatives: Alternatives,
        *,
        rule: str = "utility",
        policy: PolicyChoice = None,
        country: str | None = None,
    ) -> Explanation:
        """Choose an alternative. Returns all that `decide` does, with reasons and warnings."""
        explanation: Explanation = self._ask("/explain", alternatives, rule, policy, country)
        return explanation

    def load_policy(self, name_or_path: str | Path) -> Policy:
        """Read a policy once, for use in many calls. Raises PolicyError."""
        return read_policy(name_or_path).compile(self.artifact.feature_schema)

    def save(self, path: str | Path) -> None:
        """Write the model file, which `load` and `moralvote serve --model` read."""
        save_artifact(self.artifact, Path(path))

    def describe(self) -> ModelDetails:
        """The same as `GET /model`."""
        artifact = self.artifact
        return {
            **summarise(self),
            "features": list(artifact.features),
            "weights": self.weights,
            "terms": self.terms,
            "warnings": list(artifact.provenance.warnings),
            "labels": artifact.provenance.of_features("label"),
            "units": artifact.provenance.of_features("unit"),
            "has_opt_out": artifact.has_opt_out,
            "held_out": dict(artifact.held_out),
            "feature_schema": artifact.feature_schema.model_dump(mode="json"),  # type: ignore[typeddict-item]
            "ranges": {name: list(bounds) for name, bounds in artifact.ranges.items()},
        }

    def resolve_policy(self, policy: PolicyChoice) -> Policy | None:
        """What a call's `policy` stands for. Raises PolicyError."""
        if policy == EQUAL_LIVES:
            self._equal_lives = self._equal_lives or self.load_policy(EQUAL_LIVES)
            return self._equal_lives
        return self.load_policy(policy) if isinstance(policy, str | Path) else policy

    def warm_up(self) -> None:
        """Load what the population rules need, so that the first call does not wait for it."""
        electorate = self.summary.electorate
        electorate.support(electorate.vector([0.0] * len(self.summary.weights)))

    def _ask(
        self,
        route: str,
        alternatives: Alternatives,
        rule: str,
        policy: PolicyChoice,
        country: str | None,
    ) -> Any:
        resolved = self.resolve_policy(policy)
        given = {"alternatives": alternatives, "rule": rule, "country": country}
        call, document = CALLS[route], self._schema.check(given)
        summary = self.summary.adjusted(document.get("country"), resolved)
        if call.has_shortcut:
            response = sort_plain_dilemma(document, summary, call.name == "rank")
            if response:
                return response
        return call.respond(DILEMMAS.read(document), summary)


def summarise(model: Model) -> ModelSummary:
    """Return the model's entry in `GET /models`."""
    provenance = model.artifact.provenance
    return {
        "name": model.name,
        "digest": model.digest,
        "process": model.artifact.process,
        "method": model.artifact.method,
        "voters": provenance.voters,
        "comparisons": provenance.comparisons,
        "source": provenance.source,
        "credit": provenance.credit,
        "simulated": provenance.simulated,
        "countries": sorted(model.artifact.countries),
    }


def load(name_or_path: str | Path = DEFAULT_MODEL) -> Model:
    """Load a shipped model by name, or a model file. Raises ArtifactError."""
    path = model_files(name_or_path)[0]
    artifact, digest = load_artifact(path)
    return Model(artifact, path.stem, digest)
