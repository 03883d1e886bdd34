"""How well a mesh resolves an orbit, and which mesh it needs.

On an interval of the width h, a polynomial of the degree s is wrong by a constant times h^(s+1)·y^(s+1). That
derivative is read from the jumps of y^(s) between neighbours. The new mesh spreads this error evenly. It is also fine
enough for two things on which the multipliers depend: the direction of the orbit where it is slow, as beside a saddle,
and the growth of perturbations where it repels, as along a canard.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.discretisation.piecewise.mesh import PhaseMesh, radau_rule
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.numerics.tolerances import ROUNDING, TINY

_FEWEST_INTERVALS = 8
"""No interval is wider than if there were so many."""
_LEAST_AMPLITUDE = 1e-3
"""A species that hardly varies is resolved only relative to this fraction of the largest amplitude."""
_MOST_MERGED, _MOST_SPLIT = 2.0, 4.0
"""An estimate holds only for meshes like the present one, so a width changes by at most these factors at a time."""
_GRADING = 0.5
"""Widths differ by at most this fraction of the distance between them, which leaves room for a front to move."""
_STEEPER = 12.0
"""The slope of the error of a polynomial is about this many times that error over the width of its interval."""
_NEARLY_SYMMETRIC = 0.1
"""A mesh whose halves agree to this fraction of its widths is made to repeat, so that it breaks no symmetry."""


@cache
def _error_constant(degree: int) -> float:
    """The error on an interval of width 1, for each unit by which the leading coefficient grows along it."""
    nodes = radau_rule(degree).nodes[1:]
    return float(np.abs(Polynomial.fromroots(nodes).integ()(nodes)).max())


def interval_errors(orbit: PiecewiseVector) -> Floats:
    """The errors [interval, species], as root mean squares over space."""
    mesh, degree = orbit.mesh, orbit.mesh.degree
    widths, later = mesh.widths[:, None], np.arange(1 - mesh.intervals, 1)
    leading = mesh.rule.to_powers[-1, 1:] @ mesh.rises(orbit.values) / widths**degree
    jumps = ((leading[later] - leading) * 2 / (widths[later] + widths)).reshape(-1, *orbit.values.shape[1:])
    at_ends = np.sqrt(jumps**2 @ orbit.space.weights)
    errors = _error_constant(degree) * widths ** (degree + 1) * (at_ends + at_ends[later + mesh.intervals - 2]) / 2
    return np.asarray(np.maximum(errors - ROUNDING * max(1.0, np.abs(orbit.values).max()), 0))


def relative_errors(orbit: PiecewiseVector, errors: Floats, logarithmic: NDArray[np.bool_]) -> Floats:
    """The error of each interval relative to the amplitude, in the species where that is largest.

    An error in a logarithm is a relative error in the species, so a large amplitude does not excuse it.
    """
    amplitudes = orbit.amplitudes
    sizes = np.maximum(
        np.where(logarithmic, np.minimum(amplitudes, 1), amplitudes), _LEAST_AMPLITUDE * amplitudes.max()
    )
    return np.asarray((errors / (sizes + TINY)).max(axis=1))


def direction_errors(orbit: PiecewiseVector, errors: Floats) -> Floats:
    """The error of the velocity in each interval, relative to the velocity there."""
    speeds = np.sqrt((orbit.velocity**2 @ orbit.space.weights).sum(axis=1)).reshape(orbit.mesh.intervals, -1)
    return np.asarray(_STEEPER * errors.max(axis=1) / (orbit.mesh.widths * speeds.mean(axis=1) + TINY))


def graded(mesh: PhaseMesh, wanted: Floats) -> Floats:
    """Into how many intervals each is to be divided, if at least so many are `wanted` and the widths change gently."""
    widths = np.minimum(mesh.widths / np.clip(wanted, 1 / _MOST_MERGED, _MOST_SPLIT), 1 / _FEWEST_INTERVALS)
    middles = mesh.edges[1:] - mesh.widths / 2
    reach, twice = _GRADING * np.concatenate([middles, middles + 1]), np.concatenate([widths, widths])
    from_before = (np.minimum.accumulate(twice - reach) + reach)[mesh.intervals :]
    from_after = (np.minimum.accumulate((twice + reach)[::-1])[::-1] - reach)[: mesh.intervals]
    return np.asarray(mesh.widths / np.minimum(from_before, from_after))


def equidistributed(mesh: PhaseMesh, counts: Floats, intervals: int) -> PhaseMesh:
    """The mesh with this even number of intervals, of which those of `mesh` get shares in proportion to `counts`."""
    reached = np.append(0, counts.cumsum())
    edges = np.interp(np.arange(intervals + 1) * (reached[-1] / intervals), reached, mesh.edges)
    half, edges[-1] = intervals // 2, 1.0
    first, second = edges[:half], edges[half:-1] - 0.5
    if (np.abs(first - second) < _NEARLY_SYMMETRIC * (edges[1 : half + 1] - first)).all():
        shared = np.append(0.0, (first + second)[1:] / 2)
        edges = np.concatenate([shared, shared + 0.5, [1.0]])
    return PhaseMesh(edges, mesh.degree)


def even_above(count: float) -> int:
    return 2 * math.ceil(count / 2)
