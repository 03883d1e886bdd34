"""What piecewise collocation in time needs to follow the orbits of a model whose steady states are profiles.

The mesh in space begins as the coarsest that resolves the orbit and every wave that can grow on it, since the cost
rises as the cube of the number of nodes. No symmetry is imposed, so all perturbations are in one class.
"""

import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import BranchEnded
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.expansion import orbit_record
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.discretisation.chebyshev.logarithms import NodalCoordinates
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.mirror import is_mirror_symmetric
from hopfscope.discretisation.chebyshev.steady import SteadyProfile, solve_profile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.discretisation.chebyshev.unsteady import NodalBasis, NodalEquations
from hopfscope.discretisation.discretisation import DelayJacobians
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.semi_discretisation import OrbitPerturbations, SampledOrbit, SemiDiscretisation
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.profiles.fine_scales import degrees_for, fine_scales
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.spectrum.high_modes import Regime

_LEAST_SHARE = 1e-3
"""A species is measured against this fraction of the largest one if it is smaller, as it may be only rounding."""
_AT_REST = 1e-7
"""A forced cycle that moves by less than this is a steady profile, and the error of Newton's method."""
_RECORDED_TIMES = 256
_FROZEN_TIMES = 48
"""The local terms are examined at no more than about this many times."""
_NODES_PER_LOBE = 3.0
"""An eigenfunction with fewer points than this between its nodes is not resolved."""
_QUARTER_TURNS = np.array([1, 1j, -1])[:, None, None, None, None]


def _relative(values: Floats) -> Floats:
    """values[time, species, node] over the size of each species."""
    sizes = np.abs(values).max(axis=(0, 2), keepdims=True)
    return np.asarray(values / sizes.clip(_LEAST_SHARE * sizes.max() + NEGLIGIBLE))


class NodalPerturbations(OrbitPerturbations):
    """The perturbations of an orbit in the basis `own`, on the mesh of `space`."""

    classes, finer_classes, slow_roots = (0,), (), np.zeros(0)

    def __init__(self, equations: NodalEquations, own: NodalBasis, space: NodalBasis, rate: float) -> None:
        self._equations, self._own, self._space, self.rate = equations, own, space, rate
        self.suspect_mode = space.mesh.size / _NODES_PER_LOBE / (1 + space.is_periodic)

    def modes(self, symmetry_class: int) -> Integers:
        return np.arange(self._space.mesh.size)

    def size(self, symmetry_class: int) -> int:
        return len(self._equations.mass)

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        return False

    def jacobians_along(self, symmetry_class: int, past: Floats) -> DelayJacobians:
        return self._equations.field(self._space.converted(past, self._own)).jacobians()

    def mass(self, symmetry_class: int) -> Floats:
        return self._equations.mass

    def embedded(self, values: Floats) -> Floats:
        return self._space.converted(values, self._own).reshape(len(values), -1)

    def strengths(self, symmetry_class: int, vectors: np.ndarray) -> Floats:
        size = self._space.mesh.size
        return np.eye(size)[[self._space.strongest_mode(vector.reshape(-1, size)) for vector in vectors]]

    def with_other_errors(self) -> "NodalPerturbations":
        mesh = self._space.mesh
        finer = replace(self._space, mesh=replace(mesh, degrees=tuple(degree + 4 for degree in mesh.degrees)))
        equations = replace(self._equations, collocation=self._equations.collocation.on(finer.mesh))
        return NodalPerturbations(equations, self._own, finer, self.rate)


@dataclass(eq=False)
class ProfileOrbits(SemiDiscretisation[NodalBasis]):
    """The species that are `absent` stay so on the branch."""

    family: ModelFamily
    system: ProfileSystem
    coordinates: NodalCoordinates
    absent: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self._scales, self._transformed = (
            np.array(self.coordinates.scales)[:, None],
            self.coordinates.system(self.system),
        )
        self._collocation = lru_cache(maxsize=8)(self._new_collocation)

    def along(self, family: ModelFamily) -> Self:
        other = copy.copy(self)
        other.family, other._collocation = family, lru_cache(maxsize=8)(other._new_collocation)
        return other

    def _new_collocation(self, mesh: Mesh, fraction: float) -> Collocation:
        return Collocation(self._transformed, self.family.parameters(fraction), mesh)

    @cached_property
    def _has_mirror(self) -> bool:
        return all(
            is_mirror_symmetric(self.system, self.family.parameters(each)) for each in (GENERIC_FRACTION, 0.0, 1.0)
        )

    def basis_on(self, mesh: Mesh) -> NodalBasis:
        return NodalBasis(mesh, self.coordinates, self._has_mirror, self.system.problem.model.domain.is_periodic)

    def equations(self, space: NodalBasis, fraction: float) -> NodalEquations:
        return NodalEquations(self._collocation(space.mesh, fraction), self._scales, self.absent)

    def perturbations(self, orbit: SampledOrbit[NodalBasis], past: Floats) -> NodalPerturbations:
        """The rate is that of the local terms, with any phase for the delays, and of the drift over half a wave."""
        equations = self.equations(orbit.space, orbit.fraction)
        terms = equations.field(past[:, :: 1 + past.shape[1] // _FROZEN_TIMES]).local_terms()
        local = terms[0, 0] + _QUARTER_TURNS * terms[0, 1:].sum(axis=0)
        roots = np.linalg.eigvals(local * self.system.problem.model.mass[:, None])
        rate = np.abs(roots[roots.real > -0.25 * orbit.frequency]).max(initial=orbit.frequency)
        drift = np.median(np.abs(terms[1, 0].diagonal(0, 2, 3)).max(axis=2)) * np.pi / equations.collocation.length
        return NodalPerturbations(equations, orbit.space, orbit.space, float(max(rate, drift)))

    def _to_resolve(self, values: Floats) -> Floats:
        """An orbit and its oscillation, which may be far smaller, as rows that need the same absolute accuracy."""
        orbit = np.where(np.array(self.coordinates.logarithmic)[:, None], values, _relative(values))
        oscillation = values - values.mean(axis=0)
        if self.family.forcing and np.abs(oscillation).max() < _AT_REST:
            oscillation *= 0
        return np.concatenate([orbit, _relative(oscillation)]).reshape(-1, values.shape[-1])

    def root_near(self, guess: complex, mesh: Mesh, steady: Floats, fraction: float) -> complex:
        """A root about the steady solution on this mesh that is near coordinates[species, node], or else NaN."""
        collocation = self._collocation(mesh, fraction)
        profile = solve_profile(collocation, steady * self._scales, absent=self.absent)
        level = np.zeros(len(mesh.degrees)) if any(self.coordinates.logarithmic) else None
        root = profile and LinearisedProfile(profile, level).pencil.essential().polish(guess)
        return root.value if root else np.nan

    def error(self, orbit: SampledOrbit[NodalBasis]) -> float:
        return float(orbit.space.mesh.tails(self._to_resolve(orbit.values)).max())

    def _degrees_for_waves(self, collocation: Collocation, values: Floats) -> Integers:
        """The degrees that show each wave that grows while the orbit is frozen where some species is at an extreme."""
        means, mesh = values @ collocation.mesh.weights, collocation.mesh
        plain, wavenumbers = Collocation(self.system, collocation.parameters, mesh), np.zeros(len(mesh.degrees))
        for time in {*means.argmin(axis=0).tolist(), *means.argmax(axis=0).tolist()}:
            linear = LinearisedProfile(SteadyProfile(plain, self.coordinates.species(mesh, values[time])))
            regime, growing = fine_scales(linear, lowest=np.pi)
            if regime == Regime.ILL_POSED:
                reason = "Diffusion runs backward on part of the solution: the model is ill-posed there."
                raise BranchEnded("ill-posed", reason)
            wavenumbers = np.maximum(wavenumbers, growing)
        return degrees_for(mesh, wavenumbers)

    def fitting_values(self, mesh: Mesh, values: Floats, fraction: float, level: float) -> NodalBasis:
        """The basis for an orbit with values[time, species, node] on this mesh. It is never a coarser one."""
        collocation = self._collocation(mesh, fraction)
        if len(collocation.breaks) != len(mesh.breaks):
            return self.basis_on(mesh.cut_at(collocation.breaks))
        mesh = collocation.mesh
        needed = np.maximum(
            mesh.degrees_for(self._to_resolve(values), level), self._degrees_for_waves(collocation, values)
        )
        if self._has_mirror and mesh.is_symmetric:
            needed = np.maximum(needed, needed[::-1])
        finer = mesh.with_degrees(needed)
        return self.basis_on(finer if self.fits(finer) else mesh)

    def fits(self, mesh: Mesh) -> bool:
        return len(self._scales) * mesh.size <= PROFILE_LIMITS.orbit_unknowns

    def mode_of(self, mesh: Mesh, values: Floats) -> int:
        """The label of the oscillation in values[time, species, node]."""
        oscillation = _relative(values - values.mean(axis=0))
        return self.basis_on(mesh).strongest_mode(oscillation.reshape(-1, mesh.size))

    def fitting(self, orbit: SampledOrbit[NodalBasis], level: float) -> NodalBasis:
        return self.fitting_values(orbit.space.mesh, orbit.values, orbit.fraction, level)

    def exhausted(self) -> BranchEnded:
        return past_limit(PROFILE_LIMITS, "orbit_unknowns")

    def record(self, orbit: SampledOrbit[NodalBasis]) -> BranchSolution:
        values = orbit.at(np.arange(_RECORDED_TIMES) / _RECORDED_TIMES)
        return orbit_record(self._collocation(orbit.space.mesh, orbit.fraction), self.coordinates, values, orbit.period)
