"""The exact place of an event between two solutions of a segment, as the zero of a test function."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.branches.following.inertia import Inertia, slope_sign
from hopfscope.branches.records import BranchEventType
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.segment import Segment
from hopfscope.core.schema import Complexes

_CONTINUOUS = 3e-3
"""At an event an exponent is below this fraction of its size at the ends. If it is not, it has jumped, not crossed."""
_STABLE = -1e-3
"""The growth rate of an exponent that is too far left to be listed is taken to be at most this."""


@dataclass(frozen=True)
class Crossing:
    """A solution at which an exponent of one symmetry class is on the imaginary axis."""

    type: BranchEventType
    place: float
    spectrum: SolutionSpectrum
    symmetry_class: int
    others: int
    """The number of unstable exponents in its class, without the critical ones."""
    mode: int
    imaginary: float = 0.0
    """The imaginary part of the critical exponent, which is a frequency or the argument of a multiplier."""
    pitchfork: bool = False


class EventLocator:
    """The test functions on a segment. The `spectra` at some places are given, and others are computed as needed."""

    def __init__(self, segment: Segment, spectra: Mapping[float, SolutionSpectrum]) -> None:
        self.segment, self._spectra = segment, dict(spectra)
        self.corrector = spectra[min(spectra)].corrector
        self.fineness = max(spectrum.fineness for spectrum in spectra.values())

    def spectrum(self, place: float) -> SolutionSpectrum:
        if place not in self._spectra:
            self._spectra[place] = SolutionSpectrum(self.corrector, self.segment.node(place), self.fineness)
        return self._spectra[place]

    def slope_sign(self, place: float) -> int:
        return slope_sign(self.segment.node(place), self.corrector.has_kink)

    def turn(self, first: Inertia, last: Inertia) -> float:
        return self.segment.zero(self.segment.slope, first.place, last.place)

    def fold(self, first: Inertia, last: Inertia) -> Crossing:
        place = self.turn(first, last)
        spectrum, others = self.spectrum(place), min(first.fewest, last.fewest)
        if first.fewest == last.fewest and first.is_usable and last.is_usable:
            others = _unstable_but(spectrum.of(0).values, 0.0)
        return Crossing("fold", place, spectrum, 0, others, self.segment.node(place).tangent.strongest_mode)

    def pitchfork(self, first: Inertia, last: Inertia) -> Crossing | None:
        """The turn of the parameter, if an exponent touches 0 there as it does on the side branch of a pitchfork."""
        fold = self.fold(first, last)
        tolerance = max(self.corrector.tolerance, fold.spectrum.error_bound(0))
        if not (np.abs(fold.spectrum.of(0).values) <= tolerance).any():
            return None
        return replace(fold, type="branch", pitchfork=True, others=min(fold.others, first.fewest))

    def period_doubling(self, symmetry_class: int, first: Inertia, last: Inertia) -> Crossing:
        """The test function is the sign of det(M + I) times the distance from iπ to the nearest exponent."""

        def test(place: float) -> float:
            values = self.spectrum(place).of(symmetry_class).values
            beyond = int(((values.imag == np.pi) & (values.real > 0)).sum())
            return float((-1) ** beyond * np.abs(values - 1j * np.pi).min(initial=1.0))

        place = self.segment.zero(test, first.place, last.place)
        exponents = self.spectrum(place).of(symmetry_class)
        mode = int(exponents.modes[np.abs(exponents.values - 1j * np.pi).argmin()])
        others = _unstable_but(exponents.values, np.pi)
        return Crossing("period-doubling", place, self.spectrum(place), symmetry_class, others, mode, np.pi)

    def one_way_crossings(self, symmetry_class: int, first: Inertia, last: Inertia) -> list[Crossing] | None:
        """The crossings that take the count from the one solution's to the other's, or None if an exponent jumps."""
        rank, most = sorted((first.fewest, last.fewest))
        found: list[Crossing] = []
        while rank < most:
            crossing = self._of_rank(symmetry_class, rank, most - rank > 1, first, last)
            if crossing is None:
                return None
            found.append(crossing)
            rank += 2 if crossing.type in ("hopf", "torus") else 1
        return found

    def _of_rank(
        self, symmetry_class: int, rank: int, may_pair: bool, first: Inertia, last: Inertia
    ) -> Crossing | None:
        """The test function is the real part that has `rank` larger ones, which is continuous whatever collides.

        Exponents that are undecided at both ends would only blur it, and are left out.
        """
        idle = min(first.undecided, last.undecided)
        index = rank - min(idle, first.fewest - first.unstable)

        def growth(place: float) -> float:
            rates = self.spectrum(place).of(symmetry_class).values.real
            rates = np.delete(rates, np.argsort(np.abs(rates))[:idle])
            return float(rates[index] if index < len(rates) else rates.min(initial=_STABLE))

        place = self.segment.zero(growth, first.place, last.place)
        spectrum = self.spectrum(place)
        exponents = spectrum.of(symmetry_class)
        at_ends = max(abs(growth(first.place)), abs(growth(last.place)))
        allowed = max(_CONTINUOUS * at_ends, spectrum.error_bound(symmetry_class))
        gaps, angles = np.abs(exponents.values.real), np.abs(exponents.values.imag)
        is_negative = (angles == np.pi) & first.is_periodic
        near = (gaps <= allowed) & (may_pair | is_negative | (angles == 0))
        # A very slow species has a real exponent that is always nearer to the axis than the one that crosses.
        near = near & (angles > 0) if (near & (angles > 0)).any() else near
        if abs(growth(place)) > allowed or not near.any():
            return None
        critical = int(np.where(near, gaps, np.inf).argmin())
        mode, angle = int(exponents.modes[critical]), float(angles[critical])
        return Crossing(_event_type(angle, first.is_periodic), place, spectrum, symmetry_class, rank, mode, angle)


def _event_type(imaginary: float, is_periodic: bool) -> BranchEventType:
    if imaginary == 0:
        return "branch"
    if not is_periodic:
        return "hopf"
    return "period-doubling" if imaginary == np.pi else "torus"


def _unstable_but(values: Complexes, angle: float) -> int:
    """The number of unstable exponents, without the one that is nearest to i·`angle`."""
    return int((np.delete(values, np.argsort(np.abs(values - 1j * angle))[:1]).real > 0).sum())
