"""The sides of a domain, and the conditions that hold there."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from hopfscope.domains.domain import Domain
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, substitute, total, variable, variables
from hopfscope.expressions.keys import Input, X, Y


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"
    BOTTOM = "bottom"
    TOP = "top"
    RIM = "rim"

    @property
    def directions(self) -> tuple[int, ...]:
        """The coordinates, 0 for x and 1 for y, along which the normal has a part."""
        return (0, 1) if self is Side.RIM else (int(self in (Side.BOTTOM, Side.TOP)),)

    @property
    def phrase(self) -> str:
        return "the rim" if self is Side.RIM else f"the {self} {'side' if self.directions[0] else 'end'}"


class ConditionKind(StrEnum):
    NO_FLUX = "no-flux"
    NEUMANN = "neumann"
    """The species' own outward slope is zero."""
    DIRICHLET = "dirichlet"
    """The condition holds no derivative. It may be nonlinear, and may hold other species."""
    GENERAL = "general"


@dataclass(frozen=True)
class BoundaryCondition:
    species: int
    side: Side
    kind: ConditionKind
    residual: Expr
    """It vanishes at that side. It holds inputs of order 0 and 1 at any delay, averages among them, the parameters and
    the coordinates. For `NO_FLUX` it is the outward part of the species' entry in `Model.fluxes`, which is minus what
    leaves. For `NEUMANN` it is the outward slope. The size of any other is arbitrary."""


def domain_sides(domain: Domain | type[Domain]) -> list[Side]:
    return [Side(name) for name in domain.side_names]


def outward_normal(domain: Domain, side: Side) -> tuple[Expr, ...]:
    """Its part along each coordinate, on a model's domain."""
    if side is Side.RIM:
        return variable(X) / domain.extent, variable(Y) / domain.extent
    sign = -ONE if side in (Side.LEFT, Side.BOTTOM) else ONE
    return tuple(sign if direction in side.directions else ZERO for direction in range(domain.dimension))


def point_of(domain: Domain, first: Expr | float, second: Expr | float, side: Side | None = None) -> dict[str, Expr]:
    """The coordinates of the point that two fractions pick in a model's domain, or on one of its sides."""
    if Side.RIM in domain.side_names:
        radius, angle = domain.extent * (1.0 if side else apply("sqrt", second)), 2 * math.pi * first
        return {X: radius * apply("cos", angle), Y: radius * apply("sin", angle)}
    fractions = [first, second]
    if side:
        fractions[side.directions[0]] = float(side in (Side.RIGHT, Side.TOP))
    return {X: domain.origin + domain.extent * fractions[0], Y: domain.sizes[-1] * fractions[1]}


def outward_part(domain: Domain, side: Side, vector: Sequence[Expr]) -> Expr:
    return total(part * entry for part, entry in zip(outward_normal(domain, side), vector, strict=True))


def _slope_keys(domain: Domain, species: int) -> list[Input]:
    return [Input(species).differentiated(direction) for direction in range(domain.dimension)]


def outward_slope(domain: Domain, side: Side, species: int) -> Expr:
    return outward_part(domain, side, [variable(key) for key in _slope_keys(domain, species)])


def slope_response(domain: Domain, side: Side, species: int, expression: Expr) -> Expr:
    """The derivative of an expression with respect to the present outward slope of a species."""
    along = zip(_slope_keys(domain, species), outward_normal(domain, side), strict=True)
    return directional([expression], dict(along))[0]


def derivatives_across(side: Side, expression: Expr) -> list[Input]:
    """The inputs of an expression that are derivatives along the normal."""
    keys = (key for key in variables([expression]) if isinstance(key, Input))
    return [key for key in keys if any(key.orders[direction] for direction in side.directions)]


def with_zero_slopes(side: Side, channels: Collection[int], expression: Expr) -> Expr:
    """The expression where these channels have no slope along the normal, now or in the past."""
    level = {}
    for key in derivatives_across(side, expression):
        if key.order == 1 and key.channel in channels:
            # On a rim the gradient is left with any multiple of the tangent (−y, x).
            tangent = variable(X) if key.in_y else -variable(Y)
            level[key] = tangent * variable(key._replace(in_y=0)) if side is Side.RIM else ZERO
    return substitute([expression], level)[0]
