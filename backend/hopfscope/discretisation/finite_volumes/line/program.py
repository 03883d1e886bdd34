"""A model's equations and boundary conditions as one program.

What depends on the coordinates but on no species and not on the time is a `coefficient`. Each is an input on a channel
after those of the averages, and its register is filled once for a grid.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.discretisation.finite_volumes.line.operators import OffsetPart, Upwinding
from hopfscope.discretisation.finite_volumes.moving_edges import CELL_WIDTH, with_spread_edges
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
from hopfscope.expressions.calculus import jacobian, nonzero_partials
from hopfscope.expressions.expression import ZERO, Expr, apply, ordered, substitute, variable
from hopfscope.expressions.keys import Input, T, X, Y
from hopfscope.models.boundary import BoundaryCondition, ConditionKind, Side, outward_slope
from hopfscope.models.model import Model

_SIDES = (Side.LEFT, Side.RIGHT)


class EndProgram(NamedTuple):
    """The boundary conditions. On a line their code is the last section of the program, and reads the faces."""

    inputs: NDArray[Any]
    """The table of `GridProgram.inputs`, for the code of the conditions."""
    residuals: NDArray[np.int64]
    """residuals[side, species] is the register of the condition that sets that offset, or −1 if it stays 0."""
    closed: NDArray[np.bool_]
    """closed[side, species] says that the flux is exactly 0 there."""
    partials: NDArray[Any]
    """The `register` of each nonzero derivative of the condition of a `species` at a `side` by an `input`."""


@dataclass(frozen=True, eq=False)
class LineModel:
    equations: GridModel
    ends: EndProgram
    coefficients: list[tuple[int, bool, Expr]]
    """The register of each, whether it is read at the faces, and its expression."""


def with_coefficients(roots: list[Expr], found: dict[Expr, int], first_channel: int) -> list[Expr]:
    """`roots` with an input for each coefficient. Those that are new are added to `found`."""
    new: dict[Expr, Expr] = {}
    of_state: set[Expr] = set()
    of_place: set[Expr] = set()

    def read(node: Expr) -> Expr:
        if node in of_place and node not in of_state:
            return variable(Input(found.setdefault(node, first_channel + len(found))))
        return new[node]

    for node in ordered(roots):
        if isinstance(node.value, Input) or node.value == T or not of_state.isdisjoint(node.args):
            of_state.add(node)
        if node.value in (X, Y, CELL_WIDTH) or not of_place.isdisjoint(node.args):
            of_place.add(node)
        new[node] = apply(node.op, *map(read, node.args)) if node.args and node in of_state else node
    return [read(root) for root in roots]


def _at_faces(roots: list[Expr]) -> list[Expr]:
    return substitute(
        roots, {key: variable(key._replace(order=Stencil.FACE_VALUE + key.order)) for key in inputs_of(roots)}
    )


def upwinded(terms: list[Expr], drifting: Stencil, ripple: Upwinding, axis: int = 0) -> list[Expr]:
    """Each species' term with the damping of an upwind stencil, at the speed at which that term carries it.

    In the plane an input has a stencil for each `axis`.
    """

    def read(species: int, stencil: int) -> Input:
        return Input(species, 0, 0, stencil) if axis else Input(species, 0, stencil)

    speeds = (jacobian([term], [read(i, drifting)])[0][0] for i, term in enumerate(terms))
    return [
        term if speed is ZERO else term + apply("abs", speed) * variable(read(i, ripple))
        for i, (term, speed) in enumerate(zip(terms, speeds, strict=True))
    ]


def held_firmly(flux: Expr, species: int) -> Expr:
    """The flux, with an offset that acts through the mean of the diffusivities on its two sides, if that is larger.

    A diffusivity that vanishes at the value which a condition holds, as that of lap(u²) does, would otherwise close
    that end. The inner value is given the sign of the outer one, since a power of it may be taken.
    """
    value, slope = (Input(species, 0, stencil) for stencil in (Stencil.FACE_VALUE, Stencil.FACE_SLOPE))
    diffusivity = jacobian([flux], [slope])[0][0]
    if value not in inputs_of([diffusivity]):
        return flux
    offset, steepening = (variable(Input(species, 0, part)) for part in OffsetPart)
    inner = apply("abs", variable(value) - offset) * (2 * apply("step", variable(value)) - 1)
    return flux + apply("max", substitute([diffusivity], {value: inner})[0] - diffusivity, ZERO) / 2 * steepening


def offset_condition(model: Model, condition: BoundaryCondition) -> Expr | None:
    """The residual that sets a species' offset. A closed end needs none, unless a source feels the slope there."""
    if condition.kind is not ConditionKind.NO_FLUX:
        return condition.residual
    if (condition.species, condition.side) in model.zero_slopes and not model.has_kernel:
        return outward_slope(model.domain, condition.side, condition.species)
    is_felt = any(key.channel == condition.species and key.order for key in inputs_of(model.sources))
    return condition.residual if is_felt else None


@lru_cache(maxsize=32)
def line_model(model: Model, instant: frozenset[int]) -> LineModel:
    """`instant` are the delays that are 0."""
    count, found = len(model.species), dict[Expr, int]()
    places = [(_SIDES.index(one.side), one.species) for one in model.boundary]
    written = {place: offset_condition(model, one) for place, one in zip(places, model.boundary, strict=True)}
    conditions = {place: residual for place, residual in written.items() if residual is not None}
    second = jacobian(without_delays(model, model.rates, instant), [Input(j, 0, 2) for j in range(count)])
    spread = map(with_spread_edges, (model.sources, model.fluxes[0], model.integrands))
    parts = *spread, [*conditions.values()], [e for r in second for e in r]
    sources, fluxes, integrands, residuals, diffusion = (
        defined_at_extinction(
            with_coefficients(without_delays(model, part, instant), found, len(model.channel_functions))
        )
        for part in parts
    )
    fluxes, residuals = _at_faces(fluxes), _at_faces(residuals)
    if model.has_advection or model.has_coordinates:
        fluxes = upwinded(fluxes, Stencil.FACE_VALUE, Upwinding.AT_FACES)
        sources = upwinded(sources, Stencil.SLOPE, Upwinding.AT_CENTRES)
    held = {one.species for one in model.boundary if one.kind is ConditionKind.DIRICHLET}
    fluxes = [held_firmly(flux, i) if i in held else flux for i, flux in enumerate(fluxes)]
    of_species = [key for key in inputs_of(sources + fluxes + residuals) if key.channel < count]
    partials = newton_partials(model, sources, of_species) | nonzero_partials(fluxes, of_species)
    end_partials = nonzero_partials(residuals, of_species)
    sections = [sources + fluxes, [*partials.values()], diffusion, *([e] for e in integrands)]
    linked = linked_sections(model, [*sections, [*residuals, *end_partials.values()]])
    keys, (of_rates, of_partials, of_diffusion, *of_integrands, of_ends) = linked.inputs, linked.outputs

    weighted = [average.kernel is not None for average in model.averages]
    inputs = [(*key[:3], r == 0 or key[:2] != keys[r - 1][:2]) for r, key in enumerate(keys)]
    outputs = [(of_rates[i], of_rates[count + i], flux is not ZERO) for i, flux in enumerate(fluxes)]
    averages = [(registers[0], weighted[m], sum(weighted[:m])) for m, registers in enumerate(of_integrands)]
    derivatives = [(i, keys.index(key), r) for (i, key), r in zip(partials, of_partials, strict=True)]
    equations = GridModel(
        program=GridProgram(
            code=linked.code,
            sections=linked.starts,
            inputs=integer_table("channel delay stencil new_field", inputs),
            outputs=integer_table("source flux moves", outputs),
            averages=integer_table("integrand weighted kernel", averages),
            partials=integer_table("species input register", derivatives),
        ),
        tapes=linked.tapes,
        kernels=[average.kernel for average in model.averages if average.kernel is not None],
        diffusion=of_diffusion.reshape(1, count, count),
        diffuses=np.array([e is not ZERO for e in diffusion]).reshape(1, count, count),
        diffusion_varies=np.array([bool(inputs_of([e])) for e in diffusion]).reshape(1, count, count),
        negligible=smallest_value([*model.sources, *model.flux_components, *model.integrands]),
    )
    registers, closed = np.full((2, count), -1), np.zeros((2, count), dtype=np.bool_)
    for place, register in zip(conditions, of_ends, strict=False):
        registers[place] = register
    for place, one in zip(places, model.boundary, strict=True):
        closed[place] = one.kind is ConditionKind.NO_FLUX
    slopes = zip(end_partials, of_ends[len(residuals) :], strict=True)
    rows = [(*[*conditions][row], keys.index(key), register) for (row, key), register in slopes]
    by_channel = {channel: coefficient for coefficient, channel in found.items()}
    return LineModel(
        equations,
        EndProgram(equations.program.inputs, registers, closed, integer_table("side species input register", rows)),
        [(r, bool(key.order), by_channel[key.channel]) for r, key in enumerate(keys) if key.channel in by_channel],
    )
