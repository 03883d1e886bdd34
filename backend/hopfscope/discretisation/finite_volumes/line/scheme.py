"""The finite volumes of a line as a `MethodOfLines`."""

from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.finite_volumes.diffusion import diffuses_backward
from hopfscope.discretisation.finite_volumes.error_weights import error_levels, error_weight
from hopfscope.discretisation.finite_volumes.line.accuracy import line_margins, line_reference_grid, line_rule
from hopfscope.discretisation.finite_volumes.line.grids import LineGrid
from hopfscope.discretisation.finite_volumes.line.jacobian import LineMatrix, fill_line_matrix, line_matrix
from hopfscope.discretisation.finite_volumes.line.program import line_model
from hopfscope.discretisation.finite_volumes.line.rates import (
    LineEquations,
    fill_line_rates,
    line_equations,
    run_line_section,
)
from hopfscope.discretisation.finite_volumes.program import CodeSection
from hopfscope.discretisation.finite_volumes.stencils import eighth_difference
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.method_of_lines import (
    ErrorScales,
    MethodOfLines,
    evaluate_rates,
    factorise_jacobian,
    set_error_weights,
    solve_linear,
    with_weighted_instants,
)
from hopfscope.models.memories import sampled_problem
from hopfscope.models.problem import Problem
from hopfscope.numerics.banded import factorise_band, solve_band


class LineScheme(NamedTuple):
    equations: LineEquations
    matrix: LineMatrix


@compiled(allocates=False, inline=True)
def _rates(scheme: LineScheme, history: History, again: bool, rates: Floats) -> None:
    fill_line_rates(scheme.equations, history, again, rates)


@compiled(allocates=False, inline=True)
def _factorise(scheme: LineScheme, gamma: float) -> None:
    fill_line_matrix(scheme.equations, gamma, scheme.matrix)
    factorise_band(scheme.matrix.band)


@compiled(allocates=False)
def _solve_in_slots(matrix: LineMatrix, right: Floats) -> None:
    (count, cells), half, vector = right.shape, matrix.band.shape[1] // 2, matrix.vector
    vector.fill(0.0)
    for species in range(count):
        for i in range(cells):
            vector[half + matrix.slots[i] + species] = right[species, i]
    solve_band(matrix.band, vector)
    for species in range(count):
        for i in range(cells):
            right[species, i] = vector[half + matrix.slots[i] + species]


@compiled(allocates=False, inline=True)
def _solve(scheme: LineScheme, right: Floats, error_weights: Floats) -> bool:
    _solve_in_slots(scheme.matrix, right)
    return True


@compiled(allocates=False)
def _error_weights(scheme: LineScheme, history: History, scales: ErrorScales, out: Floats) -> None:
    """As `fill_error_weights`, with the grid's own ghosts."""
    equations, matrix, values = scheme.equations, scheme.matrix, history.values
    u, rough, (count, cells) = equations.scratch[0], equations.scratch[1], out.shape
    for species in range(count):
        bound, floor, edge = error_levels(scales, species, history.positivity[species], cells)
        for i in range(len(u)):
            u[i] = abs(values[-1, species, equations.padded[i]])
        for i in range(cells):
            rough[i] = abs(eighth_difference(u, i))
        for i in range(cells):
            local = max(max(u[i + 3], u[i + 5]), max(u[i + 4], max(abs(values[-2, species, i]), floor)))
            roughest = max(rough[i], max(rough[equations.padded[i + 3]], rough[equations.padded[i + 5]]))
            noise, damping = matrix.sensitivity[species, i], matrix.damping[species, i]
            out[species, i] = error_weight(
                scales.tolerance, bound, edge, equations.negligible, local, roughest, noise, damping
            )


class LineVolumes(MethodOfLines):
    """A problem on a ring, or on an interval with any ends, drift or habitat."""

    operations = MappingProxyType(
        {
            evaluate_rates: _rates,
            factorise_jacobian: _factorise,
            solve_linear: _solve,
            set_error_weights: _error_weights,
        }
    )
    scheme: LineScheme

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem, grid)
        problem = with_weighted_instants(sampled_problem(problem))
        assert isinstance(grid, LineGrid)
        self._model = line_model(problem.model, frozenset(np.flatnonzero(problem.delays.lengths == 0).tolist()))
        equations = line_equations(self._model, problem, grid)
        self.scheme, self.negligible = LineScheme(equations, line_matrix(equations, grid.wraps)), equations.negligible

    reference_grid = staticmethod(line_reference_grid)
    grid_rule = staticmethod(line_rule)

    @property
    def step_arithmetic(self) -> float:
        equations, band = self.scheme.equations, self.scheme.matrix.band
        in_rates = len(equations.program.code) * self.grid.size + equations.kernels.size
        return band.size * (12 + band.shape[1] / 8) + 3 * in_rates

    def rates(self, history: History) -> Floats:
        rates = np.empty(history.values.shape[1:])
        fill_line_rates(self.scheme.equations, history, False, rates)
        return rates

    def backward_cells(self, history: History, nodes: ArrayLike, constant_too: bool = False) -> NDArray[np.bool_]:
        chosen, equations = np.asarray(nodes), self.scheme.equations

        def read_entries(rows: NDArray[np.int32], out: Floats) -> None:
            for j, node in enumerate(chosen):
                self.rates(history.only(slice(node + 1)))
                run_line_section(equations.program, CodeSection.DIFFUSION.value, equations.registers)
                out[:, j] = equations.registers[rows, :-1]

        return diffuses_backward(self._model.equations, read_entries, (len(chosen), self.grid.size), constant_too)

    def error_margins(self, points: Grid, smooth: bool) -> Floats:
        return line_margins(self.problem.model, points, smooth)
