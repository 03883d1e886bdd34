"""The discretisation of a rectangle by series, for steady patterns and uniform orbits."""

import math
from dataclasses import replace

import numpy as np

from hopfscope.continuation.limits import end_past_limit
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import FINEST_ERROR, ROOT_ERROR
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.series.discretisation import TruncatedSeries
from hopfscope.discretisation.series.extremes import series_extremes
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.first_guess import series_through
from hopfscope.discretisation.series.planar.basis import PlanarBasis, mode_pairs
from hopfscope.discretisation.series.planar.variational import LatticeVariationalEquation, UniformVariationalEquation
from hopfscope.discretisation.series.planar.vector import PlanarVector
from hopfscope.discretisation.series.resolution import (
    FEWEST_TERMS,
    envelopes,
    fitting_basis,
    needed_terms,
    truncation_error,
)
from hopfscope.discretisation.series.variational import SeriesVariationalEquation
from hopfscope.domains.rectangle import Rectangle
from hopfscope.numerics.tolerances import NEGLIGIBLE


class PlanarDiscretisation(TruncatedSeries[PlanarVector]):
    def variational_equation(self, node: Node[PlanarVector]) -> SeriesVariationalEquation:
        kind = LatticeVariationalEquation if any(node.state.basis.strides) else UniformVariationalEquation
        return kind(self.family, node, self.tolerance)

    def error(self, state: PlanarVector) -> float:
        return truncation_error(state.as_orbit, self.family.transform.logarithmic)

    def adapted(self, state: PlanarVector) -> PlanarVector:
        """While one side needs more terms, the other keeps its own, so that a refined basis is a larger one."""
        target = self._target(state)
        if state.is_periodic:
            return state.in_basis(fitting_basis(state, self.family.transform.logarithmic, 0.4 * target))
        return self._resolved(state, 0.4 * target, state.basis.degrees if self.error(state) > target else (0, 0))

    def constant(self, coordinates: Floats, fraction: float) -> PlanarVector:
        return PlanarVector(self._uniform(0), coordinates[:, None, None].astype(np.complex128), fraction=fraction)

    def fitted(self, samples: Floats, period: float | None, fraction: float, error: float) -> PlanarVector:
        """An orbit is taken to be uniform."""
        if period:
            orbit = series_through(self.family, samples.mean(axis=(2, 3))[..., None], period, fraction, error)
            return PlanarVector(self._uniform(orbit.basis.harmonics), orbit.coefficients, orbit.log_frequency, fraction)
        samples = samples.swapaxes(2, 3)
        degree, degree_y = (cells // 2 for cells in samples.shape[2:])
        basis = replace(self._uniform(0), stride=1, degree=degree, stride_y=1, degree_y=degree_y)
        state = PlanarVector(basis, basis.through(samples).astype(np.complex128), fraction=fraction)
        return self._resolved(state.in_basis(basis.spanning(state.present_modes(error), basis.highest)), error)

    def eigenfunction(self, steady: PlanarVector, modes: Integers, omega: float) -> tuple[PlanarVector, PlanarVector]:
        codes = steady.basis.codes(modes)
        null = SeriesFields(self.family, steady).null_vector(codes, 1j * omega)
        basis = replace(self._spanning(steady, modes), harmonics=FEWEST_TERMS if omega else 0)
        state = replace(steady.in_basis(basis), log_frequency=math.log(omega) if omega else 0.0)
        coefficients = np.zeros_like(state.coefficients)
        coefficients[:, 1 if omega else 0] = null.reshape(-1, len(modes)) @ (codes[:, None] == basis.modes)
        return state, PlanarVector(basis, coefficients)

    def narrowed(self, vector: PlanarVector, beside: PlanarVector | None = None) -> PlanarVector:
        present = np.union1d(vector.present_modes(), beside.present_modes(NEGLIGIBLE) if beside else [0])
        return vector.in_basis(vector.basis.spanning(present, vector.basis.highest))

    def extremes(self, state: PlanarVector) -> Floats:
        return self.family.transform.values(series_extremes(state.as_orbit))

    def record(self, state: PlanarVector) -> BranchSolution:
        record = super().record(state)
        for series in record.series.values():
            m, n = mode_pairs([code for code, *_ in series.terms])
            series.terms = [(mode, *term[1:]) for mode, term in zip(m.tolist(), series.terms, strict=True)]
            series.modes_in_y = n.tolist()
        return record

    def _spanning(self, state: PlanarVector, modes: Integers) -> PlanarBasis:
        return state.basis.spanning(np.append(state.basis.modes, state.basis.codes(modes)))

    def _target(self, state: PlanarVector) -> float:
        """A double series is dear, and is resolved only as far as its roots need."""
        return max(ROOT_ERROR * self.tolerance, FINEST_ERROR) if all(state.basis.strides) else super()._target(state)

    def _uniform(self, harmonics: int) -> PlanarBasis:
        proportions = self.family.problem.model.domain.proportions
        order = Rectangle(1.0, *proportions, proportions=proportions)
        return PlanarBasis(0, 0, harmonics, order=order, aspect=self.family.aspect)

    def _resolved(self, state: PlanarVector, level: float, least: tuple[int, int] = (0, 0)) -> PlanarVector:
        """A steady series with the degrees at which its tails are expected at `level`."""
        in_y, in_x = envelopes(state.as_orbit, self.family.transform.logarithmic)
        degrees = np.clip([needed_terms(side, level) for side in (in_x, in_y)], least, SOLUTION_LIMITS.cosines)
        basis = state.basis.with_degrees(*degrees)
        end_past_limit(SOLUTION_LIMITS, "branch_unknowns", state.species * basis.size)
        return state.in_basis(basis)
