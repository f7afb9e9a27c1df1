"""The one shape of every HTTP error: application/problem+json (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Annotated, NotRequired

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException
from typing_extensions import TypedDict

from moralvote.errors import MAX_FAULTS, Fault, MalformedRequestError, RequestError
from moralvote.faults import shorten

MEDIA_TYPE = "application/problem+json"


class InputFault(TypedDict):
    loc: Annotated[list[str | int], Field(description="The path to the value at fault.")]
    msg: str


class ProblemDetails(TypedDict):
    """An error, as RFC 9457 describes."""

    status: int
    title: str
    detail: str
    errors: NotRequired[list[InputFault]]


class Problem(Exception):  # noqa: N818 (the RFC's word)
    """Raise it in a route to answer with that error."""

    def __init__(
        self,
        status: int,
        detail: str,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.faults = faults
        self.headers = headers

    @classmethod
    def from_error(cls, error: RequestError) -> "Problem":
        """Make a 400 of a request that is not JSON, and a 422 of any other that is invalid."""
        status = 400 if isinstance(error, MalformedRequestError) else 422
        return cls(status, str(error), error.faults)

    def details(self, most_faults: int = MAX_FAULTS) -> ProblemDetails:
        """Return the error as the object that a response holds."""
        title = HTTPStatus(self.status).phrase
        details: ProblemDetails = {"status": self.status, "title": title, "detail": self.detail}
        if self.faults:
            shown = self.faults[:most_faults]
            details["errors"] = [{"loc": list(loc), "msg": msg} for loc, msg in shown]
        return details

    def body(self) -> bytes:
        return orjson.dumps(self.details())

    def response(self) -> Response:
        return Response(self.body(), self.status, self.headers, MEDIA_TYPE)


def problem_of(error: Problem | RequestError) -> Problem:
    """Return the HTTP error for either of the exceptions with which a route refuses a request."""
    if isinstance(error, Problem):
        return error
    return Problem.from_error(error)


def _as_problem(request: Request, error: Exception) -> Problem:
    if isinstance(error, Problem | RequestError):
        return problem_of(error)
    if isinstance(error, RequestValidationError):
        found = error.errors()
        faults = [Fault(tuple(map(shorten, one["loc"])), one["msg"]) for one in found[:MAX_FAULTS]]
        return Problem.from_error(RequestError(faults, len(found)))
    if isinstance(error, HTTPException):
        path = shorten(request.scope["path"])
        allowed = (error.headers or {}).get("Allow")
        detail = {404: f"there is nothing at {path}", 405: f"{path} takes only {allowed}"}
        status = error.status_code
        return Problem(status, detail.get(status, error.detail), headers=error.headers)
    return Problem(500, "the server failed; its log has the cause")


def install_problem_handlers(app: FastAPI) -> None:
    """Have the app answer every error as a problem, FastAPI's own included."""

    async def handle(request: Request, error: Exception) -> Response:
        return _as_problem(request, error).response()

    for kind in (Problem, RequestError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, handle)
