"""An interval whose ends are joined."""

from typing import Any

import numpy as np

from hopfscope.domains.domain import Domain


class Ring(Domain):
    """The period is L. Mode k stands for both of e^(±2πikx/L), and is represented by cos(2πkx/L)."""

    kind, is_periodic = "ring", True
    latex, sides_latex = r"{origin} < x < {}", "periodic"
    caption = "ring of length {}"
    eigenvalue_latex = r"(2k\pi/L)^2"

    @property
    def unit_wavenumber(self) -> Any:
        return 2 * np.pi / self.extent

    def relative_wavenumber(self, mode: Any) -> Any:
        return 1.0 * mode

    def mode_with(self, relative_wavenumber: Any) -> Any:
        return relative_wavenumber

    def multiplicity(self, mode: Any) -> Any:
        return 1 + (np.asarray(mode) > 0).astype(np.int64)

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        wavenumber = self.wavenumber(mode)
        return wavenumber**order * np.cos(wavenumber * x + order * np.pi / 2)

    def mean_square(self, mode: Any) -> Any:
        return np.where(np.asarray(mode) == 0, 1.0, 0.5)

    def symmetry_of(self, modes: Any) -> int:
        """The largest m such that all the modes are among 0, m, 2m, …, which is 0 for a constant."""
        return int(np.gcd.reduce(modes, initial=0))

    def has_symmetry(self, mode: Any, symmetry: int) -> Any:
        return np.gcd(mode, symmetry) == symmetry

    def mode_text(self, mode: int, digits: int = 16) -> str:
        return f"cos({self.wavenumber(mode):.{digits}g}*x)" if mode else ""


class DriftingRing(Ring):
    """A ring on which the two waves of a mode have different roots, because of advection or of a lopsided kernel.

    The matrix M of one wave is complex, and that of the other is its conjugate. Their roots are found together, as
    those of the real matrix [[Re M, −Im M], [Im M, Re M]], so each of those counts once.
    """

    components = 2

    def multiplicity(self, mode: Any) -> Any:
        return np.ones(np.shape(mode), dtype=np.int64)
