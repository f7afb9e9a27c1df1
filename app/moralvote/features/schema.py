"""Feature schemas: the features of a domain, and the vector that they make."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from moralvote.features import moral_machine

# The boolean feature that `--none` adds: this alternative is "none of these".
OPT_OUT = "none"


class Feature(BaseModel):
    """One feature of a study, in the study's own name and units."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    kind: Literal["numeric", "boolean", "categorical"]
    levels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if (self.kind == "categorical") != bool(self.levels):
            raise ValueError("a categorical feature has levels, and no other kind does")
        return self

    def column(self, level: str) -> str:
        """The name of a level's place in the vector."""
        return f"{self.name}={level}"

    @property
    def columns(self) -> tuple[str, ...]:
        """Its places in the vector: one for each level of a category, else just one."""
        if self.levels:
            return tuple(map(self.column, self.levels))
        return (self.name,)


class FeatureSchema(BaseModel):
    """The Moral Machine's fixed features, or those listed for a study."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["moral_machine", "study"]
    features: tuple[Feature, ...] = ()

    @model_validator(mode="after")
    def _check_features(self) -> Self:
        if (self.kind == "study") != bool(self.features):
            raise ValueError("a study lists its features, and the Moral Machine schema lists none")
        names = [feature.name for feature in self.features]
        if len(set(names)) < len(names) or len(set(self.columns)) < len(self.columns):
            raise ValueError("two features, or two levels of one, share a name")
        return self

    @property
    def allows_opt_out(self) -> bool:
        """Whether it has the boolean feature that marks "none of these"."""
        return any(one.name == OPT_OUT and one.kind == "boolean" for one in self.features)

    @property
    def is_moral_machine(self) -> bool:
        """Whether the features are the Moral Machine's, rather than a study's own."""
        return self.kind == "moral_machine"

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the vector's entries, in order."""
        if self.is_moral_machine:
            return moral_machine.COLUMNS
        return tuple(column for feature in self.features for column in feature.columns)


MORAL_MACHINE = FeatureSchema(kind="moral_machine")
