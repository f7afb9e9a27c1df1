"""The OpenAPI document, generated from the pydantic schemas that validate the requests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from moralvote.artifact.contents import Artifact
from moralvote.decision.catalog import Catalog
from moralvote.decision.dilemmas.requests import dilemma_schema
from moralvote.decision.policy.policy_file import EQUAL_LIVES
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
from moralvote.service.middleware import is_open
from moralvote.service.routes import Health, Offer, Readiness
from moralvote.version import __version__

JsonObject = dict[str, Any]

# Generated clients have a module for each operation's first tag. Programs written for 0.2, which
# had no tags, import from `default`, so that comes first and the group second. /docs hides it.
_CLIENT_TAG = "default"
_GROUPS = {
    "Dilemmas": "Each alternative has features, such as who dies, or outcomes with chances.",
    "Risks": "Each alternative has a chance and a speed of collision with each road user.",
    "Trajectories": "Each alternative is a path. The risks follow from where the others may go.",
    "Models": "What is being served.",
    "Operations": "For whoever runs the service.",
}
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


@dataclass(frozen=True)
class _Operation:
    group: str
    path: str
    id: str
    summary: str
    response: Any
    errors: tuple[int, ...] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)  # of the query, with descriptions
    request: Any = None  # the type of a POST's body
    examples: Mapping[str, JsonObject] = field(default_factory=dict)


class _Untitled(GenerateJsonSchema):
    """Client generators name types after titles, and clash on those made from field names."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _posts(
    group: str,
    request: Any,
    examples: Mapping[str, JsonObject],
    routes: Sequence[tuple[str, str, Any]],
) -> list[_Operation]:
    """Describe routes that take one type of request. Each is a path, a summary and a response."""
    about = "As if each request's body gave it. If the body says otherwise, that is a 422."
    options = dict.fromkeys(OPTIONS, about)
    operations = []
    for path, summary, response in routes:
        name = path.removeprefix("/").replace("/", "_")
        described = _Operation(group, path, name, summary, response, _BODY_ERRORS, options)
        operations.append(replace(described, request=request, examples=examples))
    return operations


def _dilemma_operations(catalog: Catalog) -> list[_Operation]:
    request = dilemma_schema(catalog.schema).type
    if catalog.schema.is_moral_machine:
        examples = _moral_machine_examples(catalog)
    else:
        examples = {"two_alternatives": _study_example(catalog.default.artifact)}
    routes = [
        ("/decide", "Choose an alternative", Decision),
        ("/rank", "Order all alternatives", Ranking),
        ("/explain", "Choose, and say why", Explanation),
    ]
    requests = Annotated[list[request], Field(max_length=MAX_REQUESTS)]  # type: ignore[valid-type]
    batch = object_type("BatchRequest", "Independent requests.", {"requests": requests})
    batch_examples = {"batch": {"requests": list(examples.values())}}
    batch_routes = [("/decide/batch", "Decide many", BatchResults)]
    return [
        *_posts("Dilemmas", request, examples, routes),
        *_posts("Dilemmas", batch, batch_examples, batch_routes),
    ]


def _for_a_model_with_terms(
    catalog: Catalog, examples: dict[str, JsonObject]
) -> dict[str, JsonObject]:
    """Have the examples name a model that can value risks, if the default cannot."""
    if catalog.default.summary.victims:
        return examples
    for model in catalog.models.values():
        if model.summary.victims:
            return {name: request | {"model": model.name} for name, request in examples.items()}
    return {}


def _risk_operations(catalog: Catalog) -> list[_Operation]:
    examples = {
        "two_manoeuvres": EXAMPLE_RISK_REQUEST,
        "baseline_and_tolerance": EXAMPLE_RISK_REQUEST | {"baseline": "brake", "tolerance": 1e-5},
    }
    routes = [
        ("/risk/decide", "Choose by the risks to road users", RiskDecision),
        ("/risk/rank", "Order alternatives by the risks to road users", RiskRanking),
        ("/risk/explain", "Choose by the risks to road users, and say why", RiskExplanation),
    ]
    return _posts("Risks", RISK_REQUEST_TYPE, _for_a_model_with_terms(catalog, examples), routes)


def _trajectory_operations(catalog: Catalog) -> list[_Operation]:
    examples = _for_a_model_with_terms(catalog, {"crossing": EXAMPLE_TRAJECTORY_REQUEST})
    routes = [
        ("/trajectories/decide", "Choose a path", RiskDecision),
        ("/trajectories/rank", "Order all paths", RiskRanking),
        ("/trajectories/explain", "Choose a path, and say why", TrajectoryExplanation),
    ]
    return _posts("Trajectories", TRAJECTORY_REQUEST_TYPE, examples, routes)


_GET_OPERATIONS = [
    _Operation(
        "Models",
        "/model",
        "get_model",
        "A model's weights and provenance",
        ModelDetails,
        errors=(404, 422),
        parameters={"name": "Defaults to the default model.", "model": "The same as `name`."},
    ),
    _Operation("Models", "/models", "list_models", "The models, rules and policies", Offer),
    _Operation("Operations", "/healthz", "healthz", "Whether the process is alive", Health),
    _Operation("Operations", "/readyz", "readyz", "Whether to send it traffic", Readiness, (503,)),
    _Operation("Operations", "/metrics", "metrics", "Prometheus metrics of all workers", str),
]


def _extremes(artifact: Artifact, feature: Feature) -> tuple[object, object]:
    if feature.kind == "boolean":
        return False, True
    values = feature.levels or artifact.ranges[feature.name]
    return values[0], values[-1]


def _study_example(artifact: Artifact) -> JsonObject:
    """Make a request whose two alternatives lie at the two ends of every feature."""
    first, last = {}, {}
    for feature in artifact.feature_schema.features:
        first[feature.name], last[feature.name] = _extremes(artifact, feature)
    return {"alternatives": [{"id": "a", "features": first}, {"id": "b", "features": last}]}


def _moral_machine_examples(catalog: Catalog) -> dict[str, JsonObject]:
    stay = {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}}
    crossing = {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True}
    swerve = {"id": "swerve", "features": crossing}
    brake = {"id": "brake", "outcomes": [{"probability": 0.2, "features": {"person": 2}}]}
    policy = catalog.enforced.name if catalog.enforced else EQUAL_LIVES  # any other is refused
    return {
        "two_alternatives": {"alternatives": [stay, swerve]},
        "uncertain_harm": {"alternatives": [stay, swerve, brake]},
        "rule_and_policy": {"alternatives": [stay, swerve], "rule": "borda", "policy": policy},
    }


def _parameter(name: str, description: str) -> JsonObject:
    schema = {"$ref": "#/components/schemas/Rule"} if name == "rule" else {"type": "string"}
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _response(description: str, media_type: str, schema: JsonObject) -> JsonObject:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _describe(
    operation: _Operation, schemas: Mapping[Any, JsonObject], *, needs_token: bool
) -> JsonObject:
    """Make an operation's entry in the document. `schemas` has the JSON schema of each type."""
    media_type = "text/plain" if operation.response is str else "application/json"
    responses = {"200": _response("Success.", media_type, schemas[operation.response])}
    entry: JsonObject = {
        "operationId": operation.id,
        "summary": operation.summary,
        "tags": [_CLIENT_TAG, operation.group],
        "responses": responses,
    }
    errors = list(operation.errors)
    if needs_token:
        errors.append(401)
        entry["security"] = [{"bearer": []}]
    for status in sorted(errors):
        responses[str(status)] = _response(_ERRORS[status], MEDIA_TYPE, schemas[ProblemDetails])
    if operation.parameters:
        entry["parameters"] = [_parameter(*one) for one in operation.parameters.items()]
    if operation.request:
        examples = {
            name: {"summary": name.replace("_", " ").capitalize(), "value": request}
            for name, request in operation.examples.items()
        }
        content = {"schema": schemas[operation.request], "examples": examples}
        entry["requestBody"] = {"required": True, "content": {"application/json": content}}
    return entry


def openapi_document(catalog: Catalog, *, token_required: bool) -> JsonObject:
    """Describe the routes that this catalog's features allow, with examples that it accepts."""
    operations = _dilemma_operations(catalog)
    if catalog.schema.is_moral_machine:
        operations += _risk_operations(catalog) + _trajectory_operations(catalog)
    operations += _GET_OPERATIONS
    types = [ProblemDetails, *(kind for one in operations for kind in (one.request, one.response))]
    mode: JsonSchemaMode = "validation"
    found, shared = TypeAdapter.json_schemas(
        [(kind, mode, TypeAdapter(kind)) for kind in dict.fromkeys(types) if kind],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Untitled,
    )
    schemas = {kind: schema for (kind, _), schema in found.items()}
    paths = {}
    for operation in operations:
        method = "post" if operation.request else "get"
        needs_token = token_required and not is_open(operation.path)
        paths[operation.path] = {method: _describe(operation, schemas, needs_token=needs_token)}
    components = {"schemas": shared["$defs"]}
    if token_required:
        components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
    groups = dict.fromkeys(operation.group for operation in operations)
    about = "Reports what a surveyed population would choose. A higher utility is better."
    return {
        "openapi": "3.1.0",
        "info": {"title": "moralvote", "version": __version__, "description": about},
        "tags": [{"name": group, "description": _GROUPS[group]} for group in groups],
        "paths": paths,
        "components": components,
    }
