"""The JSON routes. `openapi.py` describes them."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Literal

import orjson
from fastapi import FastAPI, Request, Response
from pydantic import Field
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send
from typing_extensions import TypedDict

from moralvote.decision.model import summarise
from moralvote.decision.requests import RULES
from moralvote.decision.responses import ModelSummary, Version
from moralvote.errors import RequestError
from moralvote.faults import unknown
from moralvote.http.problems import Problem, problem_of
from moralvote.service.decision_endpoint import POST_ROUTES, respond
from moralvote.service.lifecycle import Lifecycle
from moralvote.service.metrics import CONTENT_TYPE
from moralvote.service.middleware import Access, AccessMiddleware
from moralvote.service.query_options import read_options


class PolicySummary(Version):
    description: str


# The response of /models. Generated clients know it by this name.
class Offer(TypedDict):
    """What a request may name."""

    default: str
    models: list[ModelSummary]
    rules: list[str]
    policies: list[PolicySummary]
    enforced_policy: str | None
    curves: Annotated[Version, Field(description="The injury curves of risks and trajectories.")]


class Health(TypedDict):
    status: Literal["ok"]


class Readiness(TypedDict):
    status: Literal["ready"]
    reload_errors: Annotated[
        list[str], Field(description="Changed files that were refused; their older versions serve.")
    ]


def _json(content: object) -> Response:
    return Response(orjson.dumps(content), media_type="application/json")


def _model_name(request: Request) -> str | None:
    names = read_options(request.scope["query_string"], ("name", "model"))
    if len(set(names.values())) > 1:
        raise RequestError.at("model", msg="`name` and `model` mean the same; give one of them")
    return next(iter(names.values()), None)


def _post_endpoint(lifecycle: Lifecycle, route: str) -> ASGIApp:
    async def endpoint(scope: Scope, receive: Receive, send: Send) -> None:
        await respond(lifecycle.worker(), route, scope, receive, send)

    return endpoint


def _get_endpoint(view: Callable[[Request], Awaitable[Response]]) -> ASGIApp:
    """Make an endpoint that sends its own errors, as it must in a host without our handlers."""

    async def endpoint(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            response = await view(Request(scope, receive))
        except (Problem, RequestError) as error:
            response = problem_of(error).response()
        await response(scope, receive, send)

    return endpoint


def add_routes(app: FastAPI, lifecycle: Lifecycle, access: Access) -> None:
    """Add the routes that decide, and those that describe the models and the service's health."""
    registry = lifecycle.registry

    async def model(request: Request) -> Response:
        catalog = registry.catalog
        name = _model_name(request) or catalog.default.name
        if name not in catalog.models:
            raise Problem(404, unknown("model", name, list(catalog.models)))
        return _json(catalog.models[name].describe())

    async def models(request: Request) -> Response:
        catalog = registry.catalog
        offer: Offer = {
            "default": catalog.default.name,
            "models": list(map(summarise, catalog.models.values())),
            "rules": list(RULES),
            "policies": [
                {**policy.version, "description": policy.description}
                for policy in catalog.policies.values()
            ],
            "enforced_policy": catalog.enforced.name if catalog.enforced else None,
            "curves": registry.curves.version,
        }
        return _json(offer)

    async def healthz(request: Request) -> Response:
        return _json(Health(status="ok"))

    async def readyz(request: Request) -> Response:
        if lifecycle.worker().metrics.highest("decision_log_failing"):
            raise Problem(503, "the decision log cannot be written; the server's log says why")
        errors = [refusal.reason for refusal in registry.refusals.values()]
        return _json(Readiness(status="ready", reload_errors=errors))

    async def metrics(request: Request) -> Response:
        return Response(
            lifecycle.worker().metrics.render(registry.catalog), media_type=CONTENT_TYPE
        )

    def add(path: str, method: str, endpoint: ASGIApp, name: str) -> None:
        guarded = AccessMiddleware(endpoint, access, lifecycle, path)
        app.routes.append(Route(path, guarded, methods=[method], name=name))

    for path in POST_ROUTES:
        add(path, "POST", _post_endpoint(lifecycle, path), path.removeprefix("/"))
    for view in (model, models, healthz, readyz, metrics):
        add(f"/{view.__name__}", "GET", _get_endpoint(view), view.__name__)
