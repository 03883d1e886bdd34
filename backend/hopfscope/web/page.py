"""The files that a browser loads: the built page, and the interactive docs. None comes from another host."""

from pathlib import Path

from fastapi import FastAPI, HTTPException
from fastapi.responses import HTMLResponse, Response
from starlette.middleware.gzip import GZipMiddleware
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from hopfscope.web.guard import API

_BUILT_PAGE = Path(__file__).parent / "static"

_DOCS = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>hopfscope API</title>
<link rel="icon" href="docs/files/favicon-32x32.png">
<link rel="stylesheet" href="docs/files/swagger-ui.css">
<div id="docs"></div>
<script src="docs/files/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
_START_DOCS = 'SwaggerUIBundle({url: "openapi.json", dom_id: "#docs", validatorUrl: null, tryItOutEnabled: true});'


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        # The build names each asset after its content.
        is_fixed = path.startswith("assets/")
        response.headers["Cache-Control"] = "public, max-age=31536000, immutable" if is_fixed else "no-cache"
        return response


def _compressed(files: StaticFiles) -> ASGIApp:
    return GZipMiddleware(files, compresslevel=6, thread_minimum_size=16_000)


def serve_files(app: FastAPI) -> None:
    page = _compressed(_Files(directory=_BUILT_PAGE, html=True, check_dir=False))

    async def everything_else(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"].startswith(API):
            raise HTTPException(404, "There is no such route. /docs lists them.")
        if not _BUILT_PAGE.is_dir():
            raise HTTPException(404, "The page has not been built: run `make run`. The API is described at /docs.")
        await page(scope, receive, send)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return HTMLResponse(_DOCS)

    @app.get("/docs/start.js", include_in_schema=False)
    async def start_docs() -> Response:
        return Response(_START_DOCS, media_type="text/javascript")

    app.mount("/docs/files", _compressed(_Files(packages=[("fastapi_swagger", "resources")])))
    app.router.default = everything_else
