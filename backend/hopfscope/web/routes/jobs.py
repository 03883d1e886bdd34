"""Following a job, and taking things from it."""

from collections.abc import AsyncIterable
from typing import Annotated, Any, Literal, cast

import orjson
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent

from hopfscope.figures.options import FigureOptions
from hopfscope.jobs.backend import REQUEST
from hopfscope.jobs.record import Job
from hopfscope.web.job_client import Standing, job_client_of
from hopfscope.web.responses import packed, problems, shown
from hopfscope.web.routes.answers import Omit, Wait, answered
from hopfscope.web.shapes import JobStatus

router = APIRouter(prefix="/jobs/{id}", tags=["jobs"], responses=problems(404, 422, 503))

PREVIEW_HEADER = "Hopfscope-Preview"

_END = "end"
_NOT_YET: dict[int | str, dict[str, Any]] = {202: {"model": JobStatus, "description": "Not yet"}, **problems(410, 429)}
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"*/*": {}}, "description": "The file"}}


async def _known_job(request: Request, id: str) -> Job:
    return await job_client_of(request).job(id)


KnownJob = Annotated[Job, Depends(_known_job)]


@router.get("", response_model=JobStatus, summary="State and progress")
async def job_status(request: Request, job: KnownJob) -> Response:
    return shown(job_client_of(request).status(job))


@router.delete("", response_model=JobStatus, summary="Withdraw a ticket")
async def withdraw_ticket(request: Request, id: str, ticket: str) -> Response:
    """The job stops when all its tickets are withdrawn. A ticket that the job does not hold changes nothing."""
    job_client = job_client_of(request)
    return shown(job_client.status(await job_client.withdraw(id, ticket)))


async def _followed_job(request: Request, job: KnownJob) -> Job:
    """An `EventSource` that is not closed at the last event connects again, and only a 204 stops it for good."""
    if job.ended and request.headers.get("last-event-id") == _END:
        raise HTTPException(204)
    return job


@router.get("/events", response_class=EventSourceResponse, summary="Progress as server-sent events")
async def job_events(request: Request, job: Annotated[Job, Depends(_followed_job)]) -> AsyncIterable[JobStatus]:
    """The status at once, then at each change. After the job's last state comes an event named `end`."""
    async for status in job_client_of(request).changes(job):
        yield status
        if status.state not in ("queued", "running"):
            # It repeats the status, for programs that take every line of data for one.
            yield cast(JobStatus, ServerSentEvent(event=_END, id=_END, data=status))


@router.get("/result", response_model=dict[str, Any], responses=_NOT_YET, summary="The answer")
async def job_result(request: Request, id: str, wait: Wait = 0, omit: Omit = "") -> Response:
    """202 until the job ends, then what the POST would have answered."""
    return await answered(request, await job_client_of(request).look(id, wait), omit)


@router.get("/preview", response_model=dict[str, Any], responses=_NOT_YET, summary="The answer so far")
async def job_preview(request: Request, job: KnownJob, omit: Omit = "") -> Response:
    """In the shape of the answer; once the job is done, the answer itself."""
    job_client = job_client_of(request)
    if not job_client.has_preview(job):
        return await answered(request, await job_client.look(job.id, 0), omit)
    response = await answered(request, await job_client.errand(request, "preview", b"{}", job), omit)
    response.headers[PREVIEW_HEADER] = str(job.preview)
    return response


@router.get("/request", response_model=dict[str, Any], summary="The request, with its defaults written out")
async def job_request(request: Request, id: str) -> Response:
    return await packed(request, await job_client_of(request).blob(id, REQUEST))


@router.get("/figures/{name}", response_model=dict[str, Any], responses=_NOT_YET, summary="A Plotly figure")
async def job_figure(
    request: Request,
    job: KnownJob,
    name: Annotated[str, Path(description="One of the answer's `figures`, or `main` for the first.")],
    options: Annotated[FigureOptions, Query()],
) -> Response:
    """While the job runs, this draws the answer so far."""
    if job.state != "done" and not job_client_of(request).has_preview(job):
        return await answered(request, Standing(job))
    wish = {"name": None if name == "main" else name, "options": options.model_dump_json(exclude_unset=True)}
    response = await answered(request, await job_client_of(request).errand(request, "figure", orjson.dumps(wish), job))
    if not job.ended:
        response.headers[PREVIEW_HEADER] = str(job.preview)
    return response


@router.get("/export/{format}", response_class=Response, responses=_FILE | _NOT_YET, summary="The answer as a file")
async def job_export(
    request: Request,
    job: KnownJob,
    format: Literal["csv", "npz", "tex", "gif", "apng"],
    table: Annotated[str | None, Query(max_length=100, description="Which table; by default the main one.")] = None,
    species: Annotated[str | None, Query(max_length=100, description="That of an animation; by default all.")] = None,
    colours: Annotated[Literal["run", "frame"], Query(description="What the colours of an animation span.")] = "run",
    window: Annotated[Literal["all", "end"] | None, Query(description="The whole run, or its last periods.")] = None,
) -> Response:
    """A table, or a run in two dimensions as an animation."""
    if job.state != "done":
        return await answered(request, Standing(job))
    wish = {"format": format, "table": table, "options": {"species": species, "colours": colours, "window": window}}
    made = await job_client_of(request).errand(request, "export", orjson.dumps(wish), job)
    if made.answer is None:
        return await answered(request, made)
    media_type, filename, content = made.answer.split(b"\n", 2)
    disposition = {"Content-Disposition": f'attachment; filename="{filename.decode()}"'}
    return await packed(request, content, media_type.decode(), disposition)
