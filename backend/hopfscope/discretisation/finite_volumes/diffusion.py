"""Whether diffusion runs backward, which it does where the undelayed diffusion matrix has an eigenvalue with Re < 0."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.history import History, history_up_to
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridModel
from hopfscope.discretisation.finite_volumes.rates import GridEquations, fill_rates, run_section

_MARGIN = 1e-9
"""A degenerate diffusivity may be negative by this fraction of the largest, and a double eigenvalue by its root."""


@compiled(allocates=False)
def read_diffusion(
    equations: GridEquations, history: History, nodes: Integers, rows: NDArray[np.int32], rates: Floats, out: Floats
) -> None:
    """Set out[entry, j, cell] to the entry of the diffusion matrix that is in register rows[entry], at nodes[j]."""
    for j in range(len(nodes)):
        # A literal False would make numba compile `fill_rates` a second time.
        fill_rates(equations, history_up_to(history, nodes[j]), bool(0), rates)
        run_section(equations, CodeSection.DIFFUSION.value)
        for entry in range(len(rows)):
            for i in range(out.shape[2]):
                out[entry, j, i] = equations.registers[rows[entry], i]


@lru_cache(maxsize=32)
def _blocks(model: GridModel) -> list[tuple[NDArray[np.int32], bool]]:
    """The irreducible diagonal blocks of each matrix, which hold its eigenvalues, and whether each varies."""
    found = []
    for registers, diffuses, varies in zip(model.diffusion, model.diffuses, model.diffusion_varies, strict=True):
        count, labels = connected_components(diffuses, connection="strong")
        blocks = [np.ix_(labels == label, labels == label) for label in range(count)]
        found += [(registers[block], bool(varies[block].any())) for block in blocks]
    return found


def _is_backward(matrix: Floats) -> NDArray[np.bool_]:
    """At which nodes and cells matrix[i, j, node, cell] has an eigenvalue with a negative real part."""
    size = np.abs(matrix).max(axis=(0, 1, 3))[:, None]
    if len(matrix) == 1:
        return matrix[0, 0] < -_MARGIN * size
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        return (a + d < -_MARGIN * size) | (a * d - b * c < -_MARGIN * (np.abs(a * d) + np.abs(b * c)))
    # By Gershgorin's theorem, only a matrix that is dominated by its diagonal in neither direction needs eigenvalues.
    twice_diagonal = 2 * np.einsum("ii...->i...", matrix)
    doubtful = np.logical_and(*((twice_diagonal < np.abs(matrix).sum(axis=axis)).any(axis=0) for axis in (0, 1)))
    least = np.zeros(doubtful.shape)
    least[doubtful] = np.linalg.eigvals(np.moveaxis(matrix[:, :, doubtful], 2, 0)).real.min(axis=1, initial=0)
    return least < -np.sqrt(_MARGIN) * size


def diffuses_backward(
    model: GridModel,
    read_entries: Callable[[NDArray[np.int32], Floats], None],
    shape: tuple[int, int],
    constant_too: bool,
) -> NDArray[np.bool_]:
    """backward[j, cell] of this shape. `read_entries` sets out[entry, j, cell] to what some registers hold there."""
    backward = np.zeros(shape, dtype=np.bool_)
    for rows, varies in _blocks(model):
        if varies or constant_too:
            entries = np.empty((rows.size, *shape))
            read_entries(rows.ravel(), entries)
            entries[~np.isfinite(entries)] = 0
            backward |= _is_backward(entries.reshape(*rows.shape, *shape))
    return backward
