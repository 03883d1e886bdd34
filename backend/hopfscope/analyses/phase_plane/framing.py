"""The window that a phase plane has by default, as window[species, end]."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.phase_plane.cycles import FoundCycle
from hopfscope.analyses.phase_plane.kinetics import VectorField
from hopfscope.analyses.phase_plane.orbits import OrbitTracer
from hopfscope.analyses.phase_plane.states import TypedState, manifold_starts
from hopfscope.core.schema import Floats
from hopfscope.models.balances import balanced_sizes
from hopfscope.runs.scales import is_absent

_BENDS, _LEAST_REACH = 3, 0.1
"""Around a state the window reaches as far as the Jacobian needs to change this many times over, but at least this
fraction of the species' size. An Arrhenius rate changes within a few degrees, however far those are from 0."""
_BESIDE_OTHERS, _MARGIN = 0.3, 0.1
"""The room beyond the outermost of several states, and beyond an orbit, as fractions of what they span."""
_NEAR_ZERO = 0.3
"""The window of a density begins at 0, unless it would begin above this fraction of its upper end."""
_EXCURSION, _EXCURSION_TURNS = 2.0, 1.0
"""It grows by at most this many of its widths on each side, to hold the first turn of the unstable manifolds."""
_CORNERS = np.array([(0.2, 0.2), (0.2, 0.8), (0.8, 0.2), (0.8, 0.8)])
"""Without saddles and cycles, the orbits from these fractions of it take their place."""


def plane_sizes(field: VectorField, states: Sequence[TypedState]) -> Floats:
    """The largest steady value of each species, or where that says little, the size at which its terms balance."""
    problem = field.problem
    levels = np.abs([np.zeros(2), *(state.point for state in states)]).max(axis=0)
    known = np.where(problem.densities & ~is_absent(levels), levels, 0)
    return known if known.all() else np.maximum(levels, balanced_sizes(problem.model, problem.values, known=known))


def _reach(field: VectorField, state: TypedState, sizes: Floats) -> Floats:
    terms, bends = field.bending(state.point)
    with np.errstate(all="ignore"):
        lengths = np.fmax.reduce(np.where(bends > 0, terms / bends, np.nan), axis=0)
    return np.fmin(np.maximum(_BENDS * lengths, _LEAST_REACH * sizes), sizes)


def widened(window: Floats, points: Floats, densities: NDArray[np.bool_]) -> Floats:
    """The window with room for those of the points[k, species] that lie outside it."""
    low, high = np.minimum(window[:, 0], points.min(axis=0)), np.maximum(window[:, 1], points.max(axis=0))
    margin = _MARGIN * (high - low)
    floor = np.where(densities & (low >= 0), 0, -np.inf)
    low = np.where(low < window[:, 0], np.maximum(low - margin, floor), low)
    return np.column_stack([low, np.where(high > window[:, 1], high + margin, high)])


def default_window(tracer: OrbitTracer, states: Sequence[TypedState], cycles: Sequence[FoundCycle]) -> Floats:
    """It holds the states with their surroundings, the cycles, and the detours that an excitable system makes."""
    field, sizes, densities = tracer.field, tracer.sizes, tracer.field.problem.densities
    if not states:
        return np.column_stack([np.where(densities, 0, -2 * sizes), 2 * sizes])
    points = np.array([state.point for state in states])
    reach = np.max([_reach(field, state, sizes) for state in states], axis=0)
    if len(states) > 1:
        spans = np.ptp(points, axis=0)
        reach = np.where(is_absent(spans / sizes), reach, np.maximum(_BESIDE_OTHERS * spans, _LEAST_REACH * reach))
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    for cycle in cycles:
        own = cycle.orbit.points
        room = 2 * _MARGIN * np.ptp(own, axis=0)
        low, high = np.minimum(low, own.min(axis=0) - room), np.maximum(high, own.max(axis=0) + room)
    window = np.column_stack([np.where(densities & (points.min(axis=0) >= 0), np.maximum(low, 0), low), high])
    floor = np.where(densities, 0, -np.inf)
    starts = [start for state in states for way, start in manifold_starts(state, sizes, floor) if way > 0]
    if not (starts or cycles):
        starts = list(window[:, 0] + np.ptp(window, axis=1) * _CORNERS)
    window = _with_detours(tracer, window, starts)
    window[densities & (window[:, 0] > 0) & (window[:, 0] < _NEAR_ZERO * window[:, 1]), 0] = 0
    return window


def _with_detours(tracer: OrbitTracer, window: Floats, starts: Sequence[Floats]) -> Floats:
    spans, seen = np.ptp(window, axis=1), [window.T]
    for start in starts:
        orbit = tracer.follow(start, 1, lambda history, first, turns: "cycle" if turns > _EXCURSION_TURNS else None)
        if orbit.fate in ("state", "cycle"):
            seen.append(orbit.points.clip(window[:, 0] - _EXCURSION * spans, window[:, 1] + _EXCURSION * spans))
    return widened(window, np.concatenate(seen), tracer.field.problem.densities)
