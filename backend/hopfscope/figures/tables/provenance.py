"""What an export records about how it was made: enough to make it again."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from hopfscope.core.schema import Result
from hopfscope.domains.kinds import domain_kind
from hopfscope.figures.drawing.text import spelled
from hopfscope.models.file import ModelFile
from hopfscope.models.request import ModelRequest


def _domain_caption(fields: dict[str, Any], has_conditions: bool) -> str:
    kind = domain_kind(fields)
    sizes = [f"from {fields['from']} to {fields['to']}"] if "to" in fields else map(fields.get, kind.size_names)
    caption = kind.caption.format(*sizes)
    return caption.removesuffix(", no flux") if has_conditions else caption


@cache
def _version() -> str:
    return version("hopfscope")


def provenance(analysis: str, request: ModelRequest, result: Result, tolerances: Mapping[str, Any]) -> dict[str, Any]:
    file = request.file()
    model = file.model_dump(mode="json", exclude={"examples", "parameters"}, exclude_defaults=True)
    values = {name: spec.value for name, spec in file.specs().items()}
    values |= {spelled(request, name): value for name, value in request.parameters.items()}
    fields = request.model_dump(mode="json", exclude={"model", "parameters", "history"}, exclude_none=True)
    if getattr(request, "history", None):
        fields["history"] = "given as numbers, not recorded"
    return {
        "software": "hopfscope",
        "version": _version(),
        "analysis": analysis,
        "model_id": request.model if isinstance(request.model, str) else None,
        "model": model | {"parameters": values | file.derived()},
        "request": fields,
        "tolerances": dict(tolerances),
        "unresolved": [entry.model_dump(mode="json") for entry in result.unresolved],
        **({"warnings": result.warnings} if result.warnings else {}),
    }


def as_lines(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The record as keys and single lines of text, for the comments of a file."""
    model = record["model"]
    conditions = ModelFile.model_construct(equations={}, boundary=model.get("boundary", {})).conditions()
    lines = [
        ("software", f"{record['software']} {record['version']}"),
        ("analysis", record["analysis"]),
        ("model", model.get("title") or record["model_id"] or "untitled"),
        *([("source", model["source"])] if "source" in model else []),
        *(("equation", f"{name}: {text}") for name, text in model["equations"].items()),
        *(("function", f"{name} = {text}") for name, text in model.get("functions", {}).items()),
        ("domain", _domain_caption(model["domain"], "boundary" in model) if "domain" in model else "none"),
        *(("boundary", f"{' '.join(place).strip()}: {text}") for place, text in conditions.items()),
        ("parameters", ", ".join(f"{name} = {value!r}" for name, value in model["parameters"].items())),
        ("request", json.dumps(record["request"], ensure_ascii=False)),
        ("tolerances", ", ".join(f"{name}: {value}" for name, value in record["tolerances"].items())),
        *(("warning", warning) for warning in record.get("warnings", [])),
        *(("unresolved", f"{entry['reason']} {json.dumps(entry['region'])}") for entry in record["unresolved"]),
    ]
    return [(key, one_line(text)) for key, text in lines]


def one_line(text: str) -> str:
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
