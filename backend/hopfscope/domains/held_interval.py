"""An interval at whose ends, one or both, the species are held at a constant steady state."""

from typing import Any, ClassVar

import numpy as np

from hopfscope.domains.domain import Domain


class HeldInterval(Domain):
    """Both ends are held. Mode k is sin((k + 1)πx/L), which has k nodes inside, so mode 0 is not the constant."""

    kind, side_names = "held-interval", ("left", "right")
    has_constant_mode = False
    eigenvalue_latex = r"((k + 1)\pi/L)^2"
    held_sides: ClassVar[tuple[str, ...]] = side_names

    @property
    def unit_wavenumber(self) -> Any:
        return np.pi / self.extent

    def relative_wavenumber(self, mode: Any) -> Any:
        return mode + len(self.held_sides) / 2

    def mode_with(self, relative_wavenumber: Any) -> Any:
        return relative_wavenumber - len(self.held_sides) / 2

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        wavenumber = self.wavenumber(mode)
        return wavenumber**order * np.cos(wavenumber * x + (order - ("left" in self.held_sides)) * np.pi / 2)

    def mean_square(self, mode: Any) -> Any:
        return np.full(np.shape(mode), 0.5)

    def mode_text(self, mode: int, digits: int = 16) -> str:
        return f"{'sin' if 'left' in self.held_sides else 'cos'}({self.wavenumber(mode):.{digits}g}*x)"


class LeftHeldInterval(HeldInterval):
    """The left end is held and the right one reflects. Mode k is sin((k + ½)πx/L)."""

    eigenvalue_latex = r"((k + \tfrac12)\pi/L)^2"
    kind, held_sides = "left-held-interval", ("left",)


class RightHeldInterval(HeldInterval):
    """The right end is held and the left one reflects. Mode k is cos((k + ½)πx/L)."""

    eigenvalue_latex = LeftHeldInterval.eigenvalue_latex
    kind, held_sides = "right-held-interval", ("right",)


HELD_INTERVALS = {kind.held_sides: kind for kind in (HeldInterval, LeftHeldInterval, RightHeldInterval)}
