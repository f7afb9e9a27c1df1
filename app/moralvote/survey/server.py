"""The routes of `moralvote collect`."""

import json
import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import orjson
from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.types import ASGIApp

from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import faults_of
from moralvote.files import as_utf8
from moralvote.http.bodies import read_body
from moralvote.http.events import report
from moralvote.http.problems import Problem, install_problem_handlers
from moralvote.http.runner import Listener, run
from moralvote.survey.description import describe
from moralvote.survey.enrolment import NewVoter, enrol
from moralvote.survey.limits import RateLimit
from moralvote.survey.populations import model_population
from moralvote.survey.questions import draw_questionnaire
from moralvote.survey.redaction import RedactedIds, voter_of
from moralvote.survey.results import Reporter, Results
from moralvote.survey.store import FinishedError, FullError, Store, TakenError, UnknownVoterError
from moralvote.survey.store_file import StoreError
from moralvote.survey.store_thread import StoreThread
from moralvote.survey.study import Study
from moralvote.survey.voters import SIDES, Question
from moralvote.web.pages import add_page

MAX_BODY = 4096
_SPARE_REQUESTS = 7  # beyond a voter's answers: corrections, reloads and results
_STATUS_OF = {UnknownVoterError: 404, FinishedError: 409, TakenError: 409, FullError: 403}

Result = TypeVar("Result")


@dataclass(frozen=True)
class SurveySettings:
    """The flags of `moralvote collect` that the routes need. `model` is `--compare-with`."""

    questions: int
    voters_per_minute: int
    max_voters: int
    model: str | None


class Answer(BaseModel):
    """The body of `POST /voters/{voter}/answers`."""

    model_config = ConfigDict(strict=True, extra="forbid")

    question: str
    chosen: str


Body = TypeVar("Body", bound=BaseModel)


async def _read(request: Request, shape: type[Body], limit: int = MAX_BODY) -> Body:
    # Another site's page cannot send this type without a CORS grant, and none is given.
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        raise Problem(415, "send the header 'Content-Type: application/json'")
    raw = as_utf8(await read_body(request, limit))
    try:
        return shape.model_validate_json(raw.strip() or b"{}")
    except ValidationError as error:
        faults = faults_of(error, lambda loc: tuple(shape.model_fields))
        malformed = error.errors()[0]["type"] == "json_invalid"
        raise (MalformedRequestError if malformed else RequestError)(faults) from None


def _json(content: object) -> Response:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return Response(orjson.dumps(content), headers=headers, media_type="application/json")


def _issued(voter: str, questions: list[Question]) -> dict[str, Any]:
    def shown(question: Question) -> dict[str, Any]:
        sides = zip(SIDES, question.alternatives, strict=True)
        alternatives = [{"id": side, "features": features} for side, features in sides]
        check = {"instructed": question.instructed} if question.instructed else {}
        return {"id": question.id, "alternatives": alternatives, **check}

    return {"voter": voter, "questions": list(map(shown, questions))}


def _room_for_about(study: Study) -> int:
    """Bytes for the longest answers about the voter, even in JSON's longest escapes."""
    return sum(len(json.dumps({one.name: one.levels})) for one in study.about)


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


class Routes:
    """The handlers of one survey. All work on the store goes through `store_thread`."""

    def __init__(self, store: Store, store_thread: StoreThread, settings: SurveySettings) -> None:
        self._store, self._store_thread, self._settings = store, store_thread, settings
        self._reporter = Reporter(store, settings.model)
        self._rng = np.random.default_rng()
        self._arrivals = RateLimit(settings.voters_per_minute)
        self._description = describe(store.study, settings.questions)
        self._requests = RateLimit(
            settings.voters_per_minute * (self._description["questions"] + _SPARE_REQUESTS)
        )
        self._longest_enrolment = MAX_BODY + _room_for_about(store.study)

    async def _stored(
        self, work: Callable[..., Result], *arguments: object, sweep: bool = False
    ) -> Result:
        try:
            return await self._store_thread.do(partial(work, *arguments), sweep=sweep)
        except (UnknownVoterError, FinishedError, TakenError, FullError) as error:
            raise Problem(_STATUS_OF[type(error)], str(error)) from None
        except StoreError as error:
            report("store_failed", logging.ERROR, cause=str(error))
            detail = "the database is not available just now; try again"
            raise Problem(503, detail, headers={"Retry-After": "5"}) from None

    async def study(self, request: Request) -> Response:
        """`GET /study`: all that the page needs before a voter starts."""
        return _json(self._description)

    async def healthz(self, request: Request) -> Response:
        """`GET /healthz`: answers while the server runs."""
        return _json({"status": "ok"})

    async def add_voter(self, request: Request) -> Response:
        """`POST /voters`: enrol a voter, and return their secret id and their questions."""
        study, settings = self._store.study, self._settings
        enrolment = enrol(study, await _read(request, NewVoter, self._longest_enrolment))
        self._arrivals.admit(_address(request))
        drawn = draw_questionnaire(study, self._rng, settings.questions)
        added = await self._stored(self._store.add_voter, drawn, settings.max_voters, enrolment)
        return _json(_issued(*added))

    async def answer(self, request: Request) -> Response:
        """`POST /voters/{voter}/answers`: store one answer, and say how many remain."""
        given = await _read(request, Answer)
        self._requests.admit(_address(request))
        answered, remaining = await self._stored(
            self._store.answer, voter_of(request), given.question, given.chosen
        )
        return _json({"answered": answered, "remaining": remaining})

    async def voter(self, request: Request) -> Response:
        """`GET /voters/{voter}` returns their questions and answers; `DELETE` erases them."""
        self._requests.admit(_address(request))
        voter = voter_of(request)
        if request.method == "DELETE":
            await self._stored(self._store.delete_voter, voter, sweep=True)
            return Response(status_code=204)
        questions = (await self._stored(self._store.voter, voter)).questions
        answers = [{"question": one.id, "chosen": one.chosen} for one in questions if one.chosen]
        return _json({**_issued(voter, questions), "answers": answers})

    async def results(self, request: Request) -> Response:
        """`GET /voters/{voter}/results`: a 409 until every question is answered."""
        self._requests.admit(_address(request))
        return _json(await self._stored(self._results_of, voter_of(request)))

    def _results_of(self, voter: str) -> Results:
        found = self._store.voter(voter)
        if not found.has_finished:
            # Seeing the population's view first would sway the remaining answers.
            raise Problem(409, "results are shown once every question is answered")
        return self._reporter.results(found)


def create_app(routes: Routes) -> ASGIApp:
    """Make the survey's ASGI app: its page and its routes."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    install_problem_handlers(app)
    app.add_route("/voters", routes.add_voter, ["POST"])
    app.add_route("/voters/{voter}", routes.voter, ["GET", "DELETE"])
    app.add_route("/voters/{voter}/answers", routes.answer, ["POST"])
    app.add_route("/voters/{voter}/results", routes.results, ["GET"])
    app.add_route("/study", routes.study, ["GET"])
    app.add_route("/healthz", routes.healthz, ["GET"])
    add_page(app, "survey")
    return RedactedIds(app)


def _report_on_study(store: Store) -> None:
    """What the owner may not have meant. A reworded question can turn the answers' sense round."""
    study = store.study
    if earlier := store.earlier_study:
        parts = [part for part, value in study if value != getattr(earlier, part)]
        question = {"earlier_question": earlier.wording("question")} if "question" in parts else {}
        report("study_changed", logging.WARNING, parts=parts, **question)
    if keys := study.untranslated():
        report("shown_in_english", logging.WARNING, language=study.language, keys=keys)


def serve(path: Path, study: Study | None, settings: SurveySettings, listener: Listener) -> None:
    """Serve the store at `path`, which is made if it is missing, until the process is stopped.

    Without `study`, the store's own is asked. Raises StoreError if the store is of another study.
    """
    if study and settings.model:
        # Refuse a wrong model before a new database is tied to this study.
        model_population(settings.model, study)
    with closing(Store(path, study)) as store, closing(StoreThread(store)) as store_thread:
        app = create_app(Routes(store, store_thread, settings))

        def make_app() -> ASGIApp:
            _report_on_study(store)  # only by now is the log set up
            return app

        run(make_app, listener)
