"""Steady profiles on one mesh by Newton's method, and on the mesh that resolves them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from scipy.linalg.lapack import dgesv

from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.tolerances import COINCIDENT

PROFILE_ACCURACY = 1e-6
"""The relative accuracy that is promised about a profile. An answer that is less accurate says so."""
PROFILE_TOLERANCE = 1e-9
"""A mesh is refined until the last Chebyshev coefficients of a profile are below this fraction of it."""

_LEAST_SIZE = 1e-5
"""A species may be zero but for rounding, so it is measured against this if it is smaller."""
_NOISY_STEP = 1e-7
"""Newton's steps that are below this, and no longer shrink, are the rounding errors of a fine mesh."""
_NEGATIVE = 1e-6
"""A density that dips below zero by less than this fraction of its peak does so through the error of the mesh."""
_FAR_OFF = 1e-3
"""A few more nodes do not help an element with an error above this. Those with this share of the worst error wait."""
_MOST_REFINEMENTS = 30


def peak_sizes(values: Floats) -> Floats:
    """sizes[species, 1], to which errors are relative."""
    return np.asarray(np.abs(values).max(axis=1, keepdims=True, initial=_LEAST_SIZE))


def has_converged(step: float, before: float) -> bool:
    """Whether Newton's method has converged, from the relative lengths of its last two steps."""
    return step < COINCIDENT or before / 2 < step < _NOISY_STEP


def lowest_fractions(values: Floats) -> Floats:
    """For each species, a number that is below zero if it is negative somewhere."""
    return np.asarray(values.min(axis=1) / peak_sizes(values)[:, 0] + _NEGATIVE)


@dataclass(frozen=True, eq=False)
class SteadyProfile:
    collocation: Collocation
    values: Floats
    """values[species, node]. A species that is absent is exactly zero."""

    @property
    def mesh(self) -> Mesh:
        return self.collocation.mesh

    @property
    def means(self) -> Floats:
        return self.values @ self.mesh.weights

    @cached_property
    def tails(self) -> Floats:
        """An estimate of the relative error in each element."""
        return np.asarray(self.mesh.tails(self.values / peak_sizes(self.values)).max(axis=0))

    @property
    def is_negative(self) -> bool:
        return bool((lowest_fractions(self.values)[self.collocation.system.problem.densities] < 0).any())

    @property
    def is_positive(self) -> bool:
        """Whether every density is present and nowhere negative."""
        return not self.is_negative and bool(self.values[self.collocation.system.problem.densities].any(axis=1).all())

    def on(self, mesh: Mesh) -> "SteadyProfile | None":
        """The profile solved anew on another mesh."""
        return solve_profile(self.collocation.on(mesh), mesh.taken_from(self.mesh, self.values))

    def interpolated(self, mesh: Mesh) -> "SteadyProfile":
        """For a critical profile, which is resolved already and could not be solved anew with its parameters held."""
        return SteadyProfile(self.collocation.on(mesh), mesh.taken_from(self.mesh, self.values))


MeshSolver: TypeAlias = Callable[[SteadyProfile, Mesh], SteadyProfile | None]
"""What finds a profile anew on a finer mesh. Near a fold that takes the corrector of a curve."""


@lru_cache(maxsize=32)
def _present_unknowns(species: int, nodes: int, absent: tuple[int, ...]) -> Integers:
    return np.delete(np.arange(species * nodes).reshape(species, nodes), absent, axis=0).ravel()


class SteadyEquations:
    """F(u) + V·μ = 0 and W·(u − equilibrium) = 0, with the `borders` W and V, for the species that are not absent."""

    def __init__(self, collocation: Collocation, absent: tuple[int, ...]) -> None:
        self.collocation, (count, size) = collocation, collocation.shape
        self._free = _present_unknowns(count, size, absent) if absent else slice(None)
        self._unknowns, self._laws = (count - len(absent)) * size, 0
        if collocation.system.laws(absent).rows:
            amounts, columns = collocation.borders(absent)
            is_felt = amounts[:, self._free].any(axis=1)
            self._amounts, self._columns, self._laws = amounts[is_felt], columns[:, is_felt], int(is_felt.sum())
            self._rough = np.nan_to_num(collocation.rough)

    def residual(self, values: Floats, points: Floats | None = None) -> Floats:
        points = self.collocation.points(values) if points is None else points
        rows = self.collocation.residual(points)[self._free]
        return np.append(rows, self._amounts @ (values - self._rough).ravel()) if self._laws else rows

    def linearised(self, values: Floats, damping: float = 0.0) -> tuple[Floats, Floats]:
        """The residual and the Jacobian. With `damping` = 1/dt, Newton's step is an implicit Euler step."""
        collocation, free, laws = self.collocation, self._free, self._laws
        points = collocation.points(values)
        jacobian = collocation.matrices(collocation.slopes(points)).sum(axis=0)
        if damping:
            jacobian.flat[:: len(jacobian) + 1] -= damping * collocation.mass
        jacobian = jacobian[free][:, free]
        if laws:
            jacobian = np.block([[jacobian, self._columns[free]], [self._amounts[:, free], np.zeros((laws, laws))]])
        return self.residual(values, points), jacobian

    def packed(self, values: Floats) -> Floats:
        """A change of the values as a vector of the unknowns, with zeros for the multipliers."""
        return np.concatenate([values.ravel()[self._free], np.zeros(self._laws)])

    def unpacked(self, vector: Floats) -> Floats:
        values = np.zeros(self.collocation.shape)
        values.ravel()[self._free] = vector[: self._unknowns]
        return values

    def step(self, values: Floats, damping: float = 0.0) -> Floats | None:
        """Newton's step, or None where the equations are singular or undefined."""
        with np.errstate(all="ignore"):
            residual, jacobian = self.linearised(values, damping)
            step = scaled_solve(jacobian, -residual) if residual.any() else residual
        return None if step is None else self.unpacked(step)


def scaled_solve(matrix: Floats, right_sides: Floats) -> Floats | None:
    """The solution for right_sides[row, ...], with the rows brought to one size, or None if it is not finite."""
    sizes = row_sizes(matrix)
    *_, solution, singular = dgesv(matrix / sizes[:, None], (right_sides.T / sizes).T)
    return np.asarray(solution) if not singular and np.isfinite(solution).all() else None


def solve_profile(
    collocation: Collocation, guess: Floats, patience: int = 12, absent: tuple[int, ...] | None = None
) -> SteadyProfile | None:
    """The profile that Newton's method reaches from a good guess[species, node]. By default its zeros are `absent`."""
    absent = collocation.absent(guess) if absent is None else absent
    equations, values, before = SteadyEquations(collocation, absent), guess, np.inf
    for _ in range(patience):
        if (step := equations.step(values)) is None:
            return None
        values = values + step
        if has_converged(length := float(np.abs(step / peak_sizes(values)).max()), before):
            return SteadyProfile(collocation, values)
        before = length
    return None


def fits(collocation: Collocation, mesh: Mesh) -> bool:
    """Whether a mesh is within the limit."""
    return collocation.shape[0] * mesh.size <= PROFILE_LIMITS.profile_unknowns


def profile_doubts(profile: SteadyProfile) -> list[str]:
    """The reason for `unresolved`, if the profile is not resolved."""
    reason = f"A profile is not resolved within {PROFILE_LIMITS.described('profile_unknowns')}. It may be singular."
    return [reason] if profile.tails.max() > PROFILE_ACCURACY else []


def resolved_profile(profile: SteadyProfile, work: Work, solve: MeshSolver = SteadyProfile.on) -> SteadyProfile | None:
    """The profile on a mesh that resolves it, or on the finest within the limit. It is None if it does not survive."""
    found: SteadyProfile | None = profile
    if profile.mesh.breaks != profile.collocation.breaks:
        found = solve(profile, profile.mesh.cut_at(profile.collocation.breaks))
    for _ in range(_MOST_REFINEMENTS):
        work.check()
        if found is None or found.tails.max() <= PROFILE_TOLERANCE:
            break
        worst = found.tails.max()
        mesh = found.mesh.refined(found.tails > max(PROFILE_TOLERANCE, _FAR_OFF * worst), worst > _FAR_OFF)
        if not fits(found.collocation, mesh):
            break
        found = solve(found, mesh)
    return found
