"""The kinetics of two species as a vector field of their own, without space and without delays."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.point import Point
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import ONE, ZERO, substitute, variable
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.laws import linear_laws
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem


@lru_cache(maxsize=32)
def well_mixed(model: Model, backward: bool = False) -> Model:
    """The model whose rates are the kinetics of this one, or minus those."""
    rates = tuple(-rate if backward else rate for rate in model.kinetics)
    return replace(
        model,
        delays=model.delays[:1],
        delay_texts=model.delay_texts[:1],
        delay_places=model.delay_places[:1],
        domain=Point(ONE, origin=ZERO),
        rates=rates,
        fluxes=((ZERO,) * len(rates),),
        sources=rates,
        averages=(),
        memories={},
        has_advection=False,
        boundary=(),
        zero_slopes=frozenset(),
        is_reflecting=True,
    )


class _Tapes:
    def __init__(self, model: Model) -> None:
        self._model, keys, rates = model, model.state_keys, model.kinetics
        self._slopes = [entry for row in jacobian(rates, keys) for entry in row]
        self.keeps_axis = [substitute([rate], {key: ZERO})[0] is ZERO for rate, key in zip(rates, keys, strict=True)]
        self.rests_on_axis = [set(substitute(rates, {key: ZERO})) == {ZERO} for key in keys]
        self.linear = compile_tape([*rates, *self._slopes], keys, model.parameters)

    @cached_property
    def off_the_axes(self) -> Tape:
        keys = self._model.state_keys
        factors = zip(self._model.kinetics, keys, self.keeps_axis, strict=True)
        rates = [rate / variable(key) if divides else rate for rate, key, divides in factors]
        slopes = [entry for row in jacobian(rates, keys) for entry in row]
        return compile_tape([*rates, *slopes], keys, self._model.parameters)

    @cached_property
    def bending(self) -> Tape:
        keys = self._model.state_keys
        bends = [row[k % 2] for k, row in enumerate(jacobian(self._slopes, keys))]
        return compile_tape([*magnitudes(self._slopes), *bends], keys, self._model.parameters)


_tapes = lru_cache(maxsize=32)(_Tapes)


def _split(outputs: Floats) -> tuple[Floats, Floats]:
    return outputs[:2], outputs[2:].reshape(2, 2, *outputs.shape[1:])


class VectorField:
    """Its methods take points[species, ...]."""

    def __init__(self, problem: Problem) -> None:
        self.problem = replace(problem, model=well_mixed(problem.model), equilibrium_shapes=())
        self._tapes = _tapes(self.problem.model)
        self.keeps_axis = self._tapes.keeps_axis
        """For each species, whether its rate is 0 wherever it is 0 itself."""
        self.rests_on_axis = self._tapes.rests_on_axis
        """For each species, whether both rates are, as in an epidemic without the infected."""
        self.has_law = linear_laws(self.problem).count > 0

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """rates[species, ...] and jacobian[species, by, ...]"""
        return _split(self._tapes.linear(points, self.problem.values))

    def off_the_axes(self, points: Floats) -> tuple[Floats, Floats]:
        """The same, with each rate that `keeps_axis` divided by its species."""
        return _split(self._tapes.off_the_axes(points, self.problem.values))

    def bending(self, point: Floats) -> tuple[Floats, Floats]:
        """For each entry of the Jacobian, the size of its terms, and its slope by the species of its own column."""
        sizes, bends = self._tapes.bending(point, self.problem.values).reshape(2, 2, 2)
        return sizes, np.abs(bends)
