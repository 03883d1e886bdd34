"""The linearisation about a series on a rectangle, in the classes of modes that it couples.

A solution couples mode (k, l) only to the modes (±k, ±l) plus its own lattice. A class is therefore a pair of residues.
Across stripes the residue is the mode itself, so each transverse mode has classes of its own, which are no larger than
on an interval. About a uniform solution each mode is a class.
"""

import math
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np

from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import ROOT_ERROR, DelayJacobians, TimeMesh
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.series.perturbation_bounds import PerturbationBounds
from hopfscope.discretisation.series.planar.basis import mode_codes
from hopfscope.discretisation.series.planar.condensation import condensed
from hopfscope.discretisation.series.planar.vector import PlanarVector
from hopfscope.discretisation.series.resolution import envelopes, last_above
from hopfscope.discretisation.series.variational import SeriesVariationalEquation

_OPEN_ENDED_MODES = 128
"""If no mode is surely damped, about this many are examined."""


class UniformVariationalEquation(SeriesVariationalEquation):
    """About a uniform solution a class is a mode's index, as it is on an interval."""

    def __init__(
        self, family: ModelFamily, node: Node[PlanarVector], tolerance: float, past: Floats | None = None
    ) -> None:
        self._basis = node.state.basis
        super().__init__(family, node, tolerance, past)

    def _basis_modes(self, symmetry_class: int) -> Integers:
        return self._basis.codes(self.modes(symmetry_class))


class LatticeVariationalEquation(SeriesVariationalEquation):
    """About a steady pattern. A class has the modes up to `_finest`, and those past `_coarse` are condensed."""

    def __init__(self, family: ModelFamily, node: Node[PlanarVector], tolerance: float) -> None:
        self._state, self._basis = node.state, node.state.basis
        self._strides = np.array(self._basis.strides)
        self._periods = self._strides * (1 + self._basis.centred)
        self._reduced: dict[int, tuple[Integers, DelayJacobians]] = {}
        super().__init__(family, node, tolerance)

    def _split(self, bounds: PerturbationBounds) -> None:
        domain, strides = self._fields.member.problem.domain, self._strides
        highest = max(bounds.highest, _OPEN_ENDED_MODES if bounds.beyond else 0)
        units = np.pi / np.array(domain.sizes)
        undamped = np.ceil(domain.unit_wavenumber * domain.relative_wavenumber(highest) / units).astype(np.int64)
        if strides.all():
            # A root is stationary, so its error is about the product of the tails of its two eigenvectors.
            self._coarse = np.maximum(self._reach(math.sqrt(ROOT_ERROR * self._tolerance), 0), undamped + strides)
            self._finest = np.maximum(self._reach(self._tolerance, 1), self._coarse + strides)
        else:
            self._coarse = self._finest = np.maximum(
                self._reach(ROOT_ERROR * self._tolerance, 3), undamped + 2 * strides
            )
        sides = (
            range((period // 2 if period else top) + 1) for period, top in zip(self._periods, undamped, strict=True)
        )
        self.classes = sorted({self._class_of(k, n) for k, n in product(*sides)})
        self.finer_classes = []
        self.suspect_mode = (
            float(domain.mode_at((0.8 * (units * self._coarse).min()) ** 2)) if bounds.beyond else np.inf
        )

    def modes(self, symmetry_class: int) -> Integers:
        """One that is too fine to have an index goes by that of the last one which has."""
        indices = self._basis.indices(self._basis_modes(symmetry_class))
        if indices.max() < 0:
            raise past_limit(SOLUTION_LIMITS, "perturbation_modes")
        return np.where(indices < 0, indices.max(), indices)

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        """The square of (k, l) has a part in its own class only if (k or 3k, l or 3l) is on the lattice."""
        k, n = self._residues(symmetry_class)[0]
        return all(self._class_of(*pair) for pair in product((k, 3 * k), (n, 3 * n)))

    def jacobians(self, symmetry_class: int, mesh: TimeMesh | None = None, steps: int | None = None) -> DelayJacobians:
        return self._reduction(symmetry_class)[1]

    def with_other_errors(self) -> Self:
        second = type(self)(self._family, replace(self._node, state=self._state.trimmed()), self._tolerance)
        second._coarse, second._finest = self._coarse + 2 * self._strides, self._finest + 2 * self._strides
        return second

    def _basis_modes(self, symmetry_class: int) -> Integers:
        return self._reduction(symmetry_class)[0]

    def _reach(self, level: float, spare: int) -> Integers:
        """Along each side, the mode that is `spare` terms past the solution's last one above this level."""
        in_y, in_x = envelopes(self._state.as_orbit, self._family.transform.logarithmic)
        return self._strides * np.minimum(
            [last_above(side, level) + spare for side in (in_x, in_y)], self._basis.degrees
        )

    def _folded(self, axis: int, mode: Integers) -> Integers:
        period = self._periods[axis]
        return np.minimum(mode % period, -mode % period) if period else mode

    def _class_of(self, k: int, n: int) -> int:
        """The number of a class does not depend on how many are examined. That of the lattice itself is 0."""
        return min(self._number(*residues) for residues in self._equivalent(k, n))

    def _equivalent(self, k: int, n: int) -> list[tuple[int, int]]:
        """The residues of a mode, and on a centred lattice also those of its neighbours."""
        shifts = (0, 1) if self._basis.centred else (0,)
        moved = (np.array([k, n]) + shift * self._strides for shift in shifts)
        return sorted({(int(self._folded(0, x)), int(self._folded(1, y))) for x, y in moved})

    def _number(self, k: int, n: int) -> int:
        in_x, in_y = self._periods // 2 + 1
        return int(n * in_x + k if self._basis.stride else k * in_y + n)

    def _residues(self, symmetry_class: int) -> list[tuple[int, int]]:
        in_x, in_y = self._periods // 2 + 1
        k, n = divmod(symmetry_class, in_x)[::-1] if self._basis.stride else divmod(symmetry_class, in_y)
        return self._equivalent(int(k), int(n))

    def _members(self, symmetry_class: int, highest: Integers) -> Integers:
        """The codes of the modes of a class, up to these along each side, in the order of their indices."""

        def along(axis: int, residue: int) -> Integers:
            modes = np.arange(highest[axis] + 1) if self._periods[axis] else np.array([residue])
            return modes[self._folded(axis, modes) == residue]

        blocks = [mode_codes(along(0, k)[:, None], along(1, n)).ravel() for k, n in self._residues(symmetry_class)]
        codes = np.concatenate(blocks)
        indices = self._basis.indices(codes)
        return codes[np.lexsort((indices, indices < 0))]

    def _reduction(self, symmetry_class: int) -> tuple[Integers, DelayJacobians]:
        """The coarse modes of a class, and their equation. There are more of them if the rest do not merely follow."""
        if symmetry_class not in self._reduced:
            modes, coarse, reduced = self._members(symmetry_class, self._finest), self._coarse, None
            whole = self._jacobians_on(modes)
            while reduced is None:
                is_coarse = np.isin(modes, self._members(symmetry_class, coarse))
                reduced = condensed(whole, np.tile(is_coarse, len(self._species)))
                coarse = coarse + coarse // 4 + self._strides
            self._reduced[symmetry_class] = modes[is_coarse], reduced
        return self._reduced[symmetry_class]
