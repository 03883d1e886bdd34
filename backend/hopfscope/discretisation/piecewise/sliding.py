"""A predictor whose mesh moves with the fast jumps of an orbit.

Along a branch such a jump mostly shifts in time, and the tangent δy holds only while it has shifted by less than its
width. If the nodes move at the rate w, their values change at the rate δy + w·y′. The w that minimises the mean of
|δy + w·y′|² + (c·w′)² carries each jump along rigidly, and stretches the slow phases between them.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from hopfscope.core.schema import Floats
from hopfscope.discretisation.discretisation import SlidingPredictor
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.vector import PiecewiseVector

_STIFFNESS = 0.05
"""The c above, in amplitudes of the orbit."""
_MOST_STRAIN = 0.3
"""In one step an interval grows or shrinks by at most this fraction."""


def _edge_rates(orbit: PiecewiseVector, tangent: PiecewiseVector) -> Floats:
    """The w at the start of each interval. It is linear in between, so that polynomials stay polynomials."""
    mesh, count = orbit.mesh, orbit.mesh.intervals
    weighted, hats = orbit.holding(orbit.velocity).weighted, np.array([1 - mesh.rule.nodes[1:], mesh.rule.nodes[1:]])
    squares, products = (
        (weighted * other).reshape(count, mesh.degree, -1).sum(axis=2) for other in (orbit.velocity, tangent.values)
    )
    blocks = np.einsum("in,an,bn->iab", squares, hats, hats)
    blocks += ((_STIFFNESS * orbit.amplitude) ** 2 / mesh.widths)[:, None, None] * np.array([[1, -1], [-1, 1]])
    ends = (np.arange(count)[:, None] + [0, 1]) % count
    matrix = coo_array((blocks.ravel(), (ends.repeat(2, axis=1).ravel(), np.tile(ends, 2).ravel())))
    return np.asarray(spsolve(matrix.tocsc(), -np.bincount(ends.ravel(), (products @ hats.T).ravel())))


class SlidingMesh(SlidingPredictor[PiecewiseVector]):
    def __init__(self, orbit: PiecewiseVector, tangent: PiecewiseVector) -> None:
        mesh, self._orbit = orbit.mesh, orbit
        self._tangent = tangent = tangent.on(mesh, orbit.space)
        rates = _edge_rates(orbit, tangent)
        rates = np.append(rates, rates[0])
        at_nodes = np.interp(mesh.phases, mesh.edges, rates)
        self._change = replace(tangent, values=tangent.values + at_nodes[:, None, None] * orbit.velocity)
        # The first edge stays at the phase 0, which only shifts the time.
        self._rates = rates - rates[0]
        self.speed = float(np.hypot(self._change.norm, np.ptp(rates)))
        self.longest = _MOST_STRAIN / max(float(np.abs(np.diff(rates) / mesh.widths).max()), self.speed * 1e-3)

    def predicted(self, step: float) -> tuple[PiecewiseVector, PiecewiseVector]:
        mesh = PhaseMesh(self._orbit.mesh.edges + step * self._rates, self._orbit.mesh.degree)
        return replace(self._orbit + self._change * step, mesh=mesh), replace(self._tangent, mesh=mesh).unit()
