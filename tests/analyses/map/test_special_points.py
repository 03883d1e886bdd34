"""Points of codimension two, against equations whose coefficients are known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jnp_zeros, jv

import hopfscope
from hopfscope.analyses.map.schema import MapRequest
from hopfscope.core.schema import Axis
from hopfscope.critical.defining_system import DefiningSystem
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.states.plane import state_field
from tests.analyses.map.models import CATALYST, GRAY_SCOTT, LORENZ_84, TANK, map_of, signed
from tests.critical.reference import span, typed

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")

AROUND = ("p", -0.43, 0.51), ("q", -0.37, 0.47)


def points_of(equations, axes=AROUND, at_zero=False, **fields):
    model = signed({"equations": equations, "parameters": {"p": axes[0][1], "q": axes[1][1]}, **fields})
    result = map_of(model, *axes, **({"equilibrium": dict.fromkeys(equations, 0)} if at_zero else {}))
    assert result.unresolved == []
    return result


def the_point(result, kind, x, y, mode=0):
    (point,) = [point for point in result.special_points if (point.type, point.mode) == (kind, mode)]
    assert (point.x, point.y) == pytest.approx((x, y), abs=2e-7)
    return point


def rotation(growth):
    return {"u": f"({growth})*u - v", "v": f"({growth})*v + u"}


@pytest.mark.parametrize(("b", "words"), [(-3, "with stable cycles"), (3, "with unstable cycles")])
def test_bogdanov_takens(b, words):
    result = points_of({"x": "y", "y": f"p + q*x + 2*x^2 + {b}*x*y"})
    point = the_point(result, "bogdanov-takens", 0, 0)
    assert point.normal_form.coefficients() == pytest.approx({"a": 2, "b": b})
    assert words in point.normal_form.summary
    (hopf,) = [curve for curve in (*result.curves, *result.coexisting_curves) if curve.type == "hopf"]
    assert (point.x, point.y, 0) in [(hopf.x[end], hopf.y[end], hopf.omega[end]) for end in (0, -1)]


def test_a_cusp_is_a_vertex_of_its_fold():
    result = points_of({"x": "p + q*(x - 1) - 3*(x - 1)^3"})
    point, (fold,) = the_point(result, "cusp", 0, 0), result.curves
    assert (point.normal_form.cubic, point.state["x"], point.curves) == (pytest.approx(-3), pytest.approx(1), [0])
    assert (point.x, point.y) in zip(fold.x, fold.y, strict=True)
    assert len(fold.x) == len(fold.on_boundary) == len(fold.state["x"])


@pytest.mark.parametrize(("feedback", "words"), [(-2, "heteroclinic"), (2, "no torus")])
def test_a_zero_hopf_point_is_a_pole_of_the_cubic_coefficient_and_no_bautin_point(feedback, words):
    result = points_of({"x": "p + x^2 + 3*(u^2 + v^2)", **rotation(f"q + {feedback}*x")})
    point = the_point(result, "zero-hopf", 0, 0)
    assert (len(result.special_points), point.omega) == (1, pytest.approx(1))
    assert point.normal_form.coefficients() == pytest.approx({"quadratic": 1, "drive": 6, "feedback": feedback})
    assert words in point.normal_form.summary


def test_a_bautin_point_close_beside_a_pole_is_found():
    """The cubic coefficient is proportional to 1 − 0.002/x."""
    result = points_of({"x": "p + x^2 + 0.004*(u^2 + v^2)", **rotation("q + x + u^2 + v^2")})
    the_point(result, "bautin", -4e-6, -0.002)


def test_a_point_on_a_state_that_the_map_never_shows():
    equations = {"x": "p + q*x - x^3", **rotation("x - 1 + (q - 2)*(u^2 + v^2) - (u^2 + v^2)^2")}
    result = points_of(equations, (("p", -3, 3), ("q", 1.5, 2.6)))
    point, (hopf,) = the_point(result, "bautin", -1, 2), result.coexisting_curves
    assert (point.curves, point.normal_form.quintic) == ([], pytest.approx(-4))
    assert {curve.type for curve in result.curves} == {"fold"}
    assert (hopf.x + hopf.y, np.ptp(hopf.y)) == (pytest.approx(1), pytest.approx(1.1))


J = jnp_zeros(1, 1)[0]


def disk_mean(power):
    return quad(lambda r: r * (jv(1, J * r) / jv(1, J)) ** power, 0, 1)[0]


DOMAINS = {
    "interval": ({"domain": {"length": "pi"}}, 1, 1, 3 / 4, 5 / 8),
    "held": ({"domain": {"length": "pi"}, "boundary": {"u": "dirichlet"}}, 0, 1, 3 / 4, 5 / 8),
    "ring": ({"domain": {"length": "2*pi", "periodic": True}}, 1, 1, 3, 10),
    "rectangle": ({"domain": {"length": "pi", "width": "pi/1.3"}}, (1, 1), 2.69, 9 / 16, 25 / 64),
    "torus": ({"domain": {"length": "2*pi", "width": 3, "periodic": True}}, (1, 0), 1, 3, 10),
    "disk": (
        {"domain": {"radius": 1}},
        (1, 0),
        J**2,
        3 * disk_mean(4) / disk_mean(2),
        10 * disk_mean(6) / disk_mean(2),
    ),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_a_degenerate_turing_point_on_each_domain(name):
    fields, mode, eigenvalue, _, fifth = DOMAINS[name]
    result = points_of({"u": f"lap(u) + (p + {eigenvalue})*u + q*u^3 - u^5"}, at_zero=True, **fields)
    assert the_point(result, "degenerate-turing", 0, 0, mode).normal_form.quintic == pytest.approx(-fifth)


@pytest.mark.parametrize("name", ["interval", "ring", "disk"])
def test_the_double_root_of_a_pattern_is_symmetric(name):
    fields, mode, eigenvalue, third, _ = DOMAINS[name]
    waves = f"lap(u) + lap(v) + (p + {eigenvalue})*u + (q + {eigenvalue})*v - u^3 - 2*u^2*v"
    form = the_point(
        points_of({"u": "v", "v": waves}, at_zero=True, **fields), "bogdanov-takens", 0, 0, mode
    ).normal_form
    assert (form.case, form.coefficients()) == ("symmetric", pytest.approx({"a": -third, "b": -2 * third}))


def test_a_bautin_point_of_a_mode_with_a_mean():
    """The mean of cos²x is 1/2, so the term is that of the mode alone."""
    plain = rotation("p + 1 + q*(u^2 + v^2) - mean(u^2 + v^2)^2")
    equations = {name: f"lap({name}) + {rate}" for name, rate in plain.items()}
    result = points_of(equations, at_zero=True, domain={"length": "pi"})
    assert the_point(result, "bautin", 0, 0, 1).normal_form.quintic == pytest.approx(-1)


def test_a_kernel_that_keeps_the_mode():
    """The kernel multiplies cos x by 1/2, and cos 2x by 0."""
    rate = "lap(u) + (p + 1.5)*u - average(1 + cos(x)*cos(y), u) + q*u^3 - u^5"
    result = points_of({"u": rate}, at_zero=True, domain={"length": "pi"})
    assert the_point(result, "degenerate-turing", 0, 0, 1).normal_form.quintic == pytest.approx(-5 / 8)


def test_the_brusselator_against_the_power_series_of_its_patterns():
    """The values come from that series in cosines, summed with 40 digits."""
    equations = {"u": "lap(u) + q - (p + 1)*u + u^2*v", "v": "8*lap(v) + p*u - u^2*v"}
    model = typed(equations, p=11, q=6) | {"domain": {"length": 2}}
    point = the_point(map_of(model, ("p", 8, 16), ("q", 5, 8.5)), "degenerate-turing", 11.8583520234, 6.91143805127, 1)
    assert point.normal_form.quintic == pytest.approx(-0.00175109275681, rel=1e-7)


@pytest.mark.parametrize(
    ("equations", "at_zero", "kind", "case", "words"),
    [
        ({"x": "y", "y": "p + q*y + x^2"}, False, "bogdanov-takens", "degenerate", "b = 0"),
        ({"x": "y", "y": "p*x + q*y + x^2 + x*y"}, True, "bogdanov-takens", "transcritical", "branches cross"),
        ({"x": "y", "y": "p*x + q*y + x^3 - x^2*y"}, True, "bogdanov-takens", "symmetric", "heteroclinic"),
        ({"x": "y", "y": "z", "z": "p + q*y + q*z + x^2"}, False, "bogdanov-takens", "degenerate", "triple zero"),
        ({"x": "p*x + q*x^2 - x^3"}, True, "cusp", "transcritical", "backward"),
        ({"x": "p*x + q*x^3 - x^5"}, True, "cusp", "symmetric", "degenerate pitchfork"),
        (
            {"x": "x*(p - x^2 - u^2 - v^2)", **rotation("q - u^2 - v^2 + x^2")},
            True,
            "zero-hopf",
            "symmetric",
            "pitchfork",
        ),
        (rotation("p + q*(u^2 + v^2)"), True, "bautin", "degenerate", "vanishes too"),
    ],
)
def test_a_case_that_is_not_generic_is_named(equations, at_zero, kind, case, words):
    form = the_point(points_of(equations, at_zero=at_zero), kind, 0, 0).normal_form
    assert form.case == case
    assert words in (form.summary or form.note)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "p*x - (1 + q)*x^3"},
        {"x": "p*x - x^2", "y": "q*y - y^2"},
        rotation("p + (2*step(q) - 1)*(u^2 + v^2)"),
    ],
    ids=["a pitchfork is no cusp", "two roots that only cross", "a jump is no zero"],
)
def test_what_only_looks_special_is_not_listed(equations):
    assert points_of(equations, at_zero=True).special_points == []


def test_a_hopf_curve_that_ends_where_a_predator_dies_out():
    """Without z, the pair of Rosenzweig and MacArthur has its Hopf point at p = 3, where y = 4/3."""
    rates = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "x*y/(1 + x) - y/2 - y*z", "z": "z*(y - q - z)"}
    result = map_of(typed(rates, p=3, q=1), ("p", 2, 5), ("q", 1, 1.6))
    point = the_point(result, "zero-hopf", 3, 4 / 3)
    assert (point.normal_form.case, point.state["z"], result.unresolved) == ("transcritical", 0, [])


def test_the_points_do_not_depend_on_the_units():
    amount, rate = 3e-7, 5e3
    scaled = {
        name: text.translate({ord(s): f"({s}/{amount})" for s in "xys"}) for name, text in CATALYST["equations"].items()
    }
    model = typed({name: f"{amount * rate}*({text})" for name, text in scaled.items()}, q=0.8, k=0.4)
    plain, other = (map_of(each, ("q", 0.6, 1.6), ("k", 0.1, 1.1)).special_points for each in (CATALYST, model))
    assert [point.type for point in other] == ["bautin", "bautin", "bogdanov-takens", "bogdanov-takens", "cusp"]
    factors = {"a": rate**2 / amount, "b": rate / amount, "cubic": rate / amount**2, "quintic": rate / amount**4}
    for one, two in zip(plain, other, strict=True):
        expected = {name: value * factors[name] for name, value in one.normal_form.coefficients().items()}
        assert (two.x, two.y, two.omega / rate) == pytest.approx((one.x, one.y, one.omega), abs=1e-7)
        assert two.normal_form.coefficients() == pytest.approx(expected, rel=1e-5)


def test_the_limit_is_reported(monkeypatch):
    monkeypatch.setattr(CRITICAL_LIMITS, "special_points", 2)
    result = map_of(CATALYST, ("q", 0.6, 1.6), ("k", 0.1, 1.1))
    assert len(result.special_points) == 2
    assert "SPECIAL_POINTS" in result.unresolved[0].reason


def test_the_figure_and_the_tables_have_them():
    result = map_of(CATALYST, ("q", 0.6, 1.6), ("k", 0.1, 1.1))
    hidden, shown = (result.figure("map", coexisting=choice).data for choice in ("hide", "show"))
    names = [text for trace in hidden if getattr(trace, "mode", "") == "markers+text" for text in trace.text]
    assert {"<b>BT</b>", "<b>CP</b>", "<b>GH</b>"} <= set(names)
    assert [sum(trace.meta["kind"] == "coexisting" for trace in each) for each in (hidden, shown)] == [0, 1]
    assert list(result.table("special")["type"]) == [point.type for point in result.special_points]
    assert len(result.table("coexisting")["q"]) == len(result.coexisting_curves[0].x)


@pytest.mark.parametrize(
    ("kind", "start", "place"),
    [
        ("bogdanov-takens", (1.1, 0.65), (1.1611987088, 0.72233907252)),
        ("cusp", (1.02, 0.4), (1.0064083297, 0.35599127321)),
        ("bautin", (0.95, 0.35), (0.92425501522, 0.30587926748)),
    ],
)
def test_locate_finds_them(kind, start, place):
    parameters = dict(zip("qk", start, strict=True))
    result = hopfscope.locate(CATALYST, parameters=parameters, conditions=[{"type": kind}], free=["q", "k"])
    assert tuple(result.parameters.values()) == pytest.approx(place, abs=1e-8)
    assert (result.roots[0].type, result.normal_form.case, result.unresolved) == (kind, "generic", [])


def test_locate_joins_a_special_point_to_another_condition():
    equations = {"u": "lap(u) + p*u + (q - s)*u^3 - u^5", "w": "lap(w) + (s + p)*w - w^3"}
    model = signed(typed(equations, p=0.8, q=34, s=34.5) | {"domain": {"length": "pi"}})
    conditions = [{"type": "turing", "mode": 6}, {"type": "degenerate-turing", "mode": 1}]
    result = hopfscope.locate(model, equilibrium={"u": 0, "w": 0}, conditions=conditions, free=["p", "q", "s"])
    assert result.parameters == pytest.approx({"p": 1, "q": 35, "s": 35})
    assert [root.type for root in result.roots] == ["turing", "degenerate-turing"]


def test_locate_says_when_there_is_none():
    with pytest.raises(hopfscope.Refusal, match="takes two parameters"):
        hopfscope.locate(CATALYST, conditions=[{"type": "cusp"}], free=["q"])
    with pytest.raises(hopfscope.Refusal, match="cusp of mode 0"):
        hopfscope.locate(typed({"x": "p - q*x^2"}, p=1, q=1), conditions=[{"type": "cusp"}], free=["p", "q"])


def test_a_cusp_at_which_the_left_null_vector_turns_round_within_a_step():
    """It is the pitchfork of U = 0, at X = 1.04/0.987."""
    x = 1.04 / 0.987
    result = map_of(signed(LORENZ_84), ("F", 0, 8), ("S", -0.3, 0.5))
    the_point(result, "cusp", x + 0.25 / ((x - 1) ** 2 + x**2), 0)


def test_an_epidemic_with_its_immune_in_transit():
    """Its Hopf curve ends where S + 5I is stationary along the states, which is not at a fold of S + I."""
    rates = {"S": "I(t - 4) - b*S*I*(1 + c*I)", "I": "b*S*I*(1 + c*I) - I", "R": "I - I(t - 4)"}
    state = {"S": 0.45, "I": 0.11, "R": 0.44}
    result = map_of(typed(rates, b=2, c=1), ("b", 0.3, 6), ("c", 0.1, 40), points=100, equilibrium=state)
    assert ([curve.type for curve in result.curves].count("hopf"), result.unresolved) == (1, [])
    assert sorted(point.type for point in result.special_points) == ["bautin", "bogdanov-takens"]
    (point,) = [point for point in result.special_points if point.type == "bogdanov-takens"]
    assert point.state["S"] * point.y / (1 + point.y * point.state["I"]) == pytest.approx(5, rel=1e-6)


def test_a_double_root_that_is_misplaced_is_doubted(monkeypatch):
    slopes = DefiningSystem.slopes_at_zero
    monkeypatch.setattr(DefiningSystem, "slopes_at_zero", lambda system, at: slopes(system, at + 1e-5))
    result = map_of(GRAY_SCOTT, ("k", 0.05, 0.07), ("F", 0.04, 0.08))
    assert any("could not be confirmed" in doubt.reason for doubt in result.unresolved)


def test_a_used_up_reactant_makes_no_states():
    """At u = 1 to the last bit, every large v seems steady."""
    problem = MapRequest(
        model=TANK, x=(x := span("D", 0.02, 0.3, points=60)), y=(y := span("B", 6, 20, points=60))
    ).problem()
    assert state_field(problem, Axis.model_validate(x), Axis.model_validate(y)).grid.counts.max() == 3
