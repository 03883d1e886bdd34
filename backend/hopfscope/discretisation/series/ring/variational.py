"""The linearisation about a series on a ring, in the classes of cosines and sines that it couples.

As on an interval, a solution with the stride g couples mode k to the modes ±k plus multiples of g, so that the residues
0 ≤ r ≤ g/2 keep apart. These are its sidebands. About a solution that is not even, each residue is one class of cosines
and sines together. About an even one the cosines keep apart from the sines. For r = 0 and r = g/2 they are then two
classes. For any other residue a shift by one wave turns the one set into the other, and the cosines count twice.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import TimeMesh
from hopfscope.discretisation.series.perturbation_bounds import PerturbationBounds
from hopfscope.discretisation.series.ring.basis import RingBasis, with_sines
from hopfscope.discretisation.series.variational import SeriesVariationalEquation


class RingVariationalEquation(SeriesVariationalEquation):
    """A class is numbered by its residue r. The sines about an even solution have the number g + r."""

    @property
    def _basis(self) -> RingBasis:
        basis: RingBasis = self._node.state.basis
        return basis

    def _split(self, bounds: PerturbationBounds) -> None:
        stride = self._stride = self._basis.stride
        self._highest = max(self._degree() * stride, bounds.highest + 2 * stride)
        # In a moving frame, the modes that the solution couples differ in frequency by this much.
        self.rate += abs(self._node.state.turning) * stride
        self.classes: Sequence[int] = range(stride // 2 + 1 if stride else self._highest + 1)
        if stride and self._basis.even:
            self.classes = [*self.classes, stride, *([] if stride % 2 else [stride + stride // 2])]
        self.finer_classes = [] if stride else bounds.beyond
        self.suspect_mode = 0.8 * self._highest if stride and bounds.beyond else np.inf

    def modes(self, symmetry_class: int) -> Integers:
        modes = super().modes(symmetry_class)
        if not (self._basis.even and self._basis.mirrored):
            return with_sines(modes)
        return -modes[modes > 0] if 0 < self._stride <= symmetry_class else modes

    def multiplicity(self, symmetry_class: int) -> int:
        is_paired = 2 * symmetry_class % self._stride if self._stride else symmetry_class
        return 2 if is_paired and self._basis.even and self._basis.mirrored else 1

    def translations(self, symmetry_class: int, mesh: TimeMesh) -> list[Floats]:
        holds_slope = self._stride and symmetry_class == (self._stride if self._basis.even else 0)
        return [self._sampled(self._node.state.slope(), mesh, symmetry_class)] if holds_slope else []

    def neutral_drifts(self, mesh: TimeMesh) -> list[Floats]:
        slopes, factor = self.translations(0, mesh), math.cosh(self._node.state.drift)
        return [-factor * change.drift * slope for slope in slopes for change in self._node.neutral]
