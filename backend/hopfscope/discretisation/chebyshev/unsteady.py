"""The collocation equations at many times at once, as piecewise collocation in time asks for them.

The unknowns are the `NodalCoordinates` at the nodes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.logarithms import NodalCoordinates
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.discretisation import DelayJacobians
from hopfscope.discretisation.semi_discretisation import SemiDiscreteEquations, SemiDiscreteField, SpatialBasis

_PLACES = 7
"""The local terms are examined at this many nodes."""
_LEAST_LOBE = 0.02
"""A smaller lobe of something that moves makes no node."""


def sign_changes(values: np.ndarray) -> int:
    """The number of nodes of the largest of values[sample, node], at the phase at which it peaks."""
    line = values[np.abs(values).max(axis=1).astype(np.float32).argmax()]
    line = (line * np.conj(line[np.abs(line).argmax()])).real
    signs = np.sign(line[np.abs(line) > _LEAST_LOBE * line.max()])
    return int(np.count_nonzero(signs[1:] != signs[:-1]))


@dataclass(frozen=True)
class NodalBasis(SpatialBasis):
    mesh: Mesh
    coordinates: NodalCoordinates
    has_mirror: bool
    """Whether the mirror image of a solution is a solution."""
    is_periodic: bool

    @property
    def highest_mode(self) -> int:
        return self.mesh.size - 1

    @property
    def weights(self) -> Floats:
        return self.mesh.weights

    @property
    def one(self) -> Floats:
        return np.ones(self.mesh.size)

    def converted(self, values: Floats, source: "NodalBasis") -> Floats:
        return self.mesh.taken_from(source.mesh, values)

    def sampled(self, solution: Any, phases: Floats) -> Floats:
        return self.converted(solution.at(phases), solution.space)

    def at(self, values: Floats, places: Floats) -> Floats:
        return values @ self.mesh.sampling(places).T

    def strongest_mode(self, values: np.ndarray) -> int:
        """As for a root, it is the number of nodes, halved on a ring."""
        changes = sign_changes(values)
        return (changes + 1) // 2 if self.is_periodic else changes

    def mirrored(self, values: Floats, whole_domain: bool = False) -> Floats:
        return self.mesh.taken_from(self.mesh.mirrored, values[..., ::-1]) if self.has_mirror else values


@dataclass(frozen=True, eq=False)
class NodalEquations(SemiDiscreteEquations):
    collocation: Collocation
    scales: Floats
    """scales[species, 1]."""
    absent: tuple[int, ...] = ()
    """The species that are absent on the branch. Without them more may be conserved."""

    @property
    def delays(self) -> Delays:
        return self.collocation.delays

    @property
    def mass(self) -> Floats:
        return self.collocation.mass

    @cached_property
    def flat_scales(self) -> Floats:
        return self.scales.repeat(self.collocation.mesh.size)

    @cached_property
    def _borders(self) -> tuple[Floats, Floats]:
        return self.collocation.borders(self.absent)

    @property
    def sources(self) -> Floats:
        return self._borders[1].T / self.flat_scales

    def field(self, past: Floats) -> "NodalField":
        return NodalField(self, self.collocation.points_after(past * self.scales))

    def excess(self, values: Floats) -> Floats:
        gaps = values * self.scales - np.nan_to_num(self.collocation.rough)
        return gaps.reshape(len(values), -1) @ self._borders[0].T

    def excess_gradients(self, values: Floats) -> Floats:
        return np.broadcast_to(self._borders[0] * self.flat_scales, (len(values), *self._borders[0].shape))


@dataclass(frozen=True, eq=False)
class NodalField(SemiDiscreteField):
    equations: NodalEquations
    points: Floats
    """points[inputs and then x, time, node]."""

    @cached_property
    def rates(self) -> Floats:
        collocation = self.equations.collocation
        functions = collocation.equations.values(self.points, collocation.parameters)
        rows = collocation.rows_of(functions.swapaxes(1, 2))
        return rows.T.reshape(-1, *collocation.shape) / self.equations.scales

    @cached_property
    def slopes(self) -> Floats:
        """slopes[time, function, input, node]."""
        count, times, size = self.points.shape
        slopes = self.equations.collocation.slopes(self.points.reshape(count, -1))
        return np.moveaxis(slopes.reshape(*slopes.shape[:2], times, size), 2, 0)

    def jacobians(self) -> DelayJacobians:
        collocation, scales = self.equations.collocation, self.equations.flat_scales
        matrices = collocation.matrices(self.slopes)
        matrices *= scales / scales[:, None]
        used = sorted({0, *collocation.equations.input_table[1].tolist()})
        return DelayJacobians.of({int(j): matrices[j] for j in used}, collocation.delays)

    def local_terms(self) -> Floats:
        """terms[order, delay, time, place, row, column]: the slopes of the rates at a few inner nodes."""
        collocation, scales = self.equations.collocation, self.equations.scales
        count, inner = collocation.shape[0], collocation.mesh.interior
        nodes = inner[(len(inner) * (np.arange(_PLACES) + 0.5) / _PLACES).astype(np.int64)]
        terms = np.zeros((3, len(collocation.delays.lengths), len(self.slopes), _PLACES, count, count))
        for k, (channel, delay, order, _) in enumerate(collocation.equations.inputs):
            if channel < count:
                terms[order, delay, ..., channel] = self.slopes[:, :count, k][..., nodes].swapaxes(1, 2)
        return terms * scales.T / scales

    def reactions(self) -> Floats:
        kept = np.flatnonzero(self.equations.collocation.model.mass)
        return np.asarray(self.local_terms()[0, 0][..., kept[:, None], kept])
