"""A Hopf point of a steady profile, as an origin of the diagram."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from hopfscope.analyses.diagram.origin import Origin
from hopfscope.analyses.diagram.profile_branch import ProfileBifurcation
from hopfscope.analyses.scan.profile_start import profile_curve_along
from hopfscope.branches.following.parents import ParentBifurcation
from hopfscope.branches.following.switching import BranchSwitch
from hopfscope.branches.records import DiagramRequest
from hopfscope.core.schema import Complexes, Vector
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.profiles.departures import critical_shape
from hopfscope.profiles.orbit_discretisation import ProfileOrbitDiscretisation

_ALIGNED = 0.9
"""An oscillation that dies out here has at least this cosine with the eigenfunction."""


class ProfileOrigin(Origin):
    mesh: Mesh
    values: list[Vector]
    """values[species][node]."""
    eigenfunction: tuple[list[Vector], list[Vector]]
    """Its real and its imaginary part, in the same form."""
    means: Vector | None = None
    """Those that fix the conserved amounts, unless the request's `equilibrium` does."""

    @classmethod
    def at(cls, point: ProfileBifurcation, parent: int, means: Vector | None = None) -> Self:
        event, listed, shape = point.event, point.listed, critical_shape(point.event)
        return cls(
            type="hopf",
            weights={listed.mode: 1},
            value=listed.value,
            omega=event.root.value.imag,
            destabilises=event.change > 0,
            parent=parent,
            is_switch=listed.can_switch,
            mesh=event.linear.profile.mesh,
            values=list(event.linear.profile.values),
            eigenfunction=(list(shape.real), list(shape.imag)),
            means=means,
        )

    @property
    def _shape(self) -> Complexes:
        return np.asarray(np.array(self.eigenfunction[0]) + 1j * np.array(self.eigenfunction[1]))

    def switch(self, request: DiagramRequest) -> tuple[Discretisation[DiscreteSolution], BranchSwitch]:
        problem = request.problem().changed({request.vary.name: self.value})
        if self.means is not None:
            problem = replace(problem, equilibrium=self.means, equilibrium_shapes=())
        system = profile_curve_along(problem, request.vary).system
        collocation, values = Collocation(system, problem.values, self.mesh), np.array([self.values])
        orbits = ProfileOrbitDiscretisation(
            collocation, values, request.vary, self.value, request.at, request.tolerance
        )
        state, wave = orbits.at_hopf_point(self._shape, self.omega)
        return orbits, BranchSwitch("hopf", self.mode, state, wave.unit())

    def gap(self, family: ModelFamily, end: ParentBifurcation) -> float:
        state, wave, values = end.state, end.vanishing, np.array(self.values)
        assert isinstance(state, PiecewiseVector) and isinstance(wave, PiecewiseVector)
        mesh, coordinates = state.space.mesh, state.space.coordinates
        with np.errstate(all="ignore"):
            own = coordinates.of(self.mesh, values), coordinates.change(self.mesh, values, self._shape)
            steady, shape = (mesh.taken_from(self.mesh, each) for each in own)
        harmonic = np.tensordot(wave.durations * np.exp(-2j * np.pi * wave.mesh.phases), wave.values, 1)
        # On the profile of another branch, a density may have no logarithm.
        if not np.isfinite(steady + shape).all():
            return math.inf
        first, second = (each * np.sqrt(mesh.weights) for each in (shape, harmonic))
        if abs(np.vdot(first, second)) < _ALIGNED * np.linalg.norm(first) * np.linalg.norm(second):
            return math.inf
        return state.holding(state.values - steady).norm + abs(self.omega / state.frequency - 1)
