"""What an interval and a ring have in common."""

from typing import Any

import numpy as np

from hopfscope.domains.domain import Domain


class LineDomain(Domain):
    """A domain of one dimension whose mode k is represented by the cosine with k times the unit wave number."""

    def relative_wavenumber(self, mode: Any) -> Any:
        return 1.0 * mode

    def mode_with(self, relative_wavenumber: Any) -> Any:
        return relative_wavenumber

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
