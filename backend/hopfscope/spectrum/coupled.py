"""The linear problem at a constant steady state whose modes a kernel couples.

It is discretised by Galerkin's method in the domain's modes. This module alone decides how many of them are kept.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.roots.counting import count_stack
from hopfscope.roots.instant import eliminated
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block, coupled_blocks
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.operators import block_matrices, coupling_error, operator_matrices, symbols
from hopfscope.spectrum.spectrum import Spectrum

FEWEST_MODES = 12
_GUARD_MODES = 6
"""So many modes are kept above one that is asked for, since the last ones lack their neighbours."""
_STILL = 2e-9
"""A root has converged when keeping more modes moves it by less than this fraction."""
_END_EFFECT = 0.15
"""The boundary may change a kernel's action on a mode by this fraction of its Fourier symbol."""
_STEPS_OF_A_SUSPECT = 2000
"""A wave whose count takes more steps than this is near enough to instability to be kept."""
_CLOSELY_SAMPLED = 600
"""Unstable waves are looked for closely up to this mode, and sparsely from there to the cut-off of the local terms."""


def truncation_for(highest: int) -> int:
    """The highest mode to keep if those up to `highest` matter: a quarter more, and a few. It is even."""
    return max(FEWEST_MODES, 2 * (5 * highest // 8) + _GUARD_MODES)


class CoupledSpectrum(Spectrum):
    @property
    def cutoff(self) -> int:
        return self.truncation if self.regime == Regime.FINITE else 0

    @property
    def most_modes(self) -> int:
        """The highest mode that the limit on coupled unknowns lets one keep."""
        most = SPECTRUM_LIMITS.coupled_unknowns // len(self.state) * len(coupled_blocks(self.problem, 2))
        return min(most, 1 << SPECTRUM_LIMITS.coupled_unknowns.bit_length())

    def _last_suspect(self) -> int:
        """The highest mode that is unstable, or nearly so, when each kernel is replaced by its Fourier symbol."""
        fine = np.geomspace(_CLOSELY_SAMPLED, max(super().cutoff, _CLOSELY_SAMPLED), 30)
        modes = np.unique(np.append(np.geomspace(1, _CLOSELY_SAMPLED, 120), fine).round())
        weights = symbols(self.problem, self.problem.domain.wavenumber(modes))
        spreads = _END_EFFECT * np.tensordot(np.abs(weights[:, 2:]), np.abs(self.coefficients[2:]).sum(axis=1), axes=1)
        matrices = np.tensordot(weights, self.coefficients, axes=1)
        delays = self.delays.with_lengths(np.tile(self.delays.lengths, (len(modes), 1)))
        counts, _ = count_stack(*eliminated(matrices, delays, self.mass))
        last = modes[counts > 0].max(initial=0)
        for i in np.flatnonzero((modes > last) & (modes < 2 * last + 40))[::-1]:
            if self._deflated(matrices[i], WAVE).count_around(spreads[i], _STEPS_OF_A_SUSPECT) != 0:
                return int(modes[i])
        return int(last)

    def _counts_with(self, truncation: int) -> list[int]:
        matrices = [self.matrix(block).retarded for block in coupled_blocks(self.problem, truncation)]
        return [int(count_stack(matrix.matrices[None], matrix.delays.at(None))[0][0]) for matrix in matrices]

    @cached_property
    def truncation(self) -> int:
        """The highest mode that is kept, such that keeping a third more leaves the counts as they are."""
        if self.regime != Regime.FINITE:
            return FEWEST_MODES
        truncation = truncation_for(self._last_suspect())
        groups, counts = len(coupled_blocks(self.problem, 2)), None
        while True:
            longer = 2 * (2 * truncation // 3 + 1)
            unknowns = longer // groups * len(self.state)
            SPECTRUM_LIMITS.require("coupled_unknowns", unknowns, f"Keeping the {longer:,} modes that may matter here")
            counts, before = self._counts_with(longer), counts or self._counts_with(truncation)
            if counts == before:
                return truncation
            truncation = longer

    def blocks(self) -> list[Block]:
        return [UNIFORM, *coupled_blocks(self.problem, self.truncation)]

    def blocks_of(self, modes: Sequence[int]) -> list[Block]:
        return [UNIFORM, *coupled_blocks(self.problem, max(self.truncation, max(modes) + _GUARD_MODES))]

    @cached_property
    def _built(self) -> dict[Block, Floats]:
        return {}

    def _matrices(self, block: Block) -> Floats:
        if block not in self._built:
            self._built[block] = block_matrices(self.coefficients, operator_matrices(self.problem, block))
        return self._built[block]

    def eigenfunction(self, block: Block, root: complex) -> tuple[Block, Complexes]:
        """A kernel can add a constant part to an eigenfunction, which the block's own modes drive."""
        _, amplitudes = super().eigenfunction(block, root)
        if block == UNIFORM:
            return block, amplitudes
        species = len(self.state)
        delta = self.matrix((0, *block), deflate=False).delta(root)[:species]
        constant = np.linalg.lstsq(delta[:, :species], -delta[:, species:] @ amplitudes.ravel())[0]
        return (0, *block), np.vstack([constant, amplitudes])

    def converged(self, block: Block, root: complex) -> tuple[Block, complex, float]:
        """A block that is long enough for the root to stand still, the root there, and an estimate of its error."""
        change = np.inf if len(block) > 1 else 0.0
        while change > max(_STILL, coupling_error(self.problem, block[-1])) * max(1.0, abs(root)):
            highest = min(1 << int(1.3 * block[-1]).bit_length(), self.most_modes)
            longer = next(other for other in coupled_blocks(self.problem, highest) if other[0] == block[0])
            if len(longer) <= len(block) or np.isnan(better := self.matrix(longer).polish(root)):
                break
            # The error falls at least like the cube of the truncation, so most of it goes with each doubling.
            block, root, change = longer, better, abs(better - root) / ((len(longer) / len(block)) ** 3 - 1)
        return block, root, min(change, abs(root))
