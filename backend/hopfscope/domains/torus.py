"""A rectangle whose opposite sides are joined."""

from typing import Any

import numpy as np

from hopfscope.core.schema import Integers
from hopfscope.domains.box import PlanarBox


class Torus(PlanarBox):
    """The periods are L and W. Mode (m, n) stands for all of e^(±2πimx/L)·e^(±2πiny/W)."""

    kind, least_spacing = "torus", 2 * np.pi
    latex = r"{{0 < x < {}}}, \quad {{0 < y < {}}}"
    is_periodic, sides_latex = True, "periodic"
    caption = "torus {} by {}"
    eigenvalue_latex = r"(2m\pi/L)^2 + (2n\pi/W)^2"

    @staticmethod
    def pair_wavenumbers(m: Integers, n: Integers) -> tuple[Any, ...]:
        return 2 * np.pi * m, 2 * np.pi * n

    def pair_multiplicity(self, m: Integers, n: Integers) -> Any:
        return (1 + (m > 0)) * (1 + (n > 0))
