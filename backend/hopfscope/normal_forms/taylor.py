"""The derivatives of the right side at constant states.

An average is a channel of its own, w = (averaging operator) e, so the functions that are differentiated here are the
rates followed by the integrands e. A point is a column that holds a constant state and then the values of all the
parameters, and the last axis of an array runs over the points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.expressions.calculus import directional, jacobian
from hopfscope.expressions.expression import Expr, apply, substitute, variable, variables
from hopfscope.expressions.keys import Input
from hopfscope.expressions.kinks import kink_distances
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.linearisation import input_slopes
from hopfscope.models.model import Model
from hopfscope.numerics.tolerances import NEGLIGIBLE


class Slopes(NamedTuple):
    """What the linearisation is made of, or the rates at which that changes."""

    jacobian: Floats
    """jacobian[channel, input, point]."""
    lengths: Floats
    """lengths[delay, point] of the delays."""
    sizes: Floats
    """sizes[size, point] of the domain."""


@dataclass(frozen=True, eq=False)
class TaylorExpansion:
    model: Model
    _forms: dict[int, list[Expr]] = field(default_factory=dict)
    _form_tapes: dict[int, Tape] = field(default_factory=dict)

    @cached_property
    def _keys(self) -> list[Input | str]:
        return [*self.model.state_keys, *self.model.parameters]

    @cached_property
    def _slope_tapes(self) -> tuple[Tape, Tape]:
        model = self.model
        outputs = [*(slope for row in input_slopes(model) for slope in row), *model.delays, *model.domain.sizes]
        velocity = {key: variable(("velocity", key)) for key in self._keys}
        changes = compile_tape(directional(outputs, velocity), [*self._keys, *(v.value for v in velocity.values())])
        return compile_tape(outputs, self._keys), changes

    def slopes(self, points: Floats, velocity: Floats | None = None) -> Slopes:
        """The linearisation at the points, or its derivative as they move with this velocity."""
        values, changes = self._slope_tapes
        outputs = values(points) if velocity is None else changes(np.concatenate([points, velocity]))
        count = len(self.model.domain.sizes)
        entries, lengths, sizes = np.split(outputs, [-len(self.model.delays) - count, -count])
        return Slopes(entries.reshape(-1, len(self.model.inputs), outputs.shape[1]), lengths, sizes)

    def _derivatives(self, order: int) -> list[Expr]:
        if order not in self._forms:
            lower = self._derivatives(order - 1) if order > 1 else self.model.channel_functions
            self._forms[order] = directional(lower, {key: variable((order, key)) for key in self.model.inputs})
        return self._forms[order]

    def _form_tape(self, order: int) -> Tape:
        """Each order has up to three times the nodes of the one before, so it is built only when it is needed."""
        if order not in self._form_tapes:
            keys = [*self._keys, *((i, key) for i in range(1, order + 1) for key in self.model.inputs)]
            self._form_tapes[order] = compile_tape(self.model.at_constant_state(self._derivatives(order)), keys)
        return self._form_tapes[order]

    def form(self, points: Floats, directions: Sequence[Complexes]) -> Complexes:
        """The form B(a, b), C(a, b, c), …, as values[channel, ..., point] for directions[input, ..., point].

        The tape is real, so it runs on every choice of real and imaginary parts, which multilinearity recombines.
        """
        order, inputs = len(directions), len(self.model.inputs)
        shape = np.broadcast_shapes(*(direction.shape[1:] for direction in directions))
        varying = np.empty((len(points) + order * inputs, *[2] * order, *shape))
        varying[: len(points)] = points.reshape(len(points), *[1] * (varying.ndim - 2), -1)
        for i, direction in enumerate(directions):
            rows, spread = varying[len(points) + i * inputs :][:inputs].swapaxes(1, 1 + i), [None] * (order - 1)
            rows[:, 0], rows[:, 1] = direction.real[:, *spread], direction.imag[:, *spread]
        values = self._form_tape(order)(varying).astype(np.complex128)
        for _ in directions:
            values = values[:, 0] + 1j * values[:, 1]
        return values

    @cached_property
    def is_linear_in_space(self) -> bool:
        """Whether no derivative in space stands in a nonlinear term."""
        spatial = [key for key in self.model.inputs if key.order]
        return not any(
            isinstance(key, Input) for key in variables(chain(*jacobian(self.model.channel_functions, spatial)))
        )

    @cached_property
    def _kink_tape(self) -> Tape:
        gaps = self.model.at_constant_state(kink_distances(self.model.channel_functions))
        # The problem is dimensionless, so the species give a size to a gap whose terms are all zero here.
        sizes = substitute(magnitudes(gaps), {key: apply("abs", variable(key)) + 1 for key in self.model.inputs})
        return compile_tape(
            [apply("abs", gap) - NEGLIGIBLE * size for gap, size in zip(gaps, sizes, strict=True)], self._keys
        )

    def at_kink(self, points: Floats) -> np.ndarray:
        """Mark the points whose state sits on a kink or a jump, and so has no Taylor series."""
        return np.asarray((self._kink_tape(points) <= 0).any(axis=0))


@lru_cache(maxsize=32)
def taylor_of(model: Model) -> TaylorExpansion:
    return TaylorExpansion(model)
