"""One step of a job, from bytes to bytes."""

import logging
from dataclasses import replace
from itertools import count, takewhile
from typing import Any

import orjson
from numpy.linalg import LinAlgError

from hopfscope.core.errors import Cancelled, Refusal
from hopfscope.core.schema import Result
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.figures.options import FigureOptions
from hopfscope.jobs.answers import encode_answer
from hopfscope.jobs.backend import PREVIEW, REQUEST, RESULT, outcome_blob, part_blob
from hopfscope.jobs.messages import Assignment, Done, Outcome, Split
from hopfscope.jobs.payload import decode_payload, encode_payload
from hopfscope.jobs.record import COMBINE, START, Failure
from hopfscope.jobs.requests import prepared, read_request
from hopfscope.jobs.table import Table
from hopfscope.models.describe import CheckRequest, check
from hopfscope.registry import Analysis

_log = logging.getLogger(__name__)

_GONE = Failure(cause="gone", detail="The job has expired or was cancelled. Send the request again.")


def answer(analysis: Analysis, job_id: str, result: Result) -> bytes:
    return encode_answer(result, {"id": job_id, "figures": analysis.views.names(result)})


def perform(table: Table, assignment: Assignment, work: Work) -> Outcome:
    """The outcome of a step, whatever it raises."""
    job = assignment.job
    try:
        if REQUEST not in assignment.blobs:
            return _GONE
        if job.errand == "check":
            return Done(check(read_request(CheckRequest, assignment.blobs[REQUEST])).model_dump_json().encode())
        analysis = table.ANALYSES[job.analysis]
        if job.errand == "read":
            lane, request = prepared(analysis, assignment.blobs[REQUEST])
            return Done(b"%s\n%s" % (lane.encode(), request))
        return _show(analysis, assignment) if job.errand else _compute(analysis, assignment, work)
    except Refusal as refusal:
        return Failure(cause="refused", detail=refusal.detail, fields=orjson.loads(_json(refusal.fields)))
    except Cancelled:
        return Failure(cause="cancelled", detail="The job was cancelled.")
    except MemoryError:
        return Failure(cause="refused", detail="The job needs more memory than its worker has. Try a smaller request.")
    except (ArithmeticError, LinAlgError) as error:
        _log.exception("Job %s broke down numerically.", job.id, extra={"job": job.id})
        reason = error.args[-1] if error.args else type(error).__name__
        detail = f"The computation broke down ({reason}). Look for extreme values among the parameters and ranges."
        return Failure(cause="numerical", detail=detail)
    except Exception as error:
        _log.exception("Job %s met a fault.", job.id, extra={"job": job.id})
        detail = f"A fault in hopfscope ({type(error).__name__}) stopped job {job.id}. The server's log has the cause."
        return Failure(cause="fault", detail=detail)


def _json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS)


def _parts_and_outcomes(blobs: dict[str, bytes]) -> tuple[list[Payload], list[Payload | None]]:
    indices = list(takewhile(lambda i: part_blob(i) in blobs, count()))
    outcomes = [decode_payload(blobs[outcome_blob(i)]) if outcome_blob(i) in blobs else None for i in indices]
    return [decode_payload(blobs[part_blob(i)]) for i in indices], outcomes


def _compute(analysis: Analysis, assignment: Assignment, work: Work) -> Outcome:
    blobs, step, function = assignment.blobs, assignment.step, analysis.function
    request = analysis.request.model_validate_json(blobs[REQUEST])
    if not isinstance(function, Stages):
        result = function(request, work)
    elif step == START:
        parts = function.plan(request, work.portion(0, 0.05))
        if len(parts) > 1:
            return Split([encode_payload(part) for part in parts])
        result = replace(function, plan=lambda *_: parts)(request, work)
    elif step == COMBINE:
        result = function.combine(request, *_parts_and_outcomes(blobs), work)
    else:
        return Done(encode_payload(function.compute(request, decode_payload(blobs[part_blob(step)]), work)))
    return Done(answer(analysis, assignment.job.id, result))


def _show(analysis: Analysis, assignment: Assignment) -> Outcome:
    job, source = assignment.job, assignment.source
    if not source.keys() & {RESULT, PREVIEW, part_blob(0)}:
        return _GONE
    request = analysis.request.model_validate_json(source[REQUEST])
    if RESULT not in source and part_blob(0) in source and isinstance(analysis.function, Stages):
        result = analysis.function.preview(request, *_parts_and_outcomes(source))
    else:
        result = analysis.result.model_validate_json(source.get(RESULT) or source[PREVIEW])
    wish = orjson.loads(assignment.blobs[REQUEST])
    if job.errand == "figure":
        options = FigureOptions.model_validate_json(wish["options"])
        return Done(_json(analysis.views.figure(wish["name"], request, result, options)))
    if job.errand == "export":
        options = FigureOptions.model_validate(wish.get("options", {}))
        export = analysis.views.export(wish["format"], request, result, wish["table"], options)
        return Done(b"\n".join([export.media_type.encode(), export.filename.encode(), export.content]))
    return Done(answer(analysis, str(job.source), result))
