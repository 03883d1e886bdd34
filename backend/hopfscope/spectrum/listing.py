"""The rightmost roots of a steady state, mode by mode."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eig

from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.roots.rightmost import NoRootsAhead, RootsNotFound, count_with_conjugates
from hopfscope.spectrum.blocks import Block, strongest_mode
from hopfscope.spectrum.coupled import CoupledSpectrum
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.operators import coupling_error
from hopfscope.spectrum.spectrum import Spectrum

_FEW_MODES = 12
"""With more modes than this, each starts from the roots of the one before, which is quicker than collocation."""
_MOST_PHASE = 5_000
"""Where infinitely many roots grow anyway, a mode that may have thousands of them (ωτ/π) is not worth the wait."""


@dataclass
class Listed:
    """The roots listed under one mode, rightmost first."""

    roots: Complexes
    errors: Floats
    block: Block
    """The block in which the first root was found."""

    @property
    def unstable(self) -> int:
        return count_with_conjugates(self.roots[self.roots.real > self.errors])

    @property
    def on_axis(self) -> int:
        return count_with_conjugates(self.roots[np.abs(self.roots.real) <= self.errors])


@dataclass
class Listing:
    spectrum: Spectrum
    wanted: int
    work: Work
    modes: dict[int, Listed] = field(default_factory=dict)
    failed: list[int] = field(default_factory=list)
    """The modes whose roots could not be located."""

    def add(self, modes: Iterable[int]) -> None:
        """List modes that are not coupled to any other."""
        missing = sorted(set(modes).difference(self.modes, self.failed))
        seeds = np.empty(0, dtype=np.complex128)
        for done, mode in enumerate(missing):
            self.work.report(done / len(missing))
            matrix = self.spectrum.matrix((mode,))
            if self.spectrum.regime != Regime.FINITE and matrix.frequency_bound() * matrix.delays.longest > _MOST_PHASE:
                self.failed.append(mode)
                continue
            try:
                roots, errors = matrix.rightmost(self.wanted, seeds)
            except NoRootsAhead:
                roots, errors = np.empty(0, dtype=np.complex128), np.empty(0)
            except RootsNotFound:
                self.failed.append(mode)
                continue
            self.modes[mode] = Listed(roots, errors, (mode,))
            seeds = roots if len(missing) > _FEW_MODES else seeds

    def add_coupled(self, highest: int, exact: bool = True) -> int:
        """List every unstable root of the coupled modes, and some root of each mode up to `highest`.

        Returns the highest mode that was kept to make the roots stand still, which is not asked unless `exact`.
        """
        spectrum = self.spectrum
        assert isinstance(spectrum, CoupledSpectrum)
        coupled = spectrum.blocks_of([highest])[1:]
        unknowns = len(coupled[0]) * len(spectrum.state)
        SPECTRUM_LIMITS.require("coupled_unknowns", unknowns, f"Listing the modes up to {highest:,}")
        kept = 0
        for block in coupled:
            for mode, roots in self._by_strongest_mode(block, [mode for mode in block if mode <= highest]).items():
                refined = []
                for root in roots[: max(self.wanted, sum(root.real > 0 for root in roots) + 1)]:
                    self.work.check()
                    refined.append(spectrum.converged(block, root) if exact else (block, root, 0.0))
                refined.sort(key=lambda entry: -entry[1].real)
                kept = max([kept, *(longer[-1] for longer, _, _ in refined)])
                values = np.array([root for _, root, _ in refined], dtype=np.complex128)
                quadrature = coupling_error(spectrum.problem, block[-1]) * np.abs(values)
                errors = quadrature + [change for _, _, change in refined]
                self.modes[mode] = Listed(values, errors, refined[0][0] if refined else block)
        return kept

    def _by_strongest_mode(self, block: Block, required: list[int]) -> dict[int, list[complex]]:
        """The rightmost roots of the block, and then one for each required mode that has none of them.

        Where eigenfunctions mix their modes thoroughly, a mode may be the strongest in none, and is left empty.
        """
        matrix, found = self.spectrum.matrix(block), defaultdict(list)
        for root in matrix.rightmost((matrix.count() or 0) // 2 + 3).values.tolist():
            self.work.check()
            found[self.spectrum.strongest_mode(block, root)].append(root)
        for mode in sorted(set(required).difference(found)):
            # Its roots lie behind those of other modes. Near the root that it would have on its own, the linear
            # approximation of Δ shows which eigenfunctions it is the strongest in.
            self.work.check()
            roots = []
            for guess in self.spectrum.matrix((mode,)).rightmost().values:
                steps, vectors = eig(*matrix.delta_and_slope(guess))
                own = np.flatnonzero((strongest_mode(block, vectors.T) == mode) & np.isfinite(steps))
                roots += [matrix.polish_pair(guess - steps[i], vectors[:, i]) for i in own]
            found[mode] = sorted((root for root in roots if root.real < 0), key=lambda root: -root.real)[:1]
        return found

    def leader(self) -> int | None:
        """The listed mode with the rightmost root. Of coincident modes it is the first, whatever rounding says."""
        growth = {mode: entry.roots[0].real for mode, entry in sorted(self.modes.items()) if len(entry.roots)}
        if not growth:
            return None
        best = max(growth, key=growth.__getitem__)
        return next(mode for mode in self.spectrum.problem.domain.coincident(best) if mode in growth)
