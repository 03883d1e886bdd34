"""One POST for each row of the table."""

from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field, create_model

from hopfscope.analyses import Analysis
from hopfscope.jobs.answers import job_id, normalised
from hopfscope.jobs.record import Lane
from hopfscope.web.bodies import JsonRoute
from hopfscope.web.desk import desk_of
from hopfscope.web.responses import problems, shown
from hopfscope.web.routes.answers import Omit, Wait, answered
from hopfscope.web.shapes import AcceptedJob


def _answer_type(analysis: Analysis[Any]) -> Any:
    """The result, with the two fields that a job adds."""
    return create_model(
        analysis.result.__name__.removesuffix("Result") + "Answer",
        __base__=analysis.result,
        __doc__=analysis.result.__doc__,
        id=(str, Field(description="The job's id.")),
        figures=(list[str], Field(description="The names of this answer's figures, the main one first.")),
    )


def _add_route(router: APIRouter, analysis: Analysis[Any]) -> None:
    async def submit(request: Request, body: Any, wait: Wait = 1, omit: Omit = "") -> Response:
        desk, content = desk_of(request), normalised(body)
        lane: Lane = "long" if analysis.is_long(body) else "quick"
        new = desk.new_job(request, job_id(desk.runner.engine, analysis.name, content), analysis.name, lane)
        standing = await desk.submit(request, new, content, wait)
        if standing.job.ended:
            return await answered(request, standing, omit)
        return shown(AcceptedJob.of(standing.job, desk.waiting_for(lane), ticket=next(iter(new.tickets))), 202)

    submit.__annotations__["body"] = analysis.request
    router.add_api_route(
        f"/{analysis.name}",
        submit,
        methods=["POST"],
        name=analysis.name,
        summary=analysis.summary,
        response_model=_answer_type(analysis),
        responses={202: {"model": AcceptedJob}, **problems(404, 410, 413, 422, 429, 503)},
    )


def analysis_routes(analyses: Iterable[Analysis[Any]]) -> APIRouter:
    router = APIRouter(tags=["analyses"], route_class=JsonRoute)
    for analysis in analyses:
        _add_route(router, analysis)
    return router
