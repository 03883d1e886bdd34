"""The rightmost roots of a steady state, mode by mode."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.linear.spectrum.limits import SPECTRUM_LIMITS
from hopfscope.linear.spectrum.operators import Block, blocks, coupling_error
from hopfscope.linear.spectrum.spectrum import Spectrum
from hopfscope.linear.spectrum.system import RootsNotFound, multiplicity

# With more modes than this, each starts from the roots of the one before, which is quicker than collocation.
_FEW_MODES = 12


@dataclass
class Listed:
    """The roots listed under one mode, rightmost first."""

    roots: Complexes
    errors: Floats
    block: Block
    """The block in which the first root was found."""

    @property
    def unstable(self) -> int:
        return multiplicity(self.roots[self.roots.real > self.errors])

    @property
    def on_axis(self) -> int:
        return multiplicity(self.roots[np.abs(self.roots.real) <= self.errors])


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
            try:
                roots, errors = self.spectrum.system((mode,)).rightmost(self.wanted, seeds)
            except RootsNotFound:
                self.failed.append(mode)
                continue
            self.modes[mode] = Listed(roots, errors, (mode,))
            seeds = roots if len(missing) > _FEW_MODES else seeds

    def add_coupled(self, highest: int) -> int:
        """List every unstable root of the coupled modes, and some root of each mode up to `highest`.

        Returns the highest mode that was kept to make the roots stand still.
        """
        spectrum = self.spectrum
        coupled = blocks(spectrum.setting, max(spectrum.truncation, highest + 6))
        unknowns = len(coupled[0]) * len(spectrum.state)
        SPECTRUM_LIMITS.require("coupled_unknowns", unknowns, f"Listing the modes up to {highest:,}")
        kept = 0
        for block in coupled:
            for mode, roots in self._by_strongest_mode(block, [mode for mode in block if mode <= highest]).items():
                refined = []
                for root in roots[: max(self.wanted, sum(root.real > 0 for root in roots) + 1)]:
                    self.work.check()
                    refined.append(spectrum.converged(block, root))
                refined.sort(key=lambda entry: -entry[1].real)
                kept = max(kept, *(longer[-1] for longer, _, _ in refined))
                values = np.array([root for _, root, _ in refined])
                quadrature = coupling_error(spectrum.setting, block[-1]) * np.abs(values)
                self.modes[mode] = Listed(values, quadrature + [change for _, _, change in refined], refined[0][0])
        return kept

    def _by_strongest_mode(self, block: Block, required: list[int]) -> dict[int, list[complex]]:
        """Go further to the left until each of the required modes has a root."""
        system, found = self.spectrum.system(block), {}
        roots = np.empty(0, dtype=np.complex128)
        wanted = system.count() + len(required) + 2
        while True:
            self.work.check()
            before, roots = len(roots), system.rightmost(wanted).values
            if len(roots) > before:
                found = {}
                for root in roots.tolist():
                    found.setdefault(self.spectrum.strongest_mode(block, root), []).append(root)
            if all(mode in found for mode in required) or len(roots) < wanted or wanted > 20 * len(block):
                break
            wanted *= 3
        for mode in set(required).difference(found):
            # It lies far behind other modes' roots, where the coupling is a small correction to the mode's own.
            guesses = self.spectrum.system((mode,)).rightmost().values
            if len(guesses) and not np.isnan(root := system.polish(guesses[0])):
                found[mode] = [root]
            else:
                self.failed.append(mode)
        return found

    def leader(self) -> int | None:
        """The listed mode with the rightmost root."""
        growth = {mode: entry.roots[0].real for mode, entry in sorted(self.modes.items()) if len(entry.roots)}
        return max(growth, key=growth.__getitem__, default=None)
