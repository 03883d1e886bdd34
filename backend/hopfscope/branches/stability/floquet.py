"""The Floquet multipliers of a series in time, with a step that is controlled by the error of the trivial one."""

import math

import numpy as np

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.stability.exponents import Exponents, floquet_exponents
from hopfscope.branches.stability.period_map import STAGES, DeflatedMonodromy, PeriodMap, end_if_too_large, radau_mesh
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats
from hopfscope.discretisation.discretisation import DiscreteSolution, VariationalEquation

_FEWEST_HARMONICS, _COARSEST = 10, 0.4
"""The time steps are counted for at least this many harmonics, and there are at least this many steps for each."""
_STEPS_IN_A_PIECE, _MOST_PIECES = 10, 24
"""The neutral solutions are projected out after each piece of the period."""
_RADAU_ERROR, _LONGEST_TURN = 7.1e-7, 2.0
"""A step h is wrong in e^(λh) by the first, 3!·4!/(7!·8!), times |λh|⁸, as long as |λh| is below the second."""
_MOST_REFINEMENTS = 12
"""A refinement at most doubles the number of steps, so this allows a few thousand times as many."""
_SMALLEST_TARGET = 1e-10
"""However small an orbit is, no smaller error is aimed at on that account."""
_SLOW = 1e-3
"""Where the orbit moves at less than this fraction of its top speed, its direction is too uncertain to project out."""


def floquet_accuracy(orbit: DiscreteSolution, tolerance: float) -> tuple[float, float]:
    """The error that is allowed in the multipliers of an orbit, and the one that is aimed at."""
    accuracy = tolerance * (10 if orbit.is_patterned_orbit else 0.1)
    # A small orbit has a second multiplier whose distance from 1 is about the square of its amplitude.
    return accuracy, min(accuracy, max(0.1 * orbit.amplitude**2, _SMALLEST_TARGET))


class Floquet:
    """The exponents of each class of perturbations. Once class 0 is computed, its time step serves the others.

    `fineness` is the number of time steps for each harmonic with which to begin.
    """

    def __init__(self, corrector: Corrector, node: Node, equation: VariationalEquation, fineness: float) -> None:
        self._node, self._equation, self._work = node, equation, corrector.work
        self._period = 2 * np.pi / node.state.frequency
        self._longest_delay = corrector.family.member(node.state.fraction).delays.memory
        self._accuracy, self.target = floquet_accuracy(node.state, corrector.tolerance)
        self.fineness = fineness
        """The fineness with which the next solution on the branch should begin, once class 0 has been computed."""
        self.trivial: float | None = None
        """The trivial multiplier as it was computed, if it is finite."""
        self.error = 0.0
        """The relative error with which the period map reproduces the velocity of the orbit."""
        self._choose_steps()

    def exponents(self, symmetry_class: int) -> Exponents:
        if symmetry_class:
            operator, slopes = self._period_map(symmetry_class), self._equation.translations(symmetry_class, self._mesh)
            last = np.arange(-len(operator.history_steps()), 0)
            monodromy = DeflatedMonodromy(operator, {0: [slope[last % len(slope)].ravel() for slope in slopes]})
            return floquet_exponents(monodromy, self._equation.modes(symmetry_class), self._work)
        exponents = self._refined(self._nontrivial_exponents())
        if self.error < 0.1 * self.target:
            coarsening = (self.error / (0.2 * self.target)) ** (1 / (STAGES + 2))
            self.fineness = max(_COARSEST, self.fineness * max(0.6, coarsening))
        return exponents

    def _choose_steps(self) -> None:
        """Follow the fineness, but resolve the fastest rotation too, whose error the trivial multiplier hides."""
        harmonics, angle = max(self._node.state.resolution[1], _FEWEST_HARMONICS), self._period * self._equation.rate
        fewest = angle * max(1 / _LONGEST_TURN, (_RADAU_ERROR * angle / self._accuracy) ** (1 / (2 * STAGES - 1)))
        self.fineness = self.fineness_used = max(self.fineness, fewest / harmonics)
        self._mesh = radau_mesh(2 * math.ceil(self.fineness * harmonics / 2))

    def _refined(self, exponents: Exponents) -> Exponents:
        """The exponents of class 0 with more time steps, until the error meets the target or stops falling."""
        for _ in range(_MOST_REFINEMENTS):
            if not self.target < self.error < math.inf:
                break
            coarser, error = self.fineness, self.error
            self.fineness *= min(2.0, 1.15 * (error / self.target) ** (1 / (STAGES + 1)))
            self._choose_steps()
            exponents = self._nontrivial_exponents()
            # What more steps do not cure is the truncation error of the orbit itself.
            if self.error > error * (coarser / self.fineness) ** 2:
                self.fineness = coarser
                break
        return exponents

    def _nontrivial_exponents(self) -> Exponents:
        """The exponents of class 0 without the neutral ones. This also measures `trivial` and `error`."""
        operator = self._period_map(0)
        monodromy = DeflatedMonodromy(operator, self._neutral_histories(operator))
        exponents = floquet_exponents(monodromy, self._equation.modes(0), self._work)
        with np.errstate(all="ignore"):
            trivial, error = monodromy.trivial(exponents.values.real.max(initial=0))
        self.trivial = trivial if math.isfinite(trivial) else None
        self.error = error if math.isfinite(error) else math.inf
        return exponents

    def _neutral_histories(self, operator: PeriodMap) -> dict[int, list[Floats]]:
        """The velocity, and the change with each conserved amount, as histories at the start of each piece."""
        steps, times = operator.steps, operator.history_steps()
        velocity, changes = self._equation.velocity(self._mesh), self._equation.neutral(self._mesh)
        slopes, slides = self._equation.translations(0, self._mesh), self._equation.neutral_drifts(self._mesh)
        histories = {}
        for step in range(0, steps, math.ceil(steps / max(1, min(_MOST_PIECES, steps // _STEPS_IN_A_PIECE)))):
            nodes = (STAGES * step + np.arange(-len(times), 0)) % len(velocity)
            # More of a conserved quantity changes the period too, so that the two orbits drift apart in phase.
            drift = 2 * np.pi * times[:, None] / steps * velocity[nodes]
            drifting = [c[nodes] + s.log_frequency * drift for c, s in zip(changes, self._node.neutral, strict=True)]
            for history, slide in zip(drifting, slides, strict=False):
                history += self._period / steps * times[:, None] * slide[nodes]
            drifting += [slope[nodes] for slope in slopes]
            if step == 0 or np.abs(velocity[nodes]).max() > _SLOW * np.abs(velocity).max():
                histories[step] = [history.ravel() for history in (velocity[nodes], *drifting)]
        return histories

    def _period_map(self, symmetry_class: int) -> PeriodMap:
        steps, signs = self._mesh.steps, self._equation.half_period_signs(symmetry_class)
        stored = steps if signs is None else steps // 2
        end_if_too_large(stored, self._equation.size(symmetry_class), self._longest_delay * steps / self._period)
        jacobians = self._equation.jacobians(symmetry_class, self._mesh, stored)
        return PeriodMap.evenly(jacobians, self._period / steps, self._work, signs, self._equation.mass(symmetry_class))
