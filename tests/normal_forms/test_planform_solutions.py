"""The closed forms for the solutions of the amplitude equations, against the equations themselves."""

import numpy as np
import pytest

from hopfscope.normal_forms.lattices import LatticeCoefficients
from hopfscope.normal_forms.planforms import solution_families


def hexagonal(z, mu, a, g, h, s):
    b, c = np.roll(z, 1), np.roll(z, 2)
    return mu * z + a * (b * c).conj() + z * (g * abs(z) ** 2 + h * (abs(b) ** 2 + abs(c) ** 2))


def square(z, mu, a, g, h, s):
    return z * (mu + g * abs(z) ** 2 + s * abs(z[::-1]) ** 2)


def leading_eigenvalue(rates, amplitudes, *arguments):
    """Of a solution, leaving out the zero of each direction in which the pattern can be shifted."""
    z = np.array(amplitudes, dtype=complex)
    assert abs(rates(z, *arguments)).max() < 1e-12 * (1 + abs(z).max() ** 3)
    steps = 1e-6 * np.concatenate([np.eye(len(z)), 1j * np.eye(len(z))])
    columns = np.array([rates(z + step, *arguments) - rates(z - step, *arguments) for step in steps]) / 2e-6
    values = np.linalg.eigvals(np.hstack([columns.real, columns.imag]))
    return values[np.argsort(abs(values))[min(np.count_nonzero(z), 2) :]].real.max()


def test_each_stretch_solves_the_equations_and_is_as_stable_as_their_eigenvalues_say():
    random, seen = np.random.default_rng(1), set()
    for _ in range(100):
        a, g, h, _ = coefficients = LatticeCoefficients(*random.normal([0, -0.7, -0.7, -0.7]))
        for family in solution_families(coefficients):
            for low, high, is_stable in family.stretches(-3, 3):
                for r in low + (high - low) * np.array([0.02, 0.98]):
                    lattices = {
                        "stripes": [(hexagonal, [r, 0, 0]), (square, [r, 0])],
                        "spots": [(hexagonal, [r, r, r])],
                        "holes": [(hexagonal, [-r, -r, -r])],
                        "squares": [(square, [r, r])],
                        "mixed": [(hexagonal, [np.sign(a * (g - h)) * family.fixed, r, r])],
                    }[family.name]
                    leading = max(leading_eigenvalue(*each, family.growth_at(r), *coefficients) for each in lattices)
                    assert abs(leading) < 1e-8 or (leading < 0) == is_stable
                    seen.add((family.name, leading < -1e-8))
    assert len(seen) == 9 and ("mixed", True) not in seen


def test_the_classical_thresholds_of_hexagons_and_stripes():
    stripes, spots, holes, _, mixed = solution_families(LatticeCoefficients(0.3, -1, -2, -2))

    def stable(family):
        return [family.growth_at(np.array(each[:2])) for each in family.stretches(-1, 1) if each.is_stable]

    assert stable(spots) == [pytest.approx([-0.09 / 20, 0.09 * 4])]
    assert stable(stripes) == [pytest.approx([0.09, 1])]
    assert stable(holes) == stable(mixed) == []
