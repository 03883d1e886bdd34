"""Gradients, divergences and their products in two dimensions, against the same terms written by components."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import evaluate, variable, variables
from hopfscope.expressions.keys import Input
from hopfscope.models.request import ModelRequest

SQUARE = {"length": 5, "width": 4}


def file_of(u, domain=SQUARE, **tables):
    return {"equations": {"u": u, "v": "lap(v) + u - v"}, "parameters": {"a": 2}, "domain": domain, **tables}


def built(u, domain=SQUARE, **tables):
    return ModelRequest(model=file_of(u, domain, **tables)).problem().model


def assert_same(first, second):
    random = np.random.default_rng(0)
    values = {key: random.uniform(0.5, 2, 20) for key in variables([first, second])}
    assert_allclose(*evaluate([first, second], values), rtol=1e-11)


@pytest.mark.parametrize(
    ("vectors", "components"),
    [
        ("lap(u)", "u_xx + u_yy"),
        ("lap(u*v)", "v*(u_xx + u_yy) + u*(v_xx + v_yy) + 2*(u_x*v_x + u_y*v_y)"),
        ("div(a*grad(u) - u*grad(v)/v)", "a*lap(u) - (u_x*v_x + u_y*v_y + u*lap(v))/v + u*(v_x^2 + v_y^2)/v^2"),
        ("∇(u∇v)", "u_x*v_x + u_y*v_y + u*lap(v)"),
        ("dot(grad(u), grad(v))", "u_x*v_x + u_y*v_y"),
        ("grad(u)*v*grad(v)", "v*(u_x*v_x + u_y*v_y)"),
        ("grad(u)^2 + abs(grad(v))^2", "u_x^2 + u_y^2 + v_x^2 + v_y^2"),
        ("abs(grad(u))^3 + |∇v|", "(u_x^2 + u_y^2)^1.5 + sqrt(v_x^2 + v_y^2)"),
        ("div(grad(u)^3)", "(u_x^2 + u_y^2)*lap(u) + 2*(u_x^2*u_xx + 2*u_x*u_y*u_xy + u_y^2*u_yy)"),
        ("u_xy*u_yx", "u_xy^2"),
        ("div(u*grad(v(x, y, t - 1)))", "u_x*v_x(t - 1) + u_y*v_y(t - 1) + u*(v_xx(t - 1) + v_yy(t - 1))"),
    ],
)
def test_a_term_with_vectors_equals_its_components_and_its_conservation_form(vectors, components):
    model = built(vectors)
    assert_same(model.rates[0], built(components).rates[0])
    total = model.sources[0]
    for direction, (flux, _) in enumerate(model.fluxes):
        keys = [key for key in variables([flux]) if isinstance(key, Input)]
        total += directional([flux], {key: variable(key.differentiated(direction)) for key in keys})[0]
    assert_same(total, model.rates[0])


def test_a_function_may_take_and_give_a_vector():
    model = built("-div(J(t - 1))", functions={"J": "limited(grad(v))*u", "limited(g)": "g/sqrt(1 + g^2)"})
    assert_same(model.rates[0], built("-div(u(t - 1)*grad(v(t - 1))/sqrt(1 + grad(v(t - 1))^2))").rates[0])


def test_dot_is_a_product_in_one_dimension_and_gives_way_to_a_name_of_the_model():
    line = {"length": 5}
    assert built("dot(grad(u), grad(v))", line).rates[0] is built("u_x*v_x", line).rates[0]
    assert built("dot(u, v)", functions={"dot(p, q)": "p - q"}).rates[0] is built("u - v").rates[0]


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("lap(u) + grad(u)", "`grad\\(u\\)` is a vector"),
        ("div(u)", "takes a vector"),
        ("div(tanh(grad(u)))", "is a vector"),
        ("u/grad(v)", "is a vector"),
        ("dot(u, grad(v))", "is a vector"),
        ("lap(u) + u_y", "advection"),
        ("lap(u) + u_xy", "advection"),
        ("lap(u) + u_x*v_y", "advection"),
        ("lap(u_y)", "above second order"),
    ],
)
def test_a_term_without_a_meaning_in_the_plane_is_refused(term, cause):
    with pytest.raises(Refusal, match=cause):
        built(term)


def test_anisotropic_diffusion_is_not_taken_for_a_laplacian():
    with pytest.raises(Refusal, match="anisotropic"):
        hopfscope.stability(file_of("u_xx + a*u_yy + u*(1 - u)"))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_flux_limited_by_the_length_of_a_gradient_has_the_roots_of_the_unlimited_one(unit):
    limited, plain = (
        hopfscope.stability(file_of(f"lap(u) - 5*div(u*grad(v)/{divisor}) + u*(1 - u/{unit})"))
        for divisor in (f"({unit} + abs(grad(v)))", unit)
    )
    assert (limited.leading.mode, limited.verdict) == (plain.leading.mode, "unstable")
    assert limited.leading.root.re == pytest.approx(plain.leading.root.re, rel=1e-9)
