"""The application, put together from the table of analyses."""

from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware

from hopfscope import __version__
from hopfscope.registry import Analysis
from hopfscope.web.guard import API, Guard
from hopfscope.web.job_client import JobClient
from hopfscope.web.page import serve_files
from hopfscope.web.responses import answer_errors
from hopfscope.web.routes import film, health, jobs, models
from hopfscope.web.routes.analyses import analysis_routes

_DESCRIPTION = """Bifurcations of reaction–diffusion models with delays, taxis and cross-diffusion.

Every analysis is a job. Its POST waits a moment, then answers 200 with the result, or 202 with an `id` to follow.
"""


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        schema = super().openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{}, {"token": []}]
        return schema


def routed(analyses: Iterable[Analysis[Any]]) -> FastAPI:
    """The routes alone, which is enough for the schema."""
    app = _Application(
        title="hopfscope",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in (analysis_routes(analyses), jobs.router, film.router, models.router, health.router):
        app.include_router(router, prefix=API)
    return app


def create_app(analyses: Iterable[Analysis[Any]], job_client: JobClient, bound_to: str) -> FastAPI:
    app, settings = routed(analyses), job_client.runner.settings
    app.state.job_client, app.state.limits = job_client, job_client.runner.ledger.limits
    # Where probes look by default.
    app.include_router(health.router, include_in_schema=False)
    answer_errors(app)
    serve_files(app)
    app.add_middleware(Guard, settings=settings, bound_to=bound_to)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "Content-Type"],
            expose_headers=["Content-Disposition", "Retry-After", jobs.PREVIEW_HEADER],
        )
    return app
