"""The linearisations at a run of points, and the unstable roots of all their blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.domains.quadrature import parameters_in
from hopfscope.models.laws import Laws
from hopfscope.models.linearisation import LinearTerms, linearise
from hopfscope.models.problem import Problem
from hopfscope.numerics.dense import null_vectors
from hopfscope.roots.assembly import assemble
from hopfscope.roots.deflation import deflate_zero_roots
from hopfscope.roots.instant import eliminated, remaining_laws
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block, block_laws, strongest_mode
from hopfscope.spectrum.high_modes import HighModes, classify_high_modes
from hopfscope.spectrum.instant_modes import InstantModes
from hopfscope.spectrum.modes import ModeCounts, ModeFamily
from hopfscope.spectrum.operators import block_matrices, operator_matrices, wave_operators

NO_VALUE = -1
"""What stands in an array of counts or of modes where there is none."""


class RootSource(NamedTuple):
    """Where the roots of a block come from."""

    family: Callable[[], ModeFamily]
    """It is built only if the roots are wanted."""
    mode: int
    block: Block
    repeats: bool = False
    """Whether it has the roots of the source before, so that it cannot be ahead of that."""

    def strongest_modes(self, points: np.ndarray, roots: Complexes) -> Integers:
        """The strongest mode in the eigenfunction of a root at each of these points."""
        family = self.family()
        delta = assemble(family.parts[points, 0], family.delays.at(points), roots)
        return strongest_mode(self.block, null_vectors(delta))


def _leading_modes(sources: Sequence[RootSource], counts: NDArray[np.int32], work: Work) -> Integers:
    """The mode of the rightmost unstable root. Roots are located only where the counts leave several candidates."""
    rivals = (counts > 0).sum(axis=0)
    winner = np.where(rivals > 0, (counts > 0).argmax(axis=0), NO_VALUE)
    best, lost = np.full(len(rivals), -np.inf, dtype=np.complex128), np.zeros(len(rivals), dtype=np.bool_)
    for index, source in enumerate(sources):
        if source.repeats:
            continue
        wanted = counts[index] if len(source.block) > 1 else counts[index] * (rivals > 1).astype(np.int32)
        if wanted.max() > 0:
            work.check()
            roots = source.family().rightmost(source.mode, wanted, work)
            lost |= np.isnan(roots.real)
            ahead = roots.real > best.real
            winner[ahead], best[ahead] = index, roots[ahead]
    winner[lost] = NO_VALUE
    leading = np.array([*(source.block[0] for source in sources), NO_VALUE])[winner]
    for index, source in enumerate(sources):
        if len(source.block) > 1 and len(points := np.flatnonzero(winner == index)):
            leading[points] = source.strongest_modes(points, best[points])
    return leading


@dataclass(frozen=True, eq=False)
class Batch:
    problem: Problem
    laws: Laws
    values: Floats
    """values[point, parameter]."""
    terms: LinearTerms
    wavenumbers: Floats | None = None
    """If they are given, each point has one plane wave in place of the domain's modes."""

    def at(self, points: np.ndarray) -> Self:
        if len(points) == len(self.values):
            return self
        waves = None if self.wavenumbers is None else self.wavenumbers[points]
        return replace(self, values=self.values[points], terms=self.terms.at(points), wavenumbers=waves)

    def _family(self, parts: Floats, pattern: np.ndarray | None, block: Block) -> ModeFamily:
        """The family with these parts, without the permanent zero roots that such a block has."""
        weights, pivots = block_laws(self.laws, block, self.values)
        (_, delays, domain), mass = self.terms, self.problem.model.mass
        if not mass.all() and parts.shape[1] > 1:
            return InstantModes(parts, delays, domain, None if pivots else pattern, mass=mass, retarded=self._waves_at)
        if not mass.all():
            matrices, delays = eliminated(parts[:, 0], delays, mass)
            parts, pattern, (weights, pivots) = matrices[:, None], None, remaining_laws(weights, pivots, mass)
        if not pivots:
            return ModeFamily(parts, delays, domain, pattern if len(parts) > 1 else None)
        first, delays, _ = deflate_zero_roots(parts[:, 0], delays, weights, pivots)
        deflated = np.zeros((len(parts), parts.shape[1], *first.shape[1:]))
        deflated[:, 0], deflated[:, 1:, : parts.shape[2]] = first, parts[:, 1:]
        return ModeFamily(deflated, delays, domain)

    def _waves_at(self, matrices: Floats, points: np.ndarray) -> ModeFamily:
        """The family of one wave at each of these points, which may repeat."""
        batch = replace(self, values=self.values[points], terms=self.terms.at(points))
        return batch._family(matrices[:, None], None, WAVE)

    @cached_property
    def _local_modes(self) -> ModeFamily:
        """The modes as they are without the averages."""
        parts = self.terms.coefficients[:, :2].copy()
        parts[:, 1] *= (self.terms.domain.unit_wavenumber**2)[:, None, None, None]
        return self._family(parts, linearise(self.problem.model).pattern[:2], WAVE)

    def _uniform_mode(self) -> ModeFamily:
        linearisation = linearise(self.problem.model)
        acting = [not order for order in linearisation.orders]
        parts = self.terms.coefficients[:, acting].sum(axis=1, keepdims=True)
        return self._family(parts, linearisation.pattern[acting].max(axis=0, keepdims=True), UNIFORM)

    def _by_kernel(self) -> list[tuple[Problem, np.ndarray]]:
        """The points in groups that share their kernels and their domain."""
        model = self.problem.model
        if not (linearise(model).couples_modes or (model.has_kernel and model.domain.is_periodic)):
            return [(self.problem, np.arange(len(self.values)))]
        names = {name for average in model.averages if average.kernel for name in parameters_in(average.kernel)}
        keys = np.column_stack([*self.terms.domain.sizes, self.values[:, [name in names for name in model.parameters]]])
        _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return [
            (replace(self.problem, values=self.values[first].copy()), np.flatnonzero(groups == group))
            for group, first in enumerate(firsts)
        ]

    def waves(self) -> ModeFamily:
        """The plane wave of each point."""
        assert self.wavenumbers is not None
        coefficients, width = self.terms.coefficients, self.terms.domain.components
        operators = np.empty((*coefficients.shape[:2], width, width))
        for problem, points in self._by_kernel():
            operators[points] = wave_operators(problem, self.wavenumbers[points])
        pattern = linearise(self.problem.model).pattern.max(axis=0, keepdims=True) if width == 1 else None
        return self._family(block_matrices(coefficients, operators)[:, None], pattern, WAVE)

    def _coupled(self, block: Block, work: Work) -> ModeFamily:
        coefficients = self.terms.coefficients
        operators = np.empty((*coefficients.shape[:2], len(block), len(block)))
        for problem, points in self._by_kernel():
            work.check()
            operators[points] = operator_matrices(problem, block)
        family = self._family(block_matrices(coefficients, operators)[:, None], None, block)
        return replace(family, coupled_species=int(self.problem.model.mass.sum()))

    def _special_sources(self, coupled: Sequence[Block], work: Work) -> list[RootSource]:
        """The blocks that are not counted by `count_modes`. Mode 0 is one if there are averages or conserved totals."""
        sources = []
        if self.wavenumbers is not None:
            sources.append(RootSource(cache(self.waves), 0, UNIFORM))
        elif self.terms.coefficients.shape[1] > 2 or self.laws.count or self.terms.domain.components > 1:
            sources.append(RootSource(cache(self._uniform_mode), 0, UNIFORM))
        return sources + [RootSource(cache(partial(self._coupled, block, work)), 0, block) for block in coupled]

    def high_modes(self) -> HighModes:
        return classify_high_modes(self.terms, self.problem.model.mass)

    def count_modes(self, first: int, cutoffs: Integers, work: Work) -> ModeCounts:
        """The counts of the modes from `first` to the cut-offs, each on its own."""
        return self._local_modes.count(first, cutoffs, work)

    def _mode_sources(self, first: int, counts: np.ndarray) -> Sequence[RootSource]:
        modes = np.arange(first, first + len(counts))
        pairs = zip(modes.tolist(), self._local_modes.repeats(modes).tolist(), strict=True)
        return [RootSource(lambda: self._local_modes, mode, (mode,), repeats) for mode, repeats in pairs]

    def count(
        self, cutoffs: Integers, coupled: Sequence[Block], work: Work, leaders: bool = False
    ) -> tuple[ModeCounts, Integers]:
        """The counts of mode 0 and of the `coupled` blocks, or if there are none, of the modes up to the cut-offs.

        With `leaders`, the second result holds the mode of the rightmost unstable root at each point.
        """
        number, sources = len(cutoffs), self._special_sources(coupled, work)
        none, rows = np.zeros((1, number), dtype=np.int32), []
        marginal, beyond = np.zeros((2, number), dtype=np.bool_)
        for source in sources:
            own = source.family().count(0, np.zeros_like(cutoffs), work)
            rows.append(own.counts if len(own.counts) else none)
            marginal |= own.marginal
        first = max(block[-1] for block in coupled) + 1 if coupled else len(sources)
        if cutoffs.max() >= first:
            counts, on_axis, beyond = self.count_modes(first, cutoffs, work)
            if coupled:
                beyond |= counts.any(axis=0)
            else:
                rows.append(counts)
                marginal |= on_axis
                sources += self._mode_sources(first, counts)
        counts = np.concatenate(rows if sources else [none])
        counts[:, beyond] = 0
        leading = _leading_modes(sources, counts, work) if leaders else np.full(number, NO_VALUE)
        return ModeCounts(counts, marginal, beyond), leading
