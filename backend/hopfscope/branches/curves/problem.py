"""A curve of bifurcations as a problem for continuation.

The solution is eliminated: each iterate is put on the surface of solutions by the corrector of a diagram. Newton's
method is then left with two equations, the test function and the arclength, in the two coordinates of the patch there.
So no system is larger than that of a diagram, and every discretisation serves as it is.
"""

import math
from dataclasses import replace

import numpy as np

from hopfscope.branches.curves.conditions import CurveCondition
from hopfscope.branches.curves.plane import CurveVector, Patch
from hopfscope.continuation.problem import NEWTON_ITERATIONS, ContinuationProblem, Node
from hopfscope.core.schema import Complexes

_LAST_UPDATE, _LAST_UPDATE_IF_PATTERNED = 2e-3, 5e-3
"""An update below this times the swing is the last. It leaves its square, and a hundredth of it from the slopes."""
_MOST_PATCHES, _LARGEST_UPDATE = 5, 0.3
_STEEP = 1.5
"""The axes are swapped if the free parameter changes this many times faster than the other along an upright surface."""
_STANDOFF = 4e-3
"""A curve on which the equations are singular is extrapolated to from this distance, relative to the swing."""
_LONGEST, _LONGEST_LOOP = 0.25, 0.15
"""Bounds on the length of a step. The second is for a long orbit, whose excursion has little weight in the norm."""


class CurveProblem(ContinuationProblem[CurveVector]):
    """The patch `near` each vector has the corrector that is needed."""

    marks = ()

    def __init__(self, condition: CurveCondition) -> None:
        self.condition = condition

    def through(self, guess: CurveVector) -> Node[CurveVector] | None:
        """The point of the curve that is nearest to a guess, with either of its two tangents."""
        return self._newton(guess, None, NEWTON_ITERATIONS)

    def correct(
        self, guess: CurveVector, direction: CurveVector, patience: int = NEWTON_ITERATIONS
    ) -> Node[CurveVector] | None:
        return self._newton(guess, direction, min(patience, _MOST_PATCHES))

    def adapted(self, state: CurveVector) -> CurveVector:
        assert state.near
        line = state.near.line
        solution = line.adapted(state.solution.with_fraction(state.near.node.state.fraction))
        return replace(state, solution=solution.with_fraction(0.0))

    def longest_steps(self, state: CurveVector) -> tuple[float, float]:
        return 1.0, _LONGEST_LOOP if self.condition.type == "homoclinic" else _LONGEST

    def _patch_at(self, point: CurveVector) -> Patch | None:
        near = point.near
        assert near
        axis, across = near.line.axis, near.node.tangent
        if self.condition.ends_branches and abs(near.shift.fraction) > _STEEP:
            axis, across = 1 - axis, across.with_fraction(0.0).unit()
        return near.line.patch_at(point, axis, across)

    def _newton(self, guess: CurveVector, direction: CurveVector | None, patience: int) -> Node[CurveVector] | None:
        point, previous = guess, _LARGEST_UPDATE
        for iteration in range(1, patience + 1):
            assert point.near
            standoff = self.condition.is_singular * _STANDOFF * point.near.swing
            patch = self._patch_at(point + point.near.along * standoff if standoff else point)
            terms = self.condition.expansion(patch, point.angle) if patch else None
            if patch is None or terms is None or not np.isfinite(terms).all():
                return None
            base, along, aside = _with_angles(patch, terms)
            direction = direction or (along * -terms[2].real + aside * terms[1].real).unit()
            matrix = np.array([terms[1:].real, [along.dot(direction), aside.dot(direction)]])
            if not abs(np.linalg.det(matrix)) > 0:
                return None
            rights = np.array([[-terms[0].real, 0], [-(base - guess).dot(direction), 1]])
            (a, b), (da, db) = np.linalg.solve(matrix, rights).T
            update = along * a + aside * b
            point, size = base + update, (update + along * standoff).norm
            enough = _LAST_UPDATE_IF_PATTERNED if patch.node.state.is_patterned_orbit else _LAST_UPDATE
            if size <= enough * patch.swing:
                return Node(
                    point, (along * da + aside * db).unit(), patch.node.error, iteration + patch.node.iterations
                )
            if not size < previous or not math.isfinite(size):
                return None
            previous = size
        return None


def _with_angles(patch: Patch, terms: Complexes) -> list[CurveVector]:
    vectors = patch.point, patch.along, patch.aside
    return [replace(one, angle=float(term.imag), near=patch) for one, term in zip(vectors, terms, strict=True)]
