"""The link that opens a request on the page."""

import json
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote, urlencode

_PREFIXES = {"parameters": "p", "equilibrium": "eq", "initial": "init"}
_AXES = {"x": "x", "y": "y", "vary": "x"}
_SHOWN_WITH_STABILITY = ("equilibria", "dispersion", "characteristic")


def _keys(field: str, value: Any) -> Iterator[tuple[str, Any]]:
    if field in _PREFIXES:
        yield from ((f"{_PREFIXES[field]}.{name}", entry) for name, entry in value.items())
    elif field in _AXES:
        yield _AXES[field], f"{value['name']}:{value['from']}:{value['to']}" + ":log" * (value.get("scale") == "log")
    elif field in ("delays", "free"):
        yield field, ",".join(value)
    elif field == "conditions":
        yield field, ",".join(f"{condition['type']}:{condition['mode']}" for condition in value)
    elif field in ("model", "t_end", "seed", "tolerance", "frames"):
        yield field, value
    else:
        yield f"o.{field}", json.dumps(value, separators=(",", ":"))


def link(analysis: str, request: Mapping[str, Any]) -> str:
    """For a built-in model. The view comes last, which is how the page notices a link that was cut off."""
    keys = [key for field, value in request.items() for key in _keys(field, value)]
    view = "stability" if analysis in _SHOWN_WITH_STABILITY else analysis
    return "/?" + urlencode([*keys, ("view", view)], quote_via=quote, safe=":,")
