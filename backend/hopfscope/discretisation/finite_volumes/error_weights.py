"""The weights of the maximum norm in which the error of a time step is measured.

An error is compared with how much the solution is changing, not with how large it is. A perturbation of 1e-9 on a
steady state is therefore followed as accurately as a large oscillation. The error of a density is also compared with
its own local value, so that the depth of a trough, from which it later grows back, is right.
"""

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.history import HISTORY_ROUNDING, History
from hopfscope.discretisation.finite_volumes.jacobian import NewtonMatrix
from hopfscope.discretisation.finite_volumes.rates import GridEquations
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, eighth_difference, reflect_cells
from hopfscope.discretisation.method_of_lines import ErrorScales
from hopfscope.numerics.limiter import Positivity

_CAUTION = 0.15
"""A small perturbation is allowed this fraction of the error, which grows with it and shifts all that follows."""
_DEPTH = 1e-6
"""Below this fraction of its maximum over the domain, a density's error is held to that level and not to its own."""
_UNDAMPED, _MOST_UNDAMPED = 0.05, 100
"""Along a neutral direction rounding is not damped, so this fraction of it counts, up to this many local values."""
_EDGE, _ROUGHEST_EDGE = 2e-4, 6.0
"""The grid's error at the edge of a density's support is taken as 2e-4·δ⁸u·(δ⁸u/u)², with δ⁸u/u at most 6."""


@compiled(allocates=False, inline=True)
def error_levels(scales: ErrorScales, species: int, positivity: int, cells: int) -> tuple[float, float, float]:
    """The most and the least that a species' error is compared with, and the factor of the error at its edges."""
    size, activity = scales.sizes[species], scales.activity * (_CAUTION + (1 - _CAUTION) * min(scales.activity, 1.0))
    floor = size if positivity == Positivity.SIGNED else _DEPTH * size
    return activity * size, floor, _EDGE if positivity == Positivity.POSITIVE_AND_MOVING and cells > 1 else 0.0


@compiled(allocates=False, inline=True)
def error_weight(
    tolerance: float,
    bound: float,
    edge: float,
    negligible: float,
    local: float,
    rough: float,
    noise: float,
    damping: float,
) -> float:
    """1 over the error that is allowed in a cell, where the species has the size `local` and |δ⁸u| is `rough`.

    Two errors that no step could remove are allowed for. One is rounding in the sources, which a step magnifies to
    `noise`. The other is that of the grid at the edge of a moving density's support, where it has no relative accuracy;
    this term is negligible wherever log u is resolved.
    """
    rounding = HISTORY_ROUNDING * (local + max(noise * damping, min(_UNDAMPED * noise, _MOST_UNDAMPED * local)))
    ratio = min(rough / (local + negligible), _ROUGHEST_EDGE)
    return 1 / (tolerance * min(bound, local) + rounding + edge * rough * ratio * ratio + negligible)


@compiled(allocates=False)
def fill_error_weights(
    equations: GridEquations, matrix: NewtonMatrix, history: History, scales: ErrorScales, out: Floats
) -> None:
    """Set out[species, cell] to the `error_weight` at the newest node.

    δ⁸u is the largest of three cells, since it passes through 0 within a rough place.
    """
    values, u, negligible = history.values, equations.padded, equations.negligible
    new, cells = len(values) - 1, values.shape[2]
    for species in range(values.shape[1]):
        bound, floor, edge = error_levels(scales, species, history.positivity[species], cells)
        for i in range(cells):
            u[i + GHOSTS] = abs(values[new, species, i])
        reflect_cells(u)
        for i in range(cells):
            out[species, i] = abs(eighth_difference(u, i))
        behind = 0.0
        for i in range(cells):
            # The neighbours count too, so that a cell beside an empty region sets no standard of its own.
            local = max(max(u[i + 3], u[i + 5]), max(u[i + 4], max(abs(values[new - 1, species, i]), floor)))
            rough = max(behind, max(out[species, i], out[species, min(i + 1, cells - 1)]))
            behind, noise, damping = out[species, i], matrix.sensitivity[species, i], matrix.damping[species, i]
            out[species, i] = error_weight(scales.tolerance, bound, edge, negligible, local, rough, noise, damping)
