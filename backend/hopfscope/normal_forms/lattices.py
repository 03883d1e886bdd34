"""The amplitude equations at a Turing onset of the plane, on the hexagonal and on the square lattice.

With the solution state + Σ (A_j q e^(ik_j·x) + conjugate) and three wave vectors at 120°,

    A₁′ = μA₁ + quadratic·conj(A₂A₃) + A₁ (cubic·|A₁|² + cross·(|A₂|² + |A₃|²)),

and for two wave vectors at 90°, `square` takes the place of `cross` and there is no quadratic term.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.models.laws import Laws
from hopfscope.models.model import Model
from hopfscope.normal_forms.coefficients import ANISOTROPIC, NOT_SMOOTH, RESONANT, cubic_terms
from hopfscope.normal_forms.harmonics import slaved_harmonic
from hopfscope.normal_forms.plane_waves import LiftedWaves, PlaneWaves, coded, is_anisotropic
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.numerics.tolerances import ACCURACY


class LatticeCoefficients(NamedTuple):
    """One that is only the error of its terms is exactly 0."""

    quadratic: float
    cubic: float
    cross: float
    square: float


class LatticeForm(NamedTuple):
    linear: float
    eigenvector: Floats
    """q in the user's units. It has length 1, and its first entry that is not zero is positive."""
    coefficients: LatticeCoefficients | None
    void: str
    """The reason why there are no coefficients, or an empty string."""


def lattice_form(model: Model, laws: Laws, point: Floats, wavenumber: float, velocity: Floats) -> LatticeForm:
    """The form at the column `point`. A model of one dimension is read as `LiftedWaves` reads it."""
    is_planar, size = model.domain.dimension == 2, np.array([wavenumber])
    kind = PlaneWaves if is_planar else LiftedWaves
    hexagonal, square = (kind(model, point, size, (0.0, angle)) for angle in (2 * np.pi / 3, np.pi / 2))
    eigenfunction = hexagonal.eigenfunction(laws, coded(1, 0)[None], np.zeros(1))
    first, length = eigenfunction.wave, hexagonal.lengths(eigenfunction.wave)[0]
    second, third = (first._replace(modes=coded(*pair)[None, None]) for pair in ((0, 1), (-1, -1)))
    vector = first.values[: hexagonal.species, 0, 0].real
    vector = np.where(np.abs(vector) > ACCURACY, vector, 0.0)
    sign = np.sign(vector[np.flatnonzero(vector)[0]])
    linear = float(hexagonal.drift(eigenfunction, velocity)[0].real)

    resonant = slaved_harmonic(hexagonal, laws, eigenfunction, first, second)
    found = [
        cubic_terms(hexagonal, laws, eigenfunction, first),
        cubic_terms(hexagonal, laws, eigenfunction, second, resonant),
        cubic_terms(square, laws, eigenfunction, second),
    ]
    terms = [each[:, 0].real / (ways * length**2) for (each, _), ways in zip(found, (2, 1, 1), strict=True)]
    sizes = [np.abs(each).sum() for each in terms]
    pair = hexagonal.forcing(hexagonal.conjugate(second), hexagonal.conjugate(third))
    values = np.array([sign * eigenfunction.project(pair)[0].real / length, *map(np.sum, terms)])
    # Rates are of order 1, so the root of a cubic term is a size for the quadratic one.
    values[np.abs(values) <= ACCURACY * np.array([np.sqrt(max(sizes)), *sizes])] = 0.0
    faults = {
        NOT_SMOOTH: taylor_of(model).at_kink(point)[0] or not np.isfinite(terms[0][0]),
        ANISOTROPIC: is_planar and is_anisotropic(model, point, size)[0],
        RESONANT: any(each.is_resonant[0] for _, harmonics in found for each in harmonics)
        or not np.isfinite(values).all(),
    }
    void = next((reason for reason, holds in faults.items() if holds), "")
    coefficients = None if void else LatticeCoefficients(*values.tolist())
    return LatticeForm(linear, sign * model.units.sizes * vector / length, coefficients, void)
