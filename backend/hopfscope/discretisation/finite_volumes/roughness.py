"""How well a grid resolves a solution.

The roughness of a species is max |δ⁸u| over its range in space. That is the tail of its spectrum, weighted as the error
of the stencils is, but it is measured locally and so also finds a narrow front.
"""

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.history import HISTORY_ROUNDING
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, STENCIL_ORDER, eighth_difference, reflect_cells

RANGE_MEMORY = 0.9
"""A range falls by at most this factor from one node to the next, since a standing wave passes through flat."""
_STEP_ERRORS = 30
"""An eighth difference below this many errors of a time step may be due to those errors."""


@compiled(inline=True)
def roughness_noise(step_error: float) -> float:
    """The eighth difference, as a fraction of a species' size, that rounding and time steps can cause."""
    return 2**STENCIL_ORDER * HISTORY_ROUNDING + _STEP_ERRORS * step_error


@compiled(reassociate=True)
def roughness_of(
    values: Floats, nodes: Integers, on_average: NDArray[np.bool_], ranges: Floats, step_error: float
) -> Floats:
    """The roughness of the roughest species in each of values[nodes], beyond what rounding and time steps cause.

    `ranges` remembers the recent range of each species, and is updated. For the species `on_average`, the ratio of
    Σ |δ⁸u| to Σ |u − mean| counts if it is less.
    """
    cells, noise = values.shape[2], roughness_noise(step_error)
    out, u = np.zeros(len(nodes)), np.empty(cells + 2 * GHOSTS)
    for j in range(len(nodes)):
        for species in range(values.shape[1]):
            low, high, mean = np.inf, -np.inf, 0.0
            for i in range(cells):
                value = u[i + GHOSTS] = values[nodes[j], species, i]
                low, high, mean = min(low, value), max(high, value), mean + value / cells
            reflect_cells(u)
            largest = total = variation = 0.0
            for i in range(cells):
                difference = max(abs(eighth_difference(u, i)) - noise * max(high, -low), 0.0)
                largest, total = max(largest, difference), total + difference
                variation += abs(u[i + GHOSTS] - mean)
            ranges[species] = max(high - low, RANGE_MEMORY * ranges[species])
            if largest > 0 and high > low:
                mean_roughness = total / variation if on_average[species] else np.inf
                out[j] = max(out[j], min(largest / ranges[species], mean_roughness))
    return out
