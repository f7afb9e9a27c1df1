"""What a model file holds. docs/formats.md describes the format."""

from array import array
from math import fsum
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, model_validator

from moralvote.features.formulas import parse_formula
from moralvote.features.schema import OPT_OUT, FeatureSchema
from moralvote.features.terms import Term, VictimTerm

FORMAT_VERSION = 3  # the newest; a model is written in the oldest version that can hold it
SMALLEST_GROUP = 25  # voters in a group of the mixture, unless it is the only one
MOST_MEMBERS = 500  # of a committee
MOST_STAKEHOLDER_GROUPS = 20

Process = Literal["tm", "pl"]
Method = Literal["hierarchical", "paper", "pooled"]

# Rows are kept packed, since a folder of 200 models holds millions of these numbers.
Row = Annotated[
    list[float],
    AfterValidator(lambda numbers: array("d", numbers)),
    PlainSerializer(list, return_type=list[float]),
]
Matrix = list[Row]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class VoterGroup(_Section):
    """Voters with similar weights, summarised as a Gaussian."""

    share: float = Field(gt=0, le=1)
    voters: int = Field(ge=1)
    mean: Row
    covariance: Matrix  # of the members' fitted weights
    uncertainty: Matrix  # the mean posterior covariance of one member's weights


class Population(_Section):
    """The mixture summary of all voters (paper, section 7.2)."""

    groups: list[VoterGroup] = Field(min_length=1)
    sampling_covariance: Matrix  # of the weights that decide, as an estimate


class Member(_Section):
    """One voter of a committee, without their id."""

    share: float = Field(gt=0, le=1)  # of the committee's say
    stakeholder: str | None = None  # the name of their group
    weights: Row


class Committee(_Section):
    """Every voter's own model, which the rules then count (paper, section 7.1). Personal data."""

    members: list[Member] = Field(min_length=2, max_length=MOST_MEMBERS)

    @property
    def stakeholders(self) -> dict[str, list[Member]]:
        """The members of each stakeholder group, in the order of the groups' names."""
        groups: dict[str, list[Member]] = {}
        for member in self.members:
            if member.stakeholder is not None:
                groups.setdefault(member.stakeholder, []).append(member)
        return dict(sorted(groups.items()))

    @model_validator(mode="after")
    def _check_members(self) -> Self:
        if abs(fsum(member.share for member in self.members) - 1) > 1e-6:
            raise ValueError("the members' shares do not add up to 1")
        sizes = [len(members) for members in self.stakeholders.values()]
        if len(sizes) > MOST_STAKEHOLDER_GROUPS:
            raise ValueError(f"there are over {MOST_STAKEHOLDER_GROUPS} stakeholder groups")
        # A member outside every group could be found by subtracting the groups from the whole.
        if sizes and sum(sizes) < len(self.members):
            raise ValueError("either every member has a stakeholder group, or none has")
        if 1 in sizes:
            raise ValueError("a stakeholder group of one would reveal that voter")
        return self


class Provenance(_Section):
    """Whose answers a model was learned from, and how."""

    source: str
    credit: str = ""
    simulated: bool = False
    voters: int = Field(ge=1)
    comparisons: int = Field(ge=1)
    skipped: dict[str, int] = {}
    options: dict[str, str | int | float | bool | None] = {}
    warnings: list[str] = []
    trainer_version: str

    def of_features(self, what: Literal["label", "unit"]) -> dict[str, str]:
        """A study's labels or units, by feature. `options` holds them, as "unit:age"."""
        prefix = f"{what}:"
        named = (item for item in self.options.items() if item[0].startswith(prefix))
        return {key.removeprefix(prefix): str(text) for key, text in named}


class Utility(_Section):
    """What decides in a model with terms: utility = weights . terms(x)."""

    terms: list[Term] = Field(min_length=1)
    weights: dict[str, float]  # by the terms' names
    rank_power: float = Field(default=0, ge=0, le=2)  # the k-th victim counts 1 / k^rank_power


class Artifact(_Section):
    """The summary model of step III. All numbers are in the features' own units.

    With a `utility`, `weights` is only the closest linear model. The population's arrays and the
    countries' shifts follow `deciding_weights`, as do the weights of a committee's members.
    """

    process: Process
    method: Method
    features: list[str]
    weights: dict[str, float]
    feature_schema: FeatureSchema
    ranges: dict[str, tuple[float, float]]  # each feature's least and greatest value in training
    population: Population
    provenance: Provenance
    held_out: dict[str, float] = {}
    utility: Utility | None = None
    countries: dict[str, Row] = {}  # by ISO 3166 alpha-3 code: what is added to every voter
    committee: Committee | None = None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A pickle of version 0.1 lacks the fields of later formats.
        state["__dict__"].setdefault("utility", None)
        state["__dict__"].setdefault("countries", {})
        state["__dict__"].setdefault("committee", None)
        super().__setstate__(state)

    @property
    def format_version(self) -> int:
        """The oldest format that can hold this model, so that older releases read what they can."""
        if self.committee:
            return 3
        if self.utility or self.countries:
            return 2
        return 1

    @property
    def has_opt_out(self) -> bool:
        """Whether it was trained with `--none`, so that "none of these" has no other features."""
        return self.feature_schema.allows_opt_out and OPT_OUT in self.provenance.options

    @property
    def deciding_weights(self) -> dict[str, float]:
        """The terms' weights if it has terms, else the features', in the arrays' order."""
        if self.utility:
            return {term.name: self.utility.weights[term.name] for term in self.utility.terms}
        return {name: self.weights[name] for name in self.features}

    def of_members(self, members: list[Member]) -> Self:
        """Return the model in which only these members of the committee vote.

        The weights that decide are their mean. `population` is still that of all voters.
        """
        say = fsum(member.share for member in members)
        members = [one.model_copy(update={"share": one.share / say}) for one in members]
        mean = {
            name: fsum(member.share * member.weights[index] for member in members)
            for index, name in enumerate(self.deciding_weights)
        }
        fields: dict[str, object] = {
            "committee": Committee(members=members),
            "provenance": self.provenance.model_copy(update={"voters": len(members)}),
        }
        if self.utility:
            fields["utility"] = self.utility.model_copy(update={"weights": mean})
        else:
            fields["weights"] = mean
        return self.model_copy(update=fields)

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.utility:
            if self.committee and self.feature_schema.is_moral_machine:
                raise ValueError("a Moral Machine model with terms cannot have a committee")
            if sorted(term.name for term in self.utility.terms) != sorted(self.utility.weights):
                raise ValueError("the utility needs one weight for each term")
            for term in self.utility.terms:
                if isinstance(term, VictimTerm) != self.feature_schema.is_moral_machine:
                    raise ValueError(f"the term {term.name!r} does not suit the feature schema")
                if term.measure == "formula":
                    parse_formula(term.name, self.features)
                elif term.measure == "feature" and term.name not in self.features:
                    raise ValueError(f"the term {term.name!r} is no feature")
        return self

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if tuple(self.features) != self.feature_schema.columns:
            raise ValueError("`features` does not match the feature schema")
        if not set(self.features) == set(self.weights) == set(self.ranges):
            raise ValueError("`weights` and `ranges` need one entry for each feature")
        groups = self.population.groups
        matrices = [self.population.sampling_covariance]
        matrices += [matrix for group in groups for matrix in (group.covariance, group.uncertainty)]
        sizes = {len(row) for matrix in matrices for row in matrix}
        sizes |= {len(matrix) for matrix in matrices} | {len(group.mean) for group in groups}
        sizes |= {len(shift) for shift in self.countries.values()}
        if self.committee:
            sizes |= {len(member.weights) for member in self.committee.members}
        if sizes != {len(self.deciding_weights)}:
            raise ValueError("the population's arrays do not match the number of weights")
        if abs(fsum(group.share for group in groups) - 1) > 1e-6:
            raise ValueError("the groups' shares do not add up to 1")
        return self
