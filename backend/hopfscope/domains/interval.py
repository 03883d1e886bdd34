"""An interval with no flux through its ends."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.domain import ModeProduct
from hopfscope.domains.line import LineDomain


class Interval(LineDomain):
    """The interval (0, L), where L is the extent. Its modes are φ_k = cos(kπx/L)."""

    kind = "interval"
    latex = r"{origin} < x < {}"
    side_names, sides_latex = ("left", "right"), "no flux at the ends"
    caption = "length {}, no flux"
    eigenvalue_latex = r"(k\pi/L)^2"

    @property
    def unit_wavenumber(self) -> Any:
        return np.pi / self.extent

    def mirror_sign(self, mode: Any) -> Any:
        return 1 - 2 * (mode % 2)

    def product(self, factors: Sequence[Integers]) -> ModeProduct:
        """A cosine is the mean of e^(iqx) and e^(−iqx). By the mirror symmetry the last factor needs only the first."""
        signs = np.array([(*firsts, 1) for firsts in itertools.product((1, -1), repeat=len(factors) - 1)])
        signed = [np.multiply.outer(sign, modes) for sign, modes in zip(signs.T, factors, strict=True)]
        slopes = [1j * self.wavenumber(modes) for modes in signed]
        derivatives = [np.stack([np.ones_like(slope), slope, slope * slope]) for slope in slopes]
        return ModeProduct(np.abs(sum(signed)), 1 / len(signs), derivatives)

    def mode_text(self, mode: int, digits: int = 16) -> str:
        x = f"(x {'+' if self.origin < 0 else '-'} {abs(self.origin):.{digits}g})" if self.origin else "x"
        return f"cos({self.wavenumber(mode):.{digits}g}*{x})" if mode else ""

    def series(self, amplitudes: Floats, x: Floats) -> Floats:
        return np.asarray(np.polynomial.chebyshev.chebval(np.cos(self.unit_wavenumber * x), amplitudes))

    def amplitudes_at_points(self, values: Floats) -> Floats:
        intervals = values.shape[-1] - 1
        if intervals == 0:
            return values.copy()
        amplitudes = np.asarray(dct(values, type=1) / intervals)
        amplitudes[..., [0, -1]] /= 2
        return amplitudes

    def amplitudes(self, values: Floats) -> Floats:
        return np.asarray(dct(values, norm="forward") / self.mean_square(np.arange(values.shape[-1])))

    def values_of(self, amplitudes: Floats) -> Floats:
        return np.asarray(idct(amplitudes * self.mean_square(np.arange(amplitudes.shape[-1])), norm="forward"))
