"""A curve of critical profiles in the plane of two parameters.

The continuation core solves for its *nodes*. Between them it is a cubic, whose middle is checked against the exact
curve. A *position* is the number of a node plus a fraction of the way to the next. A *point* is a row that holds the
place, the means of the species, the position and ω. `exact(position)` gives the whole profile and its root.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import BPoly

from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import Stepper
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.numerics.tolerances import DIFFERENCE_STEP, TINY
from hopfscope.profiles.budget import Budget
from hopfscope.profiles.critical_points import CriticalProblem
from hopfscope.profiles.defining_system import CriticalVector, RootKind

POSITION = np.s_[..., -2]

_FIRST_STEP, _SHORT_STEP = 0.04, 2e-5
"""A curve that must stop at something other than the border comes as near as the second of these."""
_MISS = 10 * PROFILE_ACCURACY
"""If a cubic misses its middle by less than this, those of its halves are sixteen times better."""
_STRAIGHT, _DEEPEST = 2e-4, 5
_ON_THE_BORDER = 1e-7
_FADED, _NEARLY_FADED = 2e-3, 0.05
"""A frequency that has fallen to this fraction, or stalls below that one, ends at a Bogdanov–Takens point."""
_MOST_STEPS, _CRAWL = 600, 16
"""A curve has stalled if the second number of steps together are much shorter than its first."""
_STALLED = "A curve could not be followed beyond this point."


def _controls(first: Node[CriticalVector], last: Node[CriticalVector]) -> list[CriticalVector]:
    """The Bézier points of the cubic through two nodes along their tangents."""
    start, end = first.state.represented_like(last.state), last.state
    third = (end - start).norm / 3
    leaving, arriving = (node.tangent.represented_like(end).unit() * third for node in (first, last))
    return [start, start + leaving, end - arriving, end]


def _on_the_cubic(first: Node[CriticalVector], last: Node[CriticalVector], part: float) -> Node[CriticalVector]:
    controls = _controls(first, last)
    for _ in range(2):
        controls = [one + (other - one) * part for one, other in pairwise(controls)]
    return Node(controls[0] + (controls[1] - controls[0]) * part, (controls[1] - controls[0]).unit())


@dataclass(eq=False)
class CriticalCurve:
    problem: CriticalProblem
    nodes: list[Node[CriticalVector]]
    doubts: list[tuple[str, Floats]] = field(default_factory=list)
    """Each reason with its place."""

    @property
    def kind(self) -> RootKind:
        return self.nodes[0].state.criticals[0].kind

    @cached_property
    def _cubics(self) -> BPoly:
        def row(state: CriticalVector) -> Floats:
            means = state.values @ state.fitted(self.problem.chart).mesh.weights
            return np.concatenate([state.place, means, [0.0], state.roots.imag])

        def row_toward(end: CriticalVector, control: CriticalVector) -> Floats:
            """Where breaks move, the means are not linear in a vector, so their slope is taken."""
            step = DIFFERENCE_STEP if end.mesh.breaks else 1.0
            return row(end) + (row(end + (control - end) * step) - row(end)) / step

        controls = (_controls(*pair) for pair in pairwise(self.nodes))
        rows = np.array([[row(a), row_toward(a, b), row_toward(d, c), row(d)] for a, b, c, d in controls])
        return BPoly(rows.swapaxes(0, 1), np.arange(len(self.nodes)))

    def points(self, positions: Floats) -> Floats:
        points = np.asarray(self._cubics(positions))
        points[POSITION] = positions
        return points

    def headings(self, positions: Floats) -> Floats:
        """Unit vectors along the curve in the plane."""
        slopes = self._cubics(positions, 1)[..., :2]
        return np.asarray(slopes / (np.linalg.norm(slopes, axis=-1, keepdims=True) + TINY))

    def subdivided(self, starts: Floats, ends: Floats, parts: int, work: Work) -> Floats:
        return self.points(np.linspace(starts[POSITION], ends[POSITION], parts + 1, axis=-1)[:, 1:-1])

    def positions(self, sag: float) -> Floats:
        """Those of a polyline whose chords stay within `sag` of the curve."""
        controls = self._cubics.c[..., :2]
        chords, bends = controls[3] - controls[0], np.diff(controls, 2, axis=0)
        across = np.abs(bends[..., 0] * chords[:, 1] - bends[..., 1] * chords[:, 0]).max(axis=0)
        across /= np.linalg.norm(chords, axis=1) + TINY
        parts = np.ceil(np.sqrt(1.2 * across / sag)).clip(2).astype(np.int64)
        return np.concatenate([*(i + np.arange(count) / count for i, count in enumerate(parts)), [len(parts)]])

    def position_of(self, place: Floats, near: float) -> float:
        """The position of the foot of the perpendicular from a place that is close to the curve."""
        for _ in range(3):
            slope = self._cubics(near, 1)[:2]
            step = (place - self._cubics(near)[:2]) @ slope / (slope @ slope + TINY)
            near = float(np.clip(near + np.clip(step, -0.5, 0.5), 0, len(self.nodes) - 1))
        return near

    def guess(self, position: float) -> Node[CriticalVector]:
        number = min(int(position), len(self.nodes) - 2)
        node = _on_the_cubic(self.nodes[number], self.nodes[number + 1], position - number)
        return replace(node, state=node.state.fitted(self.problem.chart))

    def exact(self, position: float) -> CriticalVector:
        """Where another root is zero too, Newton's method is singular, and the cubic stands in."""
        if position == int(position):
            return self.nodes[int(position)].state
        guess = self.guess(position)
        return (self.problem.correct(guess.state, guess.tangent) or guess).state


@dataclass
class CurveTracer:
    problem: CriticalProblem
    box: Floats
    """The lowest and the highest place."""
    goes_on: Callable[[CriticalVector], bool]
    budget: Budget

    def holds(self, place: Floats) -> bool:
        return bool(((place >= self.box[0] - _ON_THE_BORDER) & (place <= self.box[1] + _ON_THE_BORDER)).all())

    def _exit(self, place: Floats, heading: Floats) -> tuple[float, int, float]:
        """How many headings away the border is, the axis that ends there, and its end."""
        ends = np.where(heading > 0, self.box[1], self.box[0])
        with np.errstate(all="ignore"):
            distances = np.where(np.abs(heading) > PROFILE_ACCURACY, (ends - place) / heading, np.inf)
        axis = int(distances.argmin())
        return float(distances[axis]), axis, float(ends[axis])

    def _landing(self, node: Node[CriticalVector], heading: CriticalVector) -> Node[CriticalVector] | None:
        """The solution on the border, if it is about where the heading leads."""
        distance, axis, _ = self._exit(node.state.place, heading.place)
        guess, still = node.state.reweighed() + heading * distance, heading * 0.0
        across = still.along(still.values, np.eye(2)[axis] * np.sign(heading.place[axis]), still.roots)
        last = self.problem.correct(guess, across)
        if last is None or not self.holds(last.state.place) or last.tangent.dot(node.tangent) < 0.9:
            return None
        is_near = (last.state - guess).norm < 0.25 * distance * heading.norm + PROFILE_ACCURACY
        return self.problem.resolved(last, across) if is_near else None

    def _between(
        self, first: Node[CriticalVector], last: Node[CriticalVector], depth: int = 0
    ) -> list[Node[CriticalVector]]:
        """The nodes that the cubics need between two others."""
        start, leaving, arriving, end = _controls(first, last)
        bend = max((start - leaving * 2 + arriving).norm, (leaving - arriving * 2 + end).norm)
        if depth >= _DEEPEST or bend < _STRAIGHT:
            return []
        self.budget.spend(end.values.size)
        guess = _on_the_cubic(first, last, 0.5)
        if (middle := self.problem.correct(guess.state, guess.tangent)) is None:
            return []
        if np.linalg.norm(middle.state.place - guess.state.place) < _MISS:
            return [middle]
        return [*self._between(first, middle, depth + 1), middle, *self._between(middle, last, depth + 1)]

    def _closes(self, node: Node[CriticalVector], last: Node[CriticalVector], start: Node[CriticalVector]) -> bool:
        chord, offset = last.state - node.state, start.state - node.state
        part = chord.dot(offset) / chord.dot(chord)
        if not (0 < part <= 1 and chord.dot(start.tangent) > 0):
            return False
        return (_on_the_cubic(node, last, part).state - start.state).norm < 0.05 * chord.norm

    def _leg(self, nodes: list[Node[CriticalVector]]) -> None:
        """Extend the list up to the border, to its own start, or to where the curve ends."""
        start, stepper, reach = nodes[0], Stepper(self.problem, nodes[0].state, _FIRST_STEP), _FIRST_STEP
        longest, fastest = np.inf, start.state.roots[0].imag
        for _ in range(_MOST_STEPS):
            node, omega = nodes[-1], nodes[-1].state.roots[0].imag
            self.budget.spend(node.state.values.size)
            distance = self._exit(node.state.place, node.tangent.place)[0]
            has_faded = omega < _FADED * (fastest := max(fastest, omega)) and np.linalg.norm(node.tangent.place) < 0.05
            if distance < _ON_THE_BORDER or longest < _SHORT_STEP or has_faded:
                return
            if len(nodes) > _CRAWL and (node.state - nodes[-_CRAWL].state).norm < _FIRST_STEP / 4:
                if omega < 2 * _NEARLY_FADED * fastest:
                    return
                break
            if not (last := self._landing(node, node.tangent) if distance < min(1.5 * reach, longest) else None):
                try:
                    last = stepper.advance(node, min(longest, max(0.8 * distance, _SHORT_STEP))).last
                except BranchEnded:
                    if omega < _NEARLY_FADED * fastest or distance < _SHORT_STEP:
                        return
                    raise
                last = self.problem.resolved(last, last.tangent)
            reach = (last.state - node.state).norm
            if not (self.holds(last.state.place) and self.goes_on(last.state)):
                longest = 0.45 * reach
            elif len(nodes) > 3 and self._closes(node, last, start):
                nodes += [*self._between(node, start), start]
                return
            else:
                nodes += [*self._between(node, last), last]
                longest *= 1.3
        raise BranchEnded("stalled", _STALLED)

    def trace(self, start: Node[CriticalVector]) -> CriticalCurve:
        """The curve through a solution, both ways. It may have just that one node."""
        legs, doubts = ([start], [start.reversed()]), []
        for nodes in legs:
            try:
                self._leg(nodes)
            except BranchEnded as ended:
                doubts.append((ended.reason if ended.kind == "limit" else _STALLED, nodes[-1].state.place))
            if len(nodes) > 1 and nodes[-1] is start:
                break
        nodes = [*(node.reversed() for node in legs[1][:0:-1]), *legs[0]]
        checked = [
            self.problem.confirmed(node, node.tangent) for node in (nodes[len(nodes) // 5], nodes[-len(nodes) // 5])
        ]
        reason = "A curve is not resolved here: it still moves on the finest mesh."
        doubts += [(reason, node.state.place) for node in (*nodes, *checked) if node.error > PROFILE_ACCURACY]
        return CriticalCurve(self.problem, nodes, doubts)
