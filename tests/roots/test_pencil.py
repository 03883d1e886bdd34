"""The roots of a pencil with a singular mass matrix, against Lambert's function and the certified small matrices."""

import numpy as np
import pytest
from scipy.special import lambertw

from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.factors import narrow_band
from hopfscope.roots.pencil import Pencil
from hopfscope.roots.pencil_count import PencilCounter
from hopfscope.roots.pencil_roots import rightmost_roots


@pytest.mark.parametrize("seed", range(25))
def test_a_pencil_has_the_roots_of_the_matrix_that_its_conditions_reduce_it_to(seed):
    random = np.random.default_rng(seed)
    matrices, delays = random.normal(size=(3, 6, 6)), Delays.fixed([0, *random.uniform(0.1, 3, 2)])
    matrices[1:, 4:], matrices[0] = 0, matrices[0] - 2 * np.eye(6)
    basis = np.vstack([np.eye(4), -np.linalg.solve(matrices[0, 4:, 4:], matrices[0, 4:, :4])])
    small = CharacteristicMatrix(np.ascontiguousarray(matrices[:, :4] @ basis), delays)
    pencil = Pencil(np.repeat([1.0, 0.0], [4, 2]), matrices, delays)
    assert PencilCounter(pencil, 0.0, Work()).count(np.empty(0, dtype=complex), 4000) == small.count()
    listed, expected = rightmost_roots(pencil, 2, Work()), small.rightmost(1).values
    assert listed.line < 0
    assert listed.values[: len(expected)] == pytest.approx(expected, rel=1e-8)


def test_a_double_root_is_listed_twice():
    pencil = Pencil(np.ones(2), np.array([np.zeros((2, 2)), -2 * np.eye(2)]), Delays.fixed([0, 1]))
    listed = rightmost_roots(pencil, 2, Work())
    assert [root.value for root in listed.confirmed] == pytest.approx([lambertw(-2, k) for k in (0, 0, 1, 1)])


def test_the_band_gives_the_solutions_and_the_determinant_of_the_whole():
    random = np.random.default_rng(0)
    order, places = random.permutation(90), np.arange(90)
    matrices = (random.normal(size=(2, 90, 90)) * (np.abs(places - places[:, None]) < 6))[:, order][:, :, order]
    pencil, vector = Pencil(1.0 * (order > 4), matrices, Delays.fixed([0, 1])), random.normal(size=90)
    assert narrow_band(matrices.any(axis=0)).width < 12
    banded, delta = pencil.factors_at(0.3 + 2j), pencil.delta(0.3 + 2j)
    assert delta @ banded.solve(vector) == pytest.approx(vector)
    assert banded.solve_left(vector) @ delta == pytest.approx(vector)
    assert np.exp(1j * banded.log_determinant.imag) == pytest.approx(np.linalg.slogdet(delta).sign)
