"""A rectangle with no flux through its sides."""

from typing import Any

import numpy as np

from hopfscope.core.schema import Integers
from hopfscope.domains.box import PlanarBox


class Rectangle(PlanarBox):
    """The rectangle (0, L) × (0, W). Its mode (m, n) is cos(mπx/L)·cos(nπy/W)."""

    kind, least_spacing = "rectangle", np.pi
    latex = r"{{0 < x < {}}}, \quad {{0 < y < {}}}"
    side_names, sides_latex = ("left", "right", "bottom", "top"), "no flux through the sides"
    caption = "rectangle {} by {}, no flux"
    eigenvalue_latex = r"(m\pi/L)^2 + (n\pi/W)^2"

    @staticmethod
    def pair_wavenumbers(m: Integers, n: Integers) -> tuple[Any, ...]:
        return np.pi * m, np.pi * n
