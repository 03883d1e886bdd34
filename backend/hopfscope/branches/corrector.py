"""Newton's method onto a branch of patterns or orbits, in a discretisation that is refined until it resolves them."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hopfscope.continuation.problem import NEWTON_ITERATIONS, BranchEnded, ContinuationProblem, Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import ApproximateInverse, BorderedSystem, Discretisation, SolutionT
from hopfscope.models.kinks import has_kinks
from hopfscope.numerics.tolerances import ACCURACY

_SMALLEST_DENSE, _LARGEST_DENSE = 260, 3_200
"""The dense block of the preconditioner starts with the first number of unknowns, and may grow to the second."""
_KRYLOV_ACCURACY = 1e-5
"""GMRES reduces the preconditioned residual by this factor, which keeps Newton's method as fast as an exact solve."""
_KRYLOV_STEPS, _SLOW_KRYLOV = 120, 45
"""GMRES fails after the first number of steps. After the second, a larger dense block is used from then on."""
_LAST_UPDATE = 1e-5
"""Convergence is quadratic, so the error after an update this small is far below that of the discretisation."""
_LEAST_AMPLITUDE = 1e-4
"""The last update is relative to the amplitude down to this, below which rounding error would keep it from passing."""
_NARROW_RANGE = 1e-6
"""If the difference step of the fraction is above this, the range is so narrow that rounding shows in the fraction."""
_COLLAPSED = 0.01
"""A solution has gained a symmetry if the part that this reverses is below this fraction of what was expected."""
_OFF_SINGULAR = (1e-7, 1e-2)
"""Two steps from a branch point: one that only avoids a division by zero, and one to where the Jacobian is regular."""
_LARGE_UPDATE = 0.05
"""After an update above this, the Jacobian has changed so much that the preconditioner is made anew."""


class Corrector(ContinuationProblem[SolutionT]):
    """The patterns and orbits of a discretisation, as a problem for continuation."""

    def __init__(self, discretisation: Discretisation[SolutionT], work: Work) -> None:
        self.discretisation, self.family, self.work = discretisation, discretisation.family, work
        self.tolerance, self.marks = discretisation.tolerance, self.family.marks
        self.has_kink = has_kinks(self.family.problem.model)
        self._dense_size = _SMALLEST_DENSE

    def correct(
        self, guess: SolutionT, direction: SolutionT, patience: int = NEWTON_ITERATIONS
    ) -> Node[SolutionT] | None:
        with np.errstate(all="ignore"):
            first = node = self._newton(guess, direction, patience)
            while node and (finer := self.discretisation.refined(node)):
                node = self._newton(finer, direction, patience)
        return replace(node, iterations=first.iterations) if first and node else None

    def adapted(self, state: SolutionT) -> SolutionT:
        return self.discretisation.adapted(state)

    def amplitude(self, state: SolutionT) -> float:
        """A forced cycle that has none is no more singular than any other."""
        return state.amplitude or float(self.family.forcing is not None)

    def longest_steps(self, state: SolutionT) -> tuple[float, float]:
        return (0.1, 0.15) if state.is_patterned_orbit else super().longest_steps(state)

    def event_precision(self, state: SolutionT) -> float:
        return self.tolerance if state.is_patterned_orbit else super().event_precision(state)

    def has_gained_symmetry(self, start: SolutionT, predicted: SolutionT, corrected: SolutionT) -> bool:
        if type(start) is not type(corrected):
            start, predicted = start.represented_like(corrected), predicted.represented_like(corrected)
        sizes = np.array([[part.norm for part in state.odd_parts()] for state in (start, predicted, corrected)])
        expected = sizes[:2].min(axis=0)
        return bool(((expected > ACCURACY) & (sizes[2] < _COLLAPSED * expected)).any())

    def null_direction(self, state: SolutionT, tangent: SolutionT) -> SolutionT:
        """The direction of the other branch through a branch point on the one with this `tangent`.

        It is found by inverse iteration with J(here)⁻¹·J(nearby on the branch). That picks the direction in which the
        bordered Jacobian J becomes singular, and not one in which it is always small, as for a very slow species. Only
        the dense block is inverted, which is accurate enough for a predictor.
        """
        inward = tangent * math.copysign(min(1.0, self.amplitude(state)), (0.5 - state.fraction) * tangent.fraction)
        with np.errstate(all="ignore"):
            system, nearby = (
                self.discretisation.bordered_system(state + inward * step, state, tangent) for step in _OFF_SINGULAR
            )
            inverse = system.approximate_inverse(_LARGEST_DENSE // 2)
        vector = np.zeros(len(system.residual))
        vector[inverse.dense] = np.random.default_rng(0).standard_normal(len(inverse.dense))
        for _ in range(4):
            right = np.zeros_like(vector)
            right[inverse.dense] = nearby.apply(vector / np.linalg.norm(vector))[inverse.dense]
            vector = inverse(right)
        return system.as_solution(vector).unit()

    def _newton(self, guess: SolutionT, direction: SolutionT, patience: int) -> Node[SolutionT] | None:
        """Damped Newton's method in the representation of `guess`. With extra patience its updates may grow."""
        state, previous, inverse = guess, np.inf, None
        enough = min(_LAST_UPDATE, 0.1 * self.tolerance) * min(1.0, max(guess.amplitude, _LEAST_AMPLITUDE))
        fraction_weight = min(1.0, _NARROW_RANGE / abs(self.family.difference_step(guess.fraction)))
        for iteration in range(1, patience + 1):
            self.work.check()
            try:
                system = self.discretisation.bordered_system(state, guess, direction)
            except Refusal:
                # An iterate outside the range may have, say, a negative length.
                return None
            if not system.is_finite:
                return None
            if inverse is None or inverse.is_exact or previous > _LARGE_UPDATE:
                inverse = self.inverse_of(system)
            update, inverse = self.solve(system, inverse, -system.residual)
            step = system.as_solution(update)
            size = step.with_fraction(fraction_weight * step.fraction).norm
            if not size < (previous if patience <= NEWTON_ITERATIONS else 100 * previous):
                return None
            state, previous = state + step * min(1.0, max(0.5, 0.2 * guess.amplitude) / (size + enough)), size
            if size <= enough:
                if system.breaks_conservation(update):
                    raise BranchEnded("stalled", "A quantity that constant states conserve drifts on this solution.")
                return self._node(system, inverse, state, iteration)
        return None

    def _node(
        self, system: BorderedSystem[SolutionT], inverse: ApproximateInverse, state: SolutionT, iterations: int
    ) -> Node[SolutionT] | None:
        """The solution with its derivatives by the arclength and by each conserved amount."""
        size, row = len(system.residual), system.arclength_row
        tangent, *changes = (
            system.as_solution(self.solve(system, inverse, unit)[0]) for unit in np.eye(size - row, size, row)
        )
        if not np.isfinite(tangent.norm):
            return None
        neutral = tuple(change * tangent.fraction - tangent * change.fraction for change in changes)
        return Node(state, tangent.unit(), self.discretisation.error(state), iterations, neutral)

    def inverse_of(self, system: BorderedSystem[SolutionT]) -> ApproximateInverse:
        return system.approximate_inverse(max(self._dense_size, min(system.size // 10, 1000)))

    def solve(
        self, system: BorderedSystem[SolutionT], inverse: ApproximateInverse, right: Floats
    ) -> tuple[Floats, ApproximateInverse]:
        """The solution of the linear equations, which is NaN if none is found, and the preconditioner that was used.

        GMRES works on the preconditioned equations, whose residual is close to the error. If it fails, it is tried
        again with a larger dense block.
        """
        start = inverse(right)
        if inverse.is_exact or not np.isfinite(start).all():
            return start, inverse
        steps = 0

        def product(vector: Floats) -> Floats:
            nonlocal steps
            steps += 1
            self.work.check()
            return inverse(system.apply(vector))

        operator = LinearOperator((len(right), len(right)), product, dtype=np.float64)
        solution, failed = gmres(operator, start, rtol=_KRYLOV_ACCURACY, restart=_KRYLOV_STEPS, maxiter=1)
        larger = max(self._dense_size, int(1.5 * len(inverse.dense)))
        if steps > _SLOW_KRYLOV:
            self._dense_size = min(larger, _LARGEST_DENSE)
        if not failed:
            return solution, inverse
        if 1.4 * len(inverse.dense) > _LARGEST_DENSE:
            return np.full_like(right, np.nan), inverse
        self._dense_size = larger
        better = system.approximate_inverse(larger)
        return self.solve(system, better, right) if len(better.dense) < len(right) else (better(right), better)
