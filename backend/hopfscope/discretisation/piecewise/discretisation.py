"""The discretisation of orbits by collocation, whose mesh follows their sharpness."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import Node
from hopfscope.continuation.stepper import FIRST_STEP
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import (
    FINEST_ERROR,
    SURPLUS,
    WORTHLESS_ERROR,
    BorderedSystem,
    Discretisation,
    PerturbationClasses,
    SlidingPredictor,
)
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.piecewise.adaptation import (
    direction_errors,
    equidistributed,
    even_above,
    graded,
    interval_errors,
    relative_errors,
)
from hopfscope.discretisation.piecewise.extremes import piecewise_extremes
from hopfscope.discretisation.piecewise.forced import with_edges_at_jumps, with_time
from hopfscope.discretisation.piecewise.mesh import ORBIT_DEGREE, PhaseMesh
from hopfscope.discretisation.piecewise.past import past_of
from hopfscope.discretisation.piecewise.sliding import SlidingMesh
from hopfscope.discretisation.piecewise.system import OrbitCollocation
from hopfscope.discretisation.piecewise.variational import MeshedVariationalEquation
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.semi_discretisation import SemiDiscretisation
from hopfscope.numerics.dense import small_eigenvalues

_MARGIN, _MARGIN_IF_PATTERNED, _MARGIN_IN_SPACE = 0.03, 0.15, 0.4
"""A new mesh or basis aims at this fraction of the error that is allowed, so that it still serves a step later."""
_DIRECTION, _ROUGHEST_DIRECTION = 100.0, 1e-3
"""The direction of an orbit may be wrong by the first number times the error that is allowed, up to the second."""
_LONGEST_GROWTH = 1.5
"""Within an interval a perturbation may grow by e to this power."""
_STILL_FITS, _WASTEFUL = 1.25, 0.7
"""A mesh is kept while no interval should be divided by more than the first, and it needs the second of its number."""
_MORE = 1.05
"""A refinement adds intervals by at least this factor, so that refinements come to an end."""
_FIRST_INTERVALS, _FITTINGS = 32, 8
"""The mesh for a given function begins with so many even intervals, and is adapted to it at most so many times."""
_COPIES = 2
"""About this many sets of factors are held at once."""


@dataclass
class PiecewiseDiscretisation(Discretisation[Any]):
    """It serves every `PiecewiseVector`, and leaves all else to the `other` discretisation.

    A branch comes to it when `other` starts one with such a vector, or when `semi` takes one over as it steepens.
    """

    other: Discretisation[Any]
    semi: SemiDiscretisation[Any]

    def __post_init__(self) -> None:
        self.family, self.tolerance = self.other.family, self.other.tolerance

    def along(self, family: ModelFamily) -> Self:
        return replace(self, other=self.other.along(family), semi=self.semi.along(family))

    def bordered_system(self, state: Any, guess: Any, direction: Any) -> BorderedSystem[Any]:
        if isinstance(state, PiecewiseVector):
            return OrbitCollocation(self.semi, state, guess, direction)
        return self.other.bordered_system(state, guess, direction)

    def variational_equation(self, node: Node[Any]) -> PerturbationClasses:
        if isinstance(node.state, PiecewiseVector):
            return MeshedVariationalEquation(self.semi, node)
        return self.other.variational_equation(node)

    def error(self, state: Any) -> float:
        if isinstance(state, PiecewiseVector):
            return max(self._error_in_time(state), self.semi.error(state))
        return self.other.error(state)

    def adapted(self, state: Any) -> Any:
        if isinstance(state, PiecewiseVector):
            space = self.semi.fitting(state, _MARGIN_IN_SPACE * self._target(state))
            return state.on(self._fitting_mesh(state, space), space)
        space = self.semi.taking_over(state)
        return self.other.adapted(state) if space is None else self.collocated(state, space)

    def refined(self, node: Node[Any]) -> Any:
        state = node.state
        if not isinstance(state, PiecewiseVector):
            return self.other.refined(node)
        target, space, mesh = self._target(state), state.space, state.mesh
        if node.error <= target:
            return None
        if self.semi.error(state) > target:
            finer = self.semi.fitting(state, _MARGIN_IN_SPACE * target)
            space = finer if len(finer.weights) > len(space.weights) else space
        is_coarse = self._error_in_time(state) > target
        if is_coarse and mesh.intervals < self._most_intervals(state, space):
            mesh = self._fitting_mesh(state, space, _MORE * mesh.intervals)
        if space is not state.space or mesh is not state.mesh:
            if mesh.intervals <= self._most_intervals(state, space):
                return state.on(mesh, space)
            is_coarse = True
        if node.error <= max(WORTHLESS_ERROR, self.tolerance):
            return None
        if not is_coarse:
            raise self.semi.exhausted()
        is_by_count = mesh.degree * (self._most_intervals(state, space) + 2) > 2 * SOLUTION_LIMITS.harmonics
        raise past_limit(SOLUTION_LIMITS, "harmonics" if is_by_count else "period_map_values")

    def collocated(self, solution: Any, space: Any, error: float = 0.0) -> PiecewiseVector:
        """An orbit of either discretisation, on a mesh that resolves it, though not beyond this `error` of its own."""
        mesh = PhaseMesh.even(_FIRST_INTERVALS)
        for _ in range(_FITTINGS):
            is_own = isinstance(solution, PiecewiseVector)
            values = solution.at(mesh.phases) if is_own else space.sampled(solution, mesh.phases)
            state = PiecewiseVector(space, mesh, values, solution.log_frequency, solution.fraction)
            if (mesh := self._fitting_mesh(state, space, error=error)) is state.mesh:
                break
        return state

    def constant(self, coordinates: Floats, fraction: float) -> Any:
        return self.other.constant(coordinates, fraction)

    def fitted(self, samples: Floats, period: float | None, fraction: float, error: float) -> Any:
        """A uniform orbit is taken from the samples themselves, since a series would ring beside a spike."""
        state = self.other.fitted(samples, period, fraction, error)
        if isinstance(state, PiecewiseVector):
            return self.adapted(state)
        if (space := self.semi.taking_over(state)) is None:
            return state
        if space.highest_mode:
            return self.collocated(state, space)
        courses = samples.reshape(*samples.shape[:2], -1).mean(axis=2)
        times = np.arange(courses.shape[1]) / courses.shape[1]
        mesh = PhaseMesh.even(len(times) // ORBIT_DEGREE)
        values = np.transpose([np.interp(mesh.phases, times, course, period=1) for course in courses])[..., None]
        rough = PiecewiseVector(space, mesh, values * space.one, state.log_frequency, fraction)
        return self.collocated(rough, space, error)

    def eigenfunction(self, steady: Any, modes: Integers, omega: float) -> tuple[Any, Any]:
        return self.other.eigenfunction(steady, modes, omega)

    def departing(self, bifurcation: Any, direction: Any) -> tuple[Any, Any]:
        space = None if isinstance(direction, PiecewiseVector) else self.semi.taking_over(direction)
        if space is None:
            return bifurcation, direction
        frame = self.collocated(bifurcation + direction * FIRST_STEP, space)
        return bifurcation.represented_like(frame), direction.represented_like(frame).unit()

    def sliding(self, node: Node[Any]) -> SlidingPredictor[Any] | None:
        if isinstance(node.state, PiecewiseVector) and isinstance(node.tangent, PiecewiseVector):
            return SlidingMesh(self.adapted(node.state), node.tangent)
        return None

    def travelling(self, steady: Any, speed: float) -> Any:
        return self.other.travelling(steady, speed)

    def widened(self, node: Node[Any], modes: Integers, doubled: bool) -> Node[Any]:
        if isinstance(node.state, PiecewiseVector):
            node = self.semi.handed_back(node, modes) or node
        state, tangent = node.state, node.tangent
        if not isinstance(state, PiecewiseVector):
            return self.other.widened(node, modes, doubled)
        if doubled:
            state = replace(state.run_twice(), log_frequency=state.log_frequency - math.log(2))
            tangent = tangent.run_twice()
        return Node(state.on(state.mesh, self.semi.spanning(state.space, modes)), tangent)

    def narrowed(self, vector: Any, beside: Any = None) -> Any:
        if isinstance(vector, PiecewiseVector):
            return vector.on(vector.mesh, self.semi.tightest([vector, beside] if beside else [vector]))
        return self.other.narrowed(vector, beside)

    def linear_amplitude(self, state: Any, direction: Any) -> float | None:
        return self.other.linear_amplitude(state, direction)

    def extremes(self, state: Any) -> Floats:
        if isinstance(state, PiecewiseVector):
            return self.family.transform.values(piecewise_extremes(state))
        return self.other.extremes(state)

    def record(self, state: Any) -> BranchSolution:
        return self.semi.record(state) if isinstance(state, PiecewiseVector) else self.other.record(state)

    def _target(self, state: PiecewiseVector) -> float:
        """The error that is allowed."""
        return self.tolerance if state.is_patterned_orbit else max(SURPLUS * self.tolerance, FINEST_ERROR)

    def _error_in_time(self, state: PiecewiseVector) -> float:
        return float(relative_errors(state, interval_errors(state), self.family.transform.logarithmic).max())

    def _most_intervals(self, state: PiecewiseVector, space: Any) -> int:
        width = state.mesh.degree * state.values.shape[1] * len(space.weights)
        by_count = 2 * SOLUTION_LIMITS.harmonics // state.mesh.degree
        return max(min(by_count, SOLUTION_LIMITS.period_map_values // (_COPIES * width**2)) // 2 * 2, 4)

    def _fitting_mesh(self, state: PiecewiseVector, space: Any, fewest: float = 0.0, error: float = 0.0) -> PhaseMesh:
        """The mesh, within the limits, that the orbit needs in this basis. That may be the one that it has."""
        mesh, errors, period = state.mesh, interval_errors(state), 2 * np.pi / state.frequency
        target, margin = max(self._target(state), error), _MARGIN_IF_PATTERNED if state.is_patterned_orbit else _MARGIN
        relative = relative_errors(state, errors, self.family.transform.logarithmic)
        wanted = (relative / (margin * target)) ** (1 / (mesh.degree + 1))
        equations = self.semi.equations(state.space, state.fraction)
        # With a delay the direction is that of a whole history, which does not stand still when the present does.
        if len(equations.delays.lengths) == 1 and not error and not self.family.forcing:
            allowed = min(_DIRECTION * target, _ROUGHEST_DIRECTION)
            wanted = np.maximum(wanted, (direction_errors(state, errors) / allowed) ** (1 / mesh.degree))

        most = self._most_intervals(state, space)
        with np.errstate(all="ignore"):
            past = past_of(mesh, state.values, equations.delays, period, mesh.edges)
            field = equations.field(with_time(self.family, state, past, mesh.edges))
            growth = small_eigenvalues(field.reactions()).real.max(axis=(1, 2))
        for_growth = np.maximum(np.maximum(growth[1:], growth[:-1]), 0) * mesh.widths * (period / _LONGEST_GROWTH)
        counts = graded(mesh, np.maximum(wanted, for_growth / max(1.0, 2 * for_growth.sum() / most)))
        needed = float(counts.sum())
        if not fewest and counts.max() < _STILL_FITS and _WASTEFUL * mesh.intervals < needed and mesh.intervals <= most:
            return mesh
        fitting = equidistributed(mesh, counts, min(even_above(max(needed, fewest)), most))
        return with_edges_at_jumps(self.family, state, fitting)
