"""Typed and pasted mathematics means what it shows."""

import numpy as np
import pytest

from hopfscope.core.errors import Refusal
from hopfscope.expressions.expression import evaluate
from hopfscope.models.describe import CheckRequest, check
from hopfscope.models.request import ModelRequest

PARAMETERS = {"a": 1.3, "b": 0.7, "d": 0.4, "d1": 0.9, "d_v": 0.2, "tau": 1.5, "tau1": 0.3, "alpha": 2.1, "K": 3}


def file_with(text, **changes):
    functions = {"g(w)": "w/(1 + w)", "N": "u + v", "past(w)": "w(t - tau)"}
    file = {"equations": {"u": text, "v": "-v"}, "parameters": PARAMETERS, "functions": functions}
    return file | {"domain": {"length": "2 pi"}} | changes


def problem_of(text, **changes):
    return ModelRequest(model=file_with(text, **changes)).problem().checked()


def value_of(text, **changes):
    """The right side at a point that depends on what each input means, not on how the model numbers them."""
    problem = problem_of(text, **changes)
    lengths = problem.delays.lengths
    inputs = {k: 0.5 + 0.3 * k.channel + 0.11 * lengths[k.delay] + 0.17 * k.order for k in problem.model.inputs}
    return evaluate(problem.model.rates[:1], inputs | problem.named)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2**3*[1 + 1]", 16),
        ("8/4/2", 1),
        ("8/4*2", 4),
        ("1 - 2 - 3", -4),
        (".5 + 2e-1 + 2.0E0 + 3.", 5.7),
        ("2⁻¹ + 2¹⁰", 1024.5),
        ("min(3, 1, 2) + max(1, 2) + abs(-4) + |1 - 3|", 9),
        ("ln(exp(2)) + log(1) + sqrt(9) + 4*atan(1) - pi", 5),
        (r"\frac12 + \dfrac{3}{2} + \sqrt{4} + √(4) + ½", 6.5),
        ("sin^2(1) + cos²(1)", 1),
        ("u^2v", 0.5**2 * 0.8),
        ("u(t - tau)", 0.5 + 0.11 * 1.5),
    ],
)
def test_arithmetic_is_that_of_mathematics(text, value):
    assert value_of(text) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("2u v", "2*u*v"),
        ("2uv", "2*u*v"),
        ("αuv", "alpha*u*v"),
        ("d lap(u)", "d*lap(u)"),
        ("du_xx + d1v_xx", "d*lap(u) + d1*lap(v)"),
        ("bug(u)", "b*u*g(u)"),
        ("u(1 - u(t - tau))", "u*(1 - u(t - tau))"),
        ("u(1 - v)^2", "u*(1 - v)*(1 - v)"),
        ("u²(1 - v)", "u*u*(1 - v)"),
        ("u^{2}(t - tau)", "u(t - tau)^2"),
        ("u(x, t - tau) + v(t - tau, x) + u(x, t) + v(t)", "u(t - tau) + v(t - tau) + u + v"),
        ("u(t - tau - 2tau1) + u(t - 0)", "u(t - (2*tau1 + tau)) + u"),
        ("u_t = -u", "-u"),
        ("du/dt = -u", "-u"),
        ("∂u/∂t = -u", "-u"),
        ("u'(t) = -u", "-u"),
        (r"\frac{\partial u(x,t)}{\partial t} &= -u,", "-u"),
        (r"\partial_t u = -u.", "-u"),
        (r"\dot{u} = -u", "-u"),
        (r"d_{1}u + d_1 v + d₁ + d_{v}u", "d1*u + d1*v + d1 + d_v*u"),
        (r"u(t - \tau_1) + v(t − τ₁)", "u(t - tau1) + v(t - tau1)"),
        ("u(t - \tau) + \frac{u}{2}", "u(t - tau) + u/2"),
        (r"\frac{a}{b}u \cdot \left(1 + v\right)", "(a/b)*u*(1 + v)"),
        (r"e^{-a\tau}u + ve^{-u} + \mathrm{e}^2", "exp(-a*tau)*u + v*exp(-u) + exp(2)"),
        (r"Δu + ∇²v + \Delta u + \nabla^2 v + ∆u", "3*lap(u) + 2*lap(v)"),
        (r"∂²u/∂x² + \frac{\partial^2 v}{\partial x^2} + u_{xx}", "2*lap(u) + lap(v)"),
        (r"∇·(u∇v) + \nabla \cdot (u \nabla v) + (u v_x)_x", "3*(u_x*v_x + u*v_xx)"),
        ("∇u·∇v + |∇u|²", "u_x*v_x + u_x^2"),
        ("Δu v + Δu²", "v*u_xx + 2*u_x^2 + 2*u*u_xx"),
        ("u_xx(t - tau)", "lap(u(t - tau))"),
        ("a\u00a0×\n𝑢 –\u200b b", "a*u - b"),
        ("u/N + N(t - tau)", "u/(u + v) + u(t - tau) + v(t - tau)"),
        ("past(u*v(t - tau1))", "u(t - tau)*v(t - tau - tau1)"),
        ("lap(mean(u)) + mean(a)", "a"),
    ],
)
def test_pasted_text_equals_its_plain_form(pasted, plain):
    assert value_of(pasted) == pytest.approx(value_of(plain), rel=1e-13)


def test_every_other_name_belongs_to_the_user():
    own = {"e": 2, "E": 3, "I": 5, "lambda": 7, "γ": 11, "Delta": 13}
    assert value_of(r"e^2 + E I + λ gamma + \Delta", parameters=own, functions={}) == 4 + 15 + 77 + 13


def test_a_whole_name_wins_over_a_product():
    assert value_of("ab + ba + a{b}^2", parameters={"a": 2, "b": 3, "ab": 100}, functions={}) == 124


@pytest.mark.parametrize(
    ("text", "words", "marked"),
    [
        ("u*(1 - u/k)", ["`k`", "`K`"], "k"),
        ("alfa*u", ["alfa", "`alpha`"], "alfa"),
        ("u*(1 - u", ["missing `)`"], "("),
        ("u*(1 - u]", ["`)`"], "]"),
        ("u)", ["closes nothing"], ")"),
        ("u +", ["operand"], "+"),
        ("u * / v", ["operand"], "/"),
        ("0,5*u", ["point"], ","),
        ("1 000 u", ["two numbers"], "000"),
        ("1 + a/2u", ["ambiguous", "a/(2*u)", "(a/2)*u"], "a/2u"),
        ("a/b(1 + u)", ["ambiguous"], "a/b(1 + u)"),
        ("sin + u", ["brackets"], "sin"),
        ("g(u, v)", ["1 argument"], "g(u, v)"),
        ("u(t + 1)", ["delay", "future"], "t + 1"),
        ("u(t + tau)", ["delay", "-1.5"], "t + tau"),
        ("u(t - v)", ["delay", "state"], "t - v"),
        ("u(t/2)", ["delay"], "t/2"),
        ("lap(lap(u))", ["second order"], "lap(lap(u))"),
        ("u_xxx", ["second order"], "u_xxx"),
        ("u(t - x)", ["explicit `x`"], "x"),
        ("u*y", ["explicit `y`"], "y"),
        ("u(t - step(t))", ["constant delay"], "t - step(t)"),
        ("u(x + 1, t)", ["position"], "u(x + 1, t)"),
        ("v_t = u", ["left side"], "v_t ="),
        ("9^9^9^9", ["finite"], "9^9^9"),
        ("1e999*u", ["finite"], "1e999"),
        ("u/(1 - 1)", ["finite"], "1 - 1"),
        ("average(u, v)", ["kernel"], "u"),
        (r"\sum u", ["LaTeX"], r"\sum"),
        ("u; v", ["character"], ";"),
    ],
)
def test_a_refusal_names_the_equation_the_place_and_the_cause(text, words, marked):
    with pytest.raises(Refusal) as caught:
        problem_of(text)
    detail, fields = caught.value.detail, caught.value.fields
    assert all(word in detail for word in ["equation for u", *words]), detail
    assert text[fields["position"] :][: fields["length"]] == marked


DOUBLING = {"f0(w)": "sin(w)"} | {f"f{i}(w)": f"f{i - 1}(w) + f{i - 1}(2*w)" for i in range(1, 40)}


@pytest.mark.parametrize(
    ("text", "changes", "word"),
    [
        ("(" * 60 + "u" + ")" * 60, {}, "nesting"),
        ("-" * 3000 + "u", {}, "nesting"),
        ("u^" * 1500 + "u", {}, "nesting"),
        ("u+" * 2500 + "u", {}, "characters"),
        ("+".join(f"u(t - {i})" for i in range(1, 20)), {}, "delays"),
        ("f39(u)", {"functions": DOUBLING}, "limit"),
        ("f(u)", {"functions": {"f(w)": "h(w)", "h(w)": "f(w)"}}, "itself"),
        ("u", {"equations": {f"u{i}": "0" for i in range(40)}}, "species"),
        ("lap(u)", {"domain": None}, "[domain]"),
        ("u", {"domain": {"length": "-a"}}, "length"),
        ("u", {"domain": {"length": 1e-300}}, "length"),
        ("u", {"parameters": {"tau": 1, "τ": 2}}, "twice"),
        ("u", {"parameters": {"exp": 1}}, "belongs to the language"),
        ("u", {"parameters": {"<b>": 1}}, "not a name"),
        ("abc", {"parameters": dict.fromkeys(["a", "bc", "ab", "c"], 1), "functions": {}}, "ambiguous"),
        ("u(t - tau)", {"parameters": {"a": 1}, "functions": {}}, "`tau`"),
    ],
)
def test_refusals_of_the_model_as_a_whole(text, changes, word):
    with pytest.raises(Refusal) as caught:
        problem_of(text, **changes)
    assert word in caught.value.detail


def test_a_long_sum_is_not_nesting():
    assert value_of("+".join(["u"] * 1900)) == pytest.approx(950)


def test_transport_is_kept_in_conservation_form():
    model = problem_of("2*(d*lap(u*v) - div(u*grad(v))/a) + u*lap(v) - u").model
    point = {key: 0.3 + 0.2 * i for i, key in enumerate(model.inputs)} | PARAMETERS
    u, v, u_x, _, v_x, v_xx = (point[key] for key in model.inputs)
    flux, source = evaluate([model.fluxes[0][0], model.sources[0]], point)
    assert flux == pytest.approx(2 * (0.4 * (u_x * v + u * v_x) - u * v_x / 1.3))
    assert source == pytest.approx(u * v_xx - u)


@pytest.mark.parametrize(
    ("equations", "densities"),
    [
        ({"x": "-a*x(t - 1)*(1 + x)"}, [False]),
        ({"x": "a*x(t - 1)/(1 + x(t - 1)^9.65) - x"}, [True]),
        ({"x": "-x + a*(1 - x)*exp(y)", "y": "-y + a*(1 - x)*exp(y)"}, [True, False]),
        ({"x": "y - x", "y": "z - y", "z": "-1 - z"}, [False, False, False]),
        ({"u": "u - u*v/(u + v)", "v": "u(t - 1)*v(t - 1)/(u(t - 1) + v(t - 1)) - v"}, [True, True]),
    ],
)
def test_densities(equations, densities):
    problem = ModelRequest(model={"equations": equations, "parameters": {"a": 1}}).problem()
    assert np.array_equal(problem.densities, densities)


def test_the_typeset_equation_shows_what_was_understood():
    description = check(CheckRequest(model=file_with("d1 Δu + u^2v - exp(-a*tau)*u(t - τ₁)/(1 + v)"))).description
    assert description.latex[0] == (
        r"\frac{\partial u}{\partial t} = d_{1}\,\Delta u + u^{2}\,v - "
        r"\frac{\mathrm{e}^{-a\,\tau}\,u\!\left(t - \tau_{1}\right)}{1 + v}"
    )
    assert description.delays == ["tau1"]
