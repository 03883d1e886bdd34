import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.linear.locate.analysis import locate
from hopfscope.linear.locate.types import LocateRequest
from tests.linear.critical.reference import typed

BRUSSELATOR = typed({"u": "lap(u) + A - (B + 1)*u + u^2*v", "v": "d*lap(v) + B*u - u^2*v"}, "2*pi", A=1, B=2.5, d=6)


def located(model, free, *conditions, **fields):
    conditions = [dict(zip(("type", "mode", "omega"), condition, strict=False)) for condition in conditions]
    return locate(LocateRequest(model=model, free=free, conditions=conditions, **fields), Work())


def test_a_turing_turing_hopf_point():
    """Modes 1 and 2 cross together at A² = d/4, B = 5/2, and mode 0 at B = 1 + A² with ω = A."""
    result = located(BRUSSELATOR, ["A", "B", "d"], ("turing", 1), ("turing", 2), ("hopf", 0), parameters={"d": 9})
    assert result.parameters == pytest.approx({"A": 1.5**0.5, "B": 2.5, "d": 6}, rel=1e-10)
    assert [root.omega for root in result.roots] == pytest.approx([0, 0, 1.5**0.5])
    assert result.unstable_roots == 0


def test_a_turing_hopf_hopf_point():
    """λ + 0.1k² + (a + bk²)e^(−λ) = 0 for u, which drives w, whose mode k has the root c − k²."""
    equations = {"u": "0.1*lap(u) - a*u(t - 1) + b*lap(u(t - 1))", "w": "lap(w) + c*w - 9*mean(w) + u"}
    model = typed(equations, "pi", a=1.3, b=0.02, c=3)
    result = located(model, ["a", "b", "c"], ("turing", 2), ("hopf", 0), ("hopf", 1), equilibrium={"u": 0, "w": 0})
    omega = brentq(lambda omega: omega + 0.1 * np.tan(omega), 1.58, 3)
    assert result.parameters == pytest.approx({"a": np.pi / 2, "b": np.hypot(omega, 0.1) - np.pi / 2, "c": 4})
    assert [root.omega for root in result.roots] == pytest.approx([0, np.pi / 2, omega])


def test_a_solution_with_backward_diffusion_is_no_solution():
    with pytest.raises(Refusal, match="well-posed"):
        located(typed({"u": "d*lap(u) + 1 - u"}, "pi", d=1), ["d"], ("turing", 1))


def test_two_pairs_of_one_mode():
    model = typed({"x": "-a*x(t - 1)", "y": "-b*y(t - 2) + x"}, a=1.4, b=0.9)
    result = located(model, ["a", "b"], ("hopf", 0), ("hopf", 0), equilibrium={"x": 0, "y": 0})
    assert result.parameters == pytest.approx({"a": np.pi / 2, "b": np.pi / 4})


def test_a_rough_frequency_chooses_the_pair():
    result = located(typed({"x": "-a*x(t - 1)"}, a=2), ["a"], ("hopf", 0, 8))
    assert (result.parameters["a"], result.unstable_roots) == (pytest.approx(2.5 * np.pi), 2)


def test_a_start_without_any_pair():
    result = located(typed({"x": "x*(1 - x(t - tau))"}, tau=0), ["tau"], ("hopf", 0))
    assert result.parameters["tau"] == pytest.approx(np.pi / 2)


def test_a_fold_and_an_extinction():
    harvest = located(typed({"x": "x*(1 - x) - h"}, h=0.1), ["h"], ("fold", 0))
    assert (harvest.parameters["h"], harvest.state["x"]) == pytest.approx((0.25, 0.5))
    for equilibrium in (None, {"u": 3, "v": 0}):
        result = located("maturation-delay", ["tau"], ("transcritical", 0), equilibrium=equilibrium)
        assert result.parameters["tau"] == pytest.approx(np.log(3.75) / 0.6, rel=1e-8)
        assert result.state == {"u": pytest.approx(3), "v": 0}


def test_the_nearer_of_two_extinctions_is_found():
    """The state (m, 1 − m) loses its prey at m = 0 and its predators at m = 1."""
    for given, nearer in ((0.8, 1), (0.2, 0)):
        model = typed({"u": "u*(1 - u - v)", "v": "v*(u - m)"}, m=given)
        assert located(model, ["m"], ("transcritical", 0)).parameters["m"] == pytest.approx(nearer, abs=1e-9)


@pytest.mark.parametrize(("given", "turns"), [(197, 31), (202, 32)])
def test_under_a_long_delay_the_nearest_hopf_point_is_found_from_either_side(given, turns):
    result = located(typed({"x": "x*(1 - x(t - tau))"}, tau=given), ["tau"], ("hopf", 0))
    assert result.parameters["tau"] == pytest.approx(np.pi / 2 + 2 * np.pi * turns)


def test_a_kernels_own_parameter_can_be_free():
    model = typed({"u": "0.1*lap(u) + u*(1 - average(1 + a*cos(x)*cos(y), u))"}, "pi", a=-0.5)
    assert located(model, ["a"], ("turing", 1)).parameters["a"] == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("free", "conditions", "word"),
    [
        (["tau"], [("turing", 1)], "No values of tau"),
        (["tau", "tau"], [("hopf", 0), ("hopf", 1)], "twice"),
        (["c", "K"], [("turing", 1), ("turing", 1)], "twice"),
        (["tua"], [("hopf", 0)], "Unknown parameter"),
    ],
)
def test_refusals_name_the_cause(free, conditions, word):
    with pytest.raises(Refusal, match=word):
        located("predator-taxis" if free == ["tau"] else "maturation-delay", free, *conditions)


@pytest.mark.parametrize(("conditions", "word"), [([("turing", 0)], "above 0"), ([("hopf", 0)] * 2, "one parameter")])
def test_conditions_that_make_no_sense_are_invalid(conditions, word):
    with pytest.raises(ValidationError, match=word):
        located("predator-taxis", ["tau"], *conditions)
