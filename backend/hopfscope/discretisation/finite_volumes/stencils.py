"""Differences of order 8 on a staggered grid, with even reflection at the ends.

Values live at the centres of N cells, and fluxes at their faces. Face f lies between cells f and f + 1. Reflection
makes every mode of an interval an exact eigenvector of the discrete Laplacian. The arrays called `u` are padded with
`GHOSTS` more entries at each end. Differences are taken before they are weighted, so that a constant has a derivative
of exactly 0.
"""

from enum import IntEnum

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats

STENCIL_ORDER, GHOSTS = 8, 4
EIGENVALUE_ERROR = 2.4e-4
"""On cells of width h, the eigenvalue of a mode with the wave number q is off by this times (qh)⁸ of itself."""
MIDPOINT_ERROR = 1 / 24
"""The mean of a function over a cell exceeds its value at the centre by this times h²u″."""
# These are the weights of the pairs of points at the distances ½, 1½, 2½, 3½ from a face, or 1, 2, 3, 4 from a centre.
FACE_VALUE_WEIGHTS = (1225 / 2048, -245 / 2048, 49 / 2048, -5 / 2048)
FACE_SLOPE_WEIGHTS = (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)
SLOPE_WEIGHTS = (4 / 5, -1 / 5, 4 / 105, -1 / 280)
CURVATURE_WEIGHTS = (8 / 5, -1 / 5, 8 / 315, -1 / 560)


class Stencil(IntEnum):
    """The ways in which the equations read a field: a derivative of order 0 to 2 at the centres, or 0 to 1 at faces."""

    VALUE = 0
    SLOPE = 1
    CURVATURE = 2
    FACE_VALUE = 3
    FACE_SLOPE = 4


@compiled(allocates=False)
def reflect_cells(u: Floats) -> None:
    """Fill the ghosts of values at the centres by even reflection."""
    last = len(u) - GHOSTS - 1
    for j in range(GHOSTS):
        u[GHOSTS - 1 - j] = u[GHOSTS + j]
        u[last + 1 + j] = u[last - j]


@compiled(allocates=False)
def pad_faces(values: Floats, parity: float, u: Floats) -> None:
    """Copy values at the faces to `u`, with 0 at the ends of the domain, and reflect them oddly (−1) or evenly (1)."""
    for i in range(len(values)):
        u[i + GHOSTS] = values[i]
    left, right = GHOSTS - 1, len(values) + GHOSTS - 1
    u[left] = u[right] = 0.0
    for j in range(1, GHOSTS):
        u[left - j] = parity * u[left + j]
        u[right + j] = parity * u[right - j]


@compiled(inline=True)
def _difference(u: Floats, weights: tuple[float, ...], left: int, right: int) -> float:
    """Σ weights[m]·(u[right + m] − u[left − m])."""
    a, b, c, d = weights
    inner = a * (u[right] - u[left]) + b * (u[right + 1] - u[left - 1])
    return inner + c * (u[right + 2] - u[left - 2]) + d * (u[right + 3] - u[left - 3])


@compiled(allocates=False)
def apply_stencil(stencil: int, u: Floats, scale: float, positive: bool, out: Floats) -> None:
    """Set `out` to the result of one `Stencil`. `scale` is 1 over the width of a cell.

    Where interpolation to a face would make a `positive` field negative, the two nearest cells are averaged.
    """
    if stencil == Stencil.VALUE:
        for i in range(len(out)):
            out[i] = u[i + GHOSTS]
    elif stencil == Stencil.SLOPE:
        for i in range(len(out)):
            out[i] = scale * _difference(u, SLOPE_WEIGHTS, i + 3, i + 5)
    elif stencil == Stencil.FACE_SLOPE:
        for i in range(len(out)):
            out[i] = scale * _difference(u, FACE_SLOPE_WEIGHTS, i + 4, i + 5)
    elif stencil == Stencil.CURVATURE:
        a, b, c, d = CURVATURE_WEIGHTS
        for i in range(len(out)):
            twice = 2 * u[i + 4]
            inner = a * (u[i + 5] + u[i + 3] - twice) + b * (u[i + 6] + u[i + 2] - twice)
            out[i] = scale * scale * (inner + c * (u[i + 7] + u[i + 1] - twice) + d * (u[i + 8] + u[i] - twice))
    else:
        a, b, c, d = FACE_VALUE_WEIGHTS
        floor = 0.0 if positive else -np.inf
        for i in range(len(out)):
            near = u[i + 4] + u[i + 5]
            value = a * near + b * (u[i + 3] + u[i + 6]) + c * (u[i + 2] + u[i + 7]) + d * (u[i + 1] + u[i + 8])
            out[i] = 0.5 * near if value < floor else value


@compiled(allocates=False)
def add_divergence(flux: Floats, scale: float, u: Floats, out: Floats) -> None:
    """Add the derivative of a flux at the centres, whose sum over the cells telescopes to 0. `u` is scratch space."""
    pad_faces(flux, -1.0, u)
    for i in range(len(out)):
        out[i] += scale * _difference(u, FACE_SLOPE_WEIGHTS, i + 3, i + 4)


@compiled(inline=True)
def eighth_difference(u: Floats, i: int) -> float:
    """δ⁸u at cell i. It multiplies a mode by about (qh)⁸, as the error of the stencils does."""
    outer = (u[i] + u[i + 8]) - 8 * (u[i + 1] + u[i + 7]) + 28 * (u[i + 2] + u[i + 6])
    return outer - 56 * (u[i + 3] + u[i + 5]) + 70 * u[i + 4]
