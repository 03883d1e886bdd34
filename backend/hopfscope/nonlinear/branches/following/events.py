"""Where, between two solutions, an exponent crosses the imaginary axis, and what that means."""

from dataclasses import dataclass

import numpy as np

from hopfscope.nonlinear.branches.balance.corrector import Node
from hopfscope.nonlinear.branches.following.segment import Segment
from hopfscope.nonlinear.branches.schema import BranchEventType
from hopfscope.nonlinear.branches.series.symmetry import strongest_mode
from hopfscope.nonlinear.branches.spectrum.spectrum import Spectrum

_PLACES = np.linspace(0.1, 0.9, 9)
_STEEP = 1e-4
"""On a branch steeper than this, the sign of the parameter's change is not to be relied on."""


@dataclass(frozen=True)
class Crossing:
    type: BranchEventType
    place: float
    node: Node
    spectrum: Spectrum
    residue: int
    others: int
    """The unstable exponents in its class, the critical ones aside."""
    mode: int
    imaginary: float = 0.0
    """The critical exponent's imaginary part: a frequency, or the argument of a multiplier."""


class Crossings:
    """Of one segment, whose ends have the spectra `first` and `last`."""

    def __init__(self, segment: Segment, first: Spectrum, last: Spectrum) -> None:
        self._segment = segment
        self._spectra = {0.0: first, 1.0: last}
        self._residues = [
            residue
            for residue in max(first.residues, last.residues, key=len)
            if first.of(residue).complete and last.of(residue).complete
        ]

    def are_tangled(self) -> bool:
        """Whether crossings in opposite directions hide each other, so that a shorter step is needed."""
        first, last = self._spectra[0.0], self._spectra[1.0]
        for residue in self._residues:
            change = abs(last.count(residue) - first.count(residue))
            flips = (_real_counts(last, residue) - _real_counts(first, residue)) % 2
            if flips.sum() > change or (residue == 0 and self._clearly_turns() and change != 1):
                return True
        return False

    def may_graze(self, earlier: Spectrum, behind: float) -> bool:
        """Whether an exponent seems to cross and come back, by its parabola through a solution this far `behind`."""
        spectra = earlier, self._spectra[0.0], self._spectra[1.0]
        if not 0.1 * behind < self._segment.length < 10 * behind:
            return False
        back = -behind / self._segment.length
        for residue in set(self._residues).intersection(*(spectrum.residues for spectrum in spectra)):
            count = spectra[1].count(residue)
            for rank in range(max(count - 1, 0), min(count + 1, *(len(s.of(residue).values) for s in spectra))):
                before, first, last = (s.of(residue).values[rank].real - s.margin for s in spectra)
                curvature = ((last - first) - (before - first) / back) / (1 - back)
                inside = first + (last - first) * _PLACES + curvature * _PLACES * (_PLACES - 1)
                if first * last > 0 and (inside * first < 0).any():
                    return True
        return False

    def locate(self) -> list[Crossing]:
        found = [crossing for residue in self._residues for crossing in self._in_class(residue)]
        if self._clearly_turns() and not any(crossing.type == "fold" for crossing in found):
            found.append(self._fold())
        return found

    def _clearly_turns(self) -> bool:
        slopes = self._segment.first.tangent.share, self._segment.last.tangent.share
        return slopes[0] * slopes[1] < 0 and max(np.abs(slopes)) > _STEEP

    def _spectrum(self, place: float) -> Spectrum:
        if place not in self._spectra:
            fineness = max(self._spectra[0.0].fineness, self._spectra[1.0].fineness)
            self._spectra[place] = Spectrum(self._segment.corrector, self._segment.node(place), fineness)
        return self._spectra[place]

    def _counts(self, residue: int) -> list[int]:
        return sorted(self._spectra[place].count(residue) for place in (0.0, 1.0))

    def _fold(self) -> Crossing:
        place = self._segment.turn or 0.0
        node = self._segment.node(place)
        mode = strongest_mode(node.tangent)
        return Crossing("fold", place, node, self._spectrum(place), 0, self._counts(0)[0], mode)

    def _in_class(self, residue: int) -> list[Crossing]:
        rank, most = self._counts(residue)
        if residue == 0 and most == rank + 1 and self._segment.turn is not None:
            return [self._fold()]
        found = []
        while rank < most:
            found.append(self._crossing(residue, rank))
            rank += 2 if found[-1].type in ("hopf", "torus") else 1
        return found

    def _crossing(self, residue: int, rank: int) -> Crossing:
        """The exponent that is `rank`-th from the right is continuous along the branch, whatever collides."""

        def growth(place: float) -> float:
            spectrum = self._spectrum(place)
            rates = spectrum.of(residue).values.real - spectrum.margin
            return float(rates[rank] if rank < len(rates) else rates.min(initial=-1e-3))

        place = self._segment.zero(growth)
        node, spectrum = self._segment.node(place), self._spectrum(place)
        exponents = spectrum.of(residue)
        critical = min(rank, len(exponents.values) - 1)
        imaginary = abs(float(exponents.values[critical].imag))
        kind: BranchEventType
        if imaginary == 0:
            kind = "fold" if residue == 0 and abs(node.tangent.share) < _STEEP else "branch"
        elif node.state.basis.is_periodic:
            kind = "period-doubling" if imaginary == np.pi else "torus"
        else:
            kind = "hopf"
        return Crossing(kind, place, node, spectrum, residue, rank, int(exponents.modes[critical]), imaginary)


def _real_counts(spectrum: Spectrum, residue: int) -> np.ndarray:
    """The unstable positive, and negative, multipliers. A real root counts as a positive one."""
    unstable = spectrum.of(residue).values[: spectrum.count(residue)]
    return np.array([(unstable.imag == 0).sum(), (unstable.imag == np.pi).sum()])
