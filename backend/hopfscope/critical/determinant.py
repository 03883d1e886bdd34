"""The reduced determinant g, whose zeros on the imaginary axis are the critical roots of a block.

For λ = σ + iω it is g = det Δ(λ) / Π_i (iω + r_i), with a rate r_i > 0 for each row. The product keeps g of moderate
size and slowly varying, however large the block is. For each permanent zero root of a conserved quantity, one of its
factors is replaced by λ, which divides that root out.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays.delay import Delays
from hopfscope.numerics.elimination import determinant
from hopfscope.numerics.scalars import reciprocal
from hopfscope.roots.assembly import apply_mass, fill

_COMPLEX_STEP = 1e-30
"""At this fraction of the rate, g(iω) is g(0) + iωg′(0) to the last bit, and no digits cancel."""
_BESIDE_ZERO_ROOTS = 1e-6
"""Dividing out a zero root cancels digits, so g is then evaluated no nearer to 0 than this fraction of the rate."""
_GERSHGORIN_MARGIN = 1.2
"""The bound on the frequency is widened by this factor, because the entries are known only at sample points."""


class Reduction(NamedTuple):
    """What turns det Δ into g."""

    rates: Floats
    zero_roots: int
    near_zero: complex
    """The λ at which `reduced` gives its limit at 0."""
    delta: Complexes
    """Work space for Δ."""
    mass: Floats
    """The diagonal of the mass matrix, with an entry for each species."""


@compiled
def near_zero(rate: float, zero_roots: int) -> complex:
    """The λ at which `reduced` gives g(0) + ig′(0)."""
    return complex(0, rate * (_BESIDE_ZERO_ROOTS if zero_roots else _COMPLEX_STEP))


@compiled
def reduction_for(matrices: Floats, rate: float, zero_roots: int, mass: Floats) -> Reduction:
    """The reduction in which r_i is about the size at which λ begins to outweigh row i of the matrices."""
    size = matrices.shape[1]
    rates = np.empty(size)
    for row in range(size):
        rates[row] = rate + abs(matrices[0, row, row])
    return Reduction(rates, zero_roots, near_zero(rate, zero_roots), np.empty((size, size), np.complex128), mass)


@compiled(allocates=False)
def scaled_determinant(delta: Complexes, omega: float, rates: Floats) -> complex:
    """det Δ / Π_i (iω + r_i). It overwrites `delta`."""
    for row in range(rates.size):
        factor = reciprocal(complex(rates[row], omega))
        for column in range(rates.size):
            delta[row, column] *= factor
    return determinant(delta)


@compiled(allocates=False)
def reduced(matrices: Floats, delays: Delays, root: complex, reduction: Reduction) -> complex:
    """Re g + i·Im g/ω at λ = `root`.

    Dividing by ω removes the real roots, at which Im g vanishes trivially. What is left is even in ω, and tends to
    g + ig′ as ω → 0.
    """
    fill(matrices, delays, root, reduction.delta)
    apply_mass(reduction.delta, reduction.mass, root)
    value = scaled_determinant(reduction.delta, root.imag, reduction.rates)
    for i in range(reduction.zero_roots):
        value *= complex(reduction.rates[i], root.imag) * reciprocal(root)
    return complex(value.real, value.imag / root.imag)


def highest_frequency(matrices: Floats) -> Floats:
    """A bound on ω at a root iω, by Gershgorin's theorem for the rows of matrices[..., term, row, column]."""
    sizes, diagonal = np.abs(matrices), np.arange(matrices.shape[-1])
    sizes[..., 0, diagonal, diagonal] = 0
    return np.asarray(_GERSHGORIN_MARGIN * sizes.sum(axis=(-3, -1)).max(axis=-1))
