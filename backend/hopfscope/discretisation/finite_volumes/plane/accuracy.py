"""The grids that a tolerance asks for in two dimensions."""

import math

import numpy as np

from hopfscope.discretisation.finite_volumes.accuracy import allowed_roughness, cell_unit, phase_per_cell
from hopfscope.discretisation.finite_volumes.plane.box import RectangleGrid, TorusGrid
from hopfscope.discretisation.finite_volumes.plane.grid import planar
from hopfscope.discretisation.finite_volumes.plane.polar import RADIAL_SPAN, DiskGrid
from hopfscope.discretisation.finite_volumes.stencils import STENCIL_ORDER
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.torus import Torus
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
"""A kink gets this many cells, and below this tolerance more in proportion. Along a single axis it gets any number."""
_SPECIES_AT_THE_LIMIT = 4
"""With more species the cells are fewer than the limit, so that the blocks of the reactions stay within their size."""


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


def plane_reference_grid(domain: Domain) -> Grid:
    kind = DiskGrid if isinstance(domain, Disk) else TorusGrid if isinstance(domain, Torus) else RectangleGrid
    return kind((1, 1)).with_shape(_in_proportion(domain, _REFERENCE_CELLS, _FEWEST_REFERENCE_CELLS))


def plane_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
    """An axis along which the solution stays uniform has one cell. Each other is cut as an interval would be."""
    domain, reference = planar(problem.domain), plane_reference_grid(problem.domain)
    steps = domain.symmetry_steps(symmetry)[::-1]
    cells = int(most_cells / max(len(problem.model.species) / _SPECIES_AT_THE_LIMIT, 1) ** 2)
    most = _in_proportion(domain, cells, 2 * _FEWEST_CELLS) if all(steps) else (min(cells, _MOST_IN_A_LINE),) * 2
    per_length = domain.wavenumber(finest_mode) / phase_per_cell(tolerance)
    units, coarsest, finest = [], [], []
    for step, span, limit in zip(steps, _spans(domain), most, strict=True):
        units.append(cell_unit(step, limit) if step else 1)
        finest.append(max(limit // units[-1], 1) * units[-1] if step else 1)
        coarsest.append(min(max(_FEWEST_CELLS, math.ceil(per_length * span)), finest[-1]))
    return GridRule(
        roughness=allowed_roughness(_ROUGHER * tolerance),
        order=STENCIL_ORDER,
        coarsest=reference.with_shape(coarsest),
        finest=reference.with_shape(finest),
        units=tuple(units),
        kinked_cells=_KINKED_CELLS * max(_KINKED_TOLERANCE / tolerance, 1) if all(steps) else math.inf,
    )
