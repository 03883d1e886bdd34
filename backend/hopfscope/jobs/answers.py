"""Requests and answers as the bytes that are stored and sent."""

import hashlib
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import orjson
from pydantic_core import from_json

from hopfscope.core.decoding import decode
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Result

if TYPE_CHECKING:
    from hopfscope.model.request import ModelRequest

_BETWEEN_FIELDS = b",\n"


def read_request(content: bytes) -> dict[str, Any]:
    """A JSON object in any usual encoding. NaN is read, so that validation can say where it stands."""
    try:
        fields = from_json(decode(content))
    except ValueError as error:
        raise Refusal(f"The request is not valid JSON: {error}.") from None
    if not isinstance(fields, dict):
        raise Refusal('The request must be a JSON object, such as {"model": …}.')
    return fields


def normalised(request: "ModelRequest") -> bytes:
    """The request with its defaults written out, and without what makes no difference: the order of `parameters`
    and `equilibrium`, and parameters at the model's own values."""
    own = {name: spec.value for name, spec in request.file().specs().items()}
    parameters = {name: value for name, value in sorted(request.parameters.items()) if own.get(name) != value}
    equilibrium = dict(sorted(request.equilibrium.items())) if request.equilibrium else None
    return request.model_copy(update={"parameters": parameters, "equilibrium": equilibrium}).model_dump_json().encode()


def job_id(engine: str, analysis: str, request: bytes) -> str:
    return hashlib.sha256(f"{engine}\n{analysis}\n".encode() + request).hexdigest()[:32]


def encode_answer(result: Result, heading: Mapping[str, Any]) -> bytes:
    """JSON with one top-level field on each line, so that fields can be left out later without parsing it.

    A number that is not finite becomes null.
    """
    kind = type(result)
    fields = [orjson.dumps({name: value}) for name, value in heading.items()]
    fields += [
        kind.__pydantic_serializer__.to_json(result, include={name}, by_alias=True)
        for name in (*kind.model_fields, *kind.model_computed_fields)
    ]
    return b"{%s}" % _BETWEEN_FIELDS.join(memoryview(field)[1:-1] for field in fields if field != b"{}")


def without(answer: bytes, names: Collection[str]) -> bytes:
    """An encoded answer without the named top-level fields."""
    openings = tuple(orjson.dumps(name) + b":" for name in names)
    kept = [field for field in answer[1:-1].split(_BETWEEN_FIELDS) if not field.startswith(openings)]
    return b"{%s}" % _BETWEEN_FIELDS.join(kept)
