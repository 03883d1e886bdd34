"""The discretisation by series, whose basis follows the decay of the coefficients."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import FINEST_ERROR, SURPLUS, WORTHLESS_ERROR, Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.extremes import series_extremes
from hopfscope.discretisation.series.first_guess import largest_linear_amplitude, series_eigenfunction, series_through
from hopfscope.discretisation.series.harmonic_balance import HarmonicBalance
from hopfscope.discretisation.series.leading_terms import leading_terms
from hopfscope.discretisation.series.resolution import binding_limit, fitting_basis, truncation_error
from hopfscope.discretisation.series.symmetry import spanning_basis, tightest_basis
from hopfscope.discretisation.series.variational import SeriesVariationalEquation
from hopfscope.discretisation.series.vector import SeriesT, SeriesVector
from hopfscope.numerics.tolerances import NEGLIGIBLE

_SURPLUS_UNDER_KERNEL = 0.03
"""Under a kernel between ends a series is resolved only to this fraction of the tolerance, because its coefficients
then decay only as a power of the mode."""


@dataclass
class TruncatedSeries(Discretisation[SeriesT]):
    """What the series on an interval, on a ring and on a rectangle have in common."""

    family: ModelFamily
    tolerance: float

    def bordered_system(self, state: SeriesT, guess: SeriesT, direction: SeriesT) -> HarmonicBalance[SeriesT]:
        return HarmonicBalance(self.family, state, guess, direction)

    def error(self, state: SeriesT) -> float:
        return truncation_error(state, self.family.transform.logarithmic)

    def adapted(self, state: SeriesT) -> SeriesT:
        return state.in_basis(fitting_basis(state, self.family.transform.logarithmic, 0.4 * self._target(state)))

    def extremes(self, state: SeriesT) -> Floats:
        return self.family.transform.values(series_extremes(state))

    def refined(self, node: Node[SeriesT]) -> SeriesT | None:
        if node.error <= self._target(node.state):
            return None
        finer, basis = self.adapted(node.state), node.state.basis
        if finer.basis.size > basis.size or finer.basis.harmonics > basis.harmonics:
            return finer
        if node.error > max(WORTHLESS_ERROR, self.tolerance):
            raise past_limit(SOLUTION_LIMITS, binding_limit(finer.basis))
        return None

    def widened(self, node: Node[SeriesT], modes: Integers, doubled: bool) -> Node[SeriesT]:
        state, tangent = node.state, node.tangent
        if doubled:
            state = replace(state.run_twice(), log_frequency=state.log_frequency - math.log(2))
            tangent = tangent.run_twice()
        return Node(state.in_basis(self._spanning(state, modes)), tangent)

    def linear_amplitude(self, state: SeriesT, direction: SeriesT) -> float | None:
        return largest_linear_amplitude(self.family, state, direction)

    def record(self, state: SeriesT) -> BranchSolution:
        problem = self.family.member(state.fraction).problem
        series = {name: leading_terms(self.family, state, i) for i, name in enumerate(problem.model.species)}
        return BranchSolution.on(problem.domain, state.period, series)

    def _target(self, state: SeriesT) -> float:
        """The truncation error that is aimed at."""
        if state.is_patterned_orbit:
            return self.tolerance
        model = self.family.problem.model
        if state.basis.degree and model.has_kernel and not model.domain.is_periodic:
            return _SURPLUS_UNDER_KERNEL * self.tolerance
        return max(SURPLUS * self.tolerance, FINEST_ERROR)

    @abstractmethod
    def _spanning(self, state: SeriesT, modes: Integers) -> Basis:
        """A basis that holds these modes as well as the solution."""


class SeriesDiscretisation(TruncatedSeries[SeriesVector]):
    """The series on an interval, or without space."""

    def variational_equation(self, node: Node[SeriesVector]) -> SeriesVariationalEquation:
        return SeriesVariationalEquation(self.family, node, self.tolerance)

    def constant(self, coordinates: Floats, fraction: float) -> SeriesVector:
        return SeriesVector(Basis(0, 0, 0), coordinates[:, None, None].astype(np.complex128), fraction=fraction)

    def fitted(self, samples: Floats, period: float | None, fraction: float, error: float) -> SeriesVector:
        return series_through(self.family, samples, period, fraction, error)

    def eigenfunction(self, steady: SeriesVector, modes: Integers, omega: float) -> tuple[SeriesVector, SeriesVector]:
        return series_eigenfunction(self.family, steady, modes, omega)

    def narrowed(self, vector: SeriesVector, beside: SeriesVector | None = None) -> SeriesVector:
        present = vector.present_terms() | (beside.present_terms(NEGLIGIBLE) if beside else False)
        return vector.in_basis(tightest_basis(self.family, vector.basis, present))

    def _spanning(self, state: SeriesVector, modes: Integers) -> Basis:
        return spanning_basis(state.basis, modes, state.basis.harmonics)
