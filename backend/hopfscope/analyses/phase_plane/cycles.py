"""The cycles of the plane, as the fixed points of return maps.

Every cycle surrounds a state that is no saddle, and so it crosses any ray from that state. The ray is cut into sections
that the flow crosses in one direction. An orbit's successive passages through such a section are monotonic, so no cycle
lies between a point and its return, and one lies between two points whose returns move toward each other. An unstable
cycle is found in the same way with time reversed, in which it attracts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from hopfscope.analyses.phase_plane.orbits import FollowedOrbit, OrbitTracer
from hopfscope.analyses.phase_plane.schema import OrbitFate, PlanarStability
from hopfscope.analyses.phase_plane.states import TypedState
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import NEGLIGIBLE

_NEAREST, _FARTHEST, _SPACING = 1e-3, 100.0, 1.6
"""A ray is sampled between these distances, in sizes, each this many times as far as the one before."""
_LONG_PASS, _JUST_BEYOND = 0.15, 1e-3
"""A return that moves by the first fraction of its distance gets a sample the second fraction beyond it."""
_PROBES = 400
"""The direction in which the flow crosses a ray is looked at in this many places."""
_MOST_TURNS = 2.5
"""An orbit that has turned more often without returning is winding round something else."""
_CLOSED, _LOCATED = 2e-6, 1e-8
"""A return that misses by less than the first fraction of its distance closes. A cycle is located to the second."""
_HALVINGS = 24
"""How often a gap is halved in which the returns end, as they do at a loop through a saddle."""
_NEAR_A_CENTRE, _CENTRE_SLACK = 0.5, 10
"""Around a centre, all orbits within this many sizes close, to this many times the usual accuracy."""
_DIP, _DIP_STEPS = 0.9, 14
"""A shift that dips below this fraction of a neighbour's may hide two cycles, and gets this many more returns."""
_CLOSING = 1e-3
"""Where the displacement changes sign but stays above this fraction, it jumps, and rounding hides the cycle."""
_TURN_ERROR, _SURE_PERIOD = 1e-7, 1e-3
"""A cycle is in doubt if a start off by the first fraction, as one turn is, changes its period by the second."""
_DOUBTFUL = (
    "A cycle's period is not accurate, since it changes with the error of one turn. If the cycle passes a saddle, it "
    "may be a loop through that saddle."
)


@dataclass(frozen=True)
class FoundCycle:
    orbit: FollowedOrbit
    """Exactly one period of it."""
    way: int
    exponent: float
    stability: PlanarStability

    @property
    def period(self) -> float:
        return float(self.orbit.history.times[-1])


class RaySection:
    """The part between the distances `near` and `far` of a ray from a point, along which one species changes."""

    def __init__(self, tracer: OrbitTracer, origin: Floats, species: int, unit: float, ends: Floats, sense: int):
        self._tracer, self._origin, self._species, self._unit, self._sense = tracer, origin, species, unit, sense
        self.near, self.far = map(float, ends)
        self._returns: dict[tuple[float, int], tuple[float, FollowedOrbit]] = {}
        self.doubts: set[str] = set()

    def _first_return(self, distance: float, way: int) -> tuple[float, FollowedOrbit]:
        along, across, level = self._species, 1 - self._species, self._origin[1 - self._species]
        start, found = self._origin + np.eye(2)[along] * distance * self._unit, []

        def watch(history: History, first: int, turns: float) -> OrbitFate | None:
            side = way * self._sense * (history.values[first - 1 :, across, 0] - level)
            for node in first + np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0)):
                before, after = history.times[node - 1 : node + 1]
                t = brentq(lambda t: _at(history, t)[across] - level, before, after, xtol=NEGLIGIBLE * after)
                reached = (_at(history, t)[along] - self._origin[along]) / self._unit
                if turns > 0.5 and self.near < reached < self.far:
                    found.append((node, t, reached))
                    return "closed"
            return "unfinished" if turns > _MOST_TURNS else None

        orbit = self._tracer.follow(start, way, watch)
        if not found:
            return math.nan, orbit
        node, t, reached = found[0]
        history = orbit.history.only(slice(node + 1)).copy()
        if t > history.times[-2]:
            # A node that is moved along its own polynomial leaves the orbit before it as it was.
            history.values[-1, :, 0], history.times[-1] = _at(history, t), t
        return float(reached - distance), FollowedOrbit(history, "closed")

    def shift(self, distance: float, way: int) -> float:
        """By how much the orbit is further out when it returns, or NaN if it does not."""
        if (distance, way) not in self._returns:
            self._returns[distance, way] = self._first_return(distance, way)
        return self._returns[distance, way][0]

    def heading(self, distance: float, way: int) -> int:
        """1 if the orbit returns further out, −1 if further in, and 0 if it closes or does not return."""
        shift = self.shift(distance, way)
        return int(math.copysign(1, shift)) if abs(shift) > _CLOSED * distance else 0

    def cycle(self, distance: float, way: int, is_neutral: bool = False) -> FoundCycle:
        """The exponent is the mean divergence of the flow, by Simpson's rule over the steps."""
        self.shift(distance, way)
        orbit = self._returns[distance, way][1]
        times = orbit.history.times
        middles = orbit.history.sample((times[1:] + times[:-1]) / 2)[:, :, 0]
        ends, inner = (self._tracer.field.linearised(points.T)[1].trace() for points in (orbit.points, middles))
        exponent = float(np.diff(times) @ (ends[1:] + 4 * inner + ends[:-1]) / (6 * times[-1]))
        if is_neutral:
            return FoundCycle(orbit, way, 0.0, "neutral")
        return FoundCycle(orbit, way, exponent, "stable" if way > 0 else "unstable")

    def samples(self) -> list[float]:
        """Distances at which the orbit was followed. Those that another orbit passes over are left out.

        An orbit that moves far may have landed on a cycle that attracts strongly, so one is started just beyond it.
        """
        near, far = max(self.near, _NEAREST), min(self.far, _FARTHEST)
        count = max(math.ceil(math.log(far / near) / math.log(_SPACING)), 2) if near < far else 0
        distances = (near * (far / near) ** ((np.arange(count) + 0.5) / max(count, 1))).tolist()
        waiting = [distances[k] for k in sorted(range(count), key=lambda k: (not 0 < k < count - 1, math.gcd(k, 64)))]
        taken: list[float] = []
        passed: list[list[float]] = []
        while waiting:
            distance = waiting.pop()
            if near < distance < far and not any(low < distance < high for low, high in passed):
                shift = self.shift(distance, 1)
                landing = distance + (self.shift(distance, -1) if math.isnan(shift) else shift)
                taken.append(distance)
                passed.append(sorted([distance, landing]))
                if abs(landing - distance) > _LONG_PASS * distance:
                    waiting.append(landing * (1 + math.copysign(_JUST_BEYOND, landing - distance)))
        return sorted(taken)

    def _in_dips(self, distances: list[float]) -> Iterator[float]:
        """The places between the samples at which the relative shift comes nearest to 0, if it seems to dip there."""
        for triple in zip(distances, distances[1:], distances[2:], strict=False):
            sign = self.heading(triple[1], 1)
            left, middle, right = (sign * self.shift(distance, 1) / distance for distance in triple)
            if 0 < middle < min(left, right) and middle < _DIP * max(left, right):

                def height(distance: float, sign: int = sign) -> float:
                    return float(np.nan_to_num(sign * self.shift(distance, 1) / distance, nan=1.0))

                options = {"maxiter": _DIP_STEPS, "xatol": _LOCATED}
                yield float(minimize_scalar(height, bounds=triple[::2], method="bounded", options=options).x)

    def _between(self, start: float, bound: float, way: int) -> float | None:
        """The cycle to which the returns lead from `start`, if it lies before the `bound`."""
        sign, is_sampled = self.heading(start, way), self.near < bound < self.far
        for _ in range(_HALVINGS):
            moved = start + self.shift(start, way)
            if sign * (bound - moved) <= 0 or math.isnan(self.shift(moved, way)):
                return None
            if abs(self.shift(moved, way)) < _LOCATED * moved:
                return moved
            if sign * self.shift(moved, way) < 0:
                return self._located(start, moved, way)
            if is_sampled and sign * self.shift(bound, way) < 0:
                return self._located(moved, bound, way)
            middle = math.sqrt(moved * bound) or moved / 4
            if sign * self.shift(middle, way) > 0:
                start = middle
            else:
                start, bound, is_sampled = moved, middle, True
        return None

    def _located(self, a: float, b: float, way: int) -> float | None:
        def shift(distance: float) -> float:
            return float(np.nan_to_num(self.shift(distance, way)))

        distance = float(brentq(shift, a, b, xtol=_LOCATED * min(a, b), disp=False))
        if abs(self.shift(distance, way)) < _CLOSING * distance:
            return distance
        self.doubts.add("A cycle seems to be missing: the orbits near it part too fast to be followed round it.")
        return None

    def _forward_heading(self, distance: float) -> int:
        return -self.heading(distance, -1) if math.isnan(self.shift(distance, 1)) else self.heading(distance, 1)

    def cycles(self, inner_heading: int) -> Iterator[FoundCycle]:
        """`inner_heading` is that of the orbits next to the near end, in forward time, or 0 if that is not known."""
        distances = self.samples()
        distances = sorted([*distances, *self._in_dips(distances)])
        headed = [(distance, self._forward_heading(distance)) for distance in distances]
        headed = [(distance, sign) for distance, sign in headed if sign or math.isnan(self.shift(distance, 1))]
        ends = (self.near, inner_heading), (min(self.far, _FARTHEST**2), 0)
        for (inner, outward), (outer, further) in pairwise([ends[0], *headed, ends[1]]):
            for way in (1, -1) if outward != further else ():
                tries = [(inner, outer)] * (way * outward > 0 and inner > self.near)
                tries += [(outer, inner)] * (way * further < 0 and (inner > 0 or inner_heading != 0))
                found = (self._between(start, bound, way) for start, bound in tries if self.heading(start, way))
                if distance := next(filter(None, found), None):
                    cycle = self.cycle(distance, way)
                    if not self._has_period(distance, way, cycle.period):
                        self.doubts.add(_DOUBTFUL)
                    yield cycle

    def _has_period(self, distance: float, way: int, period: float) -> bool:
        """Whether the orbits just inside and just outside return after this time too."""
        returns = (self._first_return(distance * (1 + side * _TURN_ERROR), way) for side in (1, -1))
        return all(
            not math.isnan(shift) and abs(orbit.history.times[-1] - period) < _SURE_PERIOD * period
            for shift, orbit in returns
        )

    def stability_within(self) -> PlanarStability | None:
        """That of a state with imaginary eigenvalues at the near end, by the first orbit that is not closed."""
        count = math.ceil(math.log(_NEAR_A_CENTRE / _NEAREST) / math.log(_SPACING))
        distances = np.geomspace(_NEAREST, _NEAR_A_CENTRE, count)
        verdict: PlanarStability | None = None
        for distance in distances[distances < self.far].tolist():
            if math.isnan(shift := self.shift(distance, 1)):
                break
            if abs(shift) > _CENTRE_SLACK * _CLOSED * distance:
                return "stable" if shift < 0 else "unstable"
            verdict = "neutral"
        return verdict

    def closed_orbits(self, window: Floats, count: int) -> Iterator[FoundCycle]:
        """Those through evenly spaced points between a centre and the edge of the window, as far as they close.

        They are off round numbers, where a separatrix may lie.
        """
        edge = ((window[self._species] - self._origin[self._species]) / self._unit).max()
        for distance in (min(edge, self.far) * (np.arange(1, count + 1) / (count + 1 + GENERIC_FRACTION))).tolist():
            if distance > 0 and abs(self.shift(distance, 1)) < _CENTRE_SLACK * _CLOSED * distance:
                yield self.cycle(distance, 1, is_neutral=True)


def _at(history: History, t: float) -> Floats:
    return history.sample(np.array([t]))[0, :, 0]


def ray_sections(tracer: OrbitTracer, state: TypedState) -> list[RaySection]:
    """Those of the ray that has the fewest, from the state outward. A ray toward 0 would end at an invariant axis."""
    problem, distances = tracer.field.problem, np.geomspace(_NEAREST / 10, _FARTHEST, _PROBES)
    units = np.where(problem.densities & (state.point > 0), np.minimum(state.point, tracer.sizes), tracer.sizes)
    rays: list[tuple[bool, int, int, list[RaySection]]] = []
    for species, side in [(0, 1), (1, 1), *((i, -1) for i in (0, 1) if not problem.densities[i])]:
        # Where a density is small at the state, the ray must still reach as far as the largest orbits.
        unit, points = side * math.sqrt(units[species] * tracer.sizes[species]), np.tile(state.point[:, None], _PROBES)
        points[species] += unit * distances
        senses = np.sign(np.nan_to_num(tracer.field.linearised(points)[0][1 - species])).astype(int)
        cuts = np.flatnonzero(np.diff(senses))
        bounds = np.concatenate([[0], (distances[cuts] + distances[cuts + 1]) / 2, [np.inf]])
        sections = [
            RaySection(tracer, state.point, species, unit, bounds[k : k + 2], sense)
            for k, sense in enumerate(senses[np.append(0, cuts + 1)].tolist())
            if sense
        ]
        rays.append(((senses == 0).mean() > 0.5, len(sections), len(rays), sections))
    return min(rays)[-1]
