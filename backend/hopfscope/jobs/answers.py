"""Answers as the bytes that are stored and sent."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import orjson

from hopfscope.core.schema import NullForMinusOne, Result

_BETWEEN_FIELDS = b",\n"


def _field(result: Result, name: str) -> bytes:
    """A large map's cells are written straight from their array, which is several times faster than through lists."""
    kind, value = type(result), getattr(result, name)
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "i"):
        return kind.__pydantic_serializer__.to_json(result, include={name}, by_alias=True)
    cells = orjson.dumps(np.ascontiguousarray(value), option=orjson.OPT_SERIALIZE_NUMPY)
    has_gaps = NullForMinusOne in kind.model_fields[name].metadata
    return b'{"%s":%s}' % (name.encode(), cells.replace(b"-1", b"null") if has_gaps else cells)


def encode_answer(result: Result, heading: Mapping[str, Any]) -> bytes:
    """JSON with one top-level field on each line, so that fields can be left out later without parsing it.

    A number that is not finite becomes null.
    """
    kind = type(result)
    fields = [orjson.dumps({name: value}) for name, value in heading.items()]
    fields += [_field(result, name) for name in (*kind.model_fields, *kind.model_computed_fields)]
    return b"{%s}" % _BETWEEN_FIELDS.join(memoryview(field)[1:-1] for field in fields if field != b"{}")


def field_span(answer: bytes, name: str) -> slice | None:
    """Where the value of one top-level field lies in an encoded answer, if it has that field."""
    opening = _BETWEEN_FIELDS + orjson.dumps(name) + b":"
    if (start := answer.find(opening)) < 0:
        return None
    return slice(start + len(opening), answer.find(_BETWEEN_FIELDS, start + len(opening)))


def without(answer: bytes, names: Collection[str]) -> bytes:
    """An encoded answer without the named top-level fields."""
    openings = tuple(orjson.dumps(name) + b":" for name in names)
    kept = [field for field in answer[1:-1].split(_BETWEEN_FIELDS) if not field.startswith(openings)]
    return b"{%s}" % _BETWEEN_FIELDS.join(kept)
