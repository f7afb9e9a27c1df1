"""The models and policies that a request may name."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from moralvote.artifact.locate import model_files, shipped_names
from moralvote.decision.calls import KINDS, Kind, Request
from moralvote.decision.model import Model, load
from moralvote.decision.policy.policy_file import EQUAL_LIVES, policy_path, read_policy
from moralvote.decision.policy.principles import Policy
from moralvote.decision.summary import SummaryModel
from moralvote.errors import ArtifactError, PolicyError, RequestError
from moralvote.faults import unknown


class Catalog:
    """Never changes once made, so each response comes wholly from one model and one policy."""

    def __init__(
        self, models: Sequence[Model], policies: Sequence[Policy] = (), enforced: str | None = None
    ) -> None:
        self.default = models[0]
        self.schema = self.default.artifact.feature_schema
        self.request_schemas = {kind.prefix: kind.schema(self.schema) for kind in KINDS}
        self.models = {model.name: model for model in models}
        for model in models:
            if model.artifact.feature_schema != self.schema:
                raise ArtifactError(
                    f"the models {self.default.name!r} and {model.name!r} have different "
                    "features; one server serves one feature schema"
                )
        if self.schema.is_moral_machine:
            policies = [self.default.load_policy(EQUAL_LIVES), *policies]
        self.policies = {policy.name: policy for policy in policies}
        if enforced and enforced not in self.policies:
            raise PolicyError(f"cannot enforce: {unknown('policy', enforced, list(self.policies))}")
        self.enforced = self.policies[enforced] if enforced else None

    def read(self, kind: Kind, text: bytes) -> Request:
        """Read a request from its JSON text. Raises RequestError."""
        return kind.read(self.request_schemas[kind.prefix].read(text))

    def summary_for(self, options: Mapping[str, Any]) -> SummaryModel:
        """Return the model that a request names, adjusted to its country and policy.

        Raises RequestError for a name that is unknown or not allowed.
        """
        model, policy = self.default, self.enforced
        if len(options) == 1 and not policy and "alternatives" in options:  # the commonest request
            return model.summary
        if name := options.get("model"):
            if name not in self.models:
                raise RequestError.at("model", msg=unknown("model", name, list(self.models)))
            model = self.models[name]
        if name := options.get("policy"):
            if policy and name != policy.name:
                raise RequestError.at("policy", msg=f"the policy {policy.name!r} is enforced")
            if name not in self.policies:
                raise RequestError.at("policy", msg=unknown("policy", name, list(self.policies)))
            policy = self.policies[name]
        return model.summary.adjusted(options.get("country"), policy)


class Sources:
    """The files behind a catalog, as `--model`, `--policy` and `--enforce-policy` name them."""

    def __init__(
        self, models: Sequence[str], policies: Sequence[str] = (), enforce: str | None = None
    ) -> None:
        self.models = tuple(models) or shipped_names()
        self.enforced = enforce
        self.policy_files = [policy_path(policy) for policy in policies]
        if enforce and enforce not in (EQUAL_LIVES, *(file.stem for file in self.policy_files)):
            self.enforced = Path(enforce).stem
            self.policy_files.append(Path(enforce))
        self.policy_files = _by_name(self.policy_files, PolicyError)
        for file in self.policy_files:
            if file.stem == EQUAL_LIVES and file != policy_path(EQUAL_LIVES):
                raise PolicyError(f"{file}: {EQUAL_LIVES} is a shipped policy; rename this file")

    def model_files(self) -> list[Path]:
        """List the models' files as they are now, those in folders included."""
        return _by_name([file for one in self.models for file in model_files(one)], ArtifactError)

    def catalog(self) -> Catalog:
        """Read all the files. Raises ArtifactError or PolicyError."""
        models = [load(file) for file in self.model_files()]
        schema = models[0].artifact.feature_schema
        policies = [read_policy(file).compile(schema) for file in self.policy_files]
        return Catalog(models, policies, self.enforced)


def _by_name(files: list[Path], error_type: type[ArtifactError | PolicyError]) -> list[Path]:
    named: dict[str, Path] = {}
    for file in files:
        first = named.setdefault(file.stem, file)
        if first.absolute() != file.absolute():
            raise error_type(f"{first} and {file} would both be named {file.stem!r}; rename one")
    return list(named.values())
