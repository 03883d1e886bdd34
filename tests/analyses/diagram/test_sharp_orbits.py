"""Relaxation cycles, canards, orbits near a homoclinic loop, and snaking patterns."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hopfscope
from hopfscope.branches.limits import DIAGRAM_LIMITS
from hopfscope.branches.records import DiagramResult
from tests.analyses.diagram.diagrams import branches_of, draw, events_of, only, points_at

VAN_DER_POL = {"equations": {"u": "(v - u^3/3 + u)/0.01", "v": "a - u"}, "parameters": {"a": 1}}
TANK = {"equations": {"u": "-u + D*(1 - u)*exp(v)", "v": "-4*v + 17*D*(1 - u)*exp(v)"}, "parameters": {"D": 0.1}}


def counts_of(branch):
    return [count for count, _ in groupby(point.unstable for point in branch.points)]


@cache
def stable_cycles_of_the_tank():
    result = DiagramResult.model_validate_json(draw(TANK, "D", 0, 0.3, at=[0.125]).model_dump_json())
    assert not result.unresolved
    return only([branch for branch in branches_of(result, "orbit") if branch.points[-1].stable])


def test_the_multipliers_of_a_canard_are_those_of_liouville():
    """In the plane log μ is the integral of the divergence. The canard is at 1 − ε/8 − 3ε²/32 − 173ε³/1024."""
    result = draw(VAN_DER_POL, "a", 0.99, 1.05)
    orbit = only(branches_of(result, "orbit"))
    assert (result.unresolved, counts_of(orbit), len(orbit.events), orbit.ends[1].type) == ([], [0], 1, "range")
    canards = [point for point in orbit.points if -1.9 < point.min["u"] < 0]
    assert [point.value for point in canards] == pytest.approx([0.998740456] * len(canards), abs=1e-8)
    compared = 0
    for point in orbit.points[1::3]:
        u = point.solution.sample("u", np.zeros(1), np.arange(4000) / 4000 * point.period)
        if (exponent := point.period * np.mean(1 - u**2) / 0.01) > -9:
            compared += 1
            assert point.multipliers[0].re == pytest.approx(np.exp(exponent), rel=0.05)
        else:
            assert abs(point.multipliers[0].re) < 2e-4
    assert compared >= 3
    assert len(canards) >= 10


def test_a_stiff_canard_is_passed_in_few_steps(monkeypatch):
    """Steps that move a jump by its width would be about 400."""
    monkeypatch.setattr(DIAGRAM_LIMITS, "branch_steps", 220)
    result = draw({**VAN_DER_POL, "equations": {"u": "(v - u^3/3 + u)/0.003", "v": "a - u"}}, "a", 0.99, 1.05)
    orbit = only(branches_of(result, "orbit"))
    assert (result.unresolved, counts_of(orbit), len(orbit.events), orbit.ends[1].type) == ([], [0], 1, "range")
    canards = [point.value for point in orbit.points if -1.9 < point.min["u"] < 0]
    assert canards == pytest.approx([1 - 0.003 / 8 - 3 * 0.003**2 / 32] * max(len(canards), 10), abs=1e-8)


def test_a_canard_whose_period_grows_at_fixed_extremes_is_no_loop(monkeypatch):
    """In this Oregonator only the logarithms of the minima still change once the period is above 90."""
    monkeypatch.setattr(DIAGRAM_LIMITS, "branch_steps", 55)
    equations = {"x": "77.27*(y + x*(1 - 8.375e-6*x - y))", "y": "(f*z - (1 + x)*y)/77.27", "z": "0.161*(x - z)"}
    orbit = only(branches_of(draw({"equations": equations, "parameters": {"f": 1}}, "f", 0.3, 1.4), "orbit"))
    assert orbit.ends[1].type == "limit"
    assert orbit.points[-1].period > 100


def test_a_loop_through_a_saddle_node_ends_the_branch_although_no_state_exists_before_it():
    """On the unit circle θ′ = p − sin θ."""
    equations = {"u": "u*(1 - u^2 - v^2) - v*(p - v)", "v": "v*(1 - u^2 - v^2) + u*(p - v)"}
    start = {"value": 2, "t_end": 60, "initial": {"u": 1, "v": 0}}
    result = draw({"equations": equations, "parameters": {"p": 2}}, "p", 0.5, 2, start=start)
    ends = {end.type: end.value for end in only(branches_of(result, "orbit")).ends}
    assert ends == pytest.approx({"range": 2, "infinite-period": 1}, abs=1e-4)


def test_the_error_of_a_pattern_makes_no_events_beside_a_degenerate_pitchfork():
    """The cubic coefficient is exactly 0, so the parameter and the critical root both go as the fourth power."""
    equations = {"u": "lap(u) - k*div(u*grad(v(t - 2)))", "v": "0.5*lap(v) + u - v"}
    model = {"equations": equations, "parameters": {"k": 1}, "domain": {"length": "pi"}}
    result = draw(model, "k", 1, 2, equilibrium={"u": 1, "v": 1})
    pattern = only(branches_of(result, "pattern"))
    assert (result.unresolved, [event.type for event in pattern.events], counts_of(pattern)) == ([], ["turing"], [0])


def test_both_folds_of_fitzhugh_and_nagumo_are_found_inside_their_explosions():
    """The model is symmetric about p = 7/8."""
    model = {"equations": {"v": "v - v^3/3 - w + p", "w": "0.08*(v + 0.7 - 0.8*w)"}, "parameters": {"p": 0}}
    result = draw(model, "p", 0, 2)
    orbit = only(branches_of(result, "orbit"))
    assert (result.unresolved, counts_of(orbit)) == ([], [1, 0, 1])
    assert [event.type for event in orbit.events] == ["hopf", "fold", "fold", "hopf"]
    first, second = (orbit.points[event.point] for event in events_of(orbit, "fold"))
    assert first.value + second.value == pytest.approx(1.75, abs=1e-8)
    assert first.period == pytest.approx(second.period, rel=1e-4)
    assert [fold.multipliers[0].re for fold in (first, second)] == pytest.approx([1, 1], abs=1e-3)


def test_each_turn_towards_a_saddle_focus_is_counted():
    """In the model of Tsodyks and Markram the folds close in on a homoclinic loop, each beside a period doubling."""
    equations = {
        "E": "(-E + 1.5*log(1 + exp((3.07*u*x*E + p)/1.5)))/0.013",
        "x": "(1 - x)/0.2 - u*x*E",
        "u": "(0.3 - u)/1.5 + 0.3*(1 - u)*E",
    }
    result = draw({"equations": equations, "parameters": {"p": -2}}, "p", -2, -1)
    orbit = max(branches_of(result, "orbit"), key=lambda branch: len(branch.events))
    assert (result.unresolved, orbit.ends[1].type) == ([], "infinite-period")
    assert counts_of(orbit)[:7] == [1, 0, 1, 2, 1, 2, 1]
    gaps = np.diff([event.value for event in events_of(orbit, "fold")[3:]])
    assert len(gaps) >= 4
    assert gaps[-1] / gaps[-2] == pytest.approx(gaps[-2] / gaps[-3], rel=0.05)
    assert -1 < gaps[-1] / gaps[-2] < 0


def test_the_record_of_a_spike_draws_it_and_starts_a_run_on_it():
    point = only(points_at(stable_cycles_of_the_tank(), 0.125))
    solution = point.solution
    t = point.period * np.array(solution.phases)
    drawn = np.array([solution.sample(name, np.zeros(1), t)[:, 0] for name in "uv"])
    assert drawn.max(axis=1) == pytest.approx([point.max["u"], point.max["v"]], rel=1e-3)

    def rates(_, y):
        reaction = 0.125 * (1 - y[0]) * np.exp(y[1])
        return [reaction - y[0], 17 * reaction - 4 * y[1]]

    # From just before the spike, since an error in the slow phase would move it by more than its width.
    first = drawn[1].argmax() - 30
    times = np.concatenate([t - point.period, t, t + point.period])[len(t) + first :][:90]
    between = (times[1:] + times[:-1]) / 2
    run = solve_ivp(rates, times[[0, -1]], drawn[:, first], "LSODA", between, rtol=1e-10, atol=1e-12)
    assert solution.sample("v", np.zeros(1), between)[:, 0] == pytest.approx(run.y[1], abs=0.01 * point.max["v"])
    again = hopfscope.simulation(TANK, parameters={"D": 0.125}, initial=solution.initial(), t_end=point.period)
    assert [again.values[name][0, 0] for name in "uv"] == pytest.approx(drawn[:, 0], rel=1e-5)


def test_a_run_onto_a_relaxation_cycle_starts_its_branch():
    result = draw(TANK, "D", 0.124, 0.126, start={"value": 0.125, "t_end": 100, "initial": {"u": 0.5, "v": 1}})
    point = only(points_at(only(branches_of(result, "orbit")), 0.125))
    assert (point.period, point.unstable) == (pytest.approx(5.3448777065, rel=1e-8), 0)


def test_a_large_delayed_logistic_cycle_has_its_asymptotic_period_and_gives_a_run_its_past():
    """The period is (e^r + 1)/r but for exponentially small terms. The density dips below the smallest float."""
    model = {"equations": {"u": "0.9*lap(u) + r*u*(1 - u(t - 1))"}, "parameters": {"r": 1}, "domain": {"length": 1}}
    result = draw(model, "r", 1, 7, at=[5.5], modes=[0])
    orbit = only(branches_of(result, "orbit"))
    assert (result.unresolved, counts_of(orbit), orbit.points[-1].value) == ([], [0], 7)
    assert orbit.points[-1].period == pytest.approx((np.exp(7) + 1) / 7, rel=1e-3)
    point = only(points_at(orbit, 5.5))
    assert point.solution.memory == pytest.approx(1)
    run = hopfscope.simulation(model, parameters={"r": 5.5}, initial=point.solution.initial(), t_end=point.period)
    expected = point.solution.sample("u", np.zeros(1), run.t)[:, 0]
    assert run.values["u"][:, 0] == pytest.approx(expected, abs=0.02 * point.max["u"])


def test_a_patterned_orbit_is_the_same_as_a_series_and_by_collocation(monkeypatch):
    equations = {"u": "0.1*lap(u) + (v - u^3/3 + u)/e", "v": "0.1*lap(v) - u"}
    model, ends = {"equations": equations, "parameters": {"e": 1}, "domain": {"length": "pi"}}, []
    for harmonics in (6, 1000):
        for name in ("_SMOOTH", "_SMOOTH_WITHOUT_DELAY"):
            monkeypatch.setattr(f"hopfscope.discretisation.series.semi_discretisation.{name}", harmonics)
        ends.append(only(branches_of(draw(model, "e", 0.6, 6, modes=[1]), "orbit")).points[-1])
    collocated, series = ends
    assert collocated.resolution[1] != series.resolution[1]
    assert (collocated.period, collocated.max["u"]) == pytest.approx((series.period, series.max["u"]), rel=2e-4)
    assert collocated.unstable == series.unstable
    assert complex(collocated.multipliers[0]) == pytest.approx(complex(series.multipliers[0]), rel=3e-3)


def test_a_localised_pattern_snakes_from_one_pitchfork_of_the_stripes_to_another():
    """The steady states are nearly those of Swift and Hohenberg, with v = u + u″."""
    equations = {"u": "r*u - v - lap(v) + 1.8*u^2 - u^3", "v": "10*(u + lap(u) - v) + 0.05*lap(v)"}
    model = {"equations": equations, "parameters": {"r": -0.1}, "domain": {"length": "8*pi"}}
    start = {"value": -0.3, "t_end": 200, "initial": {"u": "1.3*cos(x)*exp(-x^2/60)", "v": "0"}}
    result = draw(model, "r", -0.5, 0.05, modes=[], equilibrium={"u": 0, "v": 0}, start=start)
    snake = only(branches_of(result, "pattern"))
    assert [end.type for end in snake.ends] == ["bifurcation", "bifurcation"]
    assert [event.name for event in snake.events] == ["pitchfork", *["fold"] * 6, "pitchfork"]
    assert counts_of(snake) == [1, 0, 1, 0, 1, 0, 1]
    folds = [event.value for event in events_of(snake, "fold")]
    assert folds[2] == pytest.approx(folds[4], abs=3e-3)
    assert folds[3] - folds[2] > 0.05
