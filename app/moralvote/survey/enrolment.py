"""What a new voter must bring: consent, a participant id, and answers about themselves."""

import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict

from moralvote.errors import MAX_FAULTS, Fault, RequestError
from moralvote.faults import shorten, unknown
from moralvote.survey.consent import consent_version
from moralvote.survey.study import Study

LONGEST_PARTICIPANT = 128
# As in {{%PROLIFIC_PID%}}, ${workerId} and %SURVEY_CODE%. If a panel left its placeholder in the
# link, the first visitor would take that id and shut out all the others.
_UNFILLED = re.compile(r"[{}]|%\w+%")


def _number_as_text(given: object) -> object:
    return str(given) if type(given) is int else given  # Sona's ids are numbers


class NewVoter(BaseModel):
    """The body of `POST /voters`."""

    model_config = ConfigDict(strict=True, extra="forbid")

    participant: Annotated[str | None, BeforeValidator(_number_as_text)] = None
    consent: bool | None = None
    consent_version: str | None = None  # of the text that was shown
    about: dict[str, str | None] | None = None


class Enrolment(NamedTuple):
    """What is stored of a new voter."""

    participant: str | None = None
    about: dict[str, str] | None = None


def enrol(study: Study, given: NewVoter) -> Enrolment:
    """Check what a new voter sent against what the study asks for. Raises RequestError.

    Nothing that the study does not ask for is let through.
    """
    participant = (given.participant or "").strip()
    about = {name: level for name, level in (given.about or {}).items() if level}
    faults = [
        *_consent_faults(study, given),
        *_participant_faults(study, participant),
        *_about_faults(study, about),
    ]
    if faults:
        raise RequestError(faults[:MAX_FAULTS], len(faults))
    return Enrolment(participant or None, about)


def _consent_faults(study: Study, given: NewVoter) -> Iterator[Fault]:
    if not study.consent:
        return
    if not given.consent:
        yield Fault(("consent",), "this study needs `true`, once the voter has accepted its text")
    elif given.consent_version and given.consent_version != consent_version(study.consent):
        yield Fault(("consent_version",), "the text has changed; show the voter the new one")


def _participant_faults(study: Study, participant: str) -> Iterator[Fault]:
    if not study.participant_parameter:
        if not participant:
            return
        message = "this study keeps no participant ids"
    elif not participant:
        message = f"this study needs the id from the link's {study.participant_parameter}"
    elif len(participant) > LONGEST_PARTICIPANT or not participant.isprintable():
        message = f"an id is at most {LONGEST_PARTICIPANT} printable characters"
    elif _UNFILLED.search(participant):
        message = f"{shorten(participant)!r} is a placeholder that the panel did not fill in"
    else:
        return
    yield Fault(("participant",), message)


def _about_faults(study: Study, about: dict[str, str]) -> Iterator[Fault]:
    levels = {asked.name: list(map(str, asked.levels)) for asked in study.about}
    for name, level in about.items():
        if name not in levels:
            yield Fault(("about", shorten(name)), unknown("question", name, list(levels)))
        elif level not in levels[name]:
            yield Fault(("about", name), unknown("level", level, levels[name]))
    for asked in study.about:
        if asked.required and asked.name not in about:
            yield Fault(("about", asked.name), "this question must be answered")
