"""The modes R(r)·e^(inθ) of the unit disk for one n, in the form in which they are multiplied.

A series of Bessel functions converges slowly to a function that is not flat at the rim. So these are the modes of the
Laplacian among the polynomials rⁿ·P_k^(0,n)(2r² − 1), which are orthogonal on the disk, with no flux as the natural
boundary condition. The lower ones are the Bessel modes to rounding, and a sum over all of them converges faster than
any power of their number.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_jacobi, jnp_zeros, jv, roots_legendre

from hopfscope.core.schema import Floats


class RadialModes(NamedTuple):
    """Each mode has the mean square 1, and is positive near the centre. The arrays are cached."""

    wavenumbers: Floats
    profiles: Floats
    """profiles[derivative, node, mode] are R, R′ and R″ at the nodes of the quadrature."""


@lru_cache(maxsize=32)
def radial_quadrature(nodes: int) -> tuple[Floats, Floats]:
    """The radii and the weights of Gauss's rule in r², which gives a mean over the disk."""
    places, weights = roots_legendre(nodes)
    return np.sqrt((places + 1) / 2), weights / 2


def _polynomials(order: int, count: int, r: Floats) -> Floats:
    """values[derivative, node, k] of the orthonormal polynomials."""
    k, r = np.arange(count), r[:, None]
    value, slope, bend = (eval_jacobi(np.maximum(k - i, 0), i, order + i, 2 * r**2 - 1) * (k >= i) for i in range(3))
    slope, bend = slope * (k + order + 1) * 2 * r, bend * (k + order + 1) * (k + order + 2) * 4 * r**2
    first = slope + order / r * value
    second = bend + (2 * order + 1) / r * slope + order * (order - 1) / r**2 * value
    return np.asarray(np.sqrt(2 * k + order + 1) * r**order * np.array([value, first, second]))


@lru_cache(maxsize=32)
def radial_modes(order: int, count: int, nodes: int) -> RadialModes:
    """The wave numbers are the singular values of the gradient, which keeps the low ones accurate."""
    r, weights = radial_quadrature(nodes)
    polynomials, first = _polynomials(order, count, r), int(order == 0)
    gradient = np.sqrt(weights)[:, None] * np.array([polynomials[1], order / r[:, None] * polynomials[0]])
    _, singular, vectors = np.linalg.svd(np.concatenate(gradient)[:, first:], full_matrices=False)
    # The constant mode is kept out of the decomposition, so that it is exact.
    profiles = np.concatenate([polynomials[..., :first], polynomials[..., first:] @ vectors[::-1].T], axis=-1)
    return RadialModes(np.append([0.0] * first, singular[::-1]), profiles * np.where(profiles[0, 0] < 0, -1, 1))


@lru_cache(maxsize=32)
def radial_peak(order: int, wavenumber: float) -> float:
    """The largest modulus of the Bessel mode with this wave number and the mean square 1."""
    if not order:
        return float(1 / abs(jv(0, wavenumber)))
    largest = jv(order, jnp_zeros(order, 1)[0])
    return float(largest / abs(jv(order, wavenumber)) / np.sqrt(1 - (order / wavenumber) ** 2))
