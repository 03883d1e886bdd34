"""The only place where the characteristic matrix Δ(λ) = λI − Σ_j M_j·T_j(λ) is built.

T_j is the transform of the j-th delay. `assemble` builds a stack of such matrices with NumPy, and `fill` is its twin
for compiled loops. The large `Pencil` of a profile also has a twin, which builds only a band. With instant
species a diagonal mass matrix E takes the place of I, and `instant` eliminates them for the counts and the searches.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind, delay_transform


class Terms(NamedTuple):
    """One characteristic function, in the form in which compiled loops take it. Term 0 has no delay."""

    coefficients: Floats
    """The matrices M[term, row, column]; or, if `is_expanded`, the coefficients [term, 0, power of λ] of det Δ."""
    delays: Delays
    is_expanded: bool = False


class DeltaSpace(NamedTuple):
    """Work space in which Δ is built and inverted. Newton's method gets only this, as each array slows a call."""

    delta: Complexes
    slope: Complexes
    pivots: Integers


class Scratch(NamedTuple):
    """Work space for counts and searches, for matrices of one size."""

    space: DeltaSpace
    diagonal: Floats
    """The real part of the undelayed diagonal of Δ."""
    rest: Floats
    """A bound on everything else in Δ."""
    gains: Floats
    inverse: Floats
    change: Floats


def scratch_for(size: int) -> Scratch:
    delta, slope = np.empty((2, size, size), dtype=np.complex128)
    return Scratch(DeltaSpace(delta, slope, np.empty(size, dtype=np.int64)), np.empty(size), *np.empty((4, size, size)))


def contiguous(array: np.ndarray) -> Floats:
    """The array in the one layout for which the loops are compiled."""
    return np.require(array, np.float64, ["C", "W"])


def assemble(matrices: np.ndarray, delays: Delays, roots: ArrayLike) -> Complexes:
    """Δ[..., row, column] at λ = roots[...], for matrices[..., term, row, column], which may be complex."""
    return assemble_with(matrices, delays.transforms(roots), roots)


def assemble_with(
    matrices: np.ndarray, transforms: np.ndarray, roots: ArrayLike, mass: Floats | None = None
) -> Complexes:
    """The same with given transforms[..., term]. With their derivatives, and 1 for λ, it gives ∂Δ/∂λ.

    A `mass` is the diagonal of a matrix that takes the place of I.
    """
    size = matrices.shape[-1]
    delayed = transforms[..., None, :] @ matrices.reshape(*matrices.shape[:-2], size * size)
    weights = np.eye(size) if mass is None else np.diag(mass)
    return np.asarray(np.asarray(roots)[..., None, None] * weights - delayed.reshape(*delayed.shape[:-2], size, -1))


@compiled(allocates=False, inline=True)
def subtract_term(delta: Complexes, matrices: Floats, term: int, factor: complex) -> None:
    """Take factor·M_term from Δ. An entry of zero is passed over, since far to the left the factor overflows."""
    for i in range(len(delta)):
        for k in range(len(delta)):
            entry = matrices[term, i, k]
            if entry != 0:
                delta[i, k] -= complex(entry * factor.real, entry * factor.imag)


@compiled(allocates=False, inline=True)
def _set_to_multiple_of_identity(matrix: Complexes, factor: complex) -> None:
    for i in range(len(matrix)):
        for k in range(len(matrix)):
            matrix[i, k] = 0.0
        matrix[i, i] = factor


@compiled(allocates=False)
def fill(matrices: Floats, delays: Delays, root: complex, delta: Complexes) -> None:
    """Write Δ(λ) into `delta`."""
    _set_to_multiple_of_identity(delta, root)
    for j in range(len(matrices)):
        if delays.kinds[j] != DelayKind.SHAPE:
            subtract_term(delta, matrices, j, delay_transform(delays.kinds, delays.lengths, j, root)[0])


@compiled(allocates=False, inline=True)
def apply_mass(delta: Complexes, mass: Floats, root: complex) -> None:
    """Turn the λI that `fill` has written into λE. A block of several modes repeats the diagonal `mass`."""
    for first in range(len(mass)):
        if mass[first] == 0:
            for i in range(first, len(delta), len(mass)):
                delta[i, i] -= root


@compiled(allocates=False)
def fill_with_slope(matrices: Floats, delays: Delays, root: complex, delta: Complexes, slope: Complexes) -> None:
    """Write Δ(λ) into `delta`, and ∂Δ/∂λ into `slope`."""
    _set_to_multiple_of_identity(delta, root)
    _set_to_multiple_of_identity(slope, 1 + 0j)
    for j in range(len(matrices)):
        if delays.kinds[j] != DelayKind.SHAPE:
            value, derivative = delay_transform(delays.kinds, delays.lengths, j, root)
            subtract_term(delta, matrices, j, value)
            subtract_term(slope, matrices, j, derivative)
