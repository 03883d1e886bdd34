"""The solution operator of a linear equation with periodic coefficients and delays, over one period."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from hopfscope.continuation.limits import end_past_limit
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DelayJacobians, TimeMesh
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.piecewise.linear import LinearCollocation
from hopfscope.discretisation.piecewise.mesh import PhaseMesh, radau_rule

STAGES = 4
"""The number of Radau points in a step, where the steps are even."""
RADAU_NODES = radau_rule(STAGES).nodes
"""The start of such a step and its Radau points, as fractions of the step."""
_KRYLOV_VECTORS = 60
"""So many histories are allowed for when the memory of Arnoldi's method is estimated."""


def radau_mesh(steps: int) -> TimeMesh:
    return TimeMesh(steps, tuple(RADAU_NODES[1:].tolist()))


def end_if_too_large(steps: int, size: int, longest_delay_in_steps: float, stages: int = STAGES) -> None:
    """End the branch if the factors of a period map and a Krylov basis of histories would pass the limit."""
    values = steps * (stages * size) ** 2 + _KRYLOV_VECTORS * stages * size * math.ceil(longest_delay_in_steps)
    end_past_limit(SOLUTION_LIMITS, "period_map_values", values)


class PeriodMap:
    """The `collocation` covers one period, or one step if the coefficients are constant.

    Given the `signs` of a matrix R with A_j(t + T/2) = R·A_j(t)·R, it covers the first half of the period only.
    A history is an array [node, unknown] over the last `depth` steps, flattened.
    """

    def __init__(self, collocation: LinearCollocation, signs: Floats | None = None) -> None:
        self._collocation, self._signs = collocation, signs
        self.size, self.depth, self._stages = collocation.size, collocation.depth, collocation.mesh.degree
        self.steps = collocation.mesh.intervals * (1 if signs is None else 2)
        self.dimension = (self._stages * self.depth + 1) * self.size

    @classmethod
    def evenly(
        cls, jacobians: DelayJacobians, step: float, work: Work, signs: Floats | None = None, mass: Floats | None = None
    ) -> Self:
        """The map of `jacobians` that are given at the Radau points of steps of this length."""
        nodes, size = jacobians.matrices[0].shape[:2]
        mesh = PhaseMesh.even(nodes // STAGES, STAGES)
        return cls(
            LinearCollocation(mesh, step * mesh.intervals, jacobians, np.ones(size) if mass is None else mass, work),
            signs,
        )

    def history_steps(self) -> Floats:
        """The time of each node of a history, in steps, if they are even. The last is 0."""
        return np.append((np.arange(-self.depth, 0)[:, None] + RADAU_NODES[:-1]).ravel(), 0.0)

    def __call__(self, history: Floats, first: int, last: int) -> Floats:
        """The history at the step `last`, from that at the step `first`."""
        if self._signs is None:
            return self._marched(history, first, last)
        half, signs = self.steps // 2, np.tile(self._signs, self.dimension // self.size)
        for begin, end in pairwise([first, *range((first // half + 1) * half, last, half), last]):
            flip = signs if begin // half % 2 else 1.0
            history = flip * self._marched(flip * history, begin, end)
        return history

    def _marched(self, history: Floats, first: int, last: int) -> Floats:
        start = self._stages * self.depth
        values = np.zeros((start + 1 + self._stages * (last - first), self.size))
        values[: start + 1] = history.reshape(-1, self.size)
        self._collocation.march(values, first)
        return values[-start - 1 :].ravel()


class DeflatedMonodromy:
    """A period map modulo solutions that are known to be neutral, whose histories are given at some steps, 0 included.

    They are projected out at each of those steps. Once in a period is not enough where the orbit repels strongly for a
    while, as a canard does, because the error along them would grow until it hid the other multipliers.
    """

    def __init__(self, operator: PeriodMap, neutral: Mapping[int, Sequence[Floats]]) -> None:
        self.operator, self._neutral = operator, neutral
        self._pieces = list(pairwise([*sorted(neutral), operator.steps]))
        self.bases = {
            step: np.linalg.qr(np.reshape(histories, (-1, operator.dimension)).T)[0].T
            for step, histories in neutral.items()
        }
        """Orthonormal rows that span the neutral histories at each of those steps."""

    def __call__(self, history: Floats, periods: int = 1) -> Floats:
        steps = self.operator.steps
        pieces = self._pieces * periods if len(self._pieces) > 1 else [(0, steps * periods)]
        for first, last in pieces:
            history, basis = self.operator(history, first, last), self.bases[last % steps]
            history = history - (basis @ history) @ basis
        return history

    def trivial(self, growth: float) -> tuple[float, float]:
        """The multiplier of the first neutral solution, and its largest relative error over any one piece.

        Every error grows with the leading exponent `growth`, and that much is not counted.
        """
        multiplier, error = 1.0, 0.0
        for first, last in self._pieces:
            computed = self.operator(self._neutral[first][0], first, last)
            exact = self._neutral[last % self.operator.steps][0]
            multiplier *= float(computed @ exact / (exact @ exact))
            size = np.linalg.norm(exact) * np.exp(growth * (last - first) / self.operator.steps)
            error = max(error, float(np.linalg.norm(computed - exact) / size))
        return multiplier, error
