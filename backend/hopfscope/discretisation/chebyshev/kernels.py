"""An average with a kernel, as a matrix on the nodes of a mesh.

The integral for each node is parted at the edges of the elements and at the kinks of the kernel, and its panels shrink
toward the node, where a narrow kernel has its weight. On a ring it runs over half the length on each side of the node.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.domains.quadrature import Held, gauss_panels, kernel_values, normalised_kernel
from hopfscope.expressions.expression import Expr
from hopfscope.expressions.kinks import kink_distances
from hopfscope.numerics.chebyshev import interpolation_matrix

_GRADING = np.outer([-1, 1], [1 / 4, 1 / 12, 1 / 48, 1 / 256]).ravel()
"""The distances from a node, in fractions of the domain, at which its panels meet."""
_SAMPLES, _HALVINGS = 256, 46
"""The kinks of a kernel are bracketed between this many places, and the brackets are halved down to rounding."""
_SYMBOL_POINTS = 4096


class PlacedKernel(NamedTuple):
    kernel: Expr
    held: Held
    origin: float
    length: float
    is_periodic: bool

    def values(self, here: Floats, there: Floats, expression: Expr | None = None) -> Floats:
        """The kernel, or another expression of x and y, at these fractions of the domain."""
        x, y = (self.origin + self.length * places for places in (here, there))
        return kernel_values(expression or self.kernel, dict(self.held), x, y)

    def lowest(self, here: Floats) -> Floats:
        """Where the integral for each place begins. It ends 1 further on."""
        return here - 0.5 if self.is_periodic else 0 * here


def _kinks(placed: PlacedKernel, distance: Expr, here: Floats) -> Floats:
    """kinks[node, :], filled up with the start of the integral."""
    there = np.sort(np.hstack([placed.lowest(here) + np.linspace(0, 1, _SAMPLES), here]), axis=1)
    positive = placed.values(here, there, distance) > 0
    nodes, cells = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high = there[nodes, cells], there[nodes, cells + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_before = (placed.values(here[nodes, 0], middle, distance) > 0) == positive[nodes, cells]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    columns = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    kinks = np.repeat(placed.lowest(here), columns.max(initial=-1) + 1, axis=1)
    kinks[nodes, columns] = low
    return kinks


@lru_cache(maxsize=24)
def nodal_averaging(placed: PlacedKernel, mesh: Mesh) -> Floats:
    """K[node, node], such that K @ values is the average of the function with these values."""
    here = mesh.inner_places[:, None]
    lowest, edges = placed.lowest(here), np.array(mesh.edges)
    kinks = [_kinks(placed, distance, here) for distance in kink_distances([placed.kernel])]
    cuts = np.hstack([lowest, lowest + 1, lowest + (edges - lowest) % 1, here, here + _GRADING, *kinks])
    cuts = np.sort(cuts.clip(lowest, lowest + 1), axis=1)
    nodes, panels = np.nonzero(np.diff(cuts) > 0)
    starts, widths = cuts[nodes, panels, None], np.diff(cuts)[nodes, panels, None]
    points, weights = gauss_panels(1, max(mesh.degrees) // 2 + 8)
    weights = placed.values(here[nodes], starts + widths * points) * widths * weights
    starts = starts - np.floor(starts + widths / 2)
    owners, matrix = mesh.owner_of((starts + widths / 2)[:, 0]), np.zeros((mesh.size, mesh.size))
    for element, (columns, degree) in enumerate(mesh.elements()):
        own = owners == element
        within = (starts[own] + widths[own] * points - edges[element]) / mesh.widths[element]
        np.add.at(matrix[:, columns], nodes[own], (weights[own, None] @ interpolation_matrix(degree, within))[:, 0])
    return normalised_kernel(matrix)


def wave_response(placed: PlacedKernel, wavenumbers: Floats) -> Complexes:
    """The factor that the kernel puts on e^(ikx) in the middle of the domain. Finer waves are averaged away."""
    offsets = (np.arange(_SYMBOL_POINTS) + 0.5) / _SYMBOL_POINTS - 0.5
    weights, phases = normalised_kernel(placed.values(np.array([0.5]), 0.5 + offsets)), wavenumbers * placed.length
    return np.asarray(np.exp(1j * np.outer(phases, offsets)) @ weights * (phases < _SYMBOL_POINTS))
