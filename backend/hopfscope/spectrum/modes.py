"""The counts and the rightmost roots of a family of modes over a run of points."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.domains.domain import Domain
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.roots.assembly import contiguous, scratch_for
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.counting import count_stack, step_limit
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.roots.rightmost import RootsNotFound
from hopfscope.spectrum.boxes import BoxCounts, Stretching, TrackingSpace, count_boxes, track_rightmost
from hopfscope.spectrum.tables import TermTable, leading_table, matrix_table, polynomial_table

_RATIO = 1.02
"""Above the highest mode that may be unstable within the limits, one mode in this ratio stands for those between."""
_BETWEEN_CHECKS = 64
"""So many slow counts are made between two checks for cancellation."""
_STEPS_OF_A_BOX = 50_000
"""A box that needs more steps is halved, and a single matrix is then counted with the full limit."""


def highest_counted(domain: Domain) -> int:
    """The index of the highest mode that may be unstable within the limits."""
    return min(SPECTRUM_LIMITS.unstable_mode, domain.last_mode)


def ladder_of_modes(last: int, every: int, ratio: float = _RATIO) -> Integers:
    """The modes from 1 to `every`, and from there on a sample that ends with `last`."""
    steps = np.arange(1, np.log(max(last / every, 1)) / np.log(ratio))
    return np.unique([*range(1, min(every, last) + 1), *(every * ratio**steps).astype(np.int64), *[last][:last]])


def total_count(domain: Domain, counts: np.ndarray) -> Integers:
    """The sum of counts[mode, ...] over the modes, each as often as its multiplicity says."""
    times = domain.multiplicity(np.arange(len(counts)))
    return np.asarray(counts.sum(axis=0) if (times == 1).all() else times @ counts)


class ModeCounts(NamedTuple):
    counts: NDArray[np.int32]
    """The unstable roots [mode or block, point] up to the last that has any, or `NoCount.TOO_LONG`.

    They are those of one eigenfunction, whatever the multiplicity of the mode.
    """
    marginal: NDArray[np.bool_]
    """The points with a root on the imaginary axis."""
    beyond: NDArray[np.bool_]
    """The points with an unstable mode past the limit, or past the truncation."""


@dataclass(frozen=True, eq=False)
class ModeFamily:
    """The modes whose matrices at a point are parts[point, 0] − r²·parts[point, 1], for the relative wave number r.

    If there is no second part, each point has just one characteristic matrix, which is addressed as mode 0.
    """

    parts: Floats
    delays: Delays
    domain: Domain
    pattern: np.ndarray | None = None
    """The entries of a point's parts that can differ from zero, if the determinant is worth writing out."""
    coupled_species: int | None = None
    """If the matrix couples several modes, the number of unknowns in each of them."""

    @cached_property
    def table(self) -> TermTable:
        expanded = None if self.pattern is None else polynomial_table(self.parts, self.delays, self.pattern)
        return expanded or matrix_table(self.parts, self.delays)

    @cached_property
    def _factors(self) -> Floats:
        """factors[point, size] is the squared unit wave number along that size, relative to the least of them."""
        if len(self.domain.sizes) == 1:
            return np.empty((len(self.parts), 0))
        return np.column_stack([(unit / self.domain.unit_wavenumber) ** 2 for unit in self.domain.axis_units])

    def _squares(self, points: np.ndarray | slice, modes: np.ndarray | int) -> Floats:
        """The squared relative wave number r² of each mode at its point."""
        squares = self.domain.axis_squares(modes)
        if len(squares) == 1:
            return np.full(len(self._factors[points]), squares[0])
        return np.asarray(sum(factor[points] * square for factor, square in zip(self._factors.T, squares, strict=True)))

    def repeats(self, modes: Integers) -> NDArray[np.bool_]:
        """Whether each of these modes has the eigenvalue of the one before at every point."""
        if not self._factors.size:
            return np.zeros(len(modes), dtype=np.bool_)
        ratios = self._factors[:, 0] / self._factors[:, -1]
        extremes = self._factors[[ratios.argmin(), ratios.argmax()]]
        own, before = (extremes @ np.array(self.domain.axis_squares(k)) for k in (modes, (modes - 1).clip(0)))
        return np.asarray((modes > 0) & (np.abs(own - before) <= NEGLIGIBLE * own).all(axis=0))

    def matrices(self, points: np.ndarray, modes: np.ndarray) -> Floats:
        if self.parts.shape[1] == 1:
            return self.parts[points, 0]
        squares = self._squares(points, modes)
        return self.parts[points, 0] - squares[:, None, None, None] * self.parts[points, 1]

    def stack(self, points: np.ndarray, modes: np.ndarray) -> tuple[Floats, Delays]:
        """The matrices and the delays from which the roots of each mode at its point are found."""
        return self.matrices(points, modes), self.delays.at(points)

    def count(self, first: int, cutoffs: Integers, work: Work) -> ModeCounts:
        """The counts of the modes from `first` to cutoffs[point]."""
        number, room = len(self.parts), min(int(cutoffs.max()), highest_counted(self.domain)) + 1
        wavenumbers = contiguous(self.domain.relative_wavenumber(np.arange(room)))
        squares = np.column_stack(self.domain.axis_squares(np.arange(room))) if self._factors.size else np.empty((0, 0))
        stretching = Stretching(self._factors, squares)
        marginal, beyond = np.zeros((2, number), dtype=np.bool_)
        out = BoxCounts(wavenumbers, np.zeros((room, number), dtype=np.int32), beyond)
        if cutoffs.max() >= room:
            further = np.ceil(self.domain.relative_wavenumber(cutoffs + 1) - wavenumbers[-1]).astype(np.int64)
            cutoffs = np.where(cutoffs < room, cutoffs, room - 1 + further.clip(1))
        species = self.coupled_species
        table = leading_table(self.parts[:, 0], self.delays, species) if species else self.table
        scratch, steps = scratch_for(table.shape[1]), min(step_limit(table.shape[1]), _STEPS_OF_A_BOX)
        top, start, last = 0, first, int(cutoffs.max())
        while start <= last:
            # A short run may be short because its counts are slow, so its modes go a few at a time.
            work.check()
            stop = start + _BETWEEN_CHECKS if number <= 16 and start < room else last
            top = max(top, count_boxes(table, start, np.minimum(cutoffs, stop), stretching, steps, scratch, out))
            start = stop + 1
        counts = out.counts[:top]
        if counts.min(initial=0) < 0:
            modes, points = np.nonzero((counts < 0) & ~beyond)
            for start in range(0, len(modes), _BETWEEN_CHECKS):
                work.check()
                k, p = modes[start : start + _BETWEEN_CHECKS], points[start : start + _BETWEEN_CHECKS]
                counts[k, p], margins = count_stack(*self.stack(p, k))
                marginal[p[margins > 0]] = True
        return ModeCounts(counts[first:], marginal, beyond)

    def rightmost(self, mode: int, counts: NDArray[np.int32], work: Work) -> Complexes:
        """The rightmost root of a mode where counts[point] > 0, NaN if it is not found, and −∞ at the other points."""
        roots = np.full(len(counts), -np.inf, dtype=np.complex128)
        space = TrackingSpace.of(self.table, self.parts.shape[-1], int(counts.max()))
        track_rightmost(self.table, self._squares(slice(None), mode), counts, space, roots)
        for point in np.flatnonzero(np.isnan(roots.real)):
            work.check()
            matrices, delays = self.stack(np.array([point]), np.array([mode]))
            matrix = CharacteristicMatrix(matrices[0], delays.at(0))
            with suppress(RootsNotFound):
                roots[point] = matrix.rightmost(unstable=False).values[0]
        return roots
