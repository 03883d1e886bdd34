"""The stability of a solution against every perturbation.

A solution made of the modes 0, g, 2g, … couples mode k only to the modes ±k + multiples of g. The perturbations
therefore split exactly into classes, named by the residue 0 ≤ r ≤ g/2, and every class is examined. For a uniform
solution each mode is a class of its own. A kernel keeps at most the even modes apart from the odd ones.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Integers
from hopfscope.nonlinear.branches.balance.corrector import Corrector, Node
from hopfscope.nonlinear.branches.balance.fields import Fields
from hopfscope.nonlinear.branches.ending import end_past_limit
from hopfscope.nonlinear.branches.series.resolution import envelopes, last_above
from hopfscope.nonlinear.branches.spectrum.exponents import Exponents, characteristic_roots
from hopfscope.nonlinear.branches.spectrum.floquet import Floquet, samples
from hopfscope.nonlinear.branches.spectrum.reach import reach

_FEWEST_COUPLED_MODES = 16
_VERTICAL = 1e-7


class Spectrum:
    """Each class is computed when it is first asked for. `fineness` is as in `Floquet`."""

    def __init__(self, corrector: Corrector, node: Node, fineness: float = 1.0) -> None:
        family, basis = corrector.family, node.state.basis
        self._node, self._work = node, corrector.work
        self._pointwise_laws = family.pointwise_laws
        self._fields = Fields(family, node.state)
        self._reach = reach(self._fields)
        end_past_limit("perturbation_modes", self._reach.highest)
        self._symmetry = family.symmetry(basis.stride)
        self.floquet = Floquet(corrector, node, self._reach.rate, fineness) if basis.is_periodic else None
        self.margin = min(1e-7, 0.01 * self.floquet.target) if self.floquet else 1e-9 * self._reach.rate
        """The growth below which a perturbation counts as neutral."""
        self.is_degenerate = False
        """Whether the branch is vertical here, with a neutral perturbation along it. Known once class 0 is."""

        # The eigenvalues of a steady solution need fewer terms than the solution is given.
        in_space = envelopes(node.state, family.chart.logarithmic)[1]
        own = basis.degree if self.floquet else min(basis.degree, last_above(in_space, 0.01 * corrector.tolerance) + 3)
        coupled = _FEWEST_COUPLED_MODES if family.setting.model.has_kernel else 0
        self._highest = max(own * basis.stride, self._reach.highest + 2 * self._symmetry, coupled)
        # If no mode is surely damped, an unstable eigenfunction this fine has still finer ones beside it.
        self._edge = 0.8 * self._highest if len(self._reach.beyond) else np.inf
        self._classes: dict[int, Exponents] = {}

    @property
    def fineness(self) -> float:
        return self.floquet.fineness if self.floquet else 1.0

    @cached_property
    def residues(self) -> list[int]:
        return list(range(self._symmetry // 2 + 1 if self._symmetry else self._highest + 1))

    def modes(self, residue: int) -> Integers:
        if not self._symmetry:
            return np.array([residue])
        modes = np.arange(self._highest + 1)
        return modes[((modes - residue) % self._symmetry == 0) | ((modes + residue) % self._symmetry == 0)]

    def of(self, residue: int) -> Exponents:
        if residue not in self._classes:
            exponents = (self.floquet.exponents if self.floquet else self._roots)(self.modes(residue))
            if self._symmetry and (exponents.modes[exponents.values.real > self.margin] >= self._edge).any():
                exponents = replace(exponents, complete=False)
            if residue and self._pointwise_laws:
                exponents = _without_zeros(exponents, self._pointwise_laws)
            is_vertical = residue == 0 and abs(self._node.tangent.share) < _VERTICAL
            self._classes[residue] = self._with_exact_zero(exponents) if is_vertical else exponents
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

    def _roots(self, modes: Integers) -> Exponents:
        end_past_limit("period_map_values", 10 * (len(self._node.state.coefficients) * len(modes)) ** 2)
        blocks = {delay: block[0] for delay, block in self._fields.blocks(modes).items()}
        neutral = [] if modes[0] else [samples(change, modes, 1)[0] for change in self._node.neutral]
        return characteristic_roots(blocks, self._fields.member.delays, modes, neutral, self._reach.rate, self._work)

    def _with_exact_zero(self, exponents: Exponents) -> Exponents:
        """Where the parameter stands still, an exponent within its error of 0 is 0, and its sign is noise."""
        noise = 30 * self.floquet.error if self.floquet else 100 * self.margin
        neutral = np.abs(exponents.values) < min(noise, 1e-2 if self.floquet else np.inf)
        self.is_degenerate = bool(neutral.any())
        return replace(exponents, values=np.where(neutral, 0, exponents.values))


def _without_zeros(exponents: Exponents, count: int) -> Exponents:
    """Less up to `count` exponents that are 0 but for their error."""
    nearest = np.argsort(np.abs(exponents.values))[:count]
    zeros = nearest[np.abs(exponents.values[nearest]) < 1e-3]
    return replace(exponents, values=np.delete(exponents.values, zeros), modes=np.delete(exponents.modes, zeros))
