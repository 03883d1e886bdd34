"""A model's sources, fluxes and their derivatives as one program for a product of two axes.

An input is a field as one `Stencil` along each axis reads it: `order` is the stencil along the rows, and `in_y` the one
along the columns. The shape of the domain enters only through further inputs, the `Metric`, which never change. With
them the equations become ∂u/∂t = sources + (∂G₀/∂ξ₀ + ∂G₁/∂ξ₁)/area in the coordinates ξ of the axes, where G is the
flux through a face times its length. Coefficients and upwinding are as on a line.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import lru_cache
from itertools import product

import numpy as np

from hopfscope.discretisation.finite_volumes.line.operators import Upwinding
from hopfscope.discretisation.finite_volumes.line.program import upwinded, with_coefficients
from hopfscope.discretisation.finite_volumes.moving_edges import with_spread_edges
from hopfscope.discretisation.finite_volumes.plane.wall_program import WallModel, felt_inputs, wall_model
from hopfscope.discretisation.finite_volumes.program import (
    GridModel,
    GridProgram,
    inputs_of,
    integer_table,
    linked_sections,
    newton_partials,
    without_delays,
)
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.discretisation.finite_volumes.underflow import defined_at_extinction, smallest_value
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import ONE, ZERO, Expr, substitute, variable
from hopfscope.expressions.keys import Input
from hopfscope.models.model import Model

CENTRES = 2
"""Where a term is evaluated: at the faces along axis 0 or axis 1, or else at the centres."""


class Chart(Enum):
    CARTESIAN = auto()
    CLUSTERED = auto()
    """The axes run along y and x, and their cells cluster at the walls."""
    POLAR = auto()
    ISOTROPIC_POLAR = auto()
    """The equations are the same in every direction, so the radius and the angle can stand for x and y."""


class Metric(IntEnum):
    """The channels of the inputs that describe unequal cells. The `order` of such an input is its place."""

    BREADTH = -1
    """The length along axis 1 for each unit of its coordinate, which on a disk is r."""
    STRETCH = -2
    """The same along axis 0, which on a disk is dr/ds."""
    OVER_BREADTH = -3
    OVER_STRETCH = -4
    COSINE = -5
    SINE = -6


@dataclass(frozen=True, eq=False)
class PlaneModel:
    equations: GridModel
    walls: WallModel
    coefficients: list[tuple[int, int, Expr]]
    """The register of each, the place at which it is read, and its expression."""


class _Place:
    """The derivatives in x and y, in terms of what the stencils give at one kind of place."""

    def __init__(self, chart: Chart, uniform: tuple[bool, ...], place: int) -> None:
        self._chart, self._uniform, self._place = chart, uniform, place
        cosine, sine = map(self._metric, (Metric.COSINE, Metric.SINE)) if chart == Chart.POLAR else (ONE, ZERO)
        is_polar = chart in (Chart.POLAR, Chart.ISOTROPIC_POLAR)
        self._turn = ((ZERO, ONE), (ONE, ZERO)) if not is_polar else ((cosine, -sine), (sine, cosine))
        """turn[direction][axis] is the component in x or y of the unit vector along an axis."""

    def _metric(self, channel: Metric) -> Expr:
        return ONE if self._chart == Chart.CARTESIAN else variable(Input(channel.value, 0, self._place))

    def _read(self, key: Input, *orders: int) -> Expr:
        if any(order and uniform for order, uniform in zip(orders, self._uniform, strict=True)):
            return ZERO
        down, across = (order + Stencil.FACE_VALUE * (axis == self._place) for axis, order in enumerate(orders))
        return variable(key._replace(order=down, in_y=across))

    def _along_axes(self, key: Input, across: int) -> Expr:
        """The component of the gradient or the Hessian in which `across` of the unit vectors lie along axis 1.

        On a disk, the curvature that the stencils give along the radius is ∂(r·∂u/∂r)/∂s. Where cells cluster, each
        curvature is likewise the second derivative times the area.
        """
        down = key.order - across
        read = self._read(key, down, across)
        if self._chart == Chart.CARTESIAN:
            return read
        q, g = self._metric(Metric.OVER_BREADTH), self._metric(Metric.OVER_STRETCH)
        match down, across:
            case 1, 0:
                return g * read
            case 0, 1:
                return q * read
            case (2, 0) | (0, 2) | (1, 1) if self._chart == Chart.CLUSTERED:
                return q * g * read
            case 2, 0:
                return q * g * (read - self._read(key, 1, 0))
            case 0, 2:
                return q * (q * read + g * self._read(key, 1, 0))
            case 1, 1:
                return q * (g * read - q * self._read(key, 0, 1))
        return read

    def _derivative(self, key: Input) -> Expr:
        directions, total = [0] * key.orders[0] + [1] * key.orders[1], ZERO
        for axes in product((0, 1), repeat=key.order):
            term = self._along_axes(key, sum(axes))
            for direction, axis in zip(directions, axes, strict=True):
                term *= self._turn[direction][axis]
            total += term
        return total

    def localised(self, roots: list[Expr]) -> list[Expr]:
        return substitute(defined_at_extinction(roots), {key: self._derivative(key) for key in inputs_of(roots)})

    def through_faces(self, fluxes: list[list[Expr]]) -> list[Expr]:
        """Each species' G at the faces along this axis, from its fluxes[direction]."""
        axis = self._place
        if self._uniform[axis]:
            return [ZERO] * len(fluxes[0])
        length = self._metric(Metric.STRETCH if axis else Metric.BREADTH)
        along = zip(*map(self.localised, fluxes), strict=True)
        return [length * (self._turn[0][axis] * in_x + self._turn[1][axis] * in_y) for in_x, in_y in along]


def _diffusion_matrices(rates: list[Expr]) -> list[list[Expr]]:
    """The diffusion matrices of plane waves along the axes and the diagonals, row by row, as far as they differ."""
    xx, xy, yy = (
        [entry for row in jacobian(rates, [Input(j, 0, 2, in_y) for j in range(len(rates))]) for entry in row]
        for in_y in range(3)
    )
    matrices = [xx] if all(a is b for a, b in zip(xx, yy, strict=True)) else [xx, yy]
    if any(entry is not ZERO for entry in xy):
        matrices += [[(a + sign * b + c) / 2 for a, b, c in zip(xx, xy, yy, strict=True)] for sign in (1, -1)]
    return matrices


@lru_cache(maxsize=32)
def plane_model(model: Model, chart: Chart, uniform: tuple[bool, ...], instant: frozenset[int]) -> PlaneModel:
    """`instant` are the delays that are 0, and `uniform` says along which axes nothing varies.

    The tables are those of an interval, but for these columns. An input has a stencil `down` the rows and one `across`
    the columns, and the index of the wall's term that it `feels`, or −1. An output has a `first` and a `second` flux,
    which are −1 if there is none. A partial is that of the term at a `place`, and the partials ascend with their input.
    """
    count, centres = len(model.species), _Place(chart, uniform, CENTRES)
    found, first_coefficient = dict[Expr, int](), len(model.channel_functions)
    matrices = _diffusion_matrices(without_delays(model, model.rates, instant))
    diffusion, sources, integrands, *fluxes = (
        with_coefficients(with_spread_edges(without_delays(model, part, instant)), found, first_coefficient)
        for part in ([entry for matrix in matrices for entry in matrix], model.sources, model.integrands, *model.fluxes)
    )
    terms = [*(_Place(chart, uniform, axis).through_faces(fluxes) for axis in (0, 1)), centres.localised(sources)]
    for axis in range(2 if model.has_advection or model.has_coordinates else 0):
        terms[axis] = upwinded(terms[axis], Stencil.FACE_VALUE, Upwinding.AT_FACES, axis)
        terms[CENTRES] = upwinded(terms[CENTRES], Stencil.SLOPE, Upwinding.AT_CENTRES, axis)
    diffusion = centres.localised(diffusion)
    all_terms = [term for own in terms for term in own]
    partials = newton_partials(model, all_terms, [key for key in inputs_of(all_terms) if 0 <= key.channel < count])
    sections = [all_terms, [*partials.values()], diffusion, *([e] for e in centres.localised(integrands))]
    keys, code, starts, tapes, (of_terms, of_partials, of_diffusion, *of_integrands) = linked_sections(model, sections)

    felt = felt_inputs(model, inputs_of(terms[CENTRES]))
    feels = [count + felt.index(key) if key in felt else -1 for key in keys]
    inputs = [(*key, r == 0 or key[:2] != keys[r - 1][:2], feels[r]) for r, key in enumerate(keys)]
    present = [term is not ZERO or k >= CENTRES * count for k, term in enumerate(all_terms)]
    outputs = np.where(present, of_terms, -1).reshape(-1, count).T
    derivatives = [(keys.index(key), *divmod(k, count), r) for (k, key), r in zip(partials, of_partials, strict=True)]
    program = GridProgram(
        code=code,
        sections=starts,
        inputs=integer_table("channel delay down across new_field feels", inputs),
        outputs=integer_table("first second source", [*map(tuple, outputs)]),
        averages=integer_table("integrand", [(registers[0],) for registers in of_integrands]),
        partials=integer_table("input place species register", sorted(derivatives)),
    )
    equations = GridModel(
        program=program,
        tapes=tapes,
        kernels=[],
        diffusion=of_diffusion.reshape(-1, count, count),
        diffuses=np.array([e is not ZERO for e in diffusion]).reshape(-1, count, count),
        diffusion_varies=np.array([bool(inputs_of([e])) for e in diffusion]).reshape(-1, count, count),
        negligible=smallest_value([*model.sources, *model.flux_components, *model.integrands]),
    )
    by_channel = {channel: coefficient for coefficient, channel in found.items()}
    coefficients = [
        (r, 0 if key.order else 1 if key.in_y else CENTRES, by_channel[key.channel])
        for r, key in enumerate(keys)
        if key.channel in by_channel
    ]
    return PlaneModel(equations, wall_model(model, felt, instant), coefficients)
