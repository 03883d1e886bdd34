"""The compiled equations against plain NumPy."""

import numpy as np
import pytest

from hopfscope.core.schema import Range
from hopfscope.critical.constraints import critical_root
from hopfscope.critical.defining_system import length_weights
from hopfscope.critical.family import ParameterFamily
from hopfscope.models.request import ModelRequest
from hopfscope.spectrum.path import spectrum_of


@pytest.mark.parametrize(
    ("model", "names", "block"),
    [
        ("two-delays", ("tau1", "d12"), (2,)),
        ("predator-taxis", ("l", "m1"), (3,)),
        ("maturation-nonlocal", ("a", "tau"), (1, 3, 5, 7)),
    ],
)
def test_the_compiled_condition_is_the_determinant_of_the_characteristic_matrix(model, names, block):
    problem = ModelRequest(model=model).problem()
    family = ParameterFamily(
        problem, [Range(name=n, start=problem.named[n] / 2, end=2 * problem.named[n]) for n in names]
    )
    point = np.array([0.3, 0.8, 0.7, 1.1, 0.9])
    system = family.defining_system([critical_root(block, oscillates=True)], point, np.ones(2))

    def plain(z):
        matrix = spectrum_of(family.problem_at(z), z[2:4].copy()).matrix(block)
        rates = system.rate + np.abs(np.diag(matrix.matrices[0]))
        value = np.linalg.det(matrix.delta(1j * z[4])) / np.prod(1j * z[4] + rates)
        return np.array([value.real, value.imag / z[4]])

    (residual,), (jacobian,) = system.linearised(point[None])
    slopes = np.array([(plain(point + step) - plain(point - step)) / 2e-4 for step in 1e-4 * np.eye(5)]).T
    assert residual[2:] == pytest.approx(plain(point), rel=1e-7)
    assert jacobian[2:] == pytest.approx(slopes, abs=1e-5 * np.abs(slopes).max())
    assert length_weights(system, point) == pytest.approx(system.weights(point), rel=1e-15)


@pytest.mark.filterwarnings("error")
def test_the_rate_stays_finite_where_an_exponential_term_is_huge():
    model = {"equations": {"u": "-u + D*(1 - u)*exp(v)", "v": "-3*v + 14*D*(1 - u)*exp(v)"}, "parameters": {"D": 0.1}}
    family = ParameterFamily(ModelRequest(model=model).problem(), [Range(name="D", start=0.01, end=0.2)])
    assert 0 < family.rate(family.outputs(np.array([0.5, 1.0, 400.0]))) < np.inf
