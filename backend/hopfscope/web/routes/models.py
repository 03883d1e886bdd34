"""The built-in models, checking a user's own, and the published values."""

import asyncio
from functools import cache
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from hopfscope.core.decoding import decode
from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.figures.modes import ModePicture, mode_picture
from hopfscope.models.catalogue import builtin_ids
from hopfscope.models.describe import CheckRequest, CheckResult, ModelDescription, describe_builtin
from hopfscope.published.report import PublishedReport, load_report
from hopfscope.web.bodies import RawBodyRoute, described_as, read_body
from hopfscope.web.job_client import job_client_of
from hopfscope.web.responses import packed, problems, shown
from hopfscope.web.routes.answers import answered
from hopfscope.web.shapes import ModelText

router = APIRouter(tags=["models"])

_MOST_PICTURES = 32
_ModeText = Annotated[str, Field(pattern=r"^[0-9]{1,6}(,[0-9]{1,6})?$")]
_RAW_BODY = {
    "requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}
}


@cache
def _description(model_id: str) -> bytes:
    return describe_builtin(model_id).model_dump_json().encode()


def all_descriptions(dimensions: int = 2, habitats: bool = True) -> bytes:
    return b"[%s]" % b",".join(map(_description, builtin_ids(dimensions, habitats)))


@router.get(
    "/models",
    response_model=list[ModelDescription],
    responses=problems(422),
    summary="The built-in models, with their examples",
)
async def list_models(
    request: Request,
    dimensions: Annotated[int, Query(ge=0, le=2, description="List the models of up to so many dimensions.")] = 1,
    habitats: Annotated[bool, Query(description="Also those with profiles, a ring or a distributed delay.")] = False,
) -> Response:
    return await packed(request, await asyncio.to_thread(all_descriptions, dimensions, habitats))


async def check_model(request: Request, body: bytes) -> Response:
    """A faulty model is an answer too: `ok` is false, and `errors` gives each fault with its position."""
    return await answered(request, await job_client_of(request).errand(request, "check", body))


check_model.__annotations__["body"] = described_as(CheckRequest)
router.add_api_route(
    "/models/check",
    check_model,
    methods=["POST"],
    route_class_override=RawBodyRoute,
    summary="Typeset a model, or find its faults",
    response_model=CheckResult,
    responses=problems(413, 422, 429, 503),
)


@router.post(
    "/models/open",
    summary="The text of a model file",
    response_model=ModelText,
    responses=problems(413, 422),
    openapi_extra=_RAW_BODY,
)
async def open_model(request: Request) -> Response:
    """The body is the file as it was saved: UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    content = await read_body(request)
    LIMITS.require("model_bytes", len(content), "The model file")
    return shown(ModelText(text=decode(content)))


@router.get("/models/{id}", response_model=ModelDescription, responses=problems(404, 422), summary="One built-in model")
async def get_model(request: Request, id: str) -> Response:
    try:
        return await packed(request, await asyncio.to_thread(_description, id))
    except Refusal as refusal:
        raise HTTPException(404, refusal.detail) from None


@router.get("/modes/{domain}", responses=problems(422), summary="Small pictures of modes")
async def mode_pictures(
    domain: str,
    mode: Annotated[list[_ModeText], Query(max_length=_MOST_PICTURES, description="Once for each: `2` or `2,1`.")],
) -> list[ModePicture]:
    """`domain` is the `mode_kind` of a model's description."""
    labels = [(int(m), int(n)) if n else int(m) for m, _, n in (text.partition(",") for text in mode)]
    return await asyncio.to_thread(lambda: [mode_picture(domain, label) for label in labels])


@router.get("/published", response_model=PublishedReport, summary="Printed values beside computed ones")
async def published_values(request: Request) -> Response:
    return await packed(request, (await asyncio.to_thread(load_report)).model_dump_json().encode())
