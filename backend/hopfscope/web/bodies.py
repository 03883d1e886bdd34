"""Reading a request's body: within its limit, and whatever its declared type."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Body, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, PlainValidator

from hopfscope.core.errors import Refusal
from hopfscope.jobs.settings import ServiceLimits
from hopfscope.web.responses import TooLarge

_SECONDS_TO_DRAIN = 1


async def read_body(request: Request) -> bytes:
    limits: ServiceLimits = request.app.state.limits
    chunks, size, stream = [], 0, request.stream()
    try:
        limits.require("body_bytes", int(request.headers.get("content-length", 0)), "The body")
        async for chunk in stream:
            chunks.append(chunk)
            limits.require("body_bytes", size := size + len(chunk), "The body")
    except Refusal as refusal:
        # A client that is still sending would see a broken connection in place of the answer.
        if "expect" not in request.headers:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SECONDS_TO_DRAIN):
                    async for _ in stream:
                        pass
        raise TooLarge(refusal.detail, **refusal.fields) from None
    return b"".join(chunks)


def described_as(kind: type[BaseModel]) -> Any:
    """The annotation of a body that the schema shows as `kind`, but that reaches a `RawBodyRoute` as bytes."""
    return Annotated[Any, PlainValidator(bytes, json_schema_input_type=kind), Body()]


class _ReadRequest(Request):
    """A request whose body is in hand. It has no content type, so FastAPI does not parse it on the event loop."""

    def __init__(self, request: Request, content: bytes) -> None:
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        super().__init__({**request.scope, "headers": headers}, request.receive)
        self._content = content

    async def body(self) -> bytes:
        return self._content


class RawBodyRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def read_and_handle(request: Request) -> Response:
            if not (content := await read_body(request)):
                raise Refusal("The request has no body. Send a JSON object.")
            return await handle(_ReadRequest(request, content))

        return read_and_handle
