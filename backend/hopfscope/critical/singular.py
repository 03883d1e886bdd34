"""The kind of a point at which the Jacobian J of the steady equations F is singular.

With Jv = 0 and wᵀJ = 0, the states u + ξv nearby solve  wᵀF_p·dp + ξ wᵀJ_p v·dp + ξ² wᵀF_uu(v, v)/2 + … = 0.
At a fold wᵀF_p is not zero. Where it is zero for every free parameter, two branches cross.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, UnknownRole
from hopfscope.critical.defining_system import CENTRAL_STEP
from hopfscope.critical.family import ParameterFamily, finite_or_zero
from hopfscope.numerics.dense import row_sizes

_AWAY = 0.05
"""A row of J may vanish at the point itself, so its size is also taken this far off, in fractions of each unknown."""
_AT_A_CROSSING = 1e-5
"""A fold this near to a crossing of branches, as a fraction of the state, is taken for that crossing."""
_SINGULAR = 1e-4
"""A singular value of the scaled Jacobian below this is zero but for the error of the point."""
_FLAT = 1e-9
"""A curvature below this is taken for zero. The rounding error of its difference quotient is a hundred times less."""
_IN_THE_RANGE = 1e-7
"""This fraction of F_p may lie outside the range of J through the error of w."""


class Singularity(NamedTuple):
    """The terms of the reduced equation. Each field has one row for each point."""

    left: Floats
    """w, which has length 1 in the sizes of the equations. Its sign makes vwᵀ a positive multiple of adj J."""
    right: Floats
    """v, which has length 1 when each species is measured by its size."""
    slopes: Floats
    """wᵀF_p for each free parameter."""
    curvature: Floats
    """wᵀF_uu(v, v)."""
    is_branch_point: NDArray[np.bool_]
    is_singular: NDArray[np.bool_]
    """It is false at a kink, where det J only leaps across zero."""

    @property
    def is_flat(self) -> NDArray[np.bool_]:
        """Where the states do not bend along v, as at a cusp, or on the continuum of a singular linear model."""
        return np.abs(self.curvature) < _FLAT


def singularity(family: ParameterFamily, points: Floats, sizes: Floats) -> Singularity:
    """The reduced equation at each of points[point, :], where the species have these usual sizes."""
    k, n = family.free, family.species
    points = points[:, : k + n]
    sizes = np.abs(family.states(points)) + sizes

    def scaled_equations(at: Floats) -> tuple[Floats, Floats]:
        rates, jacobians = map(finite_or_zero, family.steady_equations(at))
        return rates, jacobians * sizes[:, None]

    def derivatives_along(move: Floats) -> list[Floats]:
        ahead, behind = (scaled_equations(points + side * CENTRAL_STEP * move) for side in (1, -1))
        return [(a - b) / (2 * CENTRAL_STEP) for a, b in zip(ahead, behind, strict=True)]

    def projected(matrices: Floats) -> Floats:
        return np.asarray(np.einsum("pi,pij,pj->p", left / rows, matrices, right))

    _, jacobians = scaled_equations(points)
    _, away = scaled_equations(points + _AWAY * np.hstack([0.5 - points[:, :k], sizes / np.sqrt(np.arange(1, n + 1))]))
    rows = row_sizes(np.concatenate([jacobians, away], axis=2))
    lefts, values, rights = np.linalg.svd(jacobians / rows[:, :, None])
    left, right = lefts[:, :, -1] * np.sign(np.linalg.det(lefts @ rights))[:, None], rights[:, -1]

    slopes, crosses = np.empty((len(points), k)), np.ones(len(points), dtype=np.bool_)
    for axis in range(k):
        f_p, j_p = derivatives_along(np.eye(k + n)[axis])
        slopes[:, axis] = (left * f_p / rows).sum(axis=1)
        allowed = _AT_A_CROSSING * np.abs(projected(j_p)) + _IN_THE_RANGE * np.abs(f_p / rows).sum(axis=1)
        crosses &= np.abs(slopes[:, axis]) <= allowed
    _, f_uu = derivatives_along(np.hstack([np.zeros((len(points), k)), right * sizes]))
    return Singularity(left, right * sizes, slopes, projected(f_uu), crosses, values[:, -1] < _SINGULAR)


def is_regular(family: ParameterFamily, point: Floats) -> bool:
    """Whether J exists and is regular. A density that reaches zero at such a point makes no bifurcation."""
    exists = np.isfinite(family.steady_equations(point)[1]).all()
    return bool(exists and not singularity(family, point[None], np.ones(family.species)).is_singular[0])


def branch_constraint(family: ParameterFamily, point: Floats, sizes: Floats, parameter: int) -> CriticalConstraint:
    """The constraint for the branch point near `point`, which the given free parameter passes through.

    There det J = 0 alone is a singular condition, unless one of the branches lacks the species concerned.
    """
    found = singularity(family, point[None], sizes)
    species = int(np.argmax(np.abs(found.right[0]) / (np.abs(family.states(point)) + sizes)))
    equation = int(np.argmax(np.abs(found.left[0])))
    if family.roles(point)[equation] == UnknownRole.ABSENT:
        return CriticalConstraint(ConstraintKind.SINGULAR)
    return CriticalConstraint(ConstraintKind.BRANCH_POINT, unknown=species, equation=equation, parameter=parameter)
