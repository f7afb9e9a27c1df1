"""Serving a page at `/`, and its files under `/static/`."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response

_FOLDER = Path(__file__).parent
# Spelt out, because Windows' registry can give a type for .js that browsers refuse to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",  # so no string can ever be parsed as markup
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def _respond(file: Path) -> Response:
    return Response(file.read_bytes(), headers=_HEADERS, media_type=_MEDIA_TYPES[file.suffix])


def add_page(app: FastAPI, name: str) -> None:
    """Serve the folder `name` and the shared one. A request's path never reaches the disk."""
    files = {
        file.relative_to(_FOLDER).as_posix(): file
        for folder in (name, "shared")
        for file in (_FOLDER / folder).rglob("*")
        if file.suffix in _MEDIA_TYPES
    }
    page = files.pop(f"{name}/index.html")

    async def index(request: Request) -> Response:
        return _respond(page)

    async def static(request: Request) -> Response:
        if (file := files.get(request.path_params["file"])) is None:
            raise HTTPException(404)
        return _respond(file)

    app.add_route("/", index, ["GET"], include_in_schema=False)
    app.add_route("/static/{file:path}", static, ["GET"], include_in_schema=False)
