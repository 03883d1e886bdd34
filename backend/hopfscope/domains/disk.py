"""A disk with no flux through its rim."""

from math import comb
from typing import Any

import numpy as np
from scipy.special import jv

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.bessel_zeros import slope_zeros
from hopfscope.domains.planar import PlanarDomain
from hopfscope.numerics.tolerances import NEGLIGIBLE


class Disk(PlanarDomain):
    """The disk of radius R about the origin. Its mode (n, m) has n nodal diameters and m nodal circles.

    It stands for J_n(jr/R)·e^(±inθ), where j is zero number m of J_n′, counted from 0.
    """

    kind, size_names = "disk", ("radius",)
    latex = r"{{\sqrt{{x^2 + y^2}} < {}}}"
    side_names, sides_latex = ("rim",), "no flux through the rim"
    caption = "disk of radius {}, no flux"
    eigenvalue_latex = r"(j'_{n,m}/R)^2"

    @staticmethod
    def pair_wavenumbers(m: Integers, n: Integers) -> tuple[Floats, ...]:
        return (slope_zeros(m, n),)

    def pair_multiplicity(self, m: Integers, n: Integers) -> Any:
        return 1 + (m > 0)

    def symmetry_of_pairs(self, m: Integers, n: Integers) -> int:
        """A product of modes keeps their rotations, but has any number of nodal circles."""
        return super().symmetry_of_pairs(m, np.sign(m + n))

    @property
    def measure(self) -> Any:
        return self.extent * self.extent * np.pi

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return ((-self.extent, self.extent),) * 2

    def contains(self, x: Any, y: Any = 0.0) -> Any:
        return np.hypot(x, y) <= (1 + NEGLIGIBLE) * self.extent

    def peak(self, mode: Any) -> Any:
        """The largest value of J_n, which it takes at the first zero of J_n′."""
        diameters, _ = self.pairs(mode)
        return jv(diameters, self.pair_wavenumbers(diameters, 0 * diameters)[0])

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        """The derivative in x of W_n = J_n(kr)·cos nθ is k·(W_(n−1) − W_(n+1))/2."""
        (diameters, _), wavenumber = self.pairs(mode), self.wavenumber(mode)
        radius, angle = wavenumber * np.hypot(x, y), np.arctan2(y, x)
        terms = (((-1) ** i * comb(order, i), diameters - order + 2 * i) for i in range(order + 1))
        waves = sum(weight * jv(n, radius) * np.cos(n * angle) for weight, n in terms)
        return (wavenumber / 2) ** order * waves / self.peak(mode)

    def mean_square(self, mode: Any) -> Any:
        """By Lommel's integral the mean of J_n(jr/R)² over the disk is (1 − n²/j²)·J_n(j)²."""
        diameters, circles = self.pairs(mode)
        (zero,) = self.pair_wavenumbers(diameters, circles)
        radial = (1 - (diameters / np.maximum(zero, 1)) ** 2) * (jv(diameters, zero) / self.peak(mode)) ** 2
        return radial / self.multiplicity(mode)

    def mode_text(self, mode: int, digits: int = 16) -> str:
        """The backslashes keep a model's own names from spelling the functions and y."""
        if not mode:
            return ""
        diameters = int(self.pairs(mode)[0])
        radial = rf"\besselj({diameters}, {self.wavenumber(mode):.{digits}g}*sqrt(x^2 + \y^2))"
        if not diameters:
            return radial
        # The small term gives the centre an angle, and keeps the cosine from passing 1 by rounding.
        angle = rf"\arccos(x/(sqrt(x^2 + \y^2) + {np.finfo(float).eps * self.extent:.1g}))"
        return f"{1 / self.peak(mode):.{digits}g}*{radial}*cos({diameters}*{angle})"
