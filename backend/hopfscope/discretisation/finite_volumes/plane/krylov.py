"""The linear solve of a time step, by the preconditioner alone where that will do, and otherwise by GMRES.

GMRES (Saad and Schultz 1986) only corrects the preconditioner's own answer, which has the right conserved amounts. All
that it adds has none of them, so mass is kept wherever it stops. Errors are measured with the weights of the step.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.plane.jacobian import PlaneMatrix, apply_matrix
from hopfscope.discretisation.finite_volumes.plane.preconditioner import PlanePreconditioner, apply_preconditioner
from hopfscope.discretisation.finite_volumes.plane.rates import PlaneEquations
from hopfscope.discretisation.finite_volumes.plane.sweeps import copy_values

_DIMENSION = 30
"""A solve that needs more iterations fails, and the step is shortened."""
_REDUCTION = 0.02
"""A solve leaves this fraction of the error. Two of them must outweigh the predictor, which amplifies it 127-fold."""
_GOOD_ALONE = 0.05
"""A preconditioner that leaves at most this fraction is not checked again until it is made anew."""
_IMMATERIAL = 0.02
"""A correction of less than this fraction of the allowed error is not refined."""
_STATE = np.dtype([("may_trust", "?"), ("unchecked", "?"), ("trusted", "?")])


class KrylovSpace(NamedTuple):
    basis: Floats
    """basis[vector, species, cell]"""
    triangle: Floats
    rotations: Floats
    residuals: Floats
    """The least-squares problem, made triangular by the rotations[:, (cosine, sine)]."""
    state: NDArray[Any]


def krylov_space(species: int, cells: int, may_trust: bool) -> KrylovSpace:
    """Unless it `may_trust` a preconditioner that has once done well, every solve is checked."""
    size, state = _DIMENSION + 1, np.array([(may_trust, True, False)], dtype=_STATE)
    return KrylovSpace(
        np.empty((size, species, cells)), np.zeros((size, size)), np.zeros((size, 2)), np.zeros(size), state
    )


@compiled(allocates=False, reassociate=True)
def _inner(a: Floats, b: Floats, weights: Floats, unit: float) -> float:
    """The weighted inner product. The `unit` keeps its terms from overflowing."""
    total = 0.0
    for species in range(len(a)):
        for i in range(a.shape[1]):
            weight = unit * weights[species, i]
            total += (weight * a[species, i]) * (weight * b[species, i])
    return total


@compiled(allocates=False)
def _largest(vector: Floats, weights: Floats) -> float:
    largest = 0.0
    for species in range(len(vector)):
        for i in range(vector.shape[1]):
            largest = max(largest, abs(vector[species, i] * weights[species, i]))
    return largest


@compiled(allocates=False)
def _combine(own: float, out: Floats, factor: float, vector: Floats) -> None:
    """Set `out` to own·out + factor·vector."""
    for species in range(len(out)):
        for i in range(out.shape[1]):
            out[species, i] = own * out[species, i] + factor * vector[species, i]


@compiled(allocates=False)
def _rotate(space: KrylovSpace, k: int) -> None:
    """Make column k triangular, and carry the residuals along."""
    column, rotations, residuals = space.triangle[k], space.rotations, space.residuals
    for j in range(k + 1):
        if j == k:
            length = math.hypot(column[k], column[k + 1])
            rotations[k, 0], rotations[k, 1] = column[k] / length, column[k + 1] / length
        cosine, sine = rotations[j, 0], rotations[j, 1]
        column[j], column[j + 1] = cosine * column[j] + sine * column[j + 1], cosine * column[j + 1] - sine * column[j]
    residuals[k], residuals[k + 1] = rotations[k, 0] * residuals[k], -rotations[k, 1] * residuals[k]


@compiled(allocates=False)
def _add_solution(space: KrylovSpace, count: int, out: Floats) -> None:
    for k in range(count - 1, -1, -1):
        coefficient = space.residuals[k] / space.triangle[k, k]
        for j in range(k):
            space.residuals[j] -= coefficient * space.triangle[k, j]
        _combine(1.0, out, coefficient, space.basis[k])


@compiled(allocates=False)
def solve_iteratively(
    equations: PlaneEquations,
    matrix: PlaneMatrix,
    solver: PlanePreconditioner,
    space: KrylovSpace,
    right: Floats,
    weights: Floats,
) -> bool:
    """Overwrite `right` with the x that solves (I − γJ)·x = right, and say whether that succeeded."""
    basis, state = space.basis, space.state[0]
    for species in range(0 if state.trusted else len(right)):
        copy_values(right[species], basis[1, species])
    apply_preconditioner(equations, matrix, solver, right)
    if state.trusted:
        return True
    size = _largest(right, weights)
    if size < _IMMATERIAL:
        return True
    apply_matrix(equations, matrix, right, basis[0])
    _combine(-1.0, basis[0], 1.0, basis[1])
    apply_preconditioner(equations, matrix, solver, basis[0])
    left = _largest(basis[0], weights)
    state.trusted, state.unchecked = state.may_trust and state.unchecked and left <= _GOOD_ALONE * size, False
    if left <= _GOOD_ALONE * size:
        _combine(1.0, right, 1.0, basis[0])
        return True
    unit = 1 / max(size, left)
    goal = _REDUCTION * math.sqrt(_inner(right, right, weights, unit))
    length = space.residuals[0] = math.sqrt(_inner(basis[0], basis[0], weights, unit))
    for k in range(_DIMENSION):
        _combine(1 / length, basis[k], 0.0, right)
        apply_matrix(equations, matrix, basis[k], basis[k + 1])
        apply_preconditioner(equations, matrix, solver, basis[k + 1])
        for j in range(k + 1):
            space.triangle[k, j] = _inner(basis[k + 1], basis[j], weights, unit)
            _combine(1.0, basis[k + 1], -space.triangle[k, j], basis[j])
        length = space.triangle[k, k + 1] = math.sqrt(_inner(basis[k + 1], basis[k + 1], weights, unit))
        _rotate(space, k)
        if not math.isfinite(space.residuals[k + 1]):
            break
        if abs(space.residuals[k + 1]) <= goal:
            _add_solution(space, k + 1, right)
            return True
    return False
