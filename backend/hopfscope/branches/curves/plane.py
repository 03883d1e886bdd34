"""The solutions of one discretisation over the plane of a map. They form a surface, and each curve lies on it.

A *place* is a pair of fractions of the two axes. The surface is always solved for on a line of the plane, along the
*free axis*, with the bordered system of a diagram. That system also gives the two directions that span the surface.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.vector import ContinuationVector
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation, Variation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.numerics.generic import GENERIC_FRACTION

_LEVEL_STEP = 1e-6
"""The step of the difference quotient by the parameter that is held, as a fraction of its axis."""
_JACOBIAN_STEP = 1e-3
"""The step of a difference of two Jacobians, relative to the swing. Their own differences keep only seven digits."""


def swing_of(solution: DiscreteSolution) -> float:
    """The size of what sets a solution apart from a steady state, or 1 if that is less."""
    return min(1.0, solution.part(Variation.IN_TIME).norm if solution.is_periodic else solution.amplitude)


@dataclass(frozen=True, eq=False)
class CurveVector(ContinuationVector):
    """A solution with its place, or a direction. Neither parameter is singled out, so every `fraction` in it is 0."""

    solution: DiscreteSolution
    place: Floats
    angle: float = 0.0
    """The imaginary part of the critical exponent, where that is not fixed."""
    near: "Patch | None" = None
    """A patch nearby, from which the next one is sought. A sum keeps that of its first term."""
    fraction: float = 0.0

    def __add__(self, other: "CurveVector") -> Self:
        return type(self)(self.solution + other.solution, self.place + other.place, self.angle + other.angle, self.near)

    def __mul__(self, factor: float) -> Self:
        return type(self)(self.solution * factor, self.place * factor, self.angle * factor, self.near)

    def dot(self, other: "CurveVector") -> float:
        return self.solution.dot(other.solution) + float(self.place @ other.place) + self.angle * other.angle

    def with_fraction(self, fraction: float) -> Self:
        return self


def _spread(solution: DiscreteSolution, axis: int, level: float) -> CurveVector:
    place = np.array([level, solution.fraction] if axis else [solution.fraction, level])
    return CurveVector(solution.with_fraction(0.0), place)


class BranchPlane(Corrector[DiscreteSolution]):
    """A corrector along the free `axis`, at one `level` of the other. `on` gives that of any other line."""

    def __init__(self, discretisation: Discretisation[DiscreteSolution], axes: Sequence[Range], work: Work) -> None:
        super().__init__(discretisation, work)
        problem, self.axes = self.family.problem, axes
        self.axis = int(problem.index(self.family.vary.name) == problem.index(axes[1].name))
        held = axes[1 - self.axis]
        self.level = float(held.fraction(problem.values[problem.index(held.name)]))

    def on(self, axis: int, level: float) -> "BranchPlane":
        other, held = copy.copy(self), self.axes[1 - axis]
        other.axis, other.level, other.marks = axis, level, (0.0, 1.0)
        other.family = self.family.along(self.family.problem.changed({held.name: held.at(level)}), self.axes[axis])
        other.discretisation = self.discretisation.along(other.family)
        return other

    def under(self, work: Work) -> "BranchPlane":
        other = copy.copy(self)
        other.work = work
        return other

    def located(self, node: Node[DiscreteSolution]) -> CurveVector:
        """A solution of this corrector's own range, which may be any stretch of its line, as a point of the plane."""
        fraction = float(self.axes[self.axis].fraction(self.family.value(node.state.fraction)))
        return _spread(node.state.with_fraction(fraction), self.axis, self.level)

    def patch_of(self, node: Node[DiscreteSolution], standoff: float = 0.0) -> "Patch | None":
        """The patch at such a solution, or at this distance from it along its branch."""
        ends = self.axes[self.axis].fraction(np.array([self.family.vary.start, self.family.vary.end]))
        across = node.tangent.with_fraction(node.tangent.fraction * float(ends[1] - ends[0])).unit()
        return self.patch_at(self.located(node) + _spread(across, self.axis, 0.0) * standoff, self.axis, across)

    def check_symmetries(self) -> None:
        """A solution may have been represented with a symmetry that only its own line of the plane has."""
        own, line = self.family, self.on(1 - self.axis, GENERIC_FRACTION).family
        other = ModelFamily(line.problem, line.vary, own.transform, np.ones(len(own.transform.scales)))
        domain = own.problem.model.domain
        loses_mirror = domain.has_space and own.has_mirror and not other.has_mirror
        if loses_mirror or (domain.dimension == 2 and own.aspect is not None and other.aspect is None):
            raise BranchEnded("stalled", f"The solution has a symmetry that is lost when {line.vary.name} changes.")

    def patch_at(self, point: CurveVector, axis: int, across: DiscreteSolution) -> "Patch | None":
        """The surface near a point, on its line along `axis`, and in the hyperplane through it that is `across`."""
        line = self.on(axis, float(point.place[1 - axis]))
        node = line.correct(point.solution.with_fraction(float(point.place[axis])), across)
        try:
            with np.errstate(all="ignore"):
                patch = node and Patch(line, node)
        except Refusal:
            self.work.check()
            return None
        return patch if patch and math.isfinite(patch.aside.norm) else None


class Patch:
    """The surface to first order: `point` + a·`along` + b·`aside`, where b is the change in the level of the line."""

    def __init__(self, line: BranchPlane, node: Node[DiscreteSolution]) -> None:
        self.line, self.node, self.swing = line, node, swing_of(node.state)
        self.inward = math.copysign(1.0, 0.5 - line.level)
        self._system = line.discretisation.bordered_system(node.state, node.state, node.tangent)
        self._inverse = line.inverse_of(self._system)
        step = self.inward * _LEVEL_STEP
        beside = line.on(line.axis, line.level + step).discretisation
        moved = beside.bordered_system(node.state, node.state, node.tangent).residual
        self.shift = self._system.as_solution(self._solved((self._system.residual - moved) / step))
        """The change in the solution for each unit of the level."""
        self.point = _spread(node.state, line.axis, line.level)
        self.along, self.aside = _spread(node.tangent, line.axis, 0.0), _spread(self.shift, line.axis, 1.0)

    @cached_property
    def spectrum(self) -> SolutionSpectrum:
        return spectrum_on(self.line, self.node)

    def displaced(self, step: float) -> list[tuple[BranchPlane, DiscreteSolution, float]]:
        """The line and the solution at this distance `along` and `aside`, each with its coordinate a or b."""
        line, state, b = self.line, self.node.state, self.inward * step / self.aside.norm
        return [
            (line, state + self.node.tangent * step, step),
            (line.on(line.axis, line.level + b), state + self.shift * b, b),
        ]

    def turning(self) -> Floats:
        """The parameter's part of the tangent t, and its slopes by a and b.

        It is the test function of the minimally extended system for a fold. As J·t is fixed, t changes by −J⁻¹·δJ·t.
        """
        system, node = self._system, self.node
        tangent = self._solved(np.eye(1, len(system.residual), system.arclength_row)[0])
        changes, image = [tangent], system.apply(tangent)
        for line, state, step in self.displaced(_JACOBIAN_STEP * self.swing):
            nearby = line.discretisation.bordered_system(state, node.state, node.tangent)
            changes.append(self._solved((image - nearby.apply(tangent)) / step))
        return np.array([system.as_solution(change).fraction for change in changes])

    def _solved(self, right: Floats) -> Floats:
        solution, self._inverse = self.line.solve(self._system, self._inverse, right)
        return solution


def spectrum_on(line: BranchPlane, node: Node[DiscreteSolution]) -> SolutionSpectrum:
    """Class 0 of an orbit is computed at once, since it sets the time step for the others."""
    spectrum = SolutionSpectrum(line, node)
    if node.state.is_periodic:
        spectrum.of(0)
    return spectrum


def is_stable_but(spectrum: SolutionSpectrum, symmetry_class: int = 0, critical: complex | None = None) -> bool:
    """Whether every exponent is known to be stable, except the one of a class nearest to `critical`, and its twin."""
    for each in spectrum.classes:
        exponents = spectrum.of(each)
        values = exponents.values[exponents.values.imag >= 0]
        if each == symmetry_class and critical is not None and len(values):
            values = np.delete(values, np.abs(values - critical).argmin())
        if not (exponents.complete and spectrum.is_trusted) or (values.real > 0).any():
            return False
    return not spectrum.finer_modes_grow()
