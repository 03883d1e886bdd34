import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from hopfscope.core.errors import Refusal
from hopfscope.spectrum.blocks import coupled_blocks
from hopfscope.spectrum.operators import coupling, coupling_error, symbols
from hopfscope.spectrum.path import spectrum_of
from tests.support.spectra import GREEN, model, problem_of


def with_kernel(kernel, length=3):
    return problem_of(model({"u": f"lap(u) - average({kernel}, u)"}, length))


def test_the_green_function_of_the_domain_is_diagonal():
    eigenvalues = (np.arange(31) * np.pi / 3) ** 2
    assert_allclose(coupling(with_kernel(GREEN), 30)[0], np.diag(1 / (1 + eigenvalues)), atol=1e-9)


def test_an_entry_equals_adaptive_quadrature():
    def average(x):
        def weight(y):
            return np.exp(-4 * abs(x - y)) * (1 + y)

        return (
            quad(lambda y: weight(y) * np.cos(2 * np.pi * y / 3), 0, 3, points=[x])[0]
            / quad(weight, 0, 3, points=[x])[0]
        )

    expected = quad(lambda x: average(x) * np.cos(np.pi * x), 0, 3)[0] * 2 / 3
    assert_allclose(coupling(with_kernel("exp(-4*abs(x - y))*(1 + y)"), 4)[0, 3, 2], expected, rtol=1e-8)


def test_corners_cost_no_accuracy_but_a_singularity_shows_in_the_error():
    for kernel in ("exp(-(x - y)^2)", "max(0, 1 - abs(x - y))", "step(0.7 - abs(x - y))", "1 + step(y - 1 - x/3)"):
        assert coupling_error(with_kernel(kernel), 16) < 1e-10
    assert coupling_error(with_kernel("abs(x - y)^-0.5"), 16) > 1e-10


def test_an_entry_of_the_top_hat_equals_its_closed_form():
    def average(x, q=2 * np.pi / 3):
        low, high = max(x - 0.7, 0), min(x + 0.7, 3)
        return (np.sin(q * high) - np.sin(q * low)) / (q * (high - low))

    expected = quad(lambda x: average(x) * np.cos(4 * np.pi * x / 3), 0, 3, points=[0.7, 2.3])[0] * 2 / 3
    assert_allclose(coupling(with_kernel("step(0.7 - abs(x - y))"), 4)[0, 4, 2], expected, rtol=1e-12)


def test_only_a_mirror_symmetric_kernel_parts_odd_from_even_modes():
    assert coupled_blocks(with_kernel("exp(-(x - y)^2)"), 4) == [(1, 3), (2, 4)]
    assert coupled_blocks(with_kernel("exp(-(x - y - 0.1)^2)"), 4) == [(1, 2, 3, 4)]


def test_the_symbol_of_a_narrow_kernel_is_its_fourier_transform():
    wavenumbers = np.linspace(0, 12, 7)
    weights = symbols(with_kernel("exp(-2*(x - y)^2)", 20), wavenumbers)
    assert_allclose(weights.T, [np.ones(7), -(wavenumbers**2), np.exp(-(wavenumbers**2) / 8)], atol=1e-12)


def test_averages_may_be_nested_and_stand_under_a_derivative():
    equation = f"2*lap(average({GREEN}, u)) + 3*average({GREEN}, u + average({GREEN}, u(t - 1))) + 5*mean(u)"
    spectrum = spectrum_of(problem_of(model({"u": equation}, 3)), np.zeros(1))
    eigenvalues = (np.arange(4) * np.pi / 3) ** 2
    undelayed = (3 - 2 * eigenvalues) / (1 + eigenvalues) + [5, 0, 0, 0]
    matrices = spectrum.matrix((0, 1, 2, 3), deflate=False).matrices
    assert_allclose(matrices, [np.diag(undelayed), np.diag(3 / (1 + eigenvalues) ** 2)], atol=1e-9)


def test_a_kernel_without_an_integral_is_refused():
    with pytest.raises(Refusal, match="kernel"):
        coupling(with_kernel("x - y"), 4)
