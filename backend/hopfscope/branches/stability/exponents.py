"""The leading exponents of one class of perturbations: the roots λ of a steady solution, or log μ for an orbit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hopfscope.branches.stability.period_map import STAGES, DeflatedMonodromy, PeriodMap, end_if_too_large
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DelayJacobians, strongest_of
from hopfscope.numerics.arnoldi import dominant_eigenpairs
from hopfscope.numerics.tolerances import NEGLIGIBLE

_WIDEST_SPREAD = 1e10
"""Beside an eigenvalue this many times larger, rounding leaves too little of another one to place it."""
_STABLE_KEPT = 4
"""So many stable roots are kept besides the unstable and the very slow ones."""
_FEWEST_ALIKE = 3
"""It takes this many species for a symmetry among them to make an exponent multiple."""
_SLOW, _STIFF = 1e-6, 1e7
"""Relative to the rate that matters, a root below the first is very slow, and an entry above the second very fast."""
_RESOLVED = 1.2
"""The time step resolves a root if their product is below this in modulus."""
_CONFIRMING = 0.01
"""Newton's method confirms a rough root if it moves it by less than this fraction."""


@dataclass(frozen=True)
class Exponents:
    values: Complexes
    """Every exponent with a positive real part and the next few, rightmost first, with both members of a pair."""
    modes: Integers
    """The strongest mode of each eigenfunction."""
    complete: bool = True
    """Whether the count of the unstable ones can be trusted."""


def floquet_exponents(
    monodromy: DeflatedMonodromy, modes: Integers, work: Work, strengths: Callable[[Complexes], Floats] | None = None
) -> Exponents:
    """The logarithms of the multipliers. That of a negative multiplier has the imaginary part π exactly.

    Unless the unknowns are the `modes` themselves, `strengths` tells how much of each there is in some histories.
    """
    operator = monodromy.operator
    # An odd number of periods keeps the multiplier −1 apart from +1.
    periods = 1 if operator.depth <= 4 * operator.steps else operator.depth // operator.steps | 1
    values, vectors, complete = _logarithms(monodromy, periods, modes, work)
    if strengths:
        return paired_exponents(values, strongest_of(modes, strengths(vectors)), complete)
    return _with_conjugates(values, vectors, modes, complete)


def characteristic_roots(
    jacobians: DelayJacobians,
    modes: Integers,
    neutral: Sequence[Floats],
    rate: float,
    work: Work,
    drifts: Sequence[Floats] = (),
) -> Exponents:
    """The roots of det Δ(λ) = 0 for constant coefficients, without the zero roots of the `neutral` vectors.

    With a delay they are found from the solution operator, whose step resolves |λ| ≤ `rate`, and are then polished.
    The first neutral solutions may gain their `drifts` in each unit of time.
    """
    size, longest = jacobians.matrices[0].shape[1], jacobians.delays.longest
    if longest <= 0:
        return _undelayed_roots(sum(jacobians.matrices, np.zeros(1))[0], modes, neutral, rate)
    rate = rate or 1 / longest
    step = longest / math.ceil(longest * rate) if longest * rate > 0.25 else 0.25 / rate
    end_if_too_large(1, size, jacobians.delays.memory / step)
    at_stages = jacobians._replace(matrices=[matrix.repeat(STAGES, axis=0) for matrix in jacobians.matrices])
    operator = PeriodMap.evenly(at_stages, step, work)
    pasts = [np.tile(vector, operator.dimension // size) for vector in neutral]
    for past, drift in zip(pasts, drifts, strict=False):
        past += np.outer(step * operator.history_steps(), drift).ravel()
    monodromy = DeflatedMonodromy(operator, {0: pasts})
    logarithms, histories, complete = _logarithms(monodromy, math.ceil(max(longest, 10 / rate) / step) | 1, modes, work)

    matrix, rough, vectors = jacobians.characteristic_matrix(), logarithms / step, histories[:, -size:]
    with np.errstate(all="ignore"):
        roots = np.array([matrix.polish_pair(root, vector) for root, vector in zip(rough, vectors, strict=True)])
    roots = np.where(rough.imag == 0, roots.real, roots)
    # In a cluster Newton's method may stray, and the rough root stands. One too fast for the step needs confirming.
    confirmed = np.abs(roots - rough) <= _CONFIRMING * np.abs(rough)
    kept = confirmed | (np.abs(logarithms) < _RESOLVED) | (rough.real > 0)
    return _with_conjugates(np.where(confirmed, roots, rough)[kept], vectors[kept], modes, complete)


def _with_conjugates(values: Complexes, vectors: Complexes, modes: Integers, complete: bool) -> Exponents:
    strengths = (np.abs(vectors.reshape(len(values), vectors.shape[1] // len(modes), len(modes))) ** 2).sum(axis=1)
    return paired_exponents(values, strongest_of(modes, strengths), complete)


def paired_exponents(values: Complexes, strongest: Integers, complete: bool) -> Exponents:
    """The exponents, given one member of each pair with its mode. That of a negative multiplier has no partner."""
    paired = (values.imag != 0) & (values.imag != np.pi)
    values, strongest = np.append(values, values[paired].conj()), np.append(strongest, strongest[paired])
    order = np.lexsort((-values.imag, -values.real))
    return Exponents(values[order], strongest[order], complete)


def _logarithms(
    monodromy: DeflatedMonodromy, periods: int, modes: Integers, work: Work
) -> tuple[Complexes, Complexes, bool]:
    """log μ for one multiplier of each pair, the eigenvectors, and whether they are complete.

    Arnoldi's method is applied to several periods at once, which spreads the multipliers that crowd near the circle.
    The eigenvector then tells which root of μ^periods is meant.
    """
    may_repeat = monodromy.operator.size >= _FEWEST_ALIKE * len(modes)
    pairs = dominant_eigenpairs(lambda history: monodromy(history, periods), monodromy.bases[0], work, may_repeat)
    largest = float(np.abs(pairs.values).max(initial=0))
    if largest > _WIDEST_SPREAD and periods > 1:
        return _logarithms(monodromy, int(periods * 12 / math.log(largest)) | 1, modes, work)
    kept = (pairs.values.imag >= 0) & (np.abs(pairs.values) >= NEGLIGIBLE * max(largest, 1))
    values, vectors = pairs.values[kept], pairs.vectors[kept]
    angles = np.abs(np.angle(values))
    for i, vector in enumerate(vectors if periods > 1 else []):
        rough = np.angle(np.vdot(vector, monodromy(vector.real) + 1j * monodromy(vector.imag)))
        turns = round((rough * periods - angles[i]) / (2 * np.pi))
        angle = (angles[i] + 2 * np.pi * turns) / periods
        angles[i] = np.pi if abs(abs(angle) - np.pi) < NEGLIGIBLE else abs(angle)
        vectors[i] = vector.conj() if angle < 0 else vector
    is_clear = largest <= _WIDEST_SPREAD or monodromy.operator.dimension == len(monodromy.bases[0]) + 1
    return np.log(np.abs(values)) / periods + 1j * angles, vectors, pairs.converged and is_clear


def _undelayed_roots(matrix: Floats, modes: Integers, neutral: Sequence[Floats], rate: float) -> Exponents:
    """The rightmost eigenvalues of a matrix modulo its `neutral` vectors.

    Rounding in the rows of a very fast species would swamp the roots that matter. They are then found from the
    resolvent at a point to the right of them all, of which they give the large eigenvalues.
    """
    rest = np.linalg.qr(np.reshape(neutral, (-1, len(matrix))).T, mode="complete")[0][:, len(neutral) :]
    sizes = np.abs(matrix).max(axis=1)
    if 0 < _STIFF * rate < sizes.max():
        shift, scales = 3 * rate, 1 / (sizes + rate)[:, None]
        resolvent = np.linalg.solve(scales * (matrix - shift * np.eye(len(matrix))), scales * rest)
        inverses, vectors = np.linalg.eig(rest.T @ resolvent)
        kept = np.abs(inverses) * shift > 1 / _WIDEST_SPREAD
        roots, vectors = shift + 1 / inverses[kept], vectors[:, kept]
    else:
        roots, vectors = np.linalg.eig(rest.T @ matrix @ rest)
    order = np.argsort(-roots.real)[: int((roots.real >= -_SLOW * rate).sum()) + _STABLE_KEPT]
    order = order[roots[order].imag >= 0]
    return _with_conjugates(roots[order] + 0j, (rest @ vectors[:, order]).T + 0j, modes, True)
