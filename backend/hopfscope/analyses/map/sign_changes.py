"""The zeros and poles of a function along a curve of a map, found on the exact curve.

Unlike a change of label, a pair of zeros may hide between two vertices, so the second differences decide where to look.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import ExactCurve, chord_lengths
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.changes import next_to

_PARTS, _DIVISIONS, _SHARP = 12, 7, 1e-7
"""A step is divided until it is this short, or its linear interpolant this good. Seven times suffice for any step."""
_SAFETY = 4.0
"""The function may bend this much more on a step than it does at the step's ends."""
_STRAIGHT = 0.05
"""Where its reciprocal bends by less than this fraction, as toward a pole at the end of a curve, it has no zero."""


@dataclass(eq=False)
class CurveSamples:
    """A function at points along a curve. It is NaN where its sign is not known."""

    system: ExactCurve
    points: Floats
    values: Floats

    def _known(self) -> tuple[Floats, Floats, Floats]:
        points, values = self.points[~np.isnan(self.values)], self.values[~np.isnan(self.values)]
        return points, values, chord_lengths(points)

    def open_steps(self) -> tuple[Floats, Floats]:
        """The ends of the steps on which a change of sign is not yet sharp, or two may be hidden."""
        points, values, lengths = self._known()
        if len(values) < 2:
            return points[:0], points[:0]
        flips, dips = values[:-1] * values[1:] < 0, _dips(values, lengths)
        least, inverse_dips = np.minimum(np.abs(values[:-1]), np.abs(values[1:])), _dips(1 / values, lengths)
        errors = lengths * np.minimum(dips / np.abs(np.diff(values)), inverse_dips / np.abs(np.diff(1 / values)))
        hides = (least < dips) & (least * inverse_dips > _STRAIGHT)
        # Beside a change of sign the function is small, or large, for that reason alone.
        hides &= ~next_to(flips) | _is_a_dip(values)
        steps = np.flatnonzero(np.where(flips, ~(errors < _SHARP), hides) & (lengths > _SHARP))
        return points[steps], points[steps + 1]

    def insert(self, starts: Floats, points: Floats, values: Floats) -> None:
        """Put points[step, part, :] after the vertex starts[step], in place of those without a sign."""
        known, old, _ = self._known()
        after = [int(np.argmax((known == start).all(axis=1))) + 1 for start in starts]
        places = np.repeat(after, points.shape[1])
        self.points = np.insert(known, places, points.reshape(len(places), -1), axis=0)
        self.values = np.insert(old, places, values)

    def changes(self) -> list[tuple[Floats, bool]]:
        """Each point at which the sign changes, and whether it does so through a pole."""
        points, values, _ = self._known()
        found = []
        for step in map(int, np.flatnonzero(values[:-1] * values[1:] < 0)):
            inner, outer = np.abs(values.take([[step, step + 1], [step - 1, step + 2]], mode="clip"))
            is_pole = bool(inner.sum() > outer.sum())
            before, after = 1 / inner if is_pole else inner
            found.append((points[step] + before / (before + after) * (points[step + 1] - points[step]), is_pole))
        return found


def _dips(values: Floats, lengths: Floats) -> Floats:
    """How far the function may stray from its chord on each step, which is unbounded if there is only one."""
    if len(lengths) < 2:
        return np.full(len(lengths), np.inf)
    bends = np.abs(2 * np.diff(np.diff(values) / lengths) / (lengths[:-1] + lengths[1:]))
    return np.asarray(_SAFETY * np.maximum(np.append(bends, 0), np.append(0, bends)) * lengths**2 / 8)


def _is_a_dip(values: Floats) -> NDArray[np.bool_]:
    """The steps next to a vertex at which the function is nearer to zero than at either neighbour, with one sign."""
    lowest = np.zeros(len(values), dtype=np.bool_)
    lowest[1:-1] = (values[:-2] / values[1:-1] > 1) & (values[2:] / values[1:-1] > 1)
    return lowest[:-1] | lowest[1:]


def refine_samples(
    curves: Sequence[CurveSamples], function: Callable[[list[Floats]], list[Floats]], work: Work
) -> None:
    """Sample further until each change of sign is sharp. `function` takes and gives one array for each curve."""
    for _ in range(_DIVISIONS):
        with np.errstate(all="ignore"):
            steps = [curve.open_steps() for curve in curves]
        if not any(len(starts) for starts, _ in steps):
            return
        inner = [curve.system.subdivided(*ends, _PARTS, work) for curve, ends in zip(curves, steps, strict=True)]
        values = function([points.reshape(-1, points.shape[-1]) for points in inner])
        for curve, (starts, _), points, own in zip(curves, steps, inner, values, strict=True):
            if len(starts):
                curve.insert(starts, points, own)
