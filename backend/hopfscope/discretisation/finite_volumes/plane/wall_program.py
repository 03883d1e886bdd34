"""The boundary conditions in two dimensions, and the terms that the walls add to the cells beside them, as one program.

It reads a field at a point of a wall: its `FACE_VALUE`, its outward `FACE_SLOPE`, and its `SLOPE` along the wall. The
conditions set offsets as at the end of a line. The first terms are the outward parts of the species' fluxes. The others
complete the derivatives that a source reads at the centres.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Integers
from hopfscope.discretisation.finite_volumes.line.operators import OffsetPart
from hopfscope.discretisation.finite_volumes.line.program import (
    EndProgram,
    held_firmly,
    offset_condition,
    with_coefficients,
)
from hopfscope.discretisation.finite_volumes.program import (
    LinkedSections,
    inputs_of,
    integer_table,
    linked_sections,
    without_delays,
)
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.discretisation.finite_volumes.underflow import defined_at_extinction
from hopfscope.expressions.calculus import nonzero_partials
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, substitute, variable
from hopfscope.expressions.keys import Input
from hopfscope.models.boundary import ConditionKind, Side, domain_sides, outward_normal, outward_part, slope_response
from hopfscope.models.ends import diffusing_species
from hopfscope.models.model import Model


class WallSection(IntEnum):
    """The sections of the code of each side."""

    CONDITIONS = 0
    TERMS = 1
    PARTIALS = 2


class WallTerm(IntEnum):
    """What a term is added to: a species' rate, or a derivative along the normal."""

    RATE = 0
    SLOPE = 1
    CURVATURE = 2


@dataclass(frozen=True, eq=False)
class WallModel:
    sides: list[Side]
    linked: LinkedSections
    ends: EndProgram
    outputs: Integers
    """outputs[side, term] is the register of each term."""
    kinds: Integers
    """The `WallTerm` of each."""
    partials: NDArray[Any]
    """The `register` of each nonzero derivative of a `term` at a `side` by an `input`."""
    coefficients: list[tuple[int, Expr]]
    """The register and the expression of each."""


def wall_sides(model: Model) -> list[Side]:
    """The sides at which conditions have to be solved."""
    return [] if model.is_reflecting else domain_sides(model.domain)


def normal_axis(side: Side) -> int:
    return int(side in (Side.LEFT, Side.RIGHT))


def felt_inputs(model: Model, keys: list[Input]) -> list[Input]:
    """Those of these inputs at the centres that the walls complete: a curvature, or a present slope along one axis."""
    return [
        key
        for key in (keys if wall_sides(model) else [])
        if 0 <= key.channel < len(model.species)
        and min(key[2:]) == Stencil.VALUE
        and (max(key[2:]) == Stencil.CURVATURE or (max(key[2:]) == Stencil.SLOPE and not key.delay))
    ]


class _SideProgram:
    """The residuals and the terms at one side. `found` collects the coefficients of all the sides."""

    def __init__(self, model: Model, side: Side, instant: frozenset[int], found: dict[Expr, int]) -> None:
        self._model, self._side, self._instant, self._found = model, side, instant, found
        self._diffusing = diffusing_species(model, side)

    def _on_the_wall(self, expression: Expr) -> Expr:
        """It is written in the wall's own inputs. No second derivative is known there."""
        normal = outward_normal(self._model.domain, self._side)
        straight = (ZERO, ONE) if normal_axis(self._side) else (ONE, ZERO)
        tangent = (-normal[1], normal[0]) if self._side is Side.RIM else straight

        def read(key: Input) -> Expr:
            value, outward, along = (
                variable(Input(key.channel, key.delay, stencil))
                for stencil in (Stencil.FACE_VALUE, Stencil.FACE_SLOPE, Stencil.SLOPE)
            )
            if key.order == 1:
                return normal[key.in_y] * outward + tangent[key.in_y] * along
            return ZERO if key.order else value

        present = without_delays(self._model, [expression], self._instant)
        placed = substitute(present, {key: read(key) for key in inputs_of(present)})
        return defined_at_extinction(with_coefficients(placed, self._found, len(self._model.channel_functions)))[0]

    def _is_free(self, species: int) -> Expr:
        """It is 1 where a species that only drifts does not enter, so that its condition does not hold, and else 0."""
        if species in self._diffusing:
            return ZERO
        inward = slope_response(self._model.domain, self._side, species, self._model.rates[species])
        return self._on_the_wall(apply("step", -inward))

    def residual(self, species: int) -> Expr | None:
        condition = self._model.condition(species, self._side)
        if condition is None or (residual := offset_condition(self._model, condition)) is None:
            return None
        free = self._is_free(species)
        return (1 - free) * self._on_the_wall(residual) + free * variable(Input(species, 0, OffsetPart.VALUE))

    def flux(self, species: int) -> Expr:
        model, condition = self._model, self._model.condition(species, self._side)
        flux = self._on_the_wall(outward_part(model.domain, self._side, [along[species] for along in model.fluxes]))
        if condition and condition.kind is ConditionKind.NO_FLUX:
            return self._is_free(species) * flux
        return held_firmly(flux, species) if condition and condition.kind is ConditionKind.DIRICHLET else flux

    def completion(self, felt: Input) -> Expr:
        stencil = felt[2 + normal_axis(self._side)]
        if stencil == Stencil.VALUE:
            return ZERO
        read = OffsetPart.VALUE if stencil == Stencil.SLOPE else Stencil.FACE_SLOPE
        return variable(Input(felt.channel, felt.delay, read))


def wall_model(model: Model, felt: list[Input], instant: frozenset[int]) -> WallModel:
    """`instant` are the delays that are 0."""
    count, sides, found = len(model.species), wall_sides(model), dict[Expr, int]()
    sections, parts = list[list[Expr]](), []
    for side in sides:
        own = _SideProgram(model, side, instant, found)
        conditions = {i: residual for i in range(count) if (residual := own.residual(i)) is not None}
        residuals, terms = [*conditions.values()], [*map(own.flux, range(count)), *map(own.completion, felt)]
        of_species = [key for key in inputs_of(residuals + terms) if key.channel < count]
        slopes, partials = nonzero_partials(residuals, of_species), nonzero_partials(terms, of_species)
        sections += [[*residuals, *slopes.values()], terms, [*partials.values()]]
        parts.append(([*conditions], [*slopes], [*partials]))
    linked = linked_sections(model, sections or [[]])

    keys, end_rows, term_rows = linked.inputs, [], []
    registers, outputs = np.full((len(sides), count), -1), np.zeros((len(sides), count + len(felt)), dtype=np.int64)
    for s, (held, slope_keys, partial_keys) in enumerate(parts):
        of_ends, outputs[s], of_partials = linked.outputs[len(WallSection) * s : len(WallSection) * (s + 1)]
        registers[s, held] = of_ends[: len(held)]
        of_slopes = zip(slope_keys, of_ends[len(held) :], strict=True)
        end_rows += [(s, held[row], keys.index(key), r) for (row, key), r in of_slopes]
        term_rows += [(s, term, keys.index(key), r) for (term, key), r in zip(partial_keys, of_partials, strict=True)]
    inputs = [(*key[:3], r == 0 or key[:2] != keys[r - 1][:2]) for r, key in enumerate(keys)]
    by_channel = {channel: coefficient for coefficient, channel in found.items()}
    return WallModel(
        sides=sides,
        linked=linked,
        ends=EndProgram(
            integer_table("channel delay stencil new_field", inputs),
            registers,
            np.zeros(registers.shape, dtype=np.bool_),
            integer_table("side species input register", end_rows),
        ),
        outputs=outputs,
        kinds=np.array([WallTerm.RATE] * count + [WallTerm(max(key[2:])) for key in felt], dtype=np.int64),
        partials=integer_table("side term input register", term_rows),
        coefficients=[(r, by_channel[key.channel]) for r, key in enumerate(keys) if key.channel in by_channel],
    )
