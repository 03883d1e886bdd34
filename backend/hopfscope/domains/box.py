"""What the rectangle and the torus have in common: eigenfunctions that are products of two cosines."""

from typing import Any

import numpy as np

from hopfscope.domains.domain import COORDINATE_TEXTS
from hopfscope.domains.planar import PlanarDomain


class PlanarBox(PlanarDomain):
    """A domain that covers (0, L) × (0, W), in which mode (m, n) is represented by cos(k_x·x)·cos(k_y·y)."""

    size_names = ("length", "width")

    def wave_vector(self, mode: Any) -> tuple[Any, ...]:
        """k_x and k_y."""
        return tuple(
            part / size for part, size in zip(self.pair_wavenumbers(*self.pairs(mode)), self.sizes, strict=True)
        )

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        along, across = self.wave_vector(mode)
        return along**order * np.cos(along * x + order * np.pi / 2) * np.cos(across * y)

    def mean_square(self, mode: Any) -> Any:
        m, n = self.pairs(mode)
        return 1 / ((1 + (m > 0)) * (1 + (n > 0)))

    def mode_text(self, mode: int, digits: int = 16) -> str:
        parts = zip(self.wave_vector(mode), COORDINATE_TEXTS, strict=True)
        return "*".join(f"cos({wavenumber:.{digits}g}*{name})" for wavenumber, name in parts if wavenumber)
