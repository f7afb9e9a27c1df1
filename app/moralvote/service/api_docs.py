"""/openapi.json, and /docs with its scripts served from here so that it works offline."""

from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.openapi.utils import get_openapi
from fastapi.staticfiles import StaticFiles

from moralvote.service.registry import Registry


def _add_users_routes(document: dict[str, Any], app: FastAPI) -> None:
    added = get_openapi(title=app.title, version=app.version, routes=app.routes)
    document["paths"] = document["paths"] | added["paths"]
    for kind, named in added.get("components", {}).items():
        document["components"][kind] = named | document["components"].get(kind, {})


def _with_groups_only(document: dict[str, Any]) -> dict[str, Any]:
    """Drop the tag that is there for generated clients, or /docs would list each route twice."""
    shown = deepcopy(document)
    for methods in shown["paths"].values():
        for operation in methods.values():
            tags = operation.get("tags", [])
            if len(tags) > 1 and tags[0] == "default":
                del tags[0]
    return shown


def add_api_docs(app: FastAPI, registry: Registry, *, token_required: bool) -> None:
    """Add both routes. The document also describes any routes that the user adds to the app."""

    def describe() -> dict[str, Any]:
        if not app.openapi_schema:
            from moralvote.service.openapi import openapi_document  # not needed to start

            document = openapi_document(registry.catalog, token_required=token_required)
            _add_users_routes(document, app)
            app.openapi_schema = document
        return app.openapi_schema

    async def openapi(request: Request) -> Response:
        # A mount below a root path that ends in a slash doubles it.
        prefix = request.scope.get("root_path", "").replace("//", "/")
        # "." is the document's own folder, so it holds behind a proxy that strips a prefix unsaid.
        servers = [{"url": prefix or "."}]
        document = {"servers": servers} | app.openapi()
        if "groups_only" in request.query_params:
            document = _with_groups_only(document)
        return Response(orjson.dumps(document), media_type="application/json")

    async def docs(request: Request) -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json?groups_only",
            title="moralvote API",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="data:,",
            swagger_ui_parameters={"validatorUrl": None},
        )

    app.openapi = describe  # type: ignore[method-assign]
    app.add_route("/openapi.json", openapi, ["GET"])
    app.add_route("/docs", docs, ["GET"])
    package = find_spec("fastapi_offline")
    if package and package.origin:
        app.mount("/docs/assets", StaticFiles(directory=Path(package.origin).with_name("static")))
