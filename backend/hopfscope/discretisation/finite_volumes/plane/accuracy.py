"""The grids that a tolerance asks for in two dimensions."""

import math

import numpy as np

from hopfscope.discretisation.finite_volumes.accuracy import allowed_roughness, cell_unit, phase_per_cell
from hopfscope.discretisation.finite_volumes.line.accuracy import (
    CAUTION_WITH_A_DRIFT,
    MOST_WITHOUT_DIFFUSION,
    UNSEEN_HABITAT,
    cells_for_layers,
    only_drifts_in,
)
from hopfscope.discretisation.finite_volumes.line.coefficients import may_jump
from hopfscope.discretisation.finite_volumes.plane.box import RectangleGrid, TorusGrid
from hopfscope.discretisation.finite_volumes.plane.geometry import plane_coefficient
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid, planar
from hopfscope.discretisation.finite_volumes.plane.polar import RADIAL_SPAN, DiskGrid
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES, Chart, plane_model
from hopfscope.discretisation.finite_volumes.plane.wall_program import normal_axis, wall_sides
from hopfscope.discretisation.finite_volumes.plane.walled_grids import ClusteredRectangleGrid, WalledDiskGrid
from hopfscope.discretisation.finite_volumes.stencils import STENCIL_ORDER
from hopfscope.discretisation.grid import GridRule
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.torus import Torus
from hopfscope.expressions.expression import Expr
from hopfscope.models.problem import Problem

_REFERENCE_CELLS, _FEWEST_REFERENCE_CELLS = 512**2, 64
"""A start is examined on about this many cells in all, and at least this many along each axis."""
_FEWEST_CELLS = 24
_ROUGHER = 8
"""The rule of an interval leaves the grid's error some fifty times below the tolerance, which is cheap there. Here a
solution may be this many times rougher, which halves the cells. The estimate of the error still holds the tolerance."""
_MOST_IN_A_LINE = 6_144
"""An axis has no more cells than an interval has by default, however few the other has."""
_KINKED_CELLS, _KINKED_TOLERANCE = 128**2, 1e-3
"""A kink gets this many cells, and below this tolerance more in proportion. Along a single axis it gets any number.

No tolerance gets more for a species that enters without diffusing, or for a habitat with jumps.
"""
_SPECIES_AT_THE_LIMIT = 4
"""With more species the cells are fewer than the limit, so that the blocks of the reactions stay within their size."""
_MOST_FOR_COEFFICIENTS = 128
"""A habitat is examined on twice this many cells each way, and asks for at most this many."""


def _spans(domain: Domain) -> tuple[float, float]:
    """How long each axis would be if all its cells were as wide as the widest."""
    if isinstance(domain, Disk):
        return RADIAL_SPAN * domain.extent, 2 * np.pi * domain.extent
    return domain.sizes[1], domain.sizes[0]


def _in_proportion(domain: Domain, cells: int, fewest: int) -> tuple[int, int]:
    """The shape with at most so many cells that are square, as far as each axis can have the `fewest`."""
    down, across = _spans(domain)
    fewest = min(fewest, math.isqrt(cells))
    rows = int(np.clip(math.sqrt(cells * down / across), fewest, cells // fewest))
    return min(rows, _MOST_IN_A_LINE), min(cells // rows, _MOST_IN_A_LINE)


def plane_reference_grid(problem: Problem) -> PlaneGrid:
    domain, has_walls = problem.domain, bool(wall_sides(problem.model))
    kind: type[PlaneGrid] = ClusteredRectangleGrid if has_walls else RectangleGrid
    if isinstance(domain, Disk | Torus):
        kind = TorusGrid if isinstance(domain, Torus) else WalledDiskGrid if has_walls else DiskGrid
    return kind((1, 1)).with_shape(_in_proportion(domain, _REFERENCE_CELLS, _FEWEST_REFERENCE_CELLS))


def _coefficients(problem: Problem) -> set[Expr]:
    if not problem.model.has_coordinates:
        return set()
    return {own for *_, own in plane_model(problem.model, Chart.CARTESIAN, (False, False), frozenset()).coefficients}


def _cells_for_coefficients(problem: Problem, axis: int, cells: int) -> int:
    """A feature of the habitat that fell between the cells would leave no roughness by which to find it."""
    fine = plane_reference_grid(problem).with_shape([2 * _MOST_FOR_COEFFICIENTS] * 2)
    for coefficient in _coefficients(problem):
        true = plane_coefficient(coefficient, problem, fine, CENTRES)
        allowed = UNSEEN_HABITAT * fine.mean(np.abs(true - fine.mean(true)))
        while cells < _MOST_FOR_COEFFICIENTS and np.ptp(true) > 0:
            grid = fine.with_shape(cells if own == axis else fine.shape[own] for own in (0, 1))
            values = plane_coefficient(coefficient, problem, grid, CENTRES)[None, None]
            if not fine.mean(np.abs(grid.resample(values, fine, np.zeros(1, dtype=np.bool_))[0, 0] - true)) > allowed:
                break
            cells += cells // 2
    return cells


def _fewest_cells(problem: Problem, axis: int, for_modes: float, most: int) -> int:
    """The cells that the unstable modes, the boundary layers and the habitat need along an axis that varies."""
    sides = [side for side in wall_sides(problem.model) if normal_axis(side) == axis]
    # Cells that cluster at two walls are this much wider in the middle.
    fewest = max(_FEWEST_CELLS, math.ceil(for_modes * (np.pi / 2 if len(sides) == 2 else 1)))
    fewest = max(fewest, cells_for_layers(problem, sides, most))
    return _cells_for_coefficients(problem, axis, fewest) if problem.model.has_coordinates else fewest


def plane_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
    """An axis along which the solution stays uniform has one cell. Each other is cut as an interval would be."""
    domain, reference = planar(problem.domain), plane_reference_grid(problem)
    steps = domain.symmetry_steps(symmetry)[::-1]
    cells = int(most_cells / max(len(problem.model.species) / _SPECIES_AT_THE_LIMIT, 1) ** 2)
    most = _in_proportion(domain, cells, 2 * _FEWEST_CELLS) if all(steps) else (min(cells, _MOST_IN_A_LINE),) * 2
    with_jumps = (
        _in_proportion(domain, _KINKED_CELLS, 2 * _FEWEST_CELLS) if all(steps) else (MOST_WITHOUT_DIFFUSION,) * 2
    )
    keeps_jumps = only_drifts_in(problem.model) or (all(steps) and any(map(may_jump, _coefficients(problem))))
    slack = CAUTION_WITH_A_DRIFT if problem.model.has_advection else 1.0
    per_length = domain.wavenumber(finest_mode) / phase_per_cell(tolerance)
    units, coarsest, finest = [], [], []
    for axis, (step, span, limit) in enumerate(zip(steps, _spans(domain), most, strict=True)):
        fewest = _fewest_cells(problem, axis, per_length * span, limit) if step else 1
        most_here = min(limit, max(with_jumps[axis], 2 * fewest)) if keeps_jumps else limit
        units.append(cell_unit(step, limit) if step else 1)
        finest.append(max(most_here // units[-1], 1) * units[-1] if step else 1)
        coarsest.append(min(fewest, finest[-1]))
    return GridRule(
        roughness=allowed_roughness(_ROUGHER * tolerance) / slack,
        order=STENCIL_ORDER,
        coarsest=reference.with_shape(coarsest),
        finest=reference.with_shape(finest),
        units=tuple(units),
        slack=slack,
        kinked_cells=_KINKED_CELLS * max(_KINKED_TOLERANCE / tolerance, 1) if all(steps) else math.inf,
    )
