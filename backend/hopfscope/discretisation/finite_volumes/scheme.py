"""The finite volumes as a `MethodOfLines`, whose linear systems are solved as bands."""

from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.finite_volumes.accuracy import grid_margins, interval_rule
from hopfscope.discretisation.finite_volumes.diffusion import diffuses_backward, read_diffusion
from hopfscope.discretisation.finite_volumes.error_weights import fill_error_weights
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.discretisation.finite_volumes.jacobian import NewtonMatrix, fill_newton_matrix, newton_matrix
from hopfscope.discretisation.finite_volumes.program import grid_model
from hopfscope.discretisation.finite_volumes.rates import GridEquations, fill_rates, grid_equations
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

_REFERENCE_CELLS = 4_096


class BandedScheme(NamedTuple):
    equations: GridEquations
    matrix: NewtonMatrix


@compiled(allocates=False, inline=True)
def _rates(scheme: BandedScheme, history: History, again: bool, rates: Floats) -> None:
    fill_rates(scheme.equations, history, again, rates)


@compiled(allocates=False, inline=True)
def _factorise(scheme: BandedScheme, gamma: float) -> None:
    fill_newton_matrix(scheme.equations, gamma, scheme.matrix)
    factorise_band(scheme.matrix.band)


@compiled(allocates=False, inline=True)
def _solve(scheme: BandedScheme, right: Floats, error_weights: Floats) -> bool:
    band, vector = scheme.matrix.band, scheme.matrix.vector
    (count, cells), half = right.shape, band.shape[1] // 2
    for species in range(count):
        for i in range(cells):
            vector[np.uint64(half + i * count + species)] = right[species, i]
    solve_band(band, vector)
    for species in range(count):
        for i in range(cells):
            right[species, i] = vector[np.uint64(half + i * count + species)]
    return True


@compiled(allocates=False, inline=True)
def _error_weights(scheme: BandedScheme, history: History, scales: ErrorScales, out: Floats) -> None:
    fill_error_weights(scheme.equations, scheme.matrix, history, scales, out)


class FiniteVolumes(MethodOfLines):
    """A problem on equal cells of an interval. One cell stands for a uniform solution, as at a point."""

    operations = MappingProxyType(
        {
            evaluate_rates: _rates,
            factorise_jacobian: _factorise,
            solve_linear: _solve,
            set_error_weights: _error_weights,
        }
    )
    scheme: BandedScheme

    def __init__(self, problem: Problem, grid: Grid, exact_jacobian: bool = False) -> None:
        super().__init__(problem, grid)
        problem = with_weighted_instants(sampled_problem(problem))
        instant = frozenset(np.flatnonzero(problem.delays.lengths == 0).tolist())
        self._model, self._exact_jacobian = grid_model(problem.model, grid.size == 1, instant), exact_jacobian
        equations = grid_equations(self._model, problem, grid.size)
        self.scheme = BandedScheme(equations, newton_matrix(equations, exact_jacobian))
        self.negligible = self._model.negligible

    @staticmethod
    def reference_grid(problem: Problem) -> Grid:
        return IntervalGrid((problem.domain.grid_size(_REFERENCE_CELLS),))

    grid_rule = staticmethod(interval_rule)

    def changed(self, problem: Problem, grid: Grid) -> Self:
        return type(self)(problem, grid, self._exact_jacobian)

    def improve_jacobian(self) -> bool:
        if self._exact_jacobian:
            return False
        self._exact_jacobian = True
        self.scheme = self.scheme._replace(matrix=newton_matrix(self.scheme.equations, exact=True))
        return True

    @property
    def step_arithmetic(self) -> float:
        equations, band = self.scheme.equations, self.scheme.matrix.band
        in_rates = len(equations.program.code) * self.grid.size + equations.kernels.size
        return band.size * (8 + band.shape[1] / 8) + 3 * in_rates

    def rates(self, history: History) -> Floats:
        rates = np.empty(history.values.shape[1:])
        fill_rates(self.scheme.equations, history, False, rates)
        return rates

    def backward_cells(self, history: History, nodes: ArrayLike, constant_too: bool = False) -> NDArray[np.bool_]:
        chosen = np.asarray(nodes)

        def read_entries(rows: NDArray[np.int32], out: Floats) -> None:
            read_diffusion(self.scheme.equations, history, chosen, rows, np.empty(history.values.shape[1:]), out)

        return diffuses_backward(self._model, read_entries, (len(chosen), self.grid.size), constant_too)

    def error_margins(self, points: Grid, smooth: bool) -> Floats:
        return grid_margins(self.problem.model, points, smooth)
