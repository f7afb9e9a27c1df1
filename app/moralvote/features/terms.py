"""Terms: named functions of one alternative. A model with terms values x as weights . terms(x)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

from moralvote.features.moral_machine import ANIMALS, CHARACTERS, LEGALITY, RELATION

# Where the victims are: on foot at a crossing with no signal, on green or on red, or in the car.
Setting = Literal["no_signal", "green", "red", "passengers"]
SETTINGS: tuple[Setting, ...] = get_args(Setting)
SETTING_FEATURES: dict[Setting, dict[str, str]] = {
    "no_signal": {},
    "green": {"legality": "legal"},
    "red": {"legality": "illegal"},
    "passengers": {"relation": "passengers"},
}


class Scene(NamedTuple):
    """All that an outcome says besides who its victims are."""

    setting: Setting
    swerve: bool


SCENES = tuple(Scene(setting, swerve) for setting in SETTINGS for swerve in (False, True))


def setting_of(relation: str, legality: str) -> Setting:
    """Return the setting that an outcome's `relation` and `legality` stand for."""
    if relation == "passengers":
        return "passengers"
    if legality == "legal":
        return "green"
    if legality == "illegal":
        return "red"
    return "no_signal"


# By a request's `relation`, `legality` and `swerve`, with None for one that it leaves out.
SCENE_BY_FIELDS = {
    relation: {
        legality: {
            swerve: Scene(setting_of(relation or "", legality or ""), bool(swerve))
            for swerve in (None, False, True)
        }
        for legality in (None, *LEGALITY)
    }
    for relation in (None, *RELATION)
}


def scene_of(features: Mapping[str, Any]) -> Scene:
    """Return the scene of an outcome's valid features."""
    by_legality = SCENE_BY_FIELDS[features.get("relation")]
    return by_legality[features.get("legality")][features.get("swerve")]


class _Term(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    meaning: str  # in words, such as "a human crossing on red is harmed"


class VictimTerm(_Term):
    """A term of a Moral Machine outcome. It is 0 outside its scenes, and where nobody is harmed.

    `ranked`        its `victims`, when all are sorted by weight and the k-th counts 1 / k^power
    `each`          the number of its `victims`, if a human is harmed; all animals count as one
    `any_human`     1 if a human is harmed
    `only_animals`  1 if an animal is harmed, and no human
    """

    measure: Literal["ranked", "each", "any_human", "only_animals"]
    victims: tuple[str, ...] = ()
    settings: tuple[Setting, ...] = SETTINGS
    swerve: bool | None = None  # None for either

    @model_validator(mode="after")
    def _check_victims(self) -> Self:
        if bool(self.victims) != (self.measure in ("ranked", "each")):
            raise ValueError("a `ranked` or `each` term lists its victims, and no other does")
        if not set(self.victims) <= set(CHARACTERS):
            raise ValueError("a term's victims are character types")
        if self.measure == "each" and len({name in self.victims for name in ANIMALS}) > 1:
            raise ValueError("an `each` term lists all animals or none")
        return self

    def applies_in(self, scene: Scene) -> bool:
        """Whether the term can be other than 0 in this scene."""
        return scene.setting in self.settings and self.swerve in (None, scene.swerve)


class StudyTerm(_Term):
    """Its name is a column of the study's vector (`feature`), or a `formula` of the features."""

    measure: Literal["feature", "formula"]


Term = Annotated[VictimTerm | StudyTerm, Field(discriminator="measure")]
