"""A few frames of a run's film, so that an animation can begin before all of it has travelled."""

from base64 import b64decode
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, Query, Request, Response

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import unknown
from hopfscope.jobs.answers import field_span
from hopfscope.web.job_client import job_client_of
from hopfscope.web.responses import problems
from hopfscope.web.routes.answers import answered
from hopfscope.web.shapes import JobStatus

router = APIRouter(prefix="/jobs/{id}", tags=["jobs"])

_BYTES = "application/octet-stream"
_MOST_FRAMES = 256
_FRAMES = b',"frames":{'


def _film_of(answer: bytes, field: str) -> dict[str, Any] | None:
    """The film, with each frame as a view of its base64. Only the small fields, which come before those, are parsed."""
    span = field_span(answer, field)
    if span is None or (split := answer.find(_FRAMES, span.start, span.stop)) < 0:
        return None
    film, view, at = orjson.loads(answer[span.start : split] + b"}"), memoryview(answer), split
    film["frames"] = {}
    for name in film["min"]:
        at, frames = answer.index(b"[", at), film["frames"].setdefault(name, [])
        for _ in film["t"]:
            first = answer.index(b'"', at + 1) + 1
            at = answer.index(b'"', first)
            frames.append(view[first:at])
    return dict(film)


def _excerpt(answer: bytes, field: str, species: str | None, start: int, count: int) -> bytes:
    film = _film_of(answer, field)
    if film is None:
        raise Refusal(
            f"This answer has no `{field}`. A simulation in two dimensions takes a number of frames as `film`."
        )
    if species is not None and species not in film["frames"]:
        raise Refusal(unknown("species", species, list(film["frames"])))
    if start >= len(film["t"]):
        raise Refusal(f"`start` is {start}, but the film has only {len(film['t'])} frames, counted from 0.")
    names, wanted = list(film["frames"]) if species is None else [species], slice(start, start + count)
    streams = {name: [b64decode(text) for text in film["frames"][name][wanted]] for name in names}
    head = {"frames": len(film["t"]), "t": film["t"][wanted], "x": film["x"], "y": film["y"]}
    head["species"] = [
        {"name": name, "min": film["min"][name][wanted], "max": film["max"][name][wanted], "bytes": [*map(len, frames)]}
        for name, frames in streams.items()
    ]
    return b"".join([orjson.dumps(head), b"\n", *(frame for frames in streams.values() for frame in frames)])


@router.get(
    "/film",
    response_class=Response,
    responses={
        200: {"content": {_BYTES: {}}, "description": "The frames"},
        202: {"model": JobStatus, "description": "Not yet"},
        **problems(404, 410, 422, 503),
    },
    summary="Some frames of a run's film",
)
async def job_film(
    request: Request,
    id: str,
    start: Annotated[int, Query(ge=0, description="The first frame, counted from 0.")] = 0,
    count: Annotated[int, Query(ge=1, le=_MOST_FRAMES, description="How many, unless the film ends first.")] = 16,
    species: Annotated[str | None, Query(max_length=100, description="By default all.")] = None,
    window: Annotated[Literal["all", "end"], Query(description="`end` is the `detail_film`.")] = "all",
) -> Response:
    """One line of JSON, then the frames of each of its `species` in turn: zlib streams, as long as its `bytes` say."""
    job_client = job_client_of(request)
    standing = await job_client.look(id, 0)
    if standing.answer is None:
        return await answered(request, standing)
    name = "film" if window == "all" else "detail_film"
    return Response(await job_client.call(_excerpt, standing.answer, name, species, start, count), media_type=_BYTES)
