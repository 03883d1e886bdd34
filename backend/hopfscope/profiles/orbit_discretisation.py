"""The orbits about steady profiles as a `Discretisation`, and the two ways in which a branch of them begins."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Range
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.first_mesh import coarsest_meshes
from hopfscope.discretisation.chebyshev.logarithms import NodalCoordinates
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.unsteady import NodalBasis
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.piecewise.discretisation import PiecewiseDiscretisation
from hopfscope.discretisation.piecewise.extremes import piecewise_extremes
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.numerics.tolerances import TINY
from hopfscope.profiles.orbits import ProfileOrbits

_MARGIN = 0.4
"""The first mesh aims at this fraction of the tolerance, so that it still serves a step later."""
_MOST_FITTINGS = 24
_FIRST_INTERVALS = 48
"""The end of a run is first put on so many even intervals of its period."""
_SAME_ROOT = 0.03
"""The first mesh must give the critical root to this fraction of the tolerance, or the branch would be offset."""


@dataclass(frozen=True)
class _Weighted:
    """The basis of one species as `piecewise_extremes` reads it, in which log φ is added to w."""

    basis: NodalBasis
    species: int

    def at(self, values: Floats, places: Floats) -> Floats:
        weights = self.basis.coordinates.weights(places)[self.species]
        return np.asarray(self.basis.at(values, places) + np.log(weights.clip(TINY)))


class ProfileOrbitDiscretisation(PiecewiseDiscretisation):
    """Every solution is a `PiecewiseVector`, since the steady ones are followed as for a scan. So it has no `other`.

    The branch begins at or near values[time, species, node] on the mesh of a `collocation`, at this `value` of the
    parameter. The times are evenly spaced over the period, and a steady profile has only one.
    """

    semi: ProfileOrbits

    def __init__(
        self,
        collocation: Collocation,
        values: Floats,
        vary: Range,
        value: float,
        marks: Iterable[float],
        tolerance: float,
    ) -> None:
        system, mesh, absent = collocation.system, collocation.mesh, collocation.absent(np.abs(values).max(axis=0))
        self._coordinates = coordinates = NodalCoordinates.around(system, absent, mesh, values)
        self.family = ModelFamily(
            system.problem, vary, coordinates.transform, values.mean(axis=0) @ mesh.weights, marks
        )
        self.semi, self.tolerance = ProfileOrbits(self.family, system, coordinates, absent), tolerance
        self._collocation, self._values, self._fraction = collocation, values, float(vary.fraction(value))

    def along(self, family: ModelFamily) -> Self:
        other = copy.copy(self)
        other.family, other.semi = family, self.semi.along(family)
        return other

    def extremes(self, state: Any) -> Floats:
        """What a density has below zero is the error of the mesh."""
        parts = (
            replace(state, space=_Weighted(state.space, i), values=state.values[:, [i]])
            for i in range(state.values.shape[1])
        )
        extremes = self.family.transform.values(np.vstack([piecewise_extremes(part) for part in parts]))
        extremes[np.any(self._coordinates.walls, axis=1), 0] = 0
        return np.where(self.family.problem.densities[:, None], extremes.clip(0), extremes) + 0.0

    def _smallest_basis(
        self, coordinates: Floats, level: float, suffices: Callable[[Mesh], bool] = lambda mesh: True
    ) -> NodalBasis:
        """The basis with the fewest nodes that is found for coordinates[time, species, node] on the given mesh."""

        def grown(mesh: Mesh) -> tuple[bool, int, Mesh]:
            for _ in range(_MOST_FITTINGS):
                there = mesh.taken_from(self._collocation.mesh, coordinates)
                finer = self.semi.fitting_values(mesh, there, self._fraction, level).mesh
                if finer == mesh and suffices(mesh):
                    return False, mesh.size, mesh
                finer = mesh.with_degrees(np.array(mesh.degrees) + 2) if finer == mesh else finer
                if not self.semi.fits(finer):
                    break
                mesh = finer
            return True, mesh.size, mesh

        meshes = map(grown, coarsest_meshes(self._collocation))
        return self.semi.basis_on(min(meshes, key=lambda found: found[:2])[2])

    def at_hopf_point(self, shape: Complexes, omega: float) -> tuple[PiecewiseVector, PiecewiseVector]:
        """The profile as an orbit, and the real part of e^(iωt) times the eigenfunction shape[species, node]."""
        given, (profile,) = self._collocation.mesh, self._values
        steady, wave = self._coordinates.of(given, profile), self._coordinates.change(given, profile, shape)

        def has_the_root(mesh: Mesh) -> bool:
            root = self.semi.root_near(1j * omega, mesh, mesh.taken_from(given, steady), self._fraction)
            return abs(root - 1j * omega) <= _SAME_ROOT * self.tolerance * omega

        small = steady + self.tolerance * (1j ** np.arange(4)[:, None, None] * wave / np.abs(wave).max()).real
        space = self._smallest_basis(small, _MARGIN * self.tolerance, has_the_root)
        steady, wave = (space.mesh.taken_from(given, own) for own in (steady, wave))
        return PiecewiseVector.at_hopf_point(space, steady, wave, omega, self._fraction)

    def through_values(self, period: float, error: float) -> PiecewiseVector:
        """The orbit through the given values, which have this relative error."""
        given, mesh = self._collocation.mesh, PhaseMesh.even(_FIRST_INTERVALS)
        samples = self._coordinates.of(given, self._values)
        space = self._smallest_basis(samples, error)
        harmonics = np.fft.fft(space.mesh.taken_from(given, samples), axis=0, norm="forward")
        waves = np.exp(2j * np.pi * np.outer(mesh.phases, np.fft.fftfreq(len(samples), 1 / len(samples))))
        values = np.tensordot(waves, harmonics, 1).real
        return PiecewiseVector(space, mesh, values, math.log(2 * np.pi / period), self._fraction)
