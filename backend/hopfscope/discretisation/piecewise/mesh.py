"""A mesh of one period, and the continuous piecewise polynomials on it.

Time is a phase, which runs from 0 to 1. A function is given by its values[node, ...] at the Radau points of each
interval in turn. The last of them is the interval's end, which is also the start of the next, and the last node of all
is the start of the first interval.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers

ORBIT_DEGREE = 5
"""The degree of an orbit's polynomials. With an odd one, a step of any length keeps the sign of what it damps."""


class RadauRule(NamedTuple):
    """Collocation at the Radau points of the interval from 0 to 1."""

    nodes: Floats
    """The start of the interval, and then those points."""
    to_powers: Floats
    """The matrix that takes the values at the `nodes` to the coefficients of 1, x, x², …."""
    derivative: Floats
    """The matrix that takes them to the derivative at the Radau points."""
    weights: Floats
    """Those of the quadrature at the Radau points."""


@cache
def radau_rule(degree: int) -> RadauRule:
    nodes = np.concatenate([[0.0], (1 + roots_jacobi(degree - 1, 1, 0)[0]) / 2, [1.0]])
    powers, gaps = np.arange(degree + 1), nodes[:, None] - nodes + np.eye(degree + 1)
    products = gaps.prod(axis=1)
    derivative = products[:, None] / products / gaps - np.eye(degree + 1)
    derivative -= np.diag(derivative.sum(axis=1))
    weights = np.linalg.solve(nodes[1:] ** powers[:-1, None], 1 / powers[1:])
    return RadauRule(nodes, np.linalg.inv(nodes[:, None] ** powers), derivative[1:], weights)


@compiled(allocates=False)
def _locate(edges: Floats, nodes: Floats, phases: Floats, starts: Integers, weights: Floats) -> None:
    intervals, degree = len(edges) - 1, len(nodes) - 1
    for i in range(len(phases)):
        turns = math.ceil(phases[i]) - 1 if abs(phases[i]) < 1e15 else 0
        phase, low, high = phases[i] - turns, 0, intervals
        for _ in range(intervals):
            if high - low <= 1:
                break
            middle = (low + high) // 2
            low, high = (middle, high) if edges[middle] < phase else (low, middle)
        starts[i] = (turns * intervals + low) * degree - 1
        x = (phase - edges[low]) / (edges[high] - edges[low])
        for j in range(degree + 1):
            above, below = 1.0, 1.0
            for k in range(degree + 1):
                if k != j:
                    above, below = above * (x - nodes[k]), below * (nodes[j] - nodes[k])
            weights[i, j] = above / below


@compiled(allocates=False)
def _read(values: Floats, starts: Integers, weights: Floats, out: Floats) -> None:
    """The sum is formed from differences, so that a constant is read exactly."""
    for i in range(len(starts)):
        first = starts[i] % len(values)
        for k in range(values.shape[1]):
            out[i, k] = 0.0
        for j in range(1, weights.shape[1]):
            node = first + j if first + j < len(values) else first + j - len(values)
            for k in range(values.shape[1]):
                out[i, k] += weights[i, j] * (values[node, k] - values[first, k])
        for k in range(values.shape[1]):
            out[i, k] += values[first, k]


@dataclass(frozen=True, eq=False)
class PhaseMesh:
    edges: Floats
    """The ends of the intervals, from 0 to 1."""
    degree: int = ORBIT_DEGREE

    @classmethod
    def even(cls, intervals: int, degree: int = ORBIT_DEGREE) -> "PhaseMesh":
        return cls(np.arange(intervals + 1) / intervals, degree)

    @property
    def rule(self) -> RadauRule:
        return radau_rule(self.degree)

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Floats:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def phases(self) -> Floats:
        """Those of the nodes."""
        return (self.edges[1:, None] - self.widths[:, None] * (1 - self.rule.nodes[1:])).ravel()

    @cached_property
    def durations(self) -> Floats:
        """The weight of each node in a mean over the period."""
        return (self.widths[:, None] * self.rule.weights).ravel()

    def located(self, phases: Floats) -> tuple[Integers, Floats]:
        """The starts[i] and weights[i, l] with which a function at phases[i] is Σ_l weights[i, l]·y[starts[i] + l].

        The nodes are counted on through other periods, so those before the first are negative.
        """
        starts, weights = np.empty(len(phases), dtype=np.int64), np.empty((len(phases), self.degree + 1))
        _locate(self.edges, self.rule.nodes, np.require(phases, np.float64, ["C", "W"]), starts, weights)
        return starts, weights

    def interpolated(self, values: Floats, phases: Floats) -> Floats:
        """The periodic function at any phases."""
        flat = np.ascontiguousarray(values).reshape(len(values), -1)
        out = np.empty((len(phases), flat.shape[1]))
        _read(flat, *self.located(phases), out)
        return out.reshape(len(phases), *values.shape[1:])

    def rises(self, values: Floats) -> Floats:
        """How far [interval, node, unknown] a periodic function has come from the start of each interval."""
        stages = values.reshape(self.intervals, self.degree, -1)
        return np.asarray(stages - stages[self._before, -1:])

    def slopes(self, values: Floats) -> Floats:
        """Its derivative by the phase at the nodes, from the left at the end of an interval."""
        return (self.rule.derivative[:, 1:] @ self.rises(values) / self.widths[:, None, None]).reshape(values.shape)

    def slopes_at(self, values: Floats, phases: Floats) -> Floats:
        """The same at any phases."""
        starts, weights = self.located(phases)
        derivative = np.vstack([self.rule.to_powers[1], self.rule.derivative])[:, 1:]
        slopes = derivative @ self.rises(values) / self.widths[:, None, None]
        read = weights[:, None] @ slopes[(starts + 1) // self.degree % self.intervals]
        return np.asarray(read.reshape(len(phases), *values.shape[1:]))

    def split(self, counts: Integers) -> "PhaseMesh":
        """The mesh with each interval divided evenly into so many."""
        reached = np.append(0, counts.cumsum())
        if reached[-1] == self.intervals:
            return self
        return PhaseMesh(np.interp(np.arange(reached[-1] + 1), reached, self.edges), self.degree)

    def started_at(self, interval: int) -> "PhaseMesh":
        edges = np.concatenate([self.edges[interval:-1], 1 + self.edges[: interval + 1]]) - self.edges[interval]
        edges[-1] = 1.0
        return PhaseMesh(edges, self.degree)

    @cached_property
    def _before(self) -> Integers:
        return np.arange(-1, self.intervals - 1)
