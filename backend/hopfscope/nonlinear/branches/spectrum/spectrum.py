"""The stability of a solution against every perturbation.

A solution made of the modes 0, g, 2g, … couples mode k only to the modes ±k + multiples of g. The perturbations
therefore split exactly into classes, named by the residue 0 ≤ r ≤ g/2, and every class is examined. For a uniform
solution each mode is a class of its own. A kernel keeps at most the even modes apart from the odd ones.
"""

import math
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.nonlinear.branches.balance.corrector import Corrector, Node
from hopfscope.nonlinear.branches.balance.fields import Fields
from hopfscope.nonlinear.branches.ending import end_past_limit
from hopfscope.nonlinear.branches.series.basis import in_time
from hopfscope.nonlinear.branches.series.resolution import envelopes, last_above
from hopfscope.nonlinear.branches.series.state import State
from hopfscope.nonlinear.branches.spectrum.exponents import Exponents, characteristic_roots, floquet_exponents
from hopfscope.nonlinear.branches.spectrum.period_map import NODES, STAGES, PeriodMap, stored_values
from hopfscope.nonlinear.branches.spectrum.reach import reach

_FEWEST_STEPS = 10
_FEWEST_COUPLED_MODES = 16


class Spectrum:
    """Each class is computed when it is first asked for.

    `fineness` is the number of time steps per harmonic of an orbit. Class 0 adjusts it by the trivial multiplier's
    error, and the next point along the branch should start from the adjusted value.
    """

    def __init__(self, corrector: Corrector, node: Node, fineness: float = 1.0) -> None:
        self._family, self._work, self._tolerance = corrector.family, corrector.work, corrector.tolerance
        self._node, self._state, self.fineness = node, node.state, fineness
        basis = node.state.basis
        self._fields = Fields(self._family, node.state)
        self._reach = reach(self._fields)
        end_past_limit("perturbation_modes", self._reach.highest)
        self._symmetry = self._family.symmetry(basis.stride)
        self._target = corrector.tolerance * (10 if basis.is_double else 0.1)
        if basis.is_periodic:
            # A small orbit has a second multiplier at a distance of about its amplitude squared from 1.
            self._target = min(self._target, max(0.1 * node.state.variation().norm ** 2, 1e-10))
        in_space = envelopes(node.state, self._family.chart.logarithmic)[1]
        own = basis.degree if basis.is_periodic else min(basis.degree, last_above(in_space, 0.1 * self._target) + 3)
        self._highest = max(own * basis.stride, self._reach.highest + 2 * self._symmetry)
        if self._family.setting.model.has_kernel:
            self._highest = max(self._highest, _FEWEST_COUPLED_MODES)
        self._classes: dict[int, Exponents] = {}
        self._on_steps: Fields | None = None
        self.trivial: float | None = None
        """The trivial multiplier as computed, once class 0 has been."""
        self.is_inaccurate = False
        """Whether the period map is still far from its target accuracy with the trivial multiplier."""
        self.margin = min(1e-7, 0.01 * self._target) if basis.is_periodic else 1e-9 * self._reach.rate
        """The growth below which a perturbation counts as neutral."""

    @cached_property
    def residues(self) -> list[int]:
        return list(range(self._symmetry // 2 + 1 if self._symmetry else self._highest + 1))

    def of(self, residue: int) -> Exponents:
        if residue not in self._classes:
            compute = self._multipliers if self._state.basis.is_periodic else self._roots
            self._classes[residue] = compute(self.modes(residue))
        return self._classes[residue]

    def count(self, residue: int) -> int:
        """The unstable exponents of one class."""
        return int((self.of(residue).values.real > self.margin).sum())

    def finer_modes_grow(self) -> bool:
        """Whether any in a sample of the modes above the classes of a uniform solution is unstable."""
        return not self._symmetry and any(self.count(int(mode)) for mode in self._reach.beyond)

    @property
    def is_complete(self) -> bool:
        return all(self.of(residue).complete for residue in self.residues)

    def modes(self, residue: int) -> Integers:
        if not self._symmetry:
            return np.array([residue])
        modes = np.arange(self._highest + 1)
        return modes[((modes - residue) % self._symmetry == 0) | ((modes + residue) % self._symmetry == 0)]

    def _roots(self, modes: Integers) -> Exponents:
        end_past_limit("period_map_values", 10 * (len(self._state.coefficients) * len(modes)) ** 2)
        blocks = {delay: block[0] for delay, block in self._fields.blocks(modes).items()}
        neutral = [] if modes[0] else [self._samples(change, modes, 1)[0] for change in self._node.neutral]
        return characteristic_roots(blocks, self._fields.member.delays, modes, neutral, self._reach.rate, self._work)

    def _multipliers(self, modes: Integers) -> Exponents:
        if modes[0]:
            return floquet_exponents(self._period_map(modes), modes, [], self._work)
        exponents, error = self._with_trivial(modes)
        while error > self._target:
            coarser = self.fineness
            self.fineness *= min(2.0, 1.15 * (error / self._target) ** (1 / (STAGES + 1)))
            exponents, finer_error = self._with_trivial(modes)
            # What more steps do not cure is the truncation error of the orbit itself.
            if finer_error > error * (coarser / self.fineness) ** 2:
                self.fineness, self.is_inaccurate = coarser, finer_error > 100 * self._tolerance
                return exponents
            error = finer_error
        if error < 0.1 * self._target:
            self.fineness = max(0.4, self.fineness * max(0.6, (error / (0.2 * self._target)) ** (1 / (STAGES + 2))))
        return exponents

    def _with_trivial(self, modes: Integers) -> tuple[Exponents, float]:
        """Class 0, and by how much the period map fails to keep ∂w/∂t, relative to its largest multiplier."""
        operator = self._period_map(modes)
        phases = 2 * np.pi * operator.history_steps() / operator.steps

        def history(series: State) -> Floats:
            samples = self._samples(series, modes, operator.steps)
            return samples[np.arange(-len(phases), 0) % len(samples)]

        velocity = history(self._state.velocity())
        # More of a conserved quantity changes the period too, so that the two orbits drift apart in phase.
        drifting = [history(c) + c.log_frequency * phases[:, None] * velocity for c in self._node.neutral]
        exponents = floquet_exponents(operator, modes, [y.ravel() for y in (velocity, *drifting)], self._work)
        before = velocity.ravel() / np.linalg.norm(velocity)
        after = operator(before)
        self.trivial = float(np.nan_to_num(before @ after))
        error = np.linalg.norm(after - before) / math.exp(exponents.values.real.max(initial=0))
        return exponents, float(np.nan_to_num(error, nan=0, posinf=0))

    def _samples(self, series: State, modes: Integers, steps: int) -> Floats:
        """[node, unknown] at the Radau points of one period."""
        values = in_time(series.coefficients, steps, 2 * np.pi * NODES[1:] / steps)
        _, own, wanted = np.intersect1d(series.basis.modes, modes, return_indices=True)
        samples = np.zeros((values.shape[1], len(values), len(modes)))
        samples[:, :, wanted] = values[:, :, own].swapaxes(0, 1)
        return samples.reshape(len(samples), -1)

    def _period_map(self, modes: Integers) -> PeriodMap:
        period, delays = 2 * np.pi / self._state.frequency, self._fields.member.delays
        if not modes[0] or self._on_steps is None:
            steps = math.ceil(
                max(self.fineness * max(self._state.basis.harmonics, _FEWEST_STEPS), 0.5 * period * self._reach.rate)
            )
            self._on_steps = Fields(self._family, self._state, steps, 2 * np.pi * NODES[1:] / steps)
        steps = self._on_steps.rates.shape[1] // STAGES
        size = len(self._state.coefficients) * len(modes)
        end_past_limit("period_map_values", stored_values(steps, size, delays.max() * steps / period))
        return PeriodMap(self._on_steps.blocks(modes), delays, period / steps)
