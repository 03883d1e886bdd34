"""The test function of each kind of curve, with its slopes by the two coordinates of a patch."""

import math
from dataclasses import dataclass

import numpy as np

from hopfscope.branches.curves.plane import Patch, is_stable_but, spectrum_on
from hopfscope.branches.curves.records import BranchCurveType
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.core.schema import Complexes

_STEP, _STEP_IF_PATTERNED, _LEAST_SWING = 2e-3, 1e-2, 0.1
"""Exponents are differenced over these steps times the swing, which counts as at least the third number. They are
known to fewer digits on a patterned orbit."""
_COLLIDING = 0.5
"""A second exponent that is this near to the critical value may be about to meet the first."""
_FLAT = 1e-3
"""If the turning of a branch has slopes below this times its squared swing, as in a canard explosion, they are mostly
error. The fold is then told by its exponent."""


@dataclass(frozen=True)
class CurveCondition:
    """An exponent of one class is on the imaginary axis. Exponents, and so the `angle`, are in this `unit`."""

    type: BranchCurveType
    symmetry_class: int = 0
    unit: float = 1.0

    @property
    def is_complex(self) -> bool:
        return self.type in ("torus", "hopf")

    @property
    def is_singular(self) -> bool:
        """Whether the equations are singular on the curve, so that it can only be approached."""
        return self.type == "branch" and not self.symmetry_class

    @property
    def ends_branches(self) -> bool:
        """Whether the surface stands upright on the curve, so that the free axis must lie across it."""
        return self.type in ("fold", "homoclinic")

    def expansion(self, patch: Patch, angle: float) -> Complexes | None:
        """The value and the two slopes. Their real parts are the test function, and their imaginary parts the angle."""
        if self.type == "fold":
            with np.errstate(all="ignore"):
                turning = patch.turning()
            if not math.hypot(*turning[1:]) < _FLAT * patch.swing**2:
                return turning.astype(np.complex128)
        if not len(nearest := self._nearest(patch.spectrum, self._critical(angle))):
            return None
        expected, count = nearest[0] if self.is_complex else self._critical(angle), self._factors(nearest)
        step = _STEP_IF_PATTERNED if patch.node.state.is_patterned_orbit else _STEP
        found = [nearest[:count].prod()]
        for line, guess, coordinate in patch.displaced(step * max(patch.swing, _LEAST_SWING)):
            node = line.correct(guess, patch.node.tangent)
            if node is None or len(moved := self._nearest(spectrum_on(line, node), expected)) < count:
                return None
            found.append((moved[:count].prod() - found[0]) / coordinate)
        return np.array(found) / self.unit if self.is_complex else np.real(found) + 0j

    def borders_stability(self, patch: Patch, angle: float) -> bool:
        return is_stable_but(patch.spectrum, self.symmetry_class, self._critical(angle))

    def _critical(self, angle: float) -> complex:
        return 1j * (np.pi if self.type == "period-doubling" else self.unit * angle)

    def _nearest(self, spectrum: SolutionSpectrum, expected: complex) -> Complexes:
        """The complex exponents by their distance from the expected one. Or else all, as their offsets from it."""
        values = spectrum.of(self.symmetry_class).values[: None if spectrum.is_trusted else 0]
        if self.is_complex:
            values = values[(values.imag > 0) & (values.imag != np.pi)]
            return values[np.abs(values - expected).argsort()]
        offsets = values - expected * np.where(values.imag < 0, -1, 1)
        offsets /= self.unit
        offsets = offsets[(offsets.imag == 0) | (np.abs(offsets) < _COLLIDING)]
        return offsets[np.abs(offsets).argsort()]

    def _factors(self, offsets: Complexes) -> int:
        """How many offsets are multiplied. Where two real exponents meet, only their product is smooth."""
        if self.is_complex or len(offsets) < 2:
            return 1
        return 2 if offsets[0].imag or (not offsets[1].imag and abs(offsets[1]) < _COLLIDING) else 1
