"""Runs between ends of any kind, with drift and in uneven habitats, against closed forms and the linear analysis."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc, erfcx

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.registry import ATLAS
from hopfscope.runs.request import AtlasRequest
from tests.analyses.simulation.support import between_ends, model, simulate

HOSTILE = {"u": "dirichlet"}
HUTCHINSON = between_ends({"u": "d*lap(u) + r*u*(1 - u(t - tau)/K)"}, HOSTILE, "pi", d=1, r=3, K=1, tau=1.2)
ROBIN = brentq(lambda k: k * np.tan(k) - 2, 0.1, 1.5)
DELAYED = brentq(lambda k: k * np.tanh(k) - np.exp(-0.3 * k * k), 0.1, 2)
ODD = np.arange(1, 400, 2)[:, None, None]


def one(rate, boundary, length=1):
    return between_ends({"u": rate}, {"u": boundary}, length)


def cooling(t, x):
    return (4 / np.pi / ODD * np.exp(-(ODD**2) * t) * np.sin(ODD * x)).sum(axis=0)


def entering_front(t, x, d=1e-3):
    width = 2 * np.sqrt(d * t)
    return (erfc((x - t) / width) + np.exp(-(((x - t) / width) ** 2)) * erfcx((x + t) / width)) / 2


def later_error(result, exact):
    """The first frame is left out, as the start need not meet the conditions."""
    values = result.values["u"]
    return np.abs(values[1:] - exact(result.t[1:, None], result.x)).max() / np.ptp(values)


CLOSED_FORMS = {
    "hostile ends": (one("lap(u)", "dirichlet", "pi"), "sin(x)", 2, lambda t, x: np.exp(-t) * np.sin(x)),
    "a start that does not meet them": (one("lap(u)", "dirichlet", "pi"), "1", 2, cooling),
    "an empty domain fills": (one("lap(u)", "u = 1", "pi"), "0", 2, lambda t, x: 1 - cooling(t, x)),
    "Robin": (
        one("lap(u)", {"left": "neumann", "right": "dn(u) + 2*u = 0"}),
        f"cos({ROBIN}*x)",
        1,
        lambda t, x: np.exp(-(ROBIN**2) * t) * np.cos(ROBIN * x),
    ),
    "nonlinear": (one("u_xx - 2*u*u_x", "u_x = u^2"), "1/(2 - x)", 1, lambda t, x: 1 / (2 - x) + 0 * t),
    "delayed": (
        one("lap(u)", {"left": "neumann", "right": "u_x = u(t - 0.3)"}),
        f"exp({DELAYED**2}*t)*cosh({DELAYED}*x)",
        2,
        lambda t, x: np.exp(DELAYED**2 * t) * np.cosh(DELAYED * x),
    ),
    "a front at Péclet 1,000": (
        one("0.001*u_xx - u_x", {"left": "u = 1", "right": "neumann"}),
        "0",
        0.7,
        entering_front,
    ),
    "only drift": (
        one("-u_x - u", {"left": "u = 1"}, 2),
        "exp(-x)*(1 + exp(-100*(x - 0.6)^2))",
        2,
        lambda t, x: np.exp(-x) * (1 + np.exp(-100 * (x - t - 0.6) ** 2)),
    ),
    "drift that varies": (
        one("(3 - x)*u_x", {"right": "u = 1"}, 2),
        "1 + exp(-100*(log(3 - x) - 0.6)^2)",
        1,
        lambda t, x: 1 + np.exp(-100 * (np.log(3 - x) - t - 0.6) ** 2),
    ),
    "diffusion that vanishes at the ends": (
        model({"u": "div((1 - x^2)*grad(u))"}) | {"domain": {"from": -1, "to": 1}},
        "3*x^2 - 1",
        0.5,
        lambda t, x: np.exp(-6 * t) * (3 * x**2 - 1),
    ),
    "a mean": (
        one("lap(u) + mean(u)*pi/2*sin(x)*3", "dirichlet", "pi"),
        "sin(x)",
        1,
        lambda t, x: np.exp(2 * t) * np.sin(x),
    ),
    "a kernel": (
        one("lap(u) + 8/pi*sin(x)*average(sin(y), u)", "dirichlet", "pi"),
        "sin(x)",
        1,
        lambda t, x: np.exp(t) * np.sin(x),
    ),
    "reflecting ends away from 0": (
        model({"u": "lap(u)"}) | {"domain": {"from": -1, "to": 1}},
        "2 + sin(pi*x/2)",
        1,
        lambda t, x: 2 + np.exp(-(np.pi**2) / 4 * t) * np.sin(np.pi * x / 2),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_run_follows_the_closed_form_within_its_own_estimate(name):
    written, start, t_end, exact = CLOSED_FORMS[name]
    probes = [[0.0], [0.3], [1.0]]
    result = simulate(written, initial={"u": start}, t_end=t_end, frames=11, probes=probes)
    assert not result.unresolved
    # Below a thousandth of the tolerance the error is that of a few dozen steps, which two runs estimate only roughly.
    assert later_error(result, exact) < max(result.resolution.error, 1e-6) <= 1e-3
    wanted = exact(result.t[1:, None], np.ravel(probes))
    assert np.abs(result.probes["u"][1:] - wanted).max() < 1e-3 * np.ptp(result.values["u"])


def test_the_order_is_eight_up_to_the_ends():
    written, start, t_end, exact = CLOSED_FORMS["Robin"]
    runs = (simulate(written, initial={"u": start}, t_end=t_end, frames=3, cells=n, tolerance=1e-9) for n in (12, 18))
    coarse, fine = (later_error(run, exact) for run in runs)
    assert np.log(coarse / fine) / np.log(1.5) > 7


def test_a_strong_drift_piles_up_against_a_closed_end_without_ripples_or_loss():
    result = simulate(one("0.001*u_xx - u_x", "no-flux"), initial={"u": "1"}, t_end=5, frames=21)
    values = result.values["u"]
    assert np.abs(values[-1] - 1000 * np.exp(1000 * (result.x - 1))).max() < 1e-2
    assert np.abs(result.amplitudes["u"][:, 0] - 1).max() < 1e-10
    assert values.min() >= 0
    assert np.diff(values).min() > -1e-3
    assert result.pattern.description == "The run settles on a steady profile."


def test_a_hostile_end_drains_even_where_diffusion_vanishes_with_the_density():
    result = simulate(one("lap(u^2) + 2", "dirichlet"), initial={"u": "1"}, t_end=10, frames=3, probes=[[0.1], [0.5]])
    assert result.probes["u"][-1] == pytest.approx([0.3, 0.5], abs=1e-3)


def test_a_delayed_condition_repeats_the_jump_of_the_start():
    result = simulate(one("lap(u)", "u = 1 - u(t - 1)/2", "pi"), initial={"u": "0"}, t_end=3.6, frames=9)
    jumps = [(-0.5) ** k * (1 - cooling(np.abs(result.t[1:, None] - k), result.x)) for k in range(4)]
    exact = sum(jump * (result.t[1:, None] > k) for k, jump in enumerate(jumps))
    assert not result.unresolved
    assert np.abs(result.values["u"][1:] - exact).max() < 1e-3


def test_a_jump_that_only_drifts_is_flagged():
    result = simulate(one("-u_x", {"left": "u = 1"}), initial={"u": "0"}, t_end=0.1, frames=3, probes=[[0.03], [0.2]])
    assert "too sharp" in result.unresolved[0].reason
    assert result.probes["u"][-1] == pytest.approx([1, 0], abs=1e-3)


def test_a_layer_that_no_grid_can_hold_is_refused():
    with pytest.raises(Refusal, match="boundary layer of u at the right end is too thin"):
        simulate(one("1e-9*u_xx - u_x", "dirichlet"), initial={"u": "1"}, t_end=1)


def test_each_species_has_its_own_ends_and_a_closed_one_keeps_its_mass():
    equations = {"u": "div(0.1*grad(u) - u*grad(v))", "v": "lap(v) + u - v"}
    written = between_ends(equations, {"u": "no-flux", "v": {"left": "v = 0", "right": "v_x = 1 - v^2"}})
    result = simulate(written, initial={"u": "1", "v": "0.5"}, t_end=20, frames=11)
    assert np.abs(result.amplitudes["u"][:, 0] - 1).max() < 1e-11
    assert np.ptp(np.log(result.values["u"][-1]) - 10 * result.values["v"][-1]) < 1e-3


def test_conditions_may_fix_each_others_species():
    written = between_ends({"u": "lap(u)", "v": "lap(v)"}, {"u": "u_x + v_x = 0", "v": "u = v"}, "pi")
    result = simulate(written, initial={"u": "2 + cos(x) + sin(x)", "v": "2 + cos(x) - sin(x)"}, t_end=1, frames=3)
    assert later_error(result, lambda t, x: 2 + np.exp(-t) * (np.cos(x) + np.sin(x))) < 1e-5


@pytest.mark.parametrize(("factor", "vanishing"), [(0.97, ["u"]), (1.03, [])])
@pytest.mark.parametrize(
    ("rate", "critical"), [("lap(u) + u*(1 - u)", np.pi), ("u_xx - 1.6*u_x + u*(1 - u)", np.pi / 0.6)]
)
def test_a_population_lasts_only_on_a_patch_above_the_critical_size(rate, critical, factor, vanishing):
    result = simulate(one(rate, "dirichlet", factor * critical), initial={"u": "0.1"}, t_end=1500, frames=3)
    assert (result.pattern.type, result.pattern.vanishing) == ("constant" if vanishing else "pattern", vanishing)


def test_the_default_start_lies_beside_the_profile_and_the_prediction_is_borne_out():
    stable, unstable = (simulate(HUTCHINSON, parameters={"tau": tau}, frames=11) for tau in (0.5, 1.2))
    assert (stable.pattern.type, stable.prediction.type, stable.prediction.agrees) == ("pattern", "pattern", True)
    assert np.abs(stable.values["u"][0] - stable.values["u"][-1]).max() < 0.011
    assert (unstable.pattern.type, unstable.prediction.agrees) == ("synchronous-oscillation", True)
    assert unstable.prediction.eigenfunction["u"][[0, -1]] == pytest.approx(0, abs=1e-6)
    assert "mode" not in unstable.pattern.description + unstable.prediction.description


def test_other_units_give_the_same_run():
    usual = simulate(HUTCHINSON, initial={"u": "0.5"}, t_end=10, frames=6, points=9)
    parameters = {"d": 1e6 / 50, "r": 3 / 50, "K": 1e-7, "tau": 60}
    scaled = HUTCHINSON | {"domain": {"from": -700, "to": "1000*pi - 700"}}
    other = simulate(scaled, parameters=parameters, initial={"u": "0.5e-7"}, t_end=500, frames=6, points=9)
    assert other.x == pytest.approx(1000 * usual.x - 700)
    assert other.values["u"] * 1e7 == pytest.approx(usual.values["u"], abs=1e-4)


def test_a_run_goes_on_from_its_end_and_from_a_leg():
    common = {"frames": 2, "points": 17}
    whole = simulate(HUTCHINSON, initial={"u": "0.5"}, t_end=8, **common)
    first = simulate(HUTCHINSON, initial={"u": "0.5"}, t_end=5, keep_end=True, **common)
    for start in ({"history": first.end}, {"initial": {"u": "0.5"}, "before": [{"t_end": 5}]}):
        second = simulate(HUTCHINSON, t_end=3, **start, **common)
        assert second.values["u"][-1] == pytest.approx(whole.values["u"][-1], abs=1e-4)


def test_a_habitat_with_a_jump_settles_on_the_collocated_profile():
    written = one("lap(u) + u*(3*step(1 - abs(x - 4)) - 1 - u)", "dirichlet", 9)
    result = simulate(written, initial={"u": "u_star"}, t_end=10, frames=3)
    assert np.abs(result.values["u"][-1] - result.values["u"][0]).max() < 1e-3 * result.values["u"].max()


def test_an_atlas_parts_the_profile_from_the_oscillation():
    request = AtlasRequest(
        model=HUTCHINSON, x={"name": "tau", "start": 0.5, "end": 1.2, "points": 2}, equilibrium={"u": "0.7*sin(x)"}
    )
    (row,) = ATLAS.function(request, Work()).outcomes
    assert [[outcome.type for outcome in place] for place in row] == [["pattern"], ["synchronous-oscillation"]]
    assert row[0][0].run.equilibrium == pytest.approx(simulate(HUTCHINSON, t_end=1, frames=2).prediction.state)
