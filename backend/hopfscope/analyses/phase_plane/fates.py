"""Where an orbit ends: at which state, or on which cycle."""

from collections.abc import Sequence

import numpy as np

from hopfscope.analyses.phase_plane.cycles import FoundCycle
from hopfscope.analyses.phase_plane.orbits import FollowedOrbit, OrbitTracer
from hopfscope.analyses.phase_plane.schema import OrbitFate
from hopfscope.analyses.phase_plane.states import TypedState
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.numerics.tolerances import TINY

_MOST_TURNS = 40
"""More turns of a spiral could not be told apart in a figure."""
_ON_A_CYCLE = 2e-3
"""An orbit is on a cycle once it has stayed this near for a whole turn, as a fraction of the cycle's extent."""
_AT_A_STATE = 1e-3
"""An orbit ends at a state if it comes to rest this near to it, in sizes. A loop closes this near to its saddle."""


def _distance_to_line(point: Floats, line: Floats) -> tuple[float, int]:
    """The distance, and the vertex that ends the nearest piece."""
    pieces, offsets = np.diff(line, axis=0), point - line[:-1]
    shares = ((offsets * pieces).sum(axis=1) / ((pieces**2).sum(axis=1) + TINY)).clip(0, 1)
    distances = np.hypot(*(offsets - shares[:, None] * pieces).T)
    return float(distances.min(initial=np.inf)), 1 + int(distances.argmin()) if len(distances) else 0


class Destinations:
    def __init__(self, tracer: OrbitTracer, states: Sequence[TypedState], cycles: Sequence[FoundCycle]) -> None:
        self.tracer, self.states, self._cycles = tracer, states, cycles
        self._is_conservative = any(state.stability == "neutral" for state in states)

    def _cycle_near(self, point: Floats, way: int) -> int | None:
        for index, cycle in enumerate(self._cycles):
            line, extent = cycle.orbit.points, np.ptp(cycle.orbit.points, axis=0)
            attracts = cycle.way == way and cycle.stability != "neutral"
            if attracts and _distance_to_line(point / extent, line / extent)[0] < _ON_A_CYCLE:
                return index
        return None

    def _state_near(self, point: Floats) -> int | None:
        distances = [np.abs((state.point - point) / self.tracer.sizes).max() for state in self.states]
        return int(np.argmin(distances)) if min(distances, default=np.inf) < _AT_A_STATE else None

    def _passage(self, points: Floats, first: int, saddle: int | None) -> tuple[OrbitFate, int] | None:
        """Where the orbits around a centre are closed: the node at which this one is back, or has reached a saddle."""
        scaled = points / self.tracer.sizes
        if saddle is None:
            scaled = points / (np.ptp(points, axis=0) + TINY)
        away = np.flatnonzero(np.abs(scaled - scaled[0]).max(axis=1) > (0.5 if saddle is None else 10 * _AT_A_STATE))
        first = max(first - 1, int(away[0])) if len(away) else len(points)
        if saddle is None:
            distance, node = _distance_to_line(scaled[0], scaled[first:])
            return ("closed", first + node) if distance < _ON_A_CYCLE / 4 else None
        saddles = np.array([state.point for state in self.states if state.type == "saddle"]) / self.tracer.sizes
        near = np.flatnonzero(np.abs(scaled[first:, None] - saddles).max(axis=2).min(axis=1) < _AT_A_STATE)
        return ("state", first + int(near[0])) if len(near) else None

    def reached_from(
        self, start: Floats, way: int, saddle: int | None = None, t_end: float | None = None
    ) -> tuple[FollowedOrbit, int | None]:
        """The orbit, and the index of the state or the cycle at which it ends. It may start beside a `saddle`."""
        last_apart, end = 0.0, None

        def watch(history: History, first: int, turns: float) -> OrbitFate | None:
            nonlocal last_apart, end
            points = history.values[:, :, 0]
            if self._cycle_near(points[-1], way) is None:
                last_apart = turns
            if t_end is not None:
                return "cycle" if history.times[-1] >= t_end and turns > last_apart + 1 else None
            if self._is_conservative and (passage := self._passage(points, first, saddle)):
                end = passage[1] + 1
                return passage[0]
            return "cycle" if turns > last_apart + 1.25 else "unfinished" if turns > _MOST_TURNS else None

        orbit = self.tracer.follow(start, way, watch, t_end)
        orbit = FollowedOrbit(orbit.history.only(slice(end)), orbit.fate)
        if orbit.fate == "cycle":
            return orbit, self._cycle_near(orbit.points[-1], way)
        return orbit, self._state_near(orbit.points[-1]) if orbit.fate == "state" else None
