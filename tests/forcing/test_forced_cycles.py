"""Branches of forced cycles against closed forms."""

import numpy as np
import pytest
from scipy.special import lambertw, mathieu_a, mathieu_b

import hopfscope
from hopfscope.core.errors import Refusal
from tests.forcing.test_forced_runs import OSCILLATOR


def branches(equations, parameters, vary, space=None, **request):
    result = hopfscope.diagram(
        {"equations": equations, "parameters": parameters, **(space or {})}, vary=vary, **request
    )
    assert result.unresolved == []
    return result.branches


def events(branch, kind):
    return sorted(event.value for event in branch.events if event.type == kind)


def test_the_periodic_logistic_from_its_unforced_states():
    empty, living = branches({"u": "u*(0.2 + a*sin(t) - u)"}, {"a": 1}, ("a", 0, 1))
    for branch, sign in ((empty, 1), (living, -1)):
        assert (branch.origin, [end.type for end in branch.ends]) == ("unforced", ["range", "range"])
        for point in branch.points:
            assert [complex(m) for m in point.multipliers] == pytest.approx([np.exp(sign * 0.4 * np.pi)], rel=1e-5)
            assert (point.stable, point.trivial_multiplier) == (sign < 0, None)


@pytest.mark.parametrize("unit", [1, 1e-5])
def test_the_frequency_response_with_a_delay(unit):
    (branch,) = branches({"u": f"(sin(w*t) - u(t - {unit}))/{unit}"}, {"w": 1 / unit}, ("w", 0.7 / unit, 2 / unit))
    for point in branch.points:
        w, t = point.value * unit, np.array([0.0, 1.0])
        exact = (np.exp(1j * w * t) / (1j * w + np.exp(-1j * w))).imag
        assert point.solution.sample("u", np.zeros(1), t * unit)[:, 0] == pytest.approx(exact, abs=1e-3)
        assert point.period == pytest.approx(2 * np.pi / point.value)
        assert abs(complex(point.multipliers[0])) == pytest.approx(np.exp(lambertw(-1).real * 2 * np.pi / w), rel=1e-3)


def test_a_square_wave():
    (branch,) = branches({"u": "step(sin(t - 1) - 0.5) - k*u"}, {"k": 1}, ("k", 0.5, 1))
    for point in branch.points:
        k = point.value
        assert point.max["u"] == pytest.approx(np.expm1(-2 * np.pi * k / 3) / np.expm1(-2 * np.pi * k) / k, rel=1e-5)


def test_mathieus_first_tongue():
    equations = {"u": "v", "v": "-(d - 2*q*cos(2*t))*u - c*v - u^2*v"}
    rest, doubled = branches(equations, {"d": 1, "q": 0.5, "c": 1e-3}, ("d", 0.2, 1.8), equilibrium={"u": 0, "v": 0})[
        :2
    ]
    assert events(rest, "period-doubling") == pytest.approx([mathieu_b(1, 0.5), mathieu_a(1, 0.5)], abs=1e-5)
    assert doubled.points[0].period == pytest.approx(2 * np.pi)


def test_the_locking_range_of_a_limit_cycle():
    _, locked = branches(OSCILLATOR["equations"], OSCILLATOR["parameters"], ("w", 0.8, 1.2))
    # With s = |z|², the detuning has the square a²/s − (1 − s)², which is largest where 2s²(1 − s) = a².
    s = max(np.roots([-2, 2, 0, -0.01]).real)
    assert events(locked, "fold") == pytest.approx(1 + np.sqrt(0.01 / s - (1 - s) ** 2) * np.array([-1, 1]), abs=1e-6)
    assert locked.ends[1].type == "closed"


def test_a_torus_is_born_where_the_cycle_has_half_the_squared_radius():
    (branch,) = branches(OSCILLATOR["equations"], {"a": 1, "w": 2}, ("a", 0.5, 1))
    assert events(branch, "torus") == pytest.approx([np.sqrt(0.5 * 1.25)], abs=1e-6)


def test_a_pattern_leaves_the_empty_state():
    switch = [{"type": "branch", "value": 1}]
    request = {"space": {"domain": {"length": "pi"}}, "equilibrium": {"u": 0}, "switch": switch}
    empty, *others = branches({"u": "lap(u) + (r + a*sin(t))*u - u^3"}, {"r": 1, "a": 0.5}, ("r", 0.8, 1.2), **request)
    assert [(event.mode, event.value) for event in empty.events] == [(1, pytest.approx(1, abs=1e-5))]
    assert [(one.mode, one.ends[1].type) for one in others if one.origin == "switch"] == [(1, "range")]


def test_a_steady_profile_leads_to_a_cycle():
    """With u = w·exp(−a·cos t) the seasons drop out of the linear equation, whose multiplier is therefore fixed."""
    space = {"domain": {"length": 1}, "boundary": {"u": "u = exp(-a*cos(t))"}}
    (branch,) = branches({"u": "0.1*lap(u) + (a*sin(t) - 0.1)*u"}, {"a": 0}, ("a", 0, 0.1), space)
    assert branch.origin == "unforced"
    for point in branch.points:
        assert point.min["u"] == pytest.approx(np.exp(-point.value) / np.cosh(0.5), rel=1e-4)
        assert point.multipliers[0].re == pytest.approx(np.exp(-0.2 * np.pi * (1 + np.pi**2)), abs=1e-5)


def test_forced_ends():
    space = {"domain": {"length": 2}, "boundary": {"u": "u = sin(t)"}}
    (branch,) = branches({"u": "lap(u) - k*u"}, {"k": 0.1}, ("k", 0.1, 0.2), space)
    for point in branch.points[::5]:
        middle = point.solution.sample("u", np.ones(1), np.zeros(1))
        assert middle == pytest.approx((1 / np.cosh(np.sqrt(point.value + 1j))).imag, abs=1e-3)


@pytest.mark.parametrize(
    ("forcing", "cause"),
    [("step(t - 5)*p", "one period"), ("sin(p*t)", "not finite"), ("step(sin(t) - p)", "jump of the forcing moves")],
)
def test_what_is_not_followed(forcing, cause):
    with pytest.raises(Refusal, match=cause):
        branches({"u": f"{forcing} - u"}, {"p": 0.5}, ("p", 0, 0.9))
