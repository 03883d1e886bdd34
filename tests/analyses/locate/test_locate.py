import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from hopfscope.analyses.locate.analysis import locate_point
from hopfscope.analyses.locate.schema import LocateRequest
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from tests.critical.reference import typed

BRUSSELATOR = typed({"u": "lap(u) + A - (B + 1)*u + u^2*v", "v": "d*lap(v) + B*u - u^2*v"}, "2*pi", A=1, B=2.5, d=6)


def located(model, free, *conditions, **fields):
    conditions = [dict(zip(("type", "mode", "omega"), condition, strict=False)) for condition in conditions]
    return locate_point(LocateRequest(model=model, free=free, conditions=conditions, **fields), Work())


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
        (["tau"], [("turing", 0)], "above 0"),
        (["tau"], [("pitchfork", 1)], "is `turing`"),
        (["tua"], [("hopf", 0)], "Unknown parameter"),
    ],
)
def test_refusals_name_the_cause(free, conditions, word):
    with pytest.raises(Refusal, match=word):
        located("predator-taxis" if free == ["tau"] else "maturation-delay", free, *conditions)


@pytest.mark.parametrize(("conditions", "word"), [([("cusp", 1)], "mode 0"), ([("hopf", 0)] * 2, "one parameter")])
def test_conditions_that_make_no_sense_are_invalid(conditions, word):
    with pytest.raises(ValidationError, match=word):
        located("predator-taxis", ["tau"], *conditions)


def signed(model):
    return model | {"species": {name: {"sign": "any"} for name in model["equations"]}}


PITCHFORK = signed(typed({"x": "(p - 1)*x - x^3"}, p=1.3))
SWITCH = typed({"u": "a/(1 + v^2) - u", "v": "a/(1 + u^2) - v"}, a=1.7)
CROSSING = typed({"x": "(x - exp(p - 1))*(1 - x)"}, p=0.7)


@pytest.mark.parametrize(
    ("model", "fields", "kind", "value"),
    [
        (PITCHFORK, {}, "pitchfork", 1),
        (PITCHFORK, {"equilibrium": {"x": 0}}, "pitchfork", 1),
        (typed({"x": "(p - 1)*x - x^3"}, p=1.3), {}, "pitchfork", 1),
        (SWITCH, {}, "pitchfork", 2),
        (SWITCH, {"parameters": {"a": 2.4}}, "pitchfork", 2),
        (CROSSING, {}, "transcritical", 1),
        (signed(typed({"x": "1 - p - x^2"}, p=0.8)), {}, "fold", 1),
    ],
)
@pytest.mark.parametrize("asked", ["fold", "transcritical", "pitchfork"])
def test_a_real_root_of_mode_0_is_called_what_it_is(model, fields, kind, value, asked):
    (name,) = model["parameters"]
    try:
        result = located(model, [name], (asked, 0), **fields)
    except Refusal:
        assert asked != kind
        return
    assert result.roots[0].type == kind and result.parameters[name] == pytest.approx(value, abs=1e-8)
    assert result.warnings == [f"No {asked} point was found from here. This one is a {kind} point."] * (asked != kind)


@pytest.mark.parametrize(("given", "is_far"), [(1.2, False), (2.5, False), (0.3, True), (-0.5, True)])
def test_a_point_far_from_the_start_is_said_to_be(given, is_far):
    result = located(
        typed({"x": "(a - 1.5)*x - y", "y": "x"}, a=given), ["a"], ("hopf", 0), equilibrium={"x": 0, "y": 0}
    )
    assert result.parameters["a"] == pytest.approx(1.5)
    assert [warning.startswith("This point is far") for warning in result.warnings] == [True] * is_far


def test_a_point_on_another_state_is_said_to_be():
    """On FitzHugh's S-shaped branch only the upper state has a Hopf point, since the damping falls with v."""
    model = signed(typed({"v": "v - v^3/3 - w + I", "w": "0.08*exp(-1.2*v)*(v - 3*w)"}, I=0.3))
    result = located(model, ["I"], ("hopf", 0))
    assert result.state["v"] > 0
    assert any("another steady state" in warning for warning in result.warnings)


def test_a_state_that_other_analyses_would_not_choose_there_is_named():
    model = signed(typed({"x": "mu + x - x^3"}, mu=0.5))
    result = located(model, ["mu"], ("fold", 0))
    assert result.state["x"] == pytest.approx(3**-0.5)
    assert any("as `equilibrium`" in warning for warning in result.warnings)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e24])
@pytest.mark.parametrize("given", [0, 1e-9])
def test_a_parameter_in_any_units_may_start_at_or_near_zero(unit, given):
    delayed = located(typed({"x": f"x*(1 - x(t - tau/{unit}))"}, tau=given * unit), ["tau"], ("hopf", 0))
    assert delayed.parameters["tau"] == pytest.approx(np.pi / 2 * unit, abs=0, rel=1e-9)
    harvested = located(typed({"x": f"x*(1 - x) + h/{unit}"}, h=given * unit), ["h"], ("fold", 0))
    assert harvested.parameters["h"] == pytest.approx(-0.25 * unit, abs=0, rel=1e-9)


def test_a_density_that_only_fades_as_a_parameter_grows_gives_no_branch_point():
    """The predator is 1/(2a), and no root is zero for any a."""
    with pytest.raises(Refusal, match="No values of a were found"):
        located(typed({"u": "u*(1 - u - a*v)", "v": "v*(u - 0.5)"}, None, a=1), ["a"], ("transcritical", 0))
