"""The plane of a map: its grid, and the state and the verdict anywhere between the nodes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.bands import Layers, with_floor
from hopfscope.analyses.map.geometry import PLACE
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.family import ParameterFamily
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.high_modes import Regime
from hopfscope.states.plane import StateField

STATE_AGREEMENT = 1e-5
"""Two computations of one state agree to this fraction, even near a fold, where it is badly conditioned."""
_UNUSUALLY_SMALL = 1e-3
"""A species below this fraction of its usual size is near zero, so that its own value is no measure for it."""
_SHALLOW = 4
"""A stable sliver may pass between the nodes wherever one near it has at most this count of simple roots."""
_RIM = 1e-3 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
"""This near to infinitely many unstable modes, curves pile up and a count is very slow."""


@dataclass(frozen=True, eq=False)
class MapPlane:
    family: ParameterFamily
    field: StateField
    grid: MapGrid
    layers: Layers
    usual: Floats
    """The usual size of each species over the map, which is 0 if it is zero nearly everywhere."""
    work: Work

    @cached_property
    def is_finite(self) -> bool:
        """Whether every node has finitely many unstable modes."""
        return bool((self.layers.regime == Regime.FINITE).all())

    def sizes(self, point: Floats) -> Floats:
        """The size of each species for a curve that starts at `point`."""
        state, least = np.abs(self.family.states(point)), _UNUSUALLY_SMALL * self.usual
        if (self.family.densities & (state > least) & (self.usual > 0)).all():
            return np.minimum(self.usual, 10 * state)
        return np.clip(self.family.sizes(point), least, np.where(self.usual > 0, self.usual, np.inf))

    @cached_property
    def _only_state(self) -> Floats | None:
        """The state, if it depends on neither axis, as with delays and rates of movement."""
        xs, ys = self.field.lattice
        return self.field.at(xs, ys) if len(xs) == len(ys) == 1 else None

    def points(self, places: Floats) -> Floats:
        """The places, each with the map's own state there, which is NaN where it is absent."""
        if self._only_state is not None:
            return np.hstack([places[PLACE], self._only_state.repeat(len(places), axis=0)])
        return np.hstack([places[PLACE], self.field.at(*self.family.coordinates(places))])

    def has_state(self, points: Floats) -> NDArray[np.bool_]:
        return ~np.isnan(points[..., self.family.state_columns.start])

    def gaps(self, points: Floats, others: Floats) -> Floats:
        """How far apart the states of two lists of points are, as a fraction of their size, or NaN if one is absent."""
        states, other_states = self.family.states(points), self.family.states(others)
        scales = np.minimum(np.abs(states), np.abs(other_states)) + with_floor(self.family.densities, self.usual)
        return np.asarray((np.abs(states - other_states) / scales).max(axis=1))

    def has_regime(self, points: Floats, regime: Regime) -> NDArray[np.bool_]:
        """Which points have a state whose fine modes are in this regime."""
        found = self.has_state(points)
        if found.any():
            found[found] = self.family.high_modes(points[found]).regimes == regime
        return found

    def orientation(self, points: Floats) -> Floats:
        """The sign of det(−J), which is negative at a saddle and 0 where there is no state."""
        return np.asarray(np.linalg.slogdet(-np.nan_to_num(self.family.steady_equations(points)[1]))[0])

    def is_counted(self, points: Floats) -> NDArray[np.bool_]:
        """Whether finitely many modes are unstable at each point."""
        return np.ones(len(points), dtype=np.bool_) if self.is_finite else self.has_regime(points, Regime.FINITE)

    def shows(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each point has the map's own state at its place, with a finite count."""
        own = self.points(points)
        shown = self.gaps(points, own) <= STATE_AGREEMENT
        if not shown.all():
            # Very near a fold the field may lose its state, or slip onto the saddle that is about to meet it.
            is_kept = self.orientation(own) > 0 if self.family.problem.equilibrium is None else self.has_state(own)
            is_by_a_count = (self.grid.corners(self.layers.total, points) != NO_VALUE).any(axis=0)
            shown |= ~is_kept & (self.orientation(points) > 0) & is_by_a_count
        shown[shown] = self.is_counted(points[shown])
        return shown

    def depths(self, places: Floats) -> Floats:
        """The fewest unstable roots at a node around each place, which is infinite if none has a count."""
        corners = self.grid.corners(self.layers.total, places)
        return np.asarray(np.where(corners == NO_VALUE, np.inf, corners).min(axis=0))

    def shallow_depth(self, blocks: Iterable[Block]) -> int:
        """The greatest depth at which a curve of one of these blocks is taken to be able to bound the stable region."""
        # One crossing counts for each eigenfunction of its mode, and in two dimensions for a coincident mode as well.
        weight = max(map(self.family.multiplicity, blocks), default=1)
        return _SHALLOW * weight * max(self.family.problem.model.domain.dimension, 1)

    def is_stable(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each point has a stable state. That is never said within `_RIM` of another regime."""
        stable = self.has_state(points)
        for shift in () if self.is_finite or not stable.any() else _RIM:
            nearby = self.points(np.clip(points[PLACE] + shift, 0, 1))
            stable &= self.has_regime(nearby, Regime.FINITE) | ~self.has_state(nearby)
        if stable.any():
            stable[stable] = self.family.survey(points[stable], self.work).total == 0
        return stable
