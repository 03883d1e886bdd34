"""The piece of a branch between two solutions, on which further solutions and events are located."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Generic

from scipy.optimize import brentq

from hopfscope.continuation.problem import ContinuationProblem, Node, V

VERTICAL_SLOPE = 1e-9
"""If the parameter's part of a tangent is below this, its sign may be due to rounding."""
_ROUGHEST_SLOPE = 1e-7
"""However large the error of a solution is, a slope above this is taken at its word in the search for a turn."""
_NARROWEST_GAP = 5e-4
"""An imperfect bifurcation is not told from a perfect one if its gap is below this, or below what truncation opens."""
_STRAIGHT = 0.97
"""On a smooth piece as short as that gap, the cosine between the chord and either tangent is above this."""
_MOST_EVALUATIONS = 80
"""Brent's method stops after this many steps, which is more than bisection alone would need to reach rounding."""
SAME_DIRECTION = 0.5
"""A tangent whose cosine with the expected direction is below this belongs to another branch."""


class Segment(Generic[V]):
    """A place on the segment is a number from 0 at `first` to 1 at `last`.

    It is the parameter of the cubic Hermite curve through the two solutions, which predicts those between them.
    """

    def __init__(self, problem: ContinuationProblem[V], first: Node[V], last: Node[V]) -> None:
        self.problem, self.first, self.last = problem, first, last
        self._start = first.state.represented_like(last.state)
        self._chord = last.state - self._start
        self.length = self._chord.norm
        self._bends = [(self._chord - node.tangent * self.length) * -1.0 for node in (first, last)]
        self._nodes = {0.0: first, 1.0: last}
        self._interpolated: set[float] = set()

    def node(self, place: float) -> Node[V]:
        """The solution in the hyperplane that is orthogonal to the curve at this place."""
        if place not in self._nodes:
            self._nodes[place] = self._solve(place)
        return self._nodes[place]

    def zero(self, function: Callable[[float], float], low: float = 0.0, high: float = 1.0) -> float:
        """Locate an event: the place between `low` and `high` at which a test function of the place changes sign.

        If the signs at the two ends do not differ, the result is the end at which the function is nearer to 0.
        """
        at_low, at_high = function(low), function(high)
        if at_low * at_high >= 0:
            return low if abs(at_low) < abs(at_high) else high
        precision = self.problem.event_precision(self.last.state)
        negligible = precision * min(abs(at_low), abs(at_high), 1.0)

        def snapped(place: float) -> float:
            value = function(place)
            return value if abs(value) > negligible else 0.0

        return float(brentq(snapped, low, high, xtol=precision * (high - low), maxiter=_MOST_EVALUATIONS, disp=False))

    def slope(self, place: float) -> float:
        """The derivative of the fraction by arclength, which is the test function for a fold."""
        return self.node(place).tangent.fraction

    @property
    def slope_noise(self) -> float:
        """A smaller slope may be due to rounding, or to the error of a mesh, as it is in a canard explosion."""
        return max(VERTICAL_SLOPE, min(max(self.first.error, self.last.error), _ROUGHEST_SLOPE))

    @cached_property
    def turn(self) -> float | None:
        """The place at which the parameter turns back, if the tangents at the two ends show that it does."""
        first, last = self.slope(0.0), self.slope(1.0)
        if first * last >= 0 or max(abs(first), abs(last)) < self.slope_noise:
            return None
        return self.zero(self.slope)

    def passes(self, turns: Sequence[float] = ()) -> list[tuple[float, Node[V]]]:
        """Each passage through a mark strictly between the two ends, as its place and the solution exactly there.

        `turns` are places at which the parameter may turn back, besides the one that the tangents at the ends show.
        """
        found = [
            self._passage(mark, low, high)
            for low, high in pairwise(sorted({0.0, self.turn or 0.0, *turns, 1.0}))
            for mark in self.problem.marks
            if (self.node(low).state.fraction - mark) * (self.node(high).state.fraction - mark) < 0
        ]
        return sorted(found, key=lambda passage: passage[0])

    def around(self, place: float) -> tuple[float, float]:
        """Two places on either side of this one, at which Newton's method is regular even if it is a branch point."""
        width = min(max(_NARROWEST_GAP, 3 * math.sqrt(self.last.error)) / self.length, 0.1)
        return max(place - width, 0.0), min(place + width, 1.0)

    def tangent_through(self, place: float) -> V:
        """The tangent as the solutions on both sides show it. At a branch point the computed one is mostly rounding."""
        before, after = (self.node(side).tangent for side in self.around(place))
        return (before.represented_like(self.node(place).state) + after).unit()

    def is_smooth_at(self, place: float) -> bool:
        """Whether solutions are found close to this place on both sides, and lie on one smooth curve."""
        places = self.around(place)
        before, after = (self.node(side) for side in places)
        chord = (after.state - before.state).unit()
        is_straight = min(chord.dot(before.tangent), chord.dot(after.tangent)) > _STRAIGHT
        return is_straight and self._interpolated.isdisjoint(places)

    def _curve(self, place: float) -> V:
        bend = self._bends[0] * (1 - place) - self._bends[1] * place
        return self._start + self._chord * place + bend * (place * (1 - place))

    def _direction(self, place: float) -> V:
        return (
            self._chord + self._bends[0] * ((1 - place) * (1 - 3 * place)) + self._bends[1] * (place * (3 * place - 2))
        ).unit()

    def _correct(self, guess: V, place: float) -> Node[V] | None:
        """The corrected solution, unless it is on another branch that crosses this one."""
        direction = self._direction(place)
        node = self.problem.correct(guess, direction)
        return None if node is None or node.tangent.dot(direction) < SAME_DIRECTION else node

    def _solve(self, place: float) -> Node[V]:
        """Predict by the curve, less its errors at the two nearest known solutions, and correct."""
        below, above = max(p for p in self._nodes if p < place), min(p for p in self._nodes if p > place)
        weight = (place - below) / (above - below)
        misses = [self._curve(p) - self._nodes[p].state for p in (below, above)]
        guess = self._curve(place) - misses[0] * (1 - weight) - misses[1] * weight
        if node := self._correct(guess, place):
            return node
        # Within rounding of a branch point Newton's method is singular, and the neighbours are a better guide.
        self._interpolated.add(place)
        near = self._nodes[below if weight < 0.5 else above]
        error = max(near.error, 4 * (above - place) * (place - below) * self.length**2)
        return replace(near, state=guess, tangent=self._direction(place), error=error)

    def _passage(self, mark: float, low: float, high: float) -> tuple[float, Node[V]]:
        place = self.zero(lambda place: self.node(place).state.fraction - mark, low, high)
        near = self.node(place)
        node = self.problem.at_fraction(near.state, mark)
        if node is None or (node.state - near.state).norm > 0.1 * self.length:
            # This happens only within rounding of a fold or a bifurcation, where the parameter is all but at the mark.
            error = max(near.error, abs(near.state.fraction - mark))
            return place, replace(near, state=near.state.with_fraction(mark), error=error)
        return place, node if node.tangent.dot(near.tangent) > 0 else node.reversed()


class EndSegment(Segment[V]):
    """The piece between a solution and the bifurcation at which its branch begins (if `leaving`) or ends.

    There the curve is a parabola in the component along `amplitude`, a direction in which the bifurcation has none.
    """

    def __init__(
        self, problem: ContinuationProblem[V], node: Node[V], bifurcation: V, amplitude: V, leaving: bool
    ) -> None:
        end = replace(node, state=bifurcation.represented_like(node.state))
        super().__init__(problem, *((end, node) if leaving else (node, end)))
        self.is_leaving = leaving
        self._amplitude = amplitude if amplitude.dot(self._chord) > 0 else amplitude * -1.0
        bend = node.tangent * (amplitude.dot(self._chord) / amplitude.dot(node.tangent)) - self._chord
        self._bends = [bend * -1.0, bend] if leaving else [bend, bend * -1.0]

    def around(self, place: float) -> tuple[float, float]:
        low, high = super().around(place)
        width = 0.2 * (place if self.is_leaving else 1 - place)
        return max(low, place - width), min(high, place + width)

    def _correct(self, guess: V, place: float) -> Node[V] | None:
        # The parabola's direction is a poor guide where higher terms matter. A fixed amplitude excludes the parent.
        return self.problem.correct(guess, self._amplitude)
