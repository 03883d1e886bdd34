"""The steady states in the plane, and what their linearisation makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hopfscope.analyses.phase_plane.kinetics import VectorField
from hopfscope.analyses.phase_plane.schema import PlanarStability, StateType
from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.models.kinks import is_differentiable
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE
from hopfscope.runs.scales import is_absent
from hopfscope.states.choice import steady_states
from hopfscope.states.description import REPEATED_STATE, describe_states

_DOUBLE_ROOT = 1e-7
"""At a fold a state is known only to the root of the rounding error, and so is the zero of its determinant."""
_OFF_THE_SADDLE = 1e-5
"""A manifold starts this far along its eigenvector, in sizes, and so is off by the square of that."""
_SEARCH_EFFORT = 4
_SEEDS, _NEWTON_STEPS = 12, 25
"""The window is searched from this many points along each side."""


@dataclass(frozen=True)
class TypedState:
    point: Floats
    type: StateType
    stability: PlanarStability | None
    """With imaginary eigenvalues the type is `centre` and this is None, until the orbits around it have been seen."""
    eigenvalues: Complexes
    eigenvectors: Complexes


def typed_state(field: VectorField, point: Floats, is_isolated: bool = True) -> TypedState:
    """The trace and the determinant count as 0 if they are small beside the terms of which they are sums."""
    problem, slopes = field.problem, field.linearised(point)[1]
    if not (np.isfinite(slopes).all() and is_differentiable(problem.model, problem.values, point)):
        return TypedState(point, "singular", None, np.empty(0, complex), np.empty((2, 0), complex))
    terms, (roots, vectors) = field.bending(point)[0], np.linalg.eig(slopes)
    order = np.lexsort((-roots.imag, -roots.real))
    roots, vectors = roots[order].astype(complex), vectors[:, order].astype(complex)
    (a, b), (c, d) = slopes
    trace, determinant = a + d, a * d - b * c
    is_balanced = abs(trace) <= NEGLIGIBLE * (terms.trace() + np.sqrt(abs(determinant)))
    by_trace: PlanarStability | None = None if is_balanced else "stable" if trace < 0 else "unstable"
    if abs(determinant) <= _DOUBLE_ROOT * (abs(a * d) + abs(b * c)) or _vanishes(slopes, terms) or not is_isolated:
        if not is_isolated or field.has_law or ((point == 0) & field.rests_on_axis).any():
            return TypedState(point, "non-isolated", by_trace if field.has_law else None, roots, vectors)
        return TypedState(point, "degenerate", by_trace if by_trace == "unstable" else None, roots, vectors)
    if determinant < 0:
        return TypedState(point, "saddle", "unstable", roots, vectors)
    turns = trace**2 < 4 * determinant * (1 - COINCIDENT)
    return TypedState(point, "centre" if is_balanced else "focus" if turns else "node", by_trace, roots, vectors)


def _vanishes(slopes: Floats, terms: Floats) -> bool:
    """Whether each product in the determinant has a factor that is 0 but for rounding."""
    is_zero = np.abs(slopes) <= _DOUBLE_ROOT * terms
    return bool((is_zero[0, 0] or is_zero[1, 1]) and (is_zero[0, 1] or is_zero[1, 0]))


def searched_states(field: VectorField, work: Work) -> list[TypedState]:
    """Those of `equilibria`, with one for each continuum."""
    listed = describe_states(field.problem, steady_states(field.problem, work, _SEARCH_EFFORT), None, work)
    points = np.array([list(entry.state.values()) for entry in listed]).reshape(-1, 2)
    points[is_absent(points) & ~field.problem.densities] = 0
    distinct = {tuple(point): entry.isolated for point, entry in zip(points.tolist(), listed, strict=True)}
    return [typed_state(field, np.array(point), is_isolated) for point, is_isolated in distinct.items()]


def further_states(field: VectorField, known: list[TypedState], window: Floats) -> list[TypedState]:
    """The regular states in the window that are not `known`, as where a density is negative. Newton finds them."""
    low, high, spans = window[:, :1], window[:, 1:], np.ptp(window, axis=1)[:, None]
    fractions = (np.arange(_SEEDS) + 0.5) / _SEEDS
    points = low + spans * np.array(np.meshgrid(fractions, fractions)).reshape(2, -1)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            (f, g), ((a, b), (c, d)) = field.linearised(points)
            steps = np.array([d * f - b * g, a * g - c * f]) / (a * d - b * c)
            points = points - steps
        is_found = ((np.abs(steps) < NEGLIGIBLE * (spans + np.abs(points))) & (low <= points) & (points <= high)).all(0)
    seen, found = [state.point for state in known], []
    for point in np.where(np.abs(points) < NEGLIGIBLE * spans, 0.0, points).T[is_found]:
        if not any((np.abs(point - other) < REPEATED_STATE * (spans[:, 0] + np.abs(point))).all() for other in seen):
            seen.append(point)
            found.append(typed_state(field, point))
    return [state for state in found if state.type in ("node", "focus", "saddle", "centre")]


def manifold_starts(state: TypedState, sizes: Floats, floor: Floats) -> Iterator[tuple[int, Floats]]:
    """For each half of a saddle's manifolds that is not below the `floor`: the direction of time, and a point on it."""
    for way, vector in zip((1, -1), state.eigenvectors.real.T, strict=True) if state.type == "saddle" else ():
        direction = vector / np.abs(vector / sizes).max()
        direction[np.abs(direction) < NEGLIGIBLE * sizes] = 0
        direction *= np.sign(direction[np.flatnonzero(direction)[0]])
        for start in (state.point + side * _OFF_THE_SADDLE * direction for side in (1, -1)):
            if (start >= np.minimum(floor, state.point)).all():
                yield way, start
