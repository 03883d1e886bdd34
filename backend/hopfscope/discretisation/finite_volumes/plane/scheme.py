"""The finite volumes in two dimensions as a `MethodOfLines`. One compiled scheme serves all three domains."""

from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.finite_volumes.accuracy import grid_margins
from hopfscope.discretisation.finite_volumes.diffusion import diffuses_backward
from hopfscope.discretisation.finite_volumes.error_weights import error_levels, error_weight
from hopfscope.discretisation.finite_volumes.line.accuracy import line_margins
from hopfscope.discretisation.finite_volumes.plane.accuracy import plane_reference_grid, plane_rule
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.jacobian import PlaneMatrix, plane_matrix, prepare_matrix
from hopfscope.discretisation.finite_volumes.plane.krylov import KrylovSpace, krylov_space, solve_iteratively
from hopfscope.discretisation.finite_volumes.plane.polar import DiskGrid
from hopfscope.discretisation.finite_volumes.plane.preconditioner import (
    PlanePreconditioner,
    holds_all_diffusion,
    plane_preconditioner,
    prepare_preconditioner,
)
from hopfscope.discretisation.finite_volumes.plane.program import Chart, plane_model
from hopfscope.discretisation.finite_volumes.plane.rates import (
    PlaneEquations,
    fill_plane_rates,
    plane_equations,
    run_plane_section,
)
from hopfscope.discretisation.finite_volumes.plane.sweeps import sweep_maxima, sweep_roughness
from hopfscope.discretisation.finite_volumes.plane.walled_grids import ClusteredRectangleGrid
from hopfscope.discretisation.finite_volumes.program import CodeSection
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.isotropy import is_isotropic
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

_ARITHMETIC_PER_VALUE = 150
"""About this much is spent on each value in a step, besides the program."""


class PlaneScheme(NamedTuple):
    equations: PlaneEquations
    matrix: PlaneMatrix
    preconditioner: PlanePreconditioner
    space: KrylovSpace


@compiled(allocates=False, inline=True)
def _rates(scheme: PlaneScheme, history: History, again: bool, rates: Floats) -> None:
    fill_plane_rates(scheme.equations, history, again, rates)


@compiled(allocates=False, inline=True)
def _factorise(scheme: PlaneScheme, gamma: float) -> None:
    prepare_matrix(scheme.equations, gamma, scheme.matrix)
    prepare_preconditioner(scheme.equations, scheme.matrix, scheme.preconditioner)
    scheme.space.state[0].unchecked, scheme.space.state[0].trusted = True, False


@compiled(allocates=False, inline=True)
def _solve(scheme: PlaneScheme, right: Floats, error_weights: Floats) -> bool:
    return solve_iteratively(scheme.equations, scheme.matrix, scheme.preconditioner, scheme.space, right, error_weights)


@compiled(allocates=False)
def _fill_weights(
    equations: PlaneEquations, matrix: PlaneMatrix, history: History, scales: ErrorScales, out: Floats
) -> None:
    """The same weights as on an interval, with the neighbours along both axes."""
    lattice, values, differences = equations.geometry.lattice, history.values, equations.field
    sizes, local, rough = matrix.terms[0, 0], matrix.terms[0, 1], matrix.terms[0, 2]
    for species in range(len(out)):
        bound, floor, edge = error_levels(scales, species, history.positivity[species], len(sizes))
        new, old = values[-1, species], values[-2, species]
        for i in range(len(sizes)):
            sizes[i], local[i], rough[i] = abs(new[i]), max(abs(old[i]), floor), 0.0
        for axis in range(2):
            sweep_maxima(lattice, sizes, axis, local)
            if edge:
                sweep_roughness(lattice, sizes, axis, bool(0), differences)
                sweep_maxima(lattice, differences, axis, rough)
        own, sensitivity, damping = out[species], matrix.sensitivity[species], matrix.damping[species]
        for i in range(len(own)):
            own[i] = error_weight(
                scales.tolerance, bound, edge, equations.negligible, local[i], rough[i], sensitivity[i], damping[i]
            )


@compiled(allocates=False, inline=True)
def _error_weights(scheme: PlaneScheme, history: History, scales: ErrorScales, out: Floats) -> None:
    _fill_weights(scheme.equations, scheme.matrix, history, scales, out)


def _chart(problem: Problem, grid: Grid) -> Chart:
    if not isinstance(grid, DiskGrid):
        return Chart.CLUSTERED if isinstance(grid, ClusteredRectangleGrid) else Chart.CARTESIAN
    return Chart.ISOTROPIC_POLAR if is_isotropic(problem) else Chart.POLAR


class PlaneVolumes(MethodOfLines):
    """A problem on a rectangle, a torus or a disk. One cell along an axis stands for a solution uniform along it."""

    operations = MappingProxyType(
        {
            evaluate_rates: _rates,
            factorise_jacobian: _factorise,
            solve_linear: _solve,
            set_error_weights: _error_weights,
        }
    )
    scheme: PlaneScheme

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem, grid)
        problem = with_weighted_instants(sampled_problem(problem))
        assert isinstance(grid, PlaneGrid)
        instant = frozenset(np.flatnonzero(problem.delays.lengths == 0).tolist())
        uniform = tuple(cells == 1 for cells in grid.shape)
        whole, reflects = (
            plane_model(problem.model, _chart(problem, grid), uniform, instant),
            problem.model.is_reflecting,
        )
        self._model = model = whole.equations
        equations = plane_equations(whole, problem, grid)
        matrix, solver = plane_matrix(model.program, grid.size), plane_preconditioner(model.program, grid, not reflects)
        may_trust = reflects and not problem.model.has_instants and holds_all_diffusion(model.program, solver)
        space = krylov_space(len(problem.model.species), grid.size, may_trust)
        self.scheme, self.negligible = PlaneScheme(equations, matrix, solver, space), model.negligible

    reference_grid = staticmethod(plane_reference_grid)
    grid_rule = staticmethod(plane_rule)

    @property
    def step_arithmetic(self) -> float:
        program = self._model.program
        return self.grid.size * (_ARITHMETIC_PER_VALUE * len(program.outputs) + 3 * len(program.code))

    def rates(self, history: History) -> Floats:
        rates = np.empty(history.values.shape[1:])
        fill_plane_rates(self.scheme.equations, history, False, rates)
        return rates

    def backward_cells(self, history: History, nodes: ArrayLike, constant_too: bool = False) -> NDArray[np.bool_]:
        registers, chosen = self.scheme.equations.registers, np.asarray(nodes)

        def read_entries(rows: NDArray[np.int32], out: Floats) -> None:
            for j, node in enumerate(chosen):
                self.rates(history.only(slice(node + 1)))
                run_plane_section(self._model.program, CodeSection.DIFFUSION.value, registers)
                out[:, j] = registers[rows]

        return diffuses_backward(self._model, read_entries, (len(chosen), self.grid.size), constant_too)

    def error_margins(self, points: Grid, smooth: bool) -> Floats:
        model = self.problem.model
        return (grid_margins if model.is_reflecting else line_margins)(model, points, smooth)
