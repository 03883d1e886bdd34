"""A model as one of its parameters runs through a range, in the coordinates in which its solutions are discretised."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Floats, Integers, Range
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.log_transform import LogTransform, transformed_stages
from hopfscope.expressions.expression import evaluate
from hopfscope.models.laws import conservation_laws
from hopfscope.models.problem import Problem
from hopfscope.spectrum.blocks import has_mirror
from hopfscope.spectrum.operators import coupling

COUPLED_MODES = 16
"""A kernel couples all modes, even about a uniform solution, so at least those up to this one are kept under it."""
FORWARD_STEP = 1e-7
"""The relative step of the one-sided differences by the parameter and the frequency, which keep about seven digits."""
_LEAST_SIZE = 1e-2
"""That step is relative to the parameter's value, or to this fraction of its range where the value is near 0."""
_SECANT = 1e-3
"""Over this fraction of the range a logarithmic scale is as good as linear."""


@dataclass(frozen=True, eq=False)
class FamilyMember:
    """The model at one value of the parameter."""

    problem: Problem
    fixed: Floats
    """The parameters and then the scales of the transform, which are the fixed variables of the stages."""
    delays: Delays
    laws: Floats
    """The weights [law, species] of each conserved quantity."""
    amounts: Floats

    def coupling(self, average: int, modes: Integers) -> Floats:
        """The matrix of an average on the span of `modes`."""
        if self.problem.model.averages[average].kernel is None or not modes.any():
            return np.diag((modes == 0).astype(np.float64))
        return coupling(self.problem, int(modes.max()))[average][np.ix_(modes, modes)]


class ModelFamily:
    """The conserved quantities keep their amounts in the state `reference`. A branch includes each of the `marks`."""

    def __init__(
        self, problem: Problem, vary: Range, transform: LogTransform, reference: Floats, marks: Iterable[float] = ()
    ) -> None:
        self.problem, self.vary, self.transform = problem, vary, transform
        self.stages = transformed_stages(problem.model, tuple(transform.logarithmic.tolist()))
        self.marks = {float(vary.fraction(value)): value for value in marks} | {0.0: vary.start, 1.0: vary.end}
        """The exact value at each marked fraction, including the two ends of the range."""
        self._index = problem.index(vary.name)
        self._laws = conservation_laws(problem, (self._index,))
        self.pointwise_laws = self._laws.everywhere.count
        """How many quantities are conserved at each point of the domain, and so are neutral in every mode."""
        self._reference = reference

    def value(self, fraction: float) -> float:
        return self.marks[fraction] if fraction in self.marks else float(self.vary.at(fraction))

    def member(self, fraction: float) -> FamilyMember:
        values = self.problem.values.copy()
        values[self._index] = self.value(fraction)
        problem = replace(self.problem, values=values)
        # `problem.delays` would refuse a negative delay, through which Newton's method may pass on its way to 0.
        delays = problem.model.delays_with(evaluate(problem.model.delays, problem.named))
        laws = self._laws.weights(values) if self._laws.count else np.zeros((0, len(self._reference)))
        return FamilyMember(problem, np.append(values, self.transform.scales), delays, laws, laws @ self._reference)

    def difference_step(self, fraction: float) -> float:
        """The step in the fraction for a difference quotient by the parameter. It points into the range."""
        value = self.value(fraction)
        slope = abs(float(self.vary.at(fraction + _SECANT)) - value) / _SECANT
        return math.copysign(FORWARD_STEP * max(abs(value) / slope, _LEAST_SIZE), 0.5 - fraction)

    @cached_property
    def has_mirror(self) -> bool:
        """Whether the mirror image of a solution is a solution. Only a kernel can prevent that."""
        return all(has_mirror(self.member(end).problem, [self._index]) for end in (0.0, 1.0))
