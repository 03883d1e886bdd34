"""A first derivative leaves the linearisation only if its slope vanishes."""

import pytest

import hopfscope
from tests.support.spectra import model


@pytest.mark.parametrize("term", ["1e-14*grad(u)", "grad(u)*step(u - 50)", "mean(u + 1e-14*grad(u))"])
def test_advection_that_the_test_of_parity_misses_is_refused(term):
    with pytest.raises(hopfscope.Refusal, match="advection"):
        hopfscope.dispersion(model({"u": f"lap(u) + u*(100 - u) + {term}"}, 3))


@pytest.mark.parametrize("term", ["abs(grad(u))", "exp(u + grad(u)) + exp(u)*(exp(-grad(u)) - 2)"])
def test_an_even_term_whose_slope_is_zero_only_in_value_is_accepted(term):
    result = hopfscope.stability(model({"u": f"lap(u) + u*(1 - u) + {term}"}, "pi"))
    assert [entry.roots[0].re for entry in result.modes] == pytest.approx([-1, -2, -5])
