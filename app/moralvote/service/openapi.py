"""The OpenAPI document, generated from the pydantic schemas that validate the requests."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from moralvote.artifact.contents import Artifact
from moralvote.decision.catalog import Catalog
from moralvote.decision.dilemmas.requests import dilemma_schema
from moralvote.decision.requests import OPTIONS
from moralvote.decision.responses import Decision, Explanation, ModelDetails, Ranking
from moralvote.decision.risk.responses import RiskDecision, RiskExplanation, RiskRanking
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST, RISK_REQUEST_TYPE
from moralvote.decision.trajectories.responses import TrajectoryExplanation
from moralvote.decision.trajectories.schema import (
    EXAMPLE_TRAJECTORY_REQUEST,
    TRAJECTORY_REQUEST_TYPE,
)
from moralvote.features.schema import Feature
from moralvote.features.validation import object_type
from moralvote.http.problems import MEDIA_TYPE, ProblemDetails
from moralvote.service.batch import MAX_REQUESTS, BatchResults
from moralvote.service.middleware import OPEN_PATHS
from moralvote.service.routes import Health, Offer, Readiness
from moralvote.version import __version__

_ERRORS = {
    400: "The body is not JSON.",
    401: "The bearer token is missing or wrong.",
    404: "No model has this name.",
    408: "The request stalled.",
    413: "The body is too large.",
    415: "The body is compressed.",
    422: "The request is invalid; `errors` says where.",
    503: "The decision log cannot be written.",
}
_BODY_ERRORS = (400, 408, 413, 415, 422)


class _Operation(NamedTuple):
    path: str
    name: str
    summary: str
    response: Any
    errors: tuple[int, ...] = ()
    request: Any = None


class _Untitled(GenerateJsonSchema):
    """Client generators name types after titles, and clash on those made from field names."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _risk_operations() -> list[_Operation]:
    kinds = (
        ("risk", "the risks to road users", RISK_REQUEST_TYPE, RiskExplanation),
        ("trajectories", "where everyone may go", TRAJECTORY_REQUEST_TYPE, TrajectoryExplanation),
    )
    operations = []
    for kind, basis, request, explanation in kinds:
        for call, summary, response in (
            ("decide", f"Choose by {basis}", RiskDecision),
            ("rank", f"Order alternatives by {basis}", RiskRanking),
            ("explain", f"Choose by {basis}, and say why", explanation),
        ):
            path, name = f"/{kind}/{call}", f"{kind}_{call}"
            operations.append(_Operation(path, name, summary, response, _BODY_ERRORS, request))
    return operations


def _operations(catalog: Catalog) -> list[_Operation]:
    request = dilemma_schema(catalog.schema).type
    requests = Annotated[list[request], Field(max_length=MAX_REQUESTS)]  # type: ignore[valid-type]
    batch = object_type("BatchRequest", "Independent requests.", {"requests": requests})
    return [
        _Operation("/decide", "decide", "Choose an alternative", Decision, _BODY_ERRORS, request),
        _Operation("/rank", "rank", "Order all alternatives", Ranking, _BODY_ERRORS, request),
        _Operation(
            "/explain", "explain", "Choose, and say why", Explanation, _BODY_ERRORS, request
        ),
        _Operation(
            "/decide/batch", "decide_batch", "Decide many", BatchResults, _BODY_ERRORS, batch
        ),
        *(_risk_operations() if catalog.schema.is_moral_machine else ()),
        _Operation(
            "/model", "get_model", "A model's weights and provenance", ModelDetails, (404, 422)
        ),
        _Operation("/models", "list_models", "The models, rules and policies on offer", Offer),
        _Operation("/healthz", "healthz", "Whether the process is alive", Health),
        _Operation("/readyz", "readyz", "Whether it should get traffic", Readiness, (503,)),
        _Operation("/metrics", "metrics", "Prometheus metrics of all workers", str),
    ]


def _extremes(artifact: Artifact, feature: Feature) -> tuple[object, ...]:
    if feature.kind == "boolean":
        return False, True
    return feature.levels or artifact.ranges[feature.name]


def example_requests(artifact: Artifact) -> dict[str, dict[str, Any]]:
    if not artifact.feature_schema.is_moral_machine:
        features = artifact.feature_schema.features
        pair = [
            {"id": name, "features": {one.name: _extremes(artifact, one)[end] for one in features}}
            for name, end in (("a", 0), ("b", -1))
        ]
        return {"two_alternatives": {"alternatives": pair}}
    stay = {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}}
    crossing = {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True}
    swerve = {"id": "swerve", "features": crossing}
    brake = {"id": "brake", "outcomes": [{"probability": 0.2, "features": {"person": 2}}]}
    return {
        "two_alternatives": {"alternatives": [stay, swerve]},
        "uncertain_harm": {"alternatives": [stay, swerve, brake]},
        "rule_and_policy": {
            "alternatives": [stay, swerve],
            "rule": "borda",
            "policy": "equal-lives",
        },
    }


def openapi_document(catalog: Catalog, *, token_required: bool) -> dict[str, Any]:
    operations = _operations(catalog)
    kinds = [ProblemDetails, *(kind for one in operations for kind in (one.request, one.response))]
    mode: JsonSchemaMode = "validation"
    found, shared = TypeAdapter.json_schemas(
        [(kind, mode, TypeAdapter(kind)) for kind in dict.fromkeys(kinds) if kind],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Untitled,
    )
    schemas = {kind: schema for (kind, _), schema in found.items()}
    examples = example_requests(catalog.default.artifact)
    paths: dict[str, Any] = {}
    for one in operations:
        guarded = token_required and one.path not in OPEN_PATHS
        media_type = "text/plain" if one.response is str else "application/json"
        responses = {"200": _response("Success.", media_type, schemas[one.response])}
        for status in sorted(one.errors + ((401,) if guarded else ())):
            responses[str(status)] = _response(_ERRORS[status], MEDIA_TYPE, schemas[ProblemDetails])
        entry: dict[str, Any] = {"operationId": one.name, "summary": one.summary}
        entry["responses"] = responses
        if one.request:
            shown = examples
            if one.response is BatchResults:
                shown = {"batch": {"requests": list(examples.values())}}
            elif one.request is RISK_REQUEST_TYPE:
                shown = {"two_trajectories": EXAMPLE_RISK_REQUEST}
            elif one.request is TRAJECTORY_REQUEST_TYPE:
                shown = {"crossing": EXAMPLE_TRAJECTORY_REQUEST}
            content = {
                "schema": schemas[one.request],
                "examples": {name: {"value": value} for name, value in shown.items()},
            }
            entry["requestBody"] = {"required": True, "content": {"application/json": content}}
            about = "As if each request's body gave it. If the body says otherwise, that is a 422."
            entry["parameters"] = [_parameter(name, about) for name in OPTIONS]
        if one.response is ModelDetails:
            entry["parameters"] = [
                _parameter("name", "Defaults to the default model."),
                _parameter("model", "The same as `name`."),
            ]
        if guarded:
            entry["security"] = [{"bearer": []}]
        paths[one.path] = {"post" if one.request else "get": entry}
    components = {"schemas": shared["$defs"]}
    if token_required:
        components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
    about = "Reports what a surveyed population would choose. A higher utility is better."
    return {
        "openapi": "3.1.0",
        "info": {"title": "moralvote", "version": __version__, "description": about},
        "paths": paths,
        "components": components,
    }


def _parameter(name: str, description: str) -> dict[str, Any]:
    schema = {"$ref": "#/components/schemas/Rule"} if name == "rule" else {"type": "string"}
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _response(description: str, media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"description": description, "content": {media_type: {"schema": schema}}}
