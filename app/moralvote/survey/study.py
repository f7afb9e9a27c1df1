"""A study: what voters are asked, and what is kept of them. docs/survey.md has the format."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import parse_qs, quote, urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from moralvote.features.schema import MORAL_MACHINE, Feature, FeatureSchema
from moralvote.survey.consent import tidy_lines
from moralvote.survey.exclusions import Exclusion, check_exclusions
from moralvote.survey.language import (
    ENGLISH,
    Phrase,
    as_language_tag,
    checked_phrases,
    direction_of,
    language_file,
    shipped_phrases,
)
from moralvote.survey.study_features import MORAL_MACHINE_COLUMNS, AboutQuestion, StudyFeature
from moralvote.survey.study_values import StudyPart, Text, name_key, tidy

MOST_FEATURES = 30
MOST_COLUMNS = 500  # as many as a model may have
_PARTICIPANT = "{participant}"


class Study(StudyPart):
    """A study's definition. With no features, it is of Moral Machine dilemmas."""

    question: Text = ""
    title: Text = ""
    introduction: Annotated[str, Field(max_length=5000), AfterValidator(tidy)] = ""
    features: tuple[StudyFeature, ...] = ()
    exclude: tuple[Exclusion, ...] = Field(default=(), max_length=200)
    about: tuple[AboutQuestion, ...] = Field(default=(), max_length=30)
    consent: Annotated[str, Field(max_length=50_000), AfterValidator(tidy_lines)] = ""
    participant_parameter: Text = ""
    completion_code: Text = ""
    completion_url: Annotated[str, Field(max_length=2000), AfterValidator(tidy)] = ""
    attention_checks: StrictInt = Field(default=0, ge=0, le=10)
    record_times: StrictBool = False
    language: Annotated[str, AfterValidator(as_language_tag)] = ENGLISH
    direction: Literal["ltr", "rtl"] | None = None
    text: Annotated[dict[str, Phrase], BeforeValidator(checked_phrases)] = Field(default={})

    @field_validator("participant_parameter")
    @classmethod
    def _check_parameter(cls, name: str) -> str:
        if not re.fullmatch(r"[\w.-]*", name, re.ASCII):
            raise ValueError('give only the name that stands before = in the link, such as "id"')
        return name

    @field_validator("completion_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if url and not re.fullmatch(r"https?://[^\s/?#{}]+([/?#]\S*)?", url, re.IGNORECASE):
            raise ValueError("give an address that starts with https:// and has no spaces")
        if re.search("[{}]", url.replace(_PARTICIPANT, "")):
            raise ValueError(f"its only placeholder is {_PARTICIPANT}")
        # Sona hands out its link with a stand-in for the id. Left in, nobody would get credit.
        codes = parse_qs(urlsplit(url).query, keep_blank_values=True).get("survey_code")
        if codes and _PARTICIPANT not in url:
            raise ValueError(f"Sona needs each participant's id: write survey_code={_PARTICIPANT}")
        return url

    @model_validator(mode="after")
    def _check_features(self) -> Self:
        if self.features and not self.question:
            raise ValueError("the question is empty or missing")
        if len(self.features) > MOST_FEATURES:
            raise ValueError(f"a study has at most {MOST_FEATURES} features")
        keys = [name_key(feature.name) for feature in self.features]
        for index, feature in enumerate(self.features):
            if keys[index] in keys[:index]:
                raise ValueError(f"two features are named {feature.name!r}")
        if len(self.feature_schema.columns) > MOST_COLUMNS:
            raise ValueError(f"a study has at most {MOST_COLUMNS} features and text levels in all")
        if self.exclude:
            if not self.features:
                raise ValueError("[[exclude]] goes with [[feature]] tables, not with car dilemmas")
            check_exclusions(self.exclude, self.features)
        return self

    @model_validator(mode="after")
    def _check_fielding(self) -> Self:
        columns = [feature.name for feature in self.features] or MORAL_MACHINE_COLUMNS
        taken = set(map(name_key, columns))
        for number, asked in enumerate(self.about, 1):
            if name_key(asked.name) in taken:
                raise ValueError(f"about {number}: the export already has a column {asked.name!r}")
            taken.add(name_key(asked.name))
        if _PARTICIPANT in self.completion_url and not self.participant_parameter:
            raise ValueError(f"completion_url has {_PARTICIPANT}, so set participant_parameter")
        return self

    @property
    def feature_schema(self) -> FeatureSchema:
        """The features as a model of this study has them."""
        features = tuple(
            Feature(
                name=feature.name,
                kind=feature.kind,
                levels=tuple(level for level in feature.levels if isinstance(level, str)),
            )
            for feature in self.features
        )
        return FeatureSchema(kind="study", features=features) if features else MORAL_MACHINE

    @property
    def phrases(self) -> dict[str, Phrase]:
        """The page's fixed words by key: its language's, overridden by the study's own."""
        return {**shipped_phrases(self.language), **self.text}

    @property
    def is_right_to_left(self) -> bool:
        """Whether the page runs from right to left, by `direction` or else by the language."""
        return (self.direction or direction_of(self.language)) == "rtl"

    def untranslated(self) -> list[str]:
        """The keys of the phrases that its page shows in English, for want of its language's."""
        if language_file(self.language):
            return []
        return [key for key, phrase in self.phrases.items() if phrase and key not in self.text]

    def wording(self, part: Literal["title", "question", "introduction"]) -> str:
        """The study's own; for car dilemmas, that of its language where it gives none."""
        own: str = getattr(self, part)
        return own if own or self.features else str(self.phrases[f"car_{part}"])

    def return_link(self, participant: str | None) -> str:
        """The address to which this participant goes on finishing; empty if there is none."""
        return self.completion_url.replace(_PARTICIPANT, quote(participant or "", safe=""))

    def conflict_with(self, earlier: "Study") -> str | None:
        """Why answers to `earlier` cannot stand beside answers to this one, if they cannot."""
        if bool(self.features) != bool(earlier.features):
            return "only one of them is of car dilemmas"
        now, before = ({one.name: one for one in study.features} for study in (self, earlier))
        same = {name for name in now.keys() & before if now[name].has_values_of(before[name])}
        if changed := sorted((now.keys() | before) - same):
            return f"they differ in the features {', '.join(map(repr, changed))}"
        offered = {asked.name: asked.levels for asked in self.about}
        for asked in earlier.about:
            if lost := [one for one in asked.levels if one not in offered.get(asked.name, ())]:
                return f"this one no longer offers {lost[0]!r} as an answer to {asked.name!r}"
        return None


MORAL_MACHINE_STUDY = Study()
