"""The discretisation of a ring by series.

A solution that is not even is written in a frame that travels with it, and the speed of that frame is one more unknown.
A travelling wave is then steady, a delay shifts it, and a modulated wave is periodic. A further condition fixes its
place on the ring.
"""

import math
from dataclasses import replace

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.series.basis import fourier_coefficients
from hopfscope.discretisation.series.discretisation import TruncatedSeries
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.resolution import FEWEST_TERMS, fitting_basis
from hopfscope.discretisation.series.ring.balance import RingBalance
from hopfscope.discretisation.series.ring.basis import RingBasis, with_sines
from hopfscope.discretisation.series.ring.variational import RingVariationalEquation
from hopfscope.discretisation.series.ring.vector import RingVector
from hopfscope.discretisation.series.vector import ABSENT_TERM
from hopfscope.numerics.tolerances import NEGLIGIBLE


class RingDiscretisation(TruncatedSeries[RingVector]):
    def bordered_system(self, state: RingVector, guess: RingVector, direction: RingVector) -> RingBalance:
        return RingBalance(self.family, state, guess, direction)

    def variational_equation(self, node: Node[RingVector]) -> RingVariationalEquation:
        return RingVariationalEquation(self.family, node, self.tolerance)

    def constant(self, coordinates: Floats, fraction: float) -> RingVector:
        return RingVector(self._uniform(0), coordinates[:, None, None].astype(np.complex128), fraction=fraction)

    def travelling(self, steady: RingVector, speed: float) -> RingVector:
        turning = speed * self.family.member(steady.fraction).problem.domain.unit_wavenumber
        return replace(steady.in_basis(replace(steady.basis, even=False)), drift=math.asinh(turning))

    def fitted(self, samples: Floats, period: float | None, fraction: float, error: float) -> RingVector:
        _, times, points = samples.shape
        basis = replace(self._uniform((times - 1) // 2), stride=1, degree=points // 4, even=False)
        coefficients = fourier_coefficients(basis.projected(samples), basis.harmonics)
        state = RingVector(basis, coefficients, math.log(2 * np.pi / period) if period else 0.0, fraction)
        state = self._symmetric(state, 10 * error if period else error)
        return state.in_basis(fitting_basis(state, self.family.transform.logarithmic, error))

    def eigenfunction(self, steady: RingVector, modes: Integers, omega: float) -> tuple[RingVector, RingVector]:
        """In the frame of a wave a constant state has a double root 0, and any of its eigenfunctions serves."""
        if not steady.basis.stride and not (steady.basis.even and steady.basis.mirrored):
            modes = with_sines(modes)
        if _moves_the_axis(steady, modes):
            steady, modes = steady.shifted(np.pi), -modes
        null = SeriesFields(self.family, steady).null_vector(modes, 1j * omega)
        basis = replace(self._spanning(steady, modes), harmonics=FEWEST_TERMS if omega else 0)
        state = replace(steady.in_basis(basis), log_frequency=math.log(omega) if omega else 0.0)
        coefficients = np.zeros_like(state.coefficients)
        spread = null.reshape(-1, len(modes)) @ (modes[:, None] == basis.modes)
        coefficients[:, 1 if omega else 0] = spread if omega else spread.real
        return state, RingVector(basis, coefficients)

    def widened(self, node: Node[RingVector], modes: Integers, doubled: bool) -> Node[RingVector]:
        if _moves_the_axis(node.state, modes):
            node, modes = Node(node.state.shifted(np.pi), node.tangent.shifted(np.pi)), -modes
        return super().widened(node, modes, doubled)

    def narrowed(self, vector: RingVector, beside: RingVector | None = None) -> RingVector:
        if beside is None:
            symmetric = self._symmetric(vector, ABSENT_TERM)
            return vector if symmetric.basis == vector.basis else symmetric
        present = vector.present_terms() | beside.present_terms(NEGLIGIBLE)
        return vector.in_basis(_tightest(vector.basis, present))

    def record(self, state: RingVector) -> BranchSolution:
        record = super().record(state)
        for series in record.series.values():
            sines = [mode < 0 for mode, *_ in series.terms]
            series.terms = [(abs(term[0]), *term[1:]) for term in series.terms]
            series.sines = sines if any(sines) else None
        if state.passing_frequency:
            record.speed = state.turning / self.family.member(state.fraction).problem.domain.unit_wavenumber
        return record

    def _spanning(self, state: RingVector, modes: Integers) -> RingBasis:
        basis = state.basis
        stride = int(np.gcd.reduce(modes, initial=basis.stride))
        degree = max(FEWEST_TERMS, int(max(state.resolution[0], np.abs(modes).max())) // stride) if stride else 0
        return replace(basis, stride=stride, degree=degree, staggered=False, even=basis.even and bool(modes.min() >= 0))

    def _uniform(self, harmonics: int) -> RingBasis:
        return RingBasis(0, 0, harmonics, mirrored=self.family.has_mirror)

    def _symmetric(self, state: RingVector, threshold: float) -> RingVector:
        """The series with all the symmetry that its terms above this fraction of the largest have, about its axis."""
        state = state.in_basis(_tightest(state.basis, state.present_terms(threshold)))
        if not state.basis.mirrored or state.passing_frequency:
            return state
        centred = state.shifted(state.axis)
        has_sines = centred.present_terms(threshold)[:, state.basis.modes < 0].any()
        return state if has_sines else centred.in_basis(replace(state.basis, even=True))


def _moves_the_axis(state: RingVector, modes: Integers) -> bool:
    """Whether these are the sines of half the stride. They are even about the other axis of an even solution."""
    return bool(modes.max() < 0 and modes[0] % state.basis.stride)


def _tightest(basis: RingBasis, present: np.ndarray) -> RingBasis:
    """The smallest part of `basis` that holds the terms `present`."""
    m, j = np.nonzero(present)
    if not j.any():
        return replace(basis, stride=0, degree=0, staggered=False, even=True)
    stride = int(np.gcd.reduce(np.abs(basis.modes[j])))
    staggered = basis.harmonics > 0 and bool(((basis.modes[j] // stride + m) % 2 == 0).all())
    degree = max(FEWEST_TERMS, basis.stride * basis.degree // stride)
    return replace(basis, stride=stride, degree=degree, staggered=staggered)
