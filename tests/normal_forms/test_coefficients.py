"""Normal forms against closed forms, and the coupled modes against the separate ones."""

import numpy as np
import pytest

import hopfscope


def scan(equations, name, start, end, length=None, **parameters):
    model = {"equations": equations, "parameters": {name: start} | parameters}
    model |= {"domain": {"length": length}} if length else {}
    zero = dict.fromkeys(equations, 0)
    return hopfscope.scan(model, vary={"name": name, "from": start, "to": end}, equilibrium=zero).bifurcations


def test_wrights_equation_has_its_classical_amplitude_and_period():
    form = scan({"x": "-a*x(t - 1)*(1 + x)"}, "a", 1, 2)[0].normal_form
    assert (form.criticality, form.side, form.stable) == ("supercritical", "above", True)
    assert form.amplitude["x"] == pytest.approx(np.sqrt(40 / (3 * np.pi - 2)), rel=1e-8)
    assert form.period == pytest.approx(4)
    assert form.period_slope == pytest.approx(16 / (np.pi * (3 * np.pi - 2)), rel=1e-8)


@pytest.mark.parametrize(("a", "b"), [(-1.0, 0.5), (0.3, -2.0)])
def test_the_stuart_landau_equation_is_its_own_normal_form(a, b):
    equations = {"x": "p*x - 2y + (x^2 + y^2)*(a*x - b*y)", "y": "2x + p*y + (x^2 + y^2)*(b*x + a*y)"}
    form = scan(equations, "p", -1, 1, a=a, b=b)[0].normal_form
    assert complex(form.linear) == pytest.approx(1)
    assert complex(form.cubic) == pytest.approx(2 * complex(a, b))
    assert form.lyapunov == pytest.approx(a)
    assert (form.side, form.stable) == (("above", True) if a < 0 else ("below", False))


def test_a_pitchfork_with_a_quadratic_term():
    form = scan({"u": "lap(u) + r*u + b*u^2 - u^3"}, "r", 0.5, 2, "pi", b=0.7)[0].normal_form
    assert complex(form.cubic) == pytest.approx(-3 / 4 - 5 * 0.7**2 / 6)
    assert form.stable is False


def test_the_length_as_the_parameter():
    form = scan({"u": "lap(u) + u - u^3"}, "L", 2, 4, "L")[0].normal_form
    assert complex(form.linear) == pytest.approx(2 / np.pi)


def test_a_conserved_mass_feeds_no_uniform_harmonic():
    model = {"equations": {"u": "lap(u) - chi*div(u*grad(v))", "v": "lap(v) + u - v"}, "parameters": {"chi": 1}}
    model["domain"] = {"length": "pi"}
    result = hopfscope.scan(model, vary={"name": "chi", "from": 0, "to": 2}, equilibrium={"u": 2, "v": 2})
    assert complex(result.bifurcations[0].normal_form.cubic) == pytest.approx(-1 / 180, rel=1e-6)


def test_an_amount_that_is_conserved_at_every_point_leaves_the_form_of_the_reduced_model():
    def first(rates, **more):
        equations = {"u": "lap(u) - chi*div(u*grad(v)) + 0.5*u*(1 - u)", "v": "lap(v) + c - v"} | rates
        model = {"equations": equations, "parameters": {"chi": 1}, "domain": {"length": 3}}
        return hopfscope.scan(model, vary=("chi", 2, 7), equilibrium={"u": 1, "v": 1, "c": 1} | more).bifurcations[0]

    full, reduced = first({"c": "u*e - c", "e": "c - u*e"}, e=1), first({"c": "u*(2 - c) - c"})
    assert full.normal_form.linear.re == pytest.approx(reduced.normal_form.linear.re)
    assert full.normal_form.amplitude["u"] == pytest.approx(reduced.normal_form.amplitude["u"])


@pytest.mark.parametrize(
    ("equation", "word"),
    [("-a*x(t - 1)", "vanishes"), ("-a*x(t - 1) - x*abs(x)", "third derivative")],
)
def test_a_degenerate_point_says_so(equation, word):
    form = scan({"x": equation}, "a", 1, 2)[0].normal_form
    assert form.criticality == "degenerate" and word in form.note and form.side is None


def test_a_critical_harmonic_voids_the_coefficient():
    equations = {"x": "p*x - y + x*v", "y": "x + p*y", "v": "-1e-12*v - 2w + x^2", "w": "2v - 1e-12*w"}
    form = next(b for b in scan(equations, "p", -1, 1) if b.omega == pytest.approx(1)).normal_form
    assert form.cubic is None and "resonance" in form.note


def test_a_flat_kernel_gives_the_normal_form_of_the_mean():
    def first(average):
        equations = {"u": f"0.3*lap(u) - a*u(t - 1)*(1 + u) + 0.6*u - 0.9*{average}"}
        return next(b for b in scan(equations, "a", 1, 1.6, "pi", c=0) if b.mode == 1).normal_form

    separate, coupled = first("mean(u + u^2)"), first("average(1 + c*x*y, u + u^2)")
    assert complex(coupled.cubic) == pytest.approx(complex(separate.cubic), rel=1e-7)
    assert complex(coupled.linear) == pytest.approx(complex(separate.linear), rel=1e-7)
    assert coupled.amplitude == pytest.approx(separate.amplitude, rel=1e-7)


def test_a_kernels_own_parameter():
    """On cos x this kernel is the factor c/2, on cos 2x it is 0, and on a constant 1."""
    equation = "lap(u) - u - u^3 + 8*average(1 + c*cos(x)*cos(y), u) - 8*mean(u)"
    point = scan({"u": equation}, "c", 0.1, 0.9, "pi")[0]
    assert point.value == pytest.approx(0.5)
    assert complex(point.normal_form.linear) == pytest.approx(4, rel=1e-6)
    assert complex(point.normal_form.cubic) == pytest.approx(-3 / 4, rel=1e-6)


def test_a_forcing_that_cancels_is_no_resonance():
    """In Britton's model the uniform Hopf wave forces no constant harmonic, and its coefficient knows no kernel."""
    equations = {"u": "d*lap(u) + u*(1 + 0.8u - 1.8*average(exp(-(x - y)^2), u(t - tau)))"}
    model = {"equations": equations, "parameters": {"d": 1, "tau": 1}, "domain": {"length": 4}}
    x, y = {"name": "d", "from": 0.063, "to": 0.07, "points": 3}, {"name": "tau", "from": 0.6, "to": 0.75, "points": 3}
    (point,) = hopfscope.map(model, x=x, y=y).points
    (uniform,) = scan({"u": "(1 + u)*(0.8u - 1.8u(t - tau))"}, "tau", 0.6, 0.75)
    assert point.normal_form.cubic[1][1] == pytest.approx(uniform.normal_form.cubic.re, rel=1e-7)


def test_the_boundary_changes_criticality_where_the_coefficient_vanishes():
    equations = {"x": "(p - q^2)*x - y + (q - 0.3)*(x^2 + y^2)*x", "y": "x + (p - q^2)*y + (q - 0.3)*(x^2 + y^2)*y"}
    axes = {side: {"name": name, "from": -1, "to": 1.5, "points": 30} for side, name in ("xp", "yq")}
    result = hopfscope.map(
        {"equations": equations, "parameters": {"p": 0, "q": 0}}, equilibrium={"x": 0, "y": 0}, **axes
    )
    (curve,), (change,) = result.curves, result.criticality_changes
    assert curve.criticality == ["supercritical" if q < 0.3 else "subcritical" for q in curve.y]
    assert (change.x, change.y) == pytest.approx((0.09, 0.3), abs=1e-3)
    assert not change.resonant
