"""A smaller equation with the same leading roots, in which the fine modes follow the coarse ones.

Split the unknowns of y′ = Σ_j A_j·y(t − τ_j) into coarse ones c and fine ones f, and let A = Σ_j A_j. The fine ones are
damped so quickly that they stay near their balance, y = V·c with V = [I; −A_ff⁻¹·A_fc]. With W = [I, −A_cf·A_ff⁻¹],

    (W·V)·c′ = Σ_j (W·A_j·V)·c(t − τ_j).

Its characteristic matrix is the Schur complement of the whole one, up to terms in λ². So a root 0 is exact, and the
error in another is of the order of λ² times the fine parts of its two eigenvectors, over the damping of those parts.
This is Guyan's static condensation, applied on both sides.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from hopfscope.core.schema import Floats
from hopfscope.discretisation.discretisation import DelayJacobians

_FOLLOWING, _POWER = 0.5, 8
"""The fine unknowns merely follow if W·V − I has a spectral radius below the first, as its norm to this power shows."""


def condensed(jacobians: DelayJacobians, is_coarse: NDArray[np.bool_]) -> DelayJacobians | None:
    """The equation of the coarse unknowns, for constant coefficients. It is None if the others do not merely follow."""
    if is_coarse.all():
        return jacobians
    coarse, fine = np.flatnonzero(is_coarse), np.flatnonzero(~is_coarse)
    total = sum(jacobians.matrices[1:], jacobians.matrices[0])[0]
    upper, lower = total[coarse], total[fine]
    factors, pivots, _ = lapack.dgetrf(lower[:, fine], overwrite_a=True)
    right = -lapack.dgetrs(factors, pivots, lower[:, coarse])[0]
    left = -lapack.dgetrs(factors, pivots, upper[:, fine].T, trans=1)[0].T
    with np.errstate(all="ignore"):
        inertia = left @ right
        if not np.linalg.norm(np.linalg.matrix_power(inertia, _POWER), 1) < _FOLLOWING**_POWER:
            return None

    def projected(matrix: Floats) -> Floats:
        product = matrix[:, coarse] + matrix[:, fine] @ right
        return np.asarray(product[coarse] + left @ product[fine])

    delayed = [projected(matrix[0]) for matrix in jacobians.matrices[1:]]
    present = upper[:, coarse] + upper[:, fine] @ right - sum(delayed)
    inverse = np.linalg.inv(np.eye(len(coarse)) + inertia)
    return jacobians._replace(matrices=[(inverse @ matrix)[None] for matrix in (present, *delayed)])
