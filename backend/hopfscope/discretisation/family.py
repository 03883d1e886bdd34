"""A model as one of its parameters runs through a range, in the coordinates in which its solutions are discretised."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers, Range
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.forcing_cycle import forcing_cycle
from hopfscope.discretisation.log_transform import LogTransform, PointwiseStage, transformed_stages
from hopfscope.domains.ring import Ring
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Input
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.laws import conservation_laws
from hopfscope.models.memories import sampled_problem
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.blocks import has_mirror
from hopfscope.spectrum.operators import average_symbols, coupling, is_ring_even

COUPLED_MODES = 16
"""A kernel couples all modes, even about a uniform solution, so at least those up to this one are kept under it."""
FORWARD_STEP = 1e-7
"""The relative step of the one-sided differences by the parameter and the frequency, which keep about seven digits."""
_LEAST_SIZE = 1e-2
"""That step is relative to the parameter's value, or to this fraction of its range where the value is near 0."""
_SECANT = 1e-3
"""Over this fraction of the range a logarithmic scale is as good as linear."""
_PLACES = (0.0, GENERIC_FRACTION, 1.0)
"""What holds at these fractions is taken to hold all over the range."""
_NEIGHBOURS = 64
"""Coincident modes have adjacent indices, and there are never this many of them."""
_SAMPLES = 16
"""Two expressions are compared at this many random inputs."""
_AGES, _ENDLESS_AGES = 24, 48
"""With a nonlinear integrand, a kernel is read at so many ages if it ends, and if it does not."""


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
        if self.problem.model.averages[average].kernel is not None and self.problem.model.domain.is_periodic:
            size = max(COUPLED_MODES, 1 << int(np.abs(modes).max()).bit_length())
            factors = _ring_factors(self.problem.model, self.problem.values.tobytes(), size)
            return Ring.wave_matrix(modes, factors[average, np.abs(modes)])
        if self.problem.model.averages[average].kernel is None or not modes.any():
            return np.diag((modes == 0).astype(np.float64))
        return coupling(self.problem, int(modes.max()))[average][np.ix_(modes, modes)]


@lru_cache(maxsize=16)
def _ring_factors(model: Model, packed: bytes, size: int) -> Complexes:
    """factors[average, mode] of the kernels, at the parameters with these bytes."""
    problem = Problem(model, np.frombuffer(packed))
    return average_symbols(problem, problem.domain.wavenumber(np.arange(size))) + 0j


class ModelFamily:
    """The conserved quantities keep their amounts in the state `reference`. A branch includes each of the `marks`."""

    def __init__(
        self, problem: Problem, vary: Range, transform: LogTransform, reference: Floats, marks: Iterable[float] = ()
    ) -> None:
        self.problem, self.vary, self.transform = problem, vary, transform
        self.marks = {float(vary.fraction(value)): value for value in marks} | {0.0: vary.start, 1.0: vary.end}
        """The exact value at each marked fraction, including the two ends of the range."""
        self._index = problem.index(vary.name)
        self._laws = conservation_laws(problem, (self._index,))
        self.pointwise_laws = self._laws.everywhere.count
        """How many quantities are conserved at each point of the domain, and so are neutral in every mode."""
        self._reference = reference
        self.forcing = forcing_cycle(problem, vary) if problem.model.is_forced else None

    @cached_property
    def stages(self) -> tuple[PointwiseStage, ...]:
        return transformed_stages(self._solved(self.problem).model, tuple(self.transform.logarithmic.tolist()))

    @staticmethod
    def _solved(problem: Problem) -> Problem:
        """An orbit holds only the species, so a nonlinear function of their past is read at fixed ages."""
        if not problem.model.has_nonlinear_memory:
            return problem
        is_endless = any(kernel.width is None for kernel in problem.model.memories.values())
        return sampled_problem(replace(problem, memory_nodes=_ENDLESS_AGES if is_endless else _AGES))

    def _exact_delays(self, fraction: float) -> Delays:
        model = self.problem.model
        return model.delays_with(
            evaluate(model.delays, self.problem.changed({self.vary.name: self.value(fraction)}).named)
        )

    def trusted_decay(self, fraction: float) -> float:
        return self._exact_delays(fraction).trusted_decay if self.problem.model.memories else -np.inf

    def memory_error(self, fraction: float, roots: Complexes) -> Floats:
        """By how much the reading of the kernels at fixed ages is off, for waves with each of these rates."""
        if not self.problem.model.has_nonlinear_memory:
            return np.zeros(len(roots))
        delays, count = self._exact_delays(fraction), self._solved(self.problem).memory_nodes
        rules = {term: delays.quadrature(term, 2 * count - 1) for term in self.problem.model.memories}
        gaps = [np.exp(-np.outer(roots, a)) @ w - delays.transforms(roots)[:, j] for j, (a, w) in rules.items()]
        return np.asarray(np.abs(gaps).max(axis=0))

    def value(self, fraction: float) -> float:
        return self.marks[fraction] if fraction in self.marks else float(self.vary.at(fraction))

    def along(self, problem: Problem, vary: Range) -> "ModelFamily":
        """The family along another range of a like problem, with the same coordinates, laws and symmetries."""
        other = copy.copy(self)
        other.problem, other.vary, other._index = problem, vary, problem.index(vary.name)
        other.marks = {0.0: vary.start, 1.0: vary.end}
        return other

    def parameters(self, fraction: float) -> Floats:
        values = self.problem.values.copy()
        values[self._index] = self.value(fraction)
        return values

    def forcing_period(self, fraction: float) -> float:
        assert self.forcing
        return self.forcing.period(
            self.problem.named | {self.problem.model.parameters[self._index]: self.value(fraction)}
        )

    def member(self, fraction: float) -> FamilyMember:
        values = self.parameters(fraction)
        problem = self._solved(replace(self.problem, values=values))
        # `problem.delays` would refuse a negative delay, through which Newton's method may pass on its way to 0.
        delays = problem.model.delays_with(evaluate(problem.model.delays, problem.named))
        laws = self._laws.weights(values) if self._laws.count else np.zeros((0, len(self._reference)))
        return FamilyMember(
            problem, np.append(problem.values, self.transform.scales), delays, laws, laws @ self._reference
        )

    def difference_step(self, fraction: float) -> float:
        """The step in the fraction for a difference quotient by the parameter. It points into the range."""
        value = self.value(fraction)
        slope = abs(float(self.vary.at(fraction + _SECANT)) - value) / _SECANT
        return math.copysign(FORWARD_STEP * max(abs(value) / slope, _LEAST_SIZE), 0.5 - fraction)

    @cached_property
    def has_mirror(self) -> bool:
        """Whether the mirror image of a solution is a solution. Only a kernel or a drift can prevent that."""
        if self.problem.model.domain.is_periodic:
            return is_ring_even(self.member(GENERIC_FRACTION).problem, self._index)
        return all(has_mirror(self.member(end).problem, [self._index]) for end in (0.0, 1.0))

    def coincident(self, mode: int) -> list[int]:
        """The modes, this one among them, that have its eigenvalue all over the range."""
        if self.problem.model.domain.dimension < 2:
            return [mode]
        near = np.arange(max(mode - _NEIGHBOURS, 0), mode + _NEIGHBOURS)
        for domain in (self.member(fraction).problem.domain for fraction in _PLACES):
            near = near[np.isclose(domain.eigenvalue(near), domain.eigenvalue(mode), rtol=COINCIDENT, atol=0)]
        return [int(other) for other in near]

    @cached_property
    def aspect(self) -> float | None:
        """The ratio of length to width, if that is fixed and the equations stay the same when x and y are swapped."""
        problems = [self.member(fraction).problem for fraction in _PLACES]
        ratios = [problem.domain.sizes[0] / problem.domain.sizes[1] for problem in problems]
        is_fixed = np.allclose(ratios, ratios[0], rtol=COINCIDENT, atol=0)
        return float(ratios[0]) if is_fixed and _is_swappable(problems[1]) else None


def _is_swappable(problem: Problem) -> bool:
    def swapped(key: Input) -> Input:
        return key._replace(in_y=key.order - key.in_y)

    model, random = problem.model, np.random.default_rng(0)
    inputs = {key: random.uniform(0.5, 2, _SAMPLES) for key in [*model.inputs, *map(swapped, model.inputs)]}
    known = problem.named | sample_times(model, problem.named, _SAMPLES)
    before, after = (
        evaluate(model.channel_functions, known | values)
        for values in (inputs, {swapped(key): value for key, value in inputs.items()})
    )
    return all(np.allclose(*pair, rtol=COINCIDENT, atol=0, equal_nan=True) for pair in zip(before, after, strict=True))
