"""A disk with no flux through its rim."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import jnp_zeros

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.planar import PlanarDomain

_HIGHEST_ORDER = 256
"""No listed mode has more nodal diameters. For more, only the first zero is needed, and Olver's expansion gives it."""
_OLVER = (0.8086165174655018, 0.07249018621, -0.05097)
"""j′(ν, 1) = ν + a·ν^(1/3) + b·ν^(−1/3) + c/ν + …, as in section 10.21 of the NIST Digital Library."""


@lru_cache(maxsize=2 * _HIGHEST_ORDER)
def _zeros(order: int, count: int) -> Floats:
    """The first zeros of J′ of this order. That of the constant mode, at 0, is among them."""
    zeros = jnp_zeros(order, count)
    return np.asarray(zeros if order else np.append(0.0, zeros[:-1]))


class Disk(PlanarDomain):
    """The disk of radius R about the origin. Its mode (n, m) has n nodal diameters and m nodal circles.

    It stands for J_n(jr/R)·e^(±inθ), where j is zero number m of J_n′, counted from 0.
    """

    size_names = ("radius",)
    latex = r"x^2 + y^2 < \left({}\right)^2, \quad \text{{no flux through the rim}}"
    caption = "disk of radius {}, no flux"
    eigenvalue_latex = r"(j'_{n,m}/R)^2"

    @staticmethod
    def pair_wavenumbers(m: Integers, n: Integers) -> tuple[Floats, ...]:
        diameters, circles = np.broadcast_arrays(m, n)
        root = np.cbrt(np.maximum(diameters, 1))
        zeros = np.array(diameters + _OLVER[0] * root + _OLVER[1] / root + _OLVER[2] / root**3 + np.pi * circles)
        for order in np.unique(diameters[diameters <= _HIGHEST_ORDER]).tolist():
            wanted = circles[diameters == order]
            zeros[diameters == order] = _zeros(order, 1 << int(wanted.max()).bit_length())[wanted]
        return (zeros,)

    def pair_multiplicity(self, m: Integers, n: Integers) -> Any:
        return 1 + (m > 0)
