"""A forced model without its forcing: with its amplitudes at 0, or frozen at one time."""

from collections.abc import Collection, Sequence
from functools import lru_cache

from hopfscope.expressions.expression import ZERO, Expr, substitute, variables
from hopfscope.expressions.keys import T
from hopfscope.expressions.timing import frozen_at
from hopfscope.models.model import Model


def _struck(expressions: Sequence[Expr], names: Collection[str]) -> list[Expr]:
    return substitute(expressions, dict.fromkeys(names, ZERO))


def silences(model: Model, names: Collection[str]) -> bool:
    """Whether the model is not forced once these parameters are 0."""
    return T not in variables(_struck(model.expressions, names))


@lru_cache(maxsize=64)
def without_idle_forcing(model: Model, zeros: tuple[str, ...]) -> Model:
    """The model without t, if these parameters at 0 silence it. No more of them are struck out than that takes."""
    if not silences(model, zeros):
        return model
    needed = set(zeros)
    for name in zeros:
        needed -= {name} if silences(model, needed - {name}) else set()
    return model.rewritten(lambda expressions: _struck(expressions, needed))


@lru_cache(maxsize=64)
def frozen_model(model: Model, time: float) -> Model:
    """The equations as they are at one time, for ever."""
    return model.rewritten(lambda expressions: frozen_at(expressions, time))
