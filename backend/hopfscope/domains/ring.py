"""An interval whose ends are joined."""

from typing import Any

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.line import LineDomain


class Ring(LineDomain):
    """The period is L. Mode k stands for both of e^(±2πikx/L), and is represented by cos(2πkx/L)."""

    kind, is_periodic = "ring", True
    latex, sides_latex = r"{origin} < x < {}", "periodic"
    caption = "ring of length {}"
    eigenvalue_latex = r"(2k\pi/L)^2"

    @property
    def unit_wavenumber(self) -> Any:
        return 2 * np.pi / self.extent

    def multiplicity(self, mode: Any) -> Any:
        return 1 + (np.asarray(mode) > 0).astype(np.int64)

    @staticmethod
    def wave_matrix(modes: Integers, factors: Any) -> Floats:
        """The matrix of the real operator that multiplies the wave e^(2πi|k|x/L) of each mode k by its factor.

        Here k ≥ 0 stands for the cosine of a mode, and −k for its sine.
        """
        matrix, (rows, columns) = np.diag(np.real(factors)), np.nonzero(modes[:, None] == -modes)
        matrix[rows, columns] += np.sign(modes[rows]) * np.imag(factors)[rows]
        return matrix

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
