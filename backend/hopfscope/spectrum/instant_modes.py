"""The modes of a model with instant species. Once those are eliminated, a mode's matrix is no longer A − μD.

The expanded determinant is still a polynomial in μ, so whole ranges of modes are counted at once as usual, provided
that its leading coefficient keeps one sign. Otherwise each mode is eliminated and counted on its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.spectrum.modes import ModeCounts, ModeFamily, highest_counted, ladder_of_modes
from hopfscope.spectrum.tables import TermTable, polynomial_table

_PAIRS = 4088
"""So many pairs of a mode and a point are counted at a time."""


@dataclass(frozen=True, eq=False)
class InstantModes(ModeFamily):
    mass: Floats = field(kw_only=True)
    retarded: Callable[[Floats, np.ndarray], ModeFamily] = field(kw_only=True)
    """From some matrices and their points to the family without instant species and permanent zero roots."""

    @cached_property
    def _expanded(self) -> TermTable | None:
        table = None if self.pattern is None else polynomial_table(self.parts, self.delays, self.pattern, self.mass)
        if table is None:
            return None
        entries, (terms, _, powers) = table.slack.shape[1], table.shape
        leading = table.rows[:, powers - 1 : entries : terms * powers]
        table.rows[:, :entries] *= np.sign(leading.sum(axis=1, keepdims=True))
        return table if leading.min() >= 0 and leading.any(axis=1).all() else None

    @cached_property
    def table(self) -> TermTable:
        assert self._expanded is not None
        return self._expanded

    def stack(self, points: np.ndarray, modes: np.ndarray) -> tuple[Floats, Delays]:
        family = self.retarded(self.matrices(points, modes), points)
        return family.parts[:, 0], family.delays

    def count(self, first: int, cutoffs: Integers, work: Work) -> ModeCounts:
        if self._expanded is not None:
            return super().count(first, cutoffs, work)
        limit = highest_counted(self.domain)
        modes = np.append(0, ladder_of_modes(int(cutoffs.max()), limit))[first:]
        counts = np.zeros((len(modes), len(cutoffs)), dtype=np.int32)
        marginal, pairs = np.zeros(len(cutoffs), dtype=np.bool_), np.array(np.nonzero(modes[:, None] <= cutoffs))
        for start in range(0, pairs.shape[1], _PAIRS):
            rows, points = pairs[:, start : start + _PAIRS]
            chosen = modes[rows]
            # Past the modes that have an index, only the wave number is known.
            squares = self._squares(points, chosen.clip(max=limit))
            squares = np.where(chosen > limit, self.domain.relative_wavenumber(chosen) ** 2, squares)
            matrices = self.parts[points, 0] - squares[:, None, None, None] * self.parts[points, 1]
            found = self.retarded(matrices, points).count(0, np.zeros_like(points), work)
            counts[rows, points] = found.counts.sum(axis=0)
            marginal[points[found.marginal]] = True
        top = np.flatnonzero(counts.any(axis=1) & (modes <= limit)).max(initial=-1) + 1
        return ModeCounts(counts[:top], marginal, np.asarray(counts[modes > limit].any(axis=0)))

    def rightmost(self, mode: int, counts: NDArray[np.int32], work: Work) -> Complexes:
        if self._expanded is not None:
            return super().rightmost(mode, counts, work)
        points = np.arange(len(counts))
        return self.retarded(self.matrices(points, np.full(len(points), mode)), points).rightmost(0, counts, work)
