"""Whole curves of solutions of a defining system, as polylines."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.arclength import SAME_SOLUTION, ContinuationOptions, CurveEnd, continue_curve, lies_between
from hopfscope.critical.constraints import ConstraintKind
from hopfscope.critical.defining_system import DefiningSystem, correct_point
from hopfscope.critical.obstacles import detour
from hopfscope.numerics.tolerances import ACCURACY

STANDING = 1e-11
"""A parameter that moves by less than this fraction of its range stands still, but for rounding."""
FAINT_DENSITY = 1e-5
"""A density that has fallen below this fraction of its earlier size is dying out."""
SINGULAR_BORDER = 1e-5
"""Where the equations are singular on the border, the points within this distance of it may be rounding errors."""
_CREEPING = 1e-6
"""A curve only creeps toward a singular border, so no further steps are begun within this distance of one."""
_MOST_VERTICES, _MOST_VERTICES_PER_CALL, _MOST_DETOURS = 8_000, 256, 100
"""These end a curve that would otherwise wander for ever, and bound the work that a detour throws away."""
_NEAR_A_POLE, _AT_A_POLE, _POLE_GROWTH = 1e-4, 1e-7, 10.0
"""A state runs off to infinity if it grows tenfold in the last 1e-4 of the range. It is kept up to the last 1e-7."""
_FALLS_ALIKE = 0.3
"""Unknowns vanish together if their logarithms fall at least this fraction as fast as the fastest."""
_LOW_FREQUENCY, _NEARLY_AT_REST = 2e-2, 2e-5
"""A Hopf curve is at its end below this fraction of its highest ω, if ω² would vanish within that distance."""


@dataclass(frozen=True, eq=False)
class SolutionCurve:
    system: DefiningSystem
    points: Floats
    ends: tuple[CurveEnd, CurveEnd]
    """Why it stops at its first point and at its last."""

    def holds(self, point: Floats) -> bool:
        """Whether the solution `point` lies on this curve."""
        weights = self.system.weights(point)
        distances = np.linalg.norm((self.points - point) * weights, axis=1)
        lengths = np.linalg.norm(np.diff(self.points, axis=0) * weights, axis=1)
        # Each arc lies well within this ellipse, whose foci are its ends.
        near = np.flatnonzero(distances[:-1] + distances[1:] < 1.2 * lengths + 10 * SAME_SOLUTION)
        return bool(distances.min() < SAME_SOLUTION) or any(
            lies_between(self.system, point.copy(), self.points[i], self.points[i + 1]) for i in near
        )

    def nearest(self, point: Floats) -> int:
        """The index of the vertex that is nearest to `point`."""
        return int(np.argmin(np.abs((self.points - point) * self.system.weights(point)).max(axis=1)))

    def short_of(self, other: "SolutionCurve", point: Floats) -> "SolutionCurve":
        """The part around `point` that `other` does not cover. A corner may stop one curve and let the other pass."""
        middle = other.points[len(other.points) // 2]
        if not any(end.is_failure for end in other.ends) or not self.holds(middle):
            return self
        start = self.nearest(point)
        joint = min(other.points[[0, -1]], key=lambda end: abs(self.nearest(end) - start))
        cut = self.nearest(joint)
        if self.nearest(middle) > start:
            points, ends = [self.points[: max(cut, 1)], joint], (self.ends[0], CurveEnd.STALLED)
        else:
            points, ends = [joint, self.points[min(cut + 1, len(self.points) - 1) :]], (CurveEnd.STALLED, self.ends[1])
        return SolutionCurve(self.system, np.vstack(points), ends)

    def trimmed(self, is_sound: NDArray[np.bool_], start: int) -> "SolutionCurve":
        """The curve cut short, toward each end that is a failure, at the first unsound vertex from `start`.

        Where a curve runs into a singularity, its last stretch consists of rounding errors.
        """
        unsound = np.flatnonzero(~is_sound)
        first = unsound[unsound < start].max(initial=-1) + 1 if self.ends[0].is_failure else 0
        last = unsound[unsound > start].min(initial=len(is_sound)) if self.ends[1].is_failure else len(is_sound)
        return replace(self, points=self.points[first:last]) if last - first > 1 else self

    def vanishing(self, end: int) -> NDArray[np.bool_]:
        """Which unknowns tend to zero at the first (0) or the last (−1) point, if that end is `VANISHED`."""
        last, before = np.where(self.system.positive, self._last_step(end), 1)
        falls = np.log(before / last)
        return self.system.positive & (falls >= _FALLS_ALIKE * falls.max())

    def limit_point(self, end: int) -> Floats:
        """The point just beyond such an end at which those unknowns are exactly zero, by linear extrapolation."""
        (last, before), vanishing = self._last_step(end), self.vanishing(end)
        first = np.argmax(vanishing)
        return np.where(vanishing, 0, last + (last - before) * last[first] / (before[first] - last[first]))

    def _last_step(self, end: int) -> Floats:
        return self.points[[-1, -2] if end else [0, 1]]


def _margins(options: ContinuationOptions, point: Floats) -> Floats:
    """How far each free parameter is from the nearer end of its range."""
    parameters = point[: len(options.low)]
    return np.minimum(parameters - options.low, options.high - parameters)


def _last_before_infinity(system: DefiningSystem, points: Floats) -> int | None:
    """If a species grows like a pole at the end of the curve, the last vertex that rounding has spared."""
    left = np.abs(points[:, : system.free] - points[-1, : system.free]).max(axis=1)
    sizes = np.abs(points[:, system.free : system.free + system.species]) + system.sizes
    near, nearest = (int(np.flatnonzero(left > gap).max(initial=-1)) + 1 for gap in (_NEAR_A_POLE, _AT_A_POLE))
    return max(nearest, 1) if (sizes[-1] > _POLE_GROWTH * sizes[near]).any() else None


def _last_before_extinction(system: DefiningSystem, points: Floats, has_failed: bool) -> int | None:
    """If rounding takes over as a density dies out, as it does in 1 − exp(−u), the last vertex before that."""
    densities = points[:, system.positive]
    last = int(np.flatnonzero((densities > FAINT_DENSITY * densities.max(axis=0)).all(axis=1)).max(initial=-1)) + 1
    steps = np.diff(points[last:, 0])
    is_erratic = has_failed or min(steps.max(initial=0), -steps.min(initial=0)) > STANDING
    return last if 0 < last < len(points) and is_erratic and np.abs(steps).sum() < _NEAR_A_POLE else None


def _last_before_turning_back(system: DefiningSystem, points: Floats) -> int | None:
    """If a Hopf curve has come to ω = 0 and rounding has turned it back, the last vertex that is clear of that.

    Dividing out the zero roots of laws cancels so many digits that the steps may never reach the end.
    """
    if system.is_unconstrained or system.kind != ConstraintKind.HOPF or not system.has_zero_roots:
        return None
    squares = points[:, system.free + system.species] ** 2
    falls, moves = -np.diff(squares), np.abs(np.diff(points[:, : system.free], axis=0)).max(axis=1)
    is_slow = squares < _LOW_FREQUENCY**2 * np.maximum.accumulate(squares)
    near = np.flatnonzero(is_slow[1:] & (moves * squares[1:] < _NEARLY_AT_REST * falls))
    return int(near[0]) + 1 if len(near) and (falls[near[0] :] < 0).any() else None


def _with_true_end(
    system: DefiningSystem, options: ContinuationOptions, points: Floats, end: CurveEnd
) -> tuple[Floats, CurveEnd]:
    """The vertices and the reason for their end, where the steps have stopped at a pole, an extinction or a border."""
    if end == CurveEnd.CLOSED:
        return points, end
    if (last := _last_before_infinity(system, points)) is not None:
        return points[: last + 1], CurveEnd.UNBOUNDED
    began_inside = _margins(options, points[0]) > _CREEPING
    # At the border the equations themselves may be singular, which the caller tells from the erratic points.
    is_inside = _margins(options, points[-1])[began_inside].min(initial=np.inf) > SINGULAR_BORDER
    may_die_out = system.is_unconstrained and is_inside and (end.is_failure or end == CurveEnd.VANISHED)
    if may_die_out and (last := _last_before_extinction(system, points, end.is_failure)) is not None:
        points, end = points[: last + 1], CurveEnd.VANISHED
    has_died_out = system.is_unconstrained and end == CurveEnd.VANISHED
    is_at_border = (_margins(options, points[-1]) < ACCURACY)[began_inside | has_died_out].any()
    return points, CurveEnd.BORDER if is_at_border else end


def _one_way(
    system: DefiningSystem, options: ContinuationOptions, origin: Floats, tangent: Floats, step: float, work: Work
) -> tuple[Floats, CurveEnd]:
    """The vertices from `origin` in the direction of `tangent`, and why they end."""
    points, end, detours = origin[None], CurveEnd.UNFINISHED, 0
    began_inside = _margins(options, origin) > _CREEPING
    while end == CurveEnd.UNFINISHED and len(points) < _MOST_VERTICES and detours <= _MOST_DETOURS:
        if not (_margins(options, points[-1])[began_inside] > _CREEPING).all():
            break
        work.check()
        vertices = np.tile(points[-1], (min(system.points_per_call, _MOST_VERTICES_PER_CALL), 1))
        count, end, tangent, step = continue_curve(system, options, origin, tangent, step, vertices)
        points = np.concatenate([points, vertices[1:count]])
        if (last := _last_before_turning_back(system, points)) is not None:
            return points[: last + 1], CurveEnd.VANISHED
        if (
            system.is_unconstrained
            and (better := detour(system, options, points, len(points) - count, end)) is not None
        ):
            points, end, tangent, detours = better, CurveEnd.UNFINISHED, better[-1] - better[-2], detours + 1
            step = float(np.linalg.norm(tangent * system.weights(points[-1])))
    return _with_true_end(system, options, points, end)


def _onto_curve(system: DefiningSystem, guess: Floats) -> tuple[Floats, Floats] | None:
    """The solution nearest to `guess` and the tangent there, or None where the equations are singular."""
    point, tangent, weights = guess.copy(), np.empty(len(guess)), system.weights(guess)
    jacobian = system.linearised(guess[None])[1][0] / weights
    sizes = np.abs(jacobian).max(axis=1, keepdims=True)
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return None
    normal = np.linalg.svd(jacobian / sizes)[2][-1] * weights
    return (point, tangent) if correct_point(system, point, normal, tangent, 1.0) else None


def curve_through(
    system: DefiningSystem, options: ContinuationOptions, point: Floats, step: float, work: Work, along: int = 0
) -> SolutionCurve | None:
    """The whole curve through `point`, directed so that the unknown `along` rises there.

    It is None if the equations are singular there or no step succeeds either way.
    """
    if (start := _onto_curve(system, point)) is None:
        return None
    origin, tangent = start
    origin[: system.free] = origin[: system.free].clip(options.low, options.high)
    tangent *= -1 if tangent[along] < 0 else 1
    ahead, last = _one_way(system, options, origin, tangent, step, work)
    if last == CurveEnd.CLOSED:
        return SolutionCurve(system, ahead, (last, last))
    behind, first = _one_way(system, options, origin, -tangent, step, work)
    points = np.concatenate([behind[:0:-1], ahead])
    return SolutionCurve(system, points, (first, last)) if len(points) > 1 else None
