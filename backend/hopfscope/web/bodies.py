"""Reading a request's body: within its limit, and as JSON whatever its encoding and its declared type."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from hopfscope.core.errors import Refusal
from hopfscope.jobs.answers import read_request
from hopfscope.jobs.settings import ServiceLimits
from hopfscope.web.responses import JSON, TooLarge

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


class _ReadRequest(Request):
    """A request whose JSON is already in hand."""

    def __init__(self, request: Request, content: bytes) -> None:
        headers = [(b"content-type", JSON.encode()), *request.scope["headers"]]
        super().__init__({**request.scope, "headers": headers}, request.receive)
        self._content, self._value = content, read_request(content)

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> Any:
        return self._value


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def read_and_handle(request: Request) -> Response:
            return await handle(_ReadRequest(request, await read_body(request)))

        return read_and_handle
