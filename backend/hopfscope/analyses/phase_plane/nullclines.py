"""The curves on which the rate of a species is 0."""

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator

from hopfscope.analyses.phase_plane.kinetics import VectorField
from hopfscope.core.schema import Floats
from hopfscope.numerics.tolerances import COINCIDENT

_LINES = 241
"""The sign of a rate is looked at on this many lines along each side of the window."""
_NEWTON_STEPS, _ON_THE_CURVE = 5, 1e-6
"""A vertex is moved onto the curve, to this fraction of the window. At a pole or a jump it is dropped instead."""


def _corrected(field: VectorField, species: int, fractions: Floats, window: Floats) -> tuple[Floats, Floats]:
    """Newton's method along the gradient: the points[k, species], and which of them have converged."""
    spans, moved = np.ptp(window, axis=1)[:, None], fractions.T.copy()
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            rates, slopes = field.off_the_axes(window[:, :1] + spans * moved)
            gradient = slopes[species] * spans
            steps = np.where(rates[species] == 0, 0.0, gradient * rates[species] / (gradient**2).sum(axis=0))
            moved -= steps
        is_sound = (np.hypot(*steps) < _ON_THE_CURVE) & (np.hypot(*(moved - fractions.T)) < 2 / _LINES)
    return (window[:, :1] + spans * moved).T, is_sound


def nullcline_pieces(field: VectorField, window: Floats) -> Iterator[tuple[int, Floats]]:
    """The species and the points[k, species] of each piece in the window[species, end].

    An axis on which a species stays absent is a piece of its own, and is divided out of the rate. The other pieces then
    cross it cleanly. The grid lies a little off round numbers, since that quotient is 0/0 on the axis.
    """
    fractions = np.linspace(COINCIDENT, 1 - 2 * COINCIDENT, _LINES)
    rates = field.off_the_axes(np.array(np.meshgrid(*(low + (high - low) * fractions for low, high in window))))[0]
    for species in range(2):
        if field.keeps_axis[species] and window[species, 0] <= 0 <= window[species, 1] and rates[species].any():
            yield species, np.where(np.arange(2) == species, 0.0, window.T)
        for line in contour_generator(fractions, fractions, np.ma.masked_invalid(rates[species])).lines(0.0):
            points, is_sound = _corrected(field, species, np.asarray(line), window)
            cuts = 1 + np.flatnonzero(np.diff(is_sound))
            for piece, own in zip(np.split(points, cuts), np.split(is_sound, cuts), strict=True):
                if own[0] and len(piece) > 1:
                    yield species, piece
