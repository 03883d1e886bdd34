"""The plane of a map about a profile."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import PLACE
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Axis, Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, Expr, evaluate, variables
from hopfscope.expressions.keys import Input, X
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.profiles.budget import Budget
from hopfscope.profiles.chart import ParameterChart
from hopfscope.profiles.sheets import Sheets
from hopfscope.states.plane import axis_parameter

_COARSE = Mesh((0.0, 1.0), (20,))


def system_over(problem: Problem, axes: tuple[Axis, Axis]) -> ProfileSystem:
    """What holds all over the plane. It is refused if no profile can be analysed there."""
    if any(axis_parameter(problem, axis.name) is None for axis in axes):
        raise Refusal("A profile has no independent waves, so `wavenumber` cannot be an axis. Choose a parameter.")
    middle = problem.changed({axis.name: axis.at(GENERIC_FRACTION) for axis in axes})
    system = ProfileSystem(middle, tuple(problem.index(axis.name) for axis in axes))
    system.laws()
    _ = system.equations.conditions
    return system


class ProfilePlane:
    def __init__(self, problem: Problem, axes: tuple[Axis, Axis], work: Work) -> None:
        self.problem, self.axes, self.work = problem, axes, work
        self.chart = ParameterChart(system_over(problem, axes), [axis.at for axis in axes])
        self.names = [problem.model.parameters[i] for i in self.chart.system.varied]
        self.grid, self.budget = MapGrid(axes[0].points, axes[1].points), Budget("profile_map_points")
        self.places = self.grid.place(np.arange(self.grid.size))
        self.is_void = ~self._has_meaning(self.places) | self._loses_a_motion()
        """Marks the nodes at which the problem has no meaning, or is of another order."""
        self.sheets = Sheets(self.chart, self.has_meaning_at, self.budget, work)

    def coordinates(self, points: Floats) -> list[Floats]:
        return [axis.at(fractions) for axis, fractions in zip(self.axes, points[PLACE].clip(0, 1).T, strict=True)]

    def _has_meaning(self, places: Floats) -> NDArray[np.bool_]:
        model = self.problem.model
        named = {**self.problem.named, **dict(zip(self.names, self.coordinates(places), strict=True))}
        length, *delays = np.broadcast_arrays(*evaluate([model.domain.extent, *model.delays], named), places[:, 0])[:-1]
        return np.asarray((length > 0) & np.isfinite(length + sum(delays)) & (np.min(delays, axis=0) >= 0))

    def _loses_a_motion(self) -> NDArray[np.bool_]:
        """The nodes at which a parameter is 0, and a species therefore no longer diffuses or drifts."""
        system, lost = self.chart.system, np.zeros(self.grid.size, dtype=np.bool_)
        for name, axis, values in zip(self.names, self.axes, self.coordinates(self.places), strict=True):
            if axis.start <= 0 <= axis.end and system.loses_a_motion(name):
                lost |= np.abs(values) <= NEGLIGIBLE * (axis.end - axis.start)
        return lost

    @property
    def box(self) -> Floats:
        """The lowest and the highest place of the nodes that are not void."""
        places = self.places if self.is_void.all() else self.places[~self.is_void]
        return np.array([places.min(axis=0), places.max(axis=0)])

    def has_meaning_at(self, place: Floats) -> bool:
        """Whether a profile is worth following to this place."""
        return (not self.is_void.any() or self._has_meaning(place[None])[0]) and not self.diffuses_backward(place)

    @cached_property
    def _diffusion(self) -> list[Expr]:
        """The matrix of diffusion by columns, if it has no delays and does not depend on the state."""
        equations, count = self.chart.system.equations, len(self.problem.densities)
        bends = [Input(i, 0, 2) for i in range(count)]
        entries = [entry for key in bends for entry in directional(equations.functions[:count], {key: ONE})]
        is_plain = all(key in bends for key in equations.inputs if key.order == 2)
        return entries if is_plain and not any(isinstance(key, Input) for key in variables(entries)) else []

    def diffuses_backward(self, place: Floats) -> bool:
        """Whether the problem is ill-posed about any profile. None could be followed across the border of that."""
        if not (count := math.isqrt(len(self._diffusion))):
            return False
        collocation = self.chart.collocation(place, _COARSE)
        entries = np.broadcast_arrays(
            *evaluate(self._diffusion, {**collocation.named, X: collocation.x}), collocation.x
        )
        rates = np.linalg.eigvals(np.nan_to_num(np.transpose(entries[:-1])).reshape(-1, count, count))
        return bool(rates.real.min() < -NEGLIGIBLE * np.abs(rates).max())

    def find_profiles(self) -> None:
        own = self.problem.values[list(self.chart.system.varied)]
        with np.errstate(all="ignore"):
            place = np.array([axis.fraction(value) for axis, value in zip(self.axes, own, strict=True)])
        try:
            self.problem.checked()
        except Refusal:
            place *= np.nan
        self.sheets.find(self.problem.values, place)

    def unresolved(self, reason: str, points: Floats) -> Unresolved:
        """A report for the user, whose region is the box around points[point, :]."""
        box = self.coordinates(np.array([points.min(axis=0), points.max(axis=0)]))
        return Unresolved(reason=reason, region={name: (a, b) for name, (a, b) in zip(self.names, box, strict=True)})
