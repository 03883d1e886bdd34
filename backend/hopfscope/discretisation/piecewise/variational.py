"""The linearisation about an orbit on a mesh, class by class, on that mesh or on any that divides it."""

from dataclasses import replace
from typing import Any

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import DelayJacobians, PerturbationClasses
from hopfscope.discretisation.piecewise.forced import with_time
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.past import past_of
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.discretisation.semi_discretisation import SemiDiscretisation

_EQUALLY_FAST = 1e-6
"""Speeds within this fraction of each other are made equal by a symmetry, and rounding must not choose."""


class MeshedVariationalEquation(PerturbationClasses):
    """Its period starts where the orbit is fastest, away from any saddle. Steps are split `splits` ways."""

    def __init__(self, semi: SemiDiscretisation[Any], node: Node[PiecewiseVector], splits: int = 1) -> None:
        self._semi, self._node, self.splits = semi, node, splits
        state, degree = node.state, node.state.mesh.degree
        speeds = (state.velocity[degree - 1 :: degree] ** 2 @ state.space.weights).sum(axis=1)
        first = (int((speeds >= (1 - _EQUALLY_FAST) * speeds.max()).argmax()) + 1) % len(speeds)
        self.is_forced = semi.family.forcing is not None
        """A forced cycle starts with its forcing, and its velocity is not neutral."""
        first = 0 if self.is_forced else first
        self._order = np.arange(first * degree - len(state.values), first * degree)
        self.mesh, self.period = state.mesh.started_at(first), 2 * np.pi / state.frequency
        self.orbit = replace(state, mesh=self.mesh, values=state.values[self._order])
        self._equations = semi.equations(state.space, state.fraction)
        past = past_of(self.mesh, self.orbit.values, self._equations.delays, self.period)
        self._past = with_time(semi.family, state, past, self.mesh.phases)
        self.perturbations = classes = semi.perturbations(self.orbit, self._past)
        self.classes, self.finer_classes = classes.classes, classes.finer_classes
        self.suspect_mode, self.rate, self.slow_roots = classes.suspect_mode, classes.rate, classes.slow_roots

    def modes(self, symmetry_class: int) -> Integers:
        return self.perturbations.modes(symmetry_class)

    def size(self, symmetry_class: int) -> int:
        return self.perturbations.size(symmetry_class)

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        return self.perturbations.forces_pitchfork(symmetry_class)

    def multiplicity(self, symmetry_class: int) -> int:
        return self.perturbations.multiplicity(symmetry_class)

    def jacobians(self, symmetry_class: int, mesh: PhaseMesh) -> DelayJacobians:
        """The equation of one class at the nodes of a mesh."""
        past = self._past
        if mesh is not self.mesh:
            past = past_of(self.mesh, self.orbit.values, self._equations.delays, self.period, mesh.phases)
            past = with_time(self._semi.family, self.orbit, past, mesh.phases)
        return self.perturbations.jacobians_along(symmetry_class, past)

    def reactions(self) -> Floats:
        """The Jacobians [interval, place] of the local terms, at the end of each interval."""
        return self._equations.field(self._past[:, self.mesh.degree - 1 :: self.mesh.degree]).reactions()

    def neutral(self, phases: Floats | None = None) -> Floats:
        """The neutral solutions [solution, time, unknown] of class 0 at these phases, or else at the nodes.

        The first is the velocity. The others are the changes with each conserved amount. More of it changes the period
        too, so that the two orbits drift apart in phase.
        """
        orbit, state = self.orbit, self._node.state
        velocity, *changes = orbit.velocity, *(state.values_of(one)[self._order] for one in self._node.neutral)
        if phases is None:
            phases = self.mesh.phases
        else:
            velocity = self.mesh.slopes_at(orbit.values, phases)
            changes = [self.mesh.interpolated(change, phases) for change in changes]
        drifts = (one.log_frequency * phases[:, None, None] * velocity for one in self._node.neutral)
        solutions = velocity, *(change + drift for change, drift in zip(changes, drifts, strict=True))
        return np.array([self.perturbations.embedded(solution) for solution in solutions])[int(self.is_forced) :]

    def with_other_errors(self) -> "MeshedVariationalEquation":
        """The linearisation about the orbit as another mesh holds it, in shorter steps."""
        state = self._node.state
        middles = state.mesh.edges[1:] - state.mesh.widths / 2
        moved = state.on(PhaseMesh(np.concatenate([[0.0], middles, [1.0]]), state.mesh.degree))
        moved = state if self.is_forced else moved
        second = MeshedVariationalEquation(self._semi, replace(self._node, state=moved), 2 * self.splits)
        second.perturbations = second.perturbations.with_other_errors()
        return second
