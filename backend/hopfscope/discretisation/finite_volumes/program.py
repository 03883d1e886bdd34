"""A model's sources, fluxes and their derivatives as one program, which does not depend on the grid.

A field is a species at one delay, or an average. An input of the program is a field as one `Stencil` reads it, so
here the `order` of an `Input` is a stencil. Input r stands in register r, and the time in the one after the inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.discretisation.finite_volumes.underflow import defined_at_extinction, smallest_value
from hopfscope.expressions.calculus import jacobian, nonzero_partials
from hopfscope.expressions.expression import ZERO, Expr, substitute, variable, variables
from hopfscope.expressions.keys import Input, T
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.model import Model


class CodeSection(IntEnum):
    """The parts of a program that are run separately. The integrand of average m is section INTEGRANDS + m."""

    RATES = 0
    PARTIALS = 1
    DIFFUSION = 2
    INTEGRANDS = 3


class GridProgram(NamedTuple):
    """The code, and tables of integers with named columns that say what it reads and writes."""

    code: NDArray[np.int32]
    sections: NDArray[np.int32]
    """Section s of the code runs from line sections[s] to sections[s + 1]."""
    inputs: NDArray[Any]
    """The `channel`, the `delay` and the `stencil` of each input, and whether it is the first to read a `new_field`."""
    outputs: NDArray[Any]
    """The registers of each species' `source` and `flux`, and whether it `moves` at all."""
    averages: NDArray[Any]
    """The register of each average's `integrand`, whether it is `weighted`, and if so the index of its `kernel`."""
    partials: NDArray[Any]
    """The `register` of each nonzero derivative of the source or the flux of a `species` by an `input`, ascending."""


@dataclass(frozen=True, eq=False)
class GridModel:
    """A program, with what is needed to prepare it for a grid and for values of the parameters."""

    program: GridProgram
    tapes: list[tuple[Tape, list[int]]]
    """The tape of each section, and the parameters that it takes."""
    kernels: list[Expr]
    diffusion: NDArray[np.int32]
    """diffusion[direction, i, j] is the register of ∂(rate i)/∂(u_j)_xx, with x in that direction and no delay."""
    diffuses: NDArray[np.bool_]
    """Which of those entries are not identically 0."""
    diffusion_varies: NDArray[np.bool_]
    """Which of them depend on the state."""
    negligible: float
    """The smallest value that is followed to relative accuracy."""

    def registers(self, values: Floats, cells: int) -> Floats:
        """registers[register, cell], with all that follows from the values of the parameters filled in."""
        return np.repeat(linked_registers(self.tapes, values)[:, None], cells, axis=1)


def linked_registers(tapes: list[tuple[Tape, list[int]]], values: Floats) -> Floats:
    """The registers of one point, for tapes that have their inputs in common."""
    own = [tape.point_registers(values[taken])[tape.varying :] for tape, taken in tapes]
    return np.concatenate([np.zeros(tapes[0][0].varying), *own])


def inputs_of(roots: Sequence[Expr]) -> list[Input]:
    return sorted(key for key in variables(roots) if isinstance(key, Input))


def without_delays(model: Model, roots: Sequence[Expr], instant: frozenset[int]) -> list[Expr]:
    """`roots` with the present value wherever they read one of the delays that are `instant`."""
    return substitute(roots, {key: variable(key._replace(delay=0)) for key in model.inputs if key.delay in instant})


def newton_partials(model: Model, terms: Sequence[Expr], keys: Sequence[Input]) -> dict[tuple[int, Any], Expr]:
    """The partial derivatives that Newton's matrix holds, which are none by an average.

    Without the mean that fixes a free constant the matrix would be singular, so the species itself stands in for it.
    """
    partials = nonzero_partials(terms, keys)
    for species, channel in model.gauges:
        for (row, _), slope in nonzero_partials(terms, [Input(channel)]).items():
            partials[row, Input(species)] = slope
    return partials


def _expressions(model: Model, uniform: bool, instant: frozenset[int]) -> list[list[Expr]]:
    """The sources, the fluxes, the diffusion matrix row by row, and the integrands, over the inputs that remain."""
    count = len(model.species)
    rates, sources, fluxes, integrands = (
        without_delays(model, part, instant) for part in (model.rates, model.sources, model.fluxes[0], model.integrands)
    )
    diffusion = [entry for row in jacobian(rates, [Input(j, 0, 2) for j in range(count)]) for entry in row]
    if uniform:
        flat = {key: ZERO for key in inputs_of([*sources, *diffusion, *integrands]) if key.order}
        for m, integrand in enumerate(integrands):
            flat[Input(count + m)] = substitute([integrand], flat)[0]
        sources, diffusion = substitute(sources, flat), substitute(diffusion, flat)
        fluxes, integrands = [ZERO] * count, []
    at_faces = {key: variable(key._replace(order=Stencil.FACE_VALUE + key.order)) for key in inputs_of(fluxes)}
    return [defined_at_extinction(part) for part in (sources, substitute(fluxes, at_faces), diffusion, integrands)]


def _link(tapes: Sequence[Tape]) -> tuple[list[NDArray[np.int32]], list[NDArray[np.int32]]]:
    """Each tape's code and outputs, renumbered so that the tapes have their inputs' registers in common, no others."""
    codes, outputs, offset = [], [], 0
    for tape in tapes:
        moved = np.arange(len(tape.constants), dtype=np.int32)
        moved[tape.varying :] += offset
        codes.append(np.column_stack([tape.code[:, 0], moved[tape.code[:, 1:]]]))
        outputs.append(moved[tape.outputs])
        offset += len(tape.constants) - tape.varying
    return codes, outputs


class LinkedSections(NamedTuple):
    inputs: list[Input]
    code: NDArray[np.int32]
    starts: NDArray[np.int32]
    tapes: list[tuple[Tape, list[int]]]
    outputs: list[NDArray[np.int32]]
    """The registers of each section's expressions."""


def linked_sections(model: Model, sections: list[list[Expr]]) -> LinkedSections:
    keys, tapes = inputs_of([e for section in sections for e in section]), []
    for section in sections:
        names = [key for key in variables(section) if isinstance(key, str) and key != T]
        tapes.append((compile_tape(section, [*keys, T], names), [model.parameters.index(name) for name in names]))
    codes, outputs = _link([tape for tape, _ in tapes])
    return LinkedSections(keys, np.concatenate(codes), np.cumsum([0, *map(len, codes)], dtype=np.int32), tapes, outputs)


def integer_table(columns: str, rows: Sequence[tuple[Any, ...]]) -> NDArray[Any]:
    return np.array(rows, dtype=[(name, np.int64) for name in columns.split()])


@lru_cache(maxsize=32)
def grid_model(model: Model, uniform: bool, instant: frozenset[int]) -> GridModel:
    """`instant` are the delays that are 0. For a `uniform` solution, derivatives vanish and averages are local."""
    count = len(model.species)
    sources, fluxes, diffusion, integrands = _expressions(model, uniform, instant)
    of_species = [key for key in inputs_of(sources + fluxes) if key.channel < count]
    partials = newton_partials(model, sources, of_species) | nonzero_partials(fluxes, of_species)
    sections = [sources + fluxes, [*partials.values()], diffusion, *([e] for e in integrands)]
    keys, code, starts, tapes, (of_rates, of_partials, of_diffusion, *of_integrands) = linked_sections(model, sections)

    kernels = [average.kernel for average in model.averages[: len(integrands)]]
    weighted = [kernel is not None for kernel in kernels]
    inputs = [(*key[:3], r == 0 or key[:2] != keys[r - 1][:2]) for r, key in enumerate(keys)]
    outputs = [(of_rates[i], of_rates[count + i], flux is not ZERO) for i, flux in enumerate(fluxes)]
    averages = [(registers[0], weighted[m], sum(weighted[:m])) for m, registers in enumerate(of_integrands)]
    derivatives = sorted((i, keys.index(key), r) for (i, key), r in zip(partials, of_partials, strict=True))
    program = GridProgram(
        code=code,
        sections=starts,
        inputs=integer_table("channel delay stencil new_field", inputs),
        outputs=integer_table("source flux moves", outputs),
        averages=integer_table("integrand weighted kernel", averages),
        partials=integer_table("species input register", derivatives),
    )
    return GridModel(
        program=program,
        tapes=tapes,
        kernels=[kernel for kernel in kernels if kernel is not None],
        diffusion=of_diffusion.reshape(1, count, count),
        diffuses=np.array([e is not ZERO for e in diffusion]).reshape(1, count, count),
        diffusion_varies=np.array([bool(inputs_of([e])) for e in diffusion]).reshape(1, count, count),
        negligible=smallest_value([*model.sources, *model.flux_components, *model.integrands]),
    )
