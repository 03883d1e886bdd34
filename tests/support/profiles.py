"""Models whose steady states are profiles, and a short way to analyse them."""

from hopfscope.core.work import Work
from hopfscope.registry import ANALYSES

HOSTILE = {"u": "u = 0"}
RIVER = {"u": {"left": "d*u_x - q*u = 0", "right": "u_x = 0"}}


def habitat(equations, boundary=None, length=1, /, **parameters):
    """A model object. In place of a length there may be a whole domain."""
    domain = length if isinstance(length, dict) else {"length": length}
    return {"equations": equations, "parameters": parameters, "domain": domain, "boundary": boundary or {}}


def answer(name, model, **fields):
    analysis = ANALYSES[name]
    return analysis.function(analysis.request.model_validate({"model": model, **fields}), Work())


def scanned(model, name, start, end, **fields):
    """A scan that has nothing unresolved."""
    result = answer("scan", model, vary=(name, start, end), **fields)
    assert result.unresolved == []
    return result


def points_of(result):
    return [(point.type, point.change) for point in result.bifurcations], [point.value for point in result.bifurcations]
