"""The dashboard and the browser SDK: files shipped in the package."""

import base64
import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from tercet_server.api.access import services_of
from tercet_server.problems import Reason, Refusal

router = APIRouter(include_in_schema=False)
_STATIC = Path(__file__).parents[2] / "static"
# Not left to the system's table of types, which maps .js to text/plain on some machines.
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


@cache
def _files() -> dict[str, Path]:
    found = (path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
    return {path.relative_to(_STATIC).as_posix(): path for path in found}


def _serve(name: str) -> Response:
    path = _files().get(name)
    if path is None:
        raise Refusal(Reason.NOT_FOUND, "no such file")
    return FileResponse(path, headers=_HEADERS, media_type=_TYPES[path.suffix])


@router.get("/")
def get_dashboard(request: Request) -> Response:
    if prefix := services_of(request).settings.path_prefix:
        return _dashboard_under(prefix)
    return _serve("dashboard/index.html")


def _dashboard_under(prefix: str) -> Response:
    """Its links are relative, so its address must end in a slash.

    A proxy asks for "/" either way, so only the browser can tell that one is missing.
    """
    script = (
        f'if (location.pathname === "{prefix}") '
        f'location.replace("{prefix}/" + location.search + location.hash);'
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = _POLICY.replace("script-src", f"script-src 'sha256-{digest}'")
    page = _files()["dashboard/index.html"].read_text("utf-8")
    page = page.replace("<title>", f"<script>{script}</script><title>", 1)
    return HTMLResponse(page, headers=_HEADERS | {"Content-Security-Policy": policy})


@router.get("/dashboard/{name:path}")
def get_dashboard_file(name: str) -> Response:
    return _serve(f"dashboard/{name}")


@router.get("/tercet-client.js")
def get_browser_sdk() -> Response:
    response = _serve("tercet-client.js")
    # Without this, a page with Cross-Origin-Embedder-Policy: require-corp cannot load it.
    response.headers["Cross-Origin-Resource-Policy"] = "cross-origin"
    return response
