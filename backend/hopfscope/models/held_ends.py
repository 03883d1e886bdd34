"""Ends that hold every species at a constant value. If that is a steady state, its modes are independent."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.held_interval import HELD_INTERVALS
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, substitute, variables
from hopfscope.expressions.keys import Input
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.models.boundary import BoundaryCondition, Side, point_of
from hopfscope.models.model import Model
from hopfscope.numerics.tolerances import NEGLIGIBLE


class HeldEnds(NamedTuple):
    sides: tuple[Side, ...]
    levels: tuple[tuple[Expr, ...], ...]
    """levels[side][species], as expressions of the parameters."""


def _level(model: Model, condition: BoundaryCondition) -> Expr | None:
    """The value that a condition gives its species, if it is linear in that and holds no other input."""
    own = Input(condition.species)
    (residual,) = substitute([condition.residual], point_of(model.domain, 0.0, 0.0, condition.side))
    (slope,) = directional([residual], {own: ONE})
    if {key for key in variables([residual]) if isinstance(key, Input)} != {own} or own in variables([slope]):
        return None
    return -substitute([residual], {own: ZERO})[0] / slope


@lru_cache(maxsize=64)
def held_ends(model: Model) -> HeldEnds | None:
    """The ends of an interval that hold all species, if any other end reflects them all and nothing mixes the modes.

    Advection, a coordinate and an average all do that. The mean of a sine is not zero.
    """
    species = range(len(model.species))
    is_plain = model.domain.dimension == 1 and not (model.has_advection or model.has_coordinates or model.averages)
    if not is_plain or len(model.boundary) != 2 * len(species):
        return None
    held: dict[Side, tuple[Expr, ...]] = {}
    for side in (Side.LEFT, Side.RIGHT):
        if all((i, side) in model.zero_slopes for i in species):
            continue
        levels = (_level(model, condition) for condition in model.boundary if condition.side is side)
        held[side] = tuple(level for level in levels if level is not None)
        if len(held[side]) < len(species):
            return None
    return HeldEnds(tuple(held), tuple(held.values())) if held else None


def held_states(model: Model, values: Floats) -> Floats | None:
    """states[point, species] at values[point, parameter], if at each the ends hold one and the same steady state."""
    if (ends := held_ends(model)) is None:
        return None

    def at(expressions: list[Expr], states: Floats) -> Floats:
        found = evaluate(expressions, model.bindings(states, values.T))
        return np.array([np.broadcast_to(entry, len(values)) for entry in found], dtype=np.float64)

    unknown = np.zeros((len(model.species), 1))
    states, other = (at(list(ends.levels[side]), unknown) for side in (0, -1))
    rates, sizes = at(list(model.kinetics), states), at(list(magnitudes(model.kinetics)), states)
    is_steady = np.isfinite(sizes).all() and (np.abs(rates) <= NEGLIGIBLE * sizes).all()
    return states.T + 0.0 if is_steady and np.allclose(states, other, rtol=NEGLIGIBLE, atol=0) else None


def in_held_modes(model: Model) -> Model:
    """The model about the state that its ends hold, on the domain that has the modes of those ends."""
    ends = held_ends(model)
    assert ends is not None
    domain = HELD_INTERVALS[ends.sides](*model.domain.sizes, origin=model.domain.origin)
    return replace(model, domain=domain, held_state=ends.levels[0])
