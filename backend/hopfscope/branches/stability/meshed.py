"""The Floquet multipliers of an orbit on an adapted mesh.

Without a delay they are the eigenvalues of the product of the intervals' transfer matrices, modulo the neutral
solutions at every edge. With one they come from Arnoldi's method on the period map. The orbit's own mesh serves, with
an interval split where a perturbation grows or turns too quickly for it.

A step that is too long for a decaying perturbation damps it too little. That matters only if the perturbation grows
again, as along a canard, and the trivial multiplier does not show it. So the steps are halved until the exponents
stand still, unless all are clearly stable or every local rate is resolved.
"""

import math
from functools import cached_property

import numpy as np

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.stability.exponents import Exponents, floquet_exponents, paired_exponents
from hopfscope.branches.stability.floquet import floquet_accuracy
from hopfscope.branches.stability.period_map import DeflatedMonodromy, PeriodMap, end_if_too_large
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.discretisation import DelayJacobians, strongest_of
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.piecewise.linear import LinearCollocation
from hopfscope.discretisation.piecewise.variational import MeshedVariationalEquation
from hopfscope.numerics.arnoldi import wanted_count
from hopfscope.numerics.dense import small_eigenvalues
from hopfscope.numerics.periodic_schur import product_spectrum
from hopfscope.numerics.tolerances import TINY
from hopfscope.roots.instant import without_instants

_RADAU_ERROR, _LONGEST_TURN = 2.2e-9, 2.5
"""A step h is wrong in e^(λh) by the first, 4!·5!/(9!·10!), times |λh|¹⁰, as long as |λh| is below the second."""
_SMALL = 12
"""Up to this many unknowns the local rates are those of the class itself, and beyond it those of the reactions."""
_DAMPED = -10.0
"""A local rate that would damp by e to this power in a period needs no resolving, unless something makes up for it."""
_FOR_DELAYS = 4
"""A delayed term is seldom as fast as if its phase were the worst, so it splits an interval at most so many ways."""
_REPELLING = 8.0
"""An orbit repels strongly for a while if its local rates of growth add up to more than this."""
_FINE_TURN, _MAKING_UP = 1.5, 2.0
"""On such an orbit decay is resolved too, in steps with |λh| below the first. Where it is very fast, it is enough that
the steps add up to the second times the growth, since each of them damps more than e-fold."""
_SATURATED = 10.0
"""A step with a larger |λh| is as good as wholly wrong about it."""
_MOST_HALVINGS, _GAIN = 5, 10.0
"""The steps are halved at most so many times. Each time is taken to cut the error by at least the second factor."""
_GROWTH_IN_A_PIECE, _MOST_PIECES = 3.0, 24
"""With a delay the neutral solutions are projected out each time that the local rates have added up to the first."""
_SLOW = 1e-3
"""That is not done where the history moves at less than this fraction of its top speed."""


class MeshedFloquet:
    """The exponents of each class of perturbations. Its attributes are those of `Floquet`."""

    fineness = fineness_used = 1.0

    def __init__(self, corrector: Corrector, node: Node, equation: MeshedVariationalEquation) -> None:
        self._equation, self._work, self._steps = equation, corrector.work, equation.period * equation.mesh.widths
        self._accuracy, self.target = floquet_accuracy(node.state, corrector.tolerance)
        self.trivial: float | None = None
        self.error = 0.0

    def exponents(self, symmetry_class: int) -> Exponents:
        equation = self._equation
        jacobians = equation.jacobians(symmetry_class, equation.mesh)
        is_small, has_delay = equation.size(symmetry_class) <= _SMALL, jacobians.delays.longest > 0
        mass = equation.perturbations.mass(symmetry_class)
        rates = self._local_rates(jacobians, mass) if is_small else self._reaction_rates
        growth = self._steps * np.maximum(rates.real.max(axis=1), 0)
        turns, counts = (
            self._steps * np.abs(rates).max(axis=1),
            self._splits(rates, jacobians if is_small else None, mass),
        )
        repels = growth.sum() > _REPELLING
        if repels and is_small:
            most = _MAKING_UP * growth.sum() / max(1, (turns > _FINE_TURN).sum())
            counts = np.maximum(counts, np.ceil(np.minimum(turns / _FINE_TURN, most)).astype(np.int64))
        exponents, error = self._computed(symmetry_class, jacobians, counts, growth)

        change, earlier = math.inf if repels or equation.is_forced or (is_small and not has_delay) else 0.0, math.inf
        for _ in range(_MOST_HALVINGS):
            errors = _RADAU_ERROR * counts * np.minimum(turns / counts, _SATURATED) ** 10
            is_coarse, leading = errors > self.target / len(errors), exponents.values.real.max(initial=-np.inf)
            # The orbit's mesh need not resolve a forcing that acts only on its perturbations.
            is_resolved = errors.sum() < min(self.target * _leeway(exponents.values), 1.0) and not equation.is_forced
            is_coarse |= equation.is_forced
            if is_resolved or leading < _DAMPED:
                change = 0.0
            # What more steps do not cure is the error of the orbit itself.
            is_curable = (has_delay or not is_small) and self._accuracy < error < earlier / _GAIN
            finer = counts * (1 + (is_coarse | is_curable))
            if not (change > self.target or is_curable) or not self._fits(symmetry_class, finer):
                break
            coarser, earlier, counts = exponents, error, finer
            exponents, error = self._computed(symmetry_class, jacobians, counts, growth)
            change = _difference(coarser.values, exponents.values) / _GAIN
        if not symmetry_class:
            self.error = max(error, change if math.isfinite(change) else 0.0)
        elif self._accuracy * _GAIN < change < math.inf:
            return Exponents(exponents.values, exponents.modes, complete=False)
        return exponents

    @cached_property
    def _reaction_rates(self) -> Complexes:
        return small_eigenvalues(self._equation.reactions()).reshape(len(self._steps), -1)

    def _local_rates(self, jacobians: DelayJacobians, mass: Floats, phase: complex = 0.0) -> Complexes:
        """The eigenvalues [interval] in the middle of each, with this factor for every delay that is longer than it."""
        middles = slice(self._equation.mesh.degree // 2, None, self._equation.mesh.degree)
        matrices, delays = jacobians
        total = matrices[0][middles]
        for matrix, length in zip(matrices[1:], delays.lengths[1:], strict=True):
            total = total + np.where(length < self._steps / 4, 1, phase)[:, None, None] * matrix[middles]
        return small_eigenvalues(without_instants(total, mass))

    def _splits(self, rates: Complexes, jacobians: DelayJacobians | None, mass: Floats) -> Integers:
        """Into how many steps each interval is split, so that the local rates that are not damped are resolved."""

        def angles(rates: Complexes) -> Floats:
            return self._steps * (np.abs(rates) * (rates.real * self._equation.period > _DAMPED)).max(axis=1)

        turns = angles(rates)
        longest = min(_LONGEST_TURN, (self._accuracy / (_RADAU_ERROR * (turns.sum() + 1))) ** (1 / 9))
        for phase in (-1.0, 1.0) if jacobians and jacobians.delays.longest > 0 else ():
            assert jacobians
            turns = np.maximum(
                turns, np.minimum(angles(self._local_rates(jacobians, mass, phase)), _FOR_DELAYS * longest)
            )
        counts = np.ceil(np.clip(turns / longest, 1, SOLUTION_LIMITS.period_map_values))
        return self._equation.splits * counts.astype(np.int64)

    def _fits(self, symmetry_class: int, counts: Integers) -> bool:
        width = self._equation.mesh.degree * self._equation.size(symmetry_class)
        return bool(2 * counts.sum() * width**2 < SOLUTION_LIMITS.period_map_values)

    def _computed(
        self, symmetry_class: int, jacobians: DelayJacobians, counts: Integers, growth: Floats
    ) -> tuple[Exponents, float]:
        """The exponents with the intervals split so, and the relative error with which the velocity is reproduced."""
        equation, size = self._equation, self._equation.size(symmetry_class)
        steps = int(counts.sum())
        end_if_too_large(steps, size, steps * jacobians.delays.memory / equation.period, equation.mesh.degree)
        if (mesh := equation.mesh.split(counts)) is not equation.mesh:
            jacobians = equation.jacobians(symmetry_class, mesh)
        mass = equation.perturbations.mass(symmetry_class)
        collocation = LinearCollocation(mesh, equation.period, jacobians, mass, self._work)
        with np.errstate(all="ignore"):
            if collocation.has_delay:
                exponents, trivial, error = self._of_period_map(symmetry_class, collocation, counts, growth)
            else:
                exponents, trivial, error = self._of_transfers(symmetry_class, collocation.transfers(), counts)
        if not (symmetry_class or equation.is_forced):
            self.trivial = trivial if math.isfinite(trivial) else None
        return exponents, error if math.isfinite(error) else math.inf

    def _of_transfers(self, symmetry_class: int, transfers: Floats, counts: Integers) -> tuple[Exponents, float, float]:
        equation, degree = self._equation, self._equation.mesh.degree
        if not np.isfinite(transfers).all():
            return Exponents(np.zeros(0, np.complex128), np.zeros(0, np.int64), complete=False), math.nan, math.inf
        # The drift of the other neutral solutions is along the velocity, and does not change what they span.
        neutral = np.zeros((0, len(equation.mesh.phases), transfers.shape[1])) if symmetry_class else equation.neutral()
        known, trivial, error = neutral[:, degree - 1 :: degree].swapaxes(0, 1), 1.0, 0.0
        logarithms, vectors, converged, carried = product_spectrum(transfers, counts, known)
        if not (symmetry_class or equation.is_forced):
            squares = (known[:, 0] ** 2).sum(axis=1)
            trivial = float(((carried * known[:, 0]).sum(axis=1) / squares).prod())
            error = math.sqrt((((carried - known[:, 0]) ** 2).sum(axis=1) / squares).max())
        kept = np.flatnonzero(logarithms[: wanted_count(np.exp(logarithms.real))].imag >= 0)
        strengths = equation.perturbations.strengths(symmetry_class, vectors[kept, None])
        modes = strongest_of(equation.modes(symmetry_class), strengths)
        return paired_exponents(logarithms[kept], modes, converged), trivial, error

    def _of_period_map(
        self, symmetry_class: int, collocation: LinearCollocation, counts: Integers, growth: Floats
    ) -> tuple[Exponents, float, float]:
        equation, operator = self._equation, PeriodMap(collocation)
        histories = {0: []} if symmetry_class else self._neutral_histories(collocation, counts, growth)
        monodromy = DeflatedMonodromy(operator, histories)

        def strengths(vectors: Complexes) -> Floats:
            nodes = vectors.reshape(len(vectors), operator.dimension // operator.size, operator.size)
            return equation.perturbations.strengths(symmetry_class, nodes)

        exponents = floquet_exponents(monodromy, equation.modes(symmetry_class), self._work, strengths)
        if symmetry_class or equation.is_forced:
            return exponents, 1.0, 0.0
        return exponents, *monodromy.trivial(exponents.values.real.max(initial=0))

    def _neutral_histories(
        self, collocation: LinearCollocation, counts: Integers, growth: Floats
    ) -> dict[int, list[Floats]]:
        mesh, earliest = collocation.mesh, int(collocation.history_nodes(0)[0])
        turns, nodes = np.divmod(np.arange(earliest, len(mesh.phases)), len(mesh.phases))
        neutral = self._equation.neutral(mesh.phases[nodes] + turns)
        if self._equation.is_forced:
            return {0: [past.ravel() for past in neutral[:, collocation.history_nodes(0) - earliest]]}
        pieces = np.floor(growth.cumsum() / max(_GROWTH_IN_A_PIECE, growth.sum() / _MOST_PIECES))
        histories, top_speed = {}, np.abs(neutral[0]).max()
        for step in [0, *counts.cumsum()[:-1][np.diff(pieces) > 0].tolist()]:
            pasts = neutral[:, collocation.history_nodes(step) - earliest]
            if step == 0 or np.abs(pasts[0]).max() > _SLOW * top_speed:
                histories[step] = [past.ravel() for past in pasts]
        return histories


def _leeway(exponents: Complexes) -> float:
    """How many times less an error counts in these exponents than on the circle, in that for which it counts most."""
    return 1 / float(_weights(exponents.real).max(initial=TINY))


def _weights(growths: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(growths, 0)) / np.maximum(growths, 1) ** 2)


def _difference(coarse: Complexes, fine: Complexes) -> float:
    """The largest change in an exponent. It counts for less the further its multiplier is from the circle."""
    count = min(len(coarse), len(fine))
    if max((values.real[count:] > _DAMPED).sum() for values in (coarse, fine)) > 1:
        return 1.0
    first, second = (values.real[:count] + 1j * np.abs(values.imag[:count]) for values in (coarse, fine))
    weights = np.where(first.real * second.real < 0, 1.0, _weights(np.maximum(first.real, second.real)))
    return float((np.abs(first - second) * weights).max(initial=0))
