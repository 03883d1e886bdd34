"""The phase plane, against closed forms, known periods, and the analyses that follow cycles in another way."""

import math

import numpy as np
import pytest
from scipy.special import ellipk

import hopfscope
from hopfscope.analyses.phase_plane import analysis, recent

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


def plane(parameters=None, starts=None, window=None, **equations):
    return hopfscope.phase_plane({"equations": equations, "parameters": parameters or {}}, starts=starts, window=window)


def radial(growth, **more):
    """r′ = r·growth(s) with s = r², and θ′ = 1."""
    growth = growth.replace("s", "(u^2 + v^2)")
    return plane(u=f"u*({growth}) - v", v=f"v*({growth}) + u", **more)


def kinds(result):
    return [(state.type, state.stability) for state in result.states]


@pytest.mark.parametrize("m", [-0.2, -0.2495, -1e-4])
def test_both_cycles_of_a_bautin_form_are_found_up_to_their_fold(m):
    result = radial(f"{m} + s - s^2", starts=[{"u": 1, "v": 0}])
    assert kinds(result) == [("focus", "stable")]
    assert [cycle.stability for cycle in result.cycles] == ["unstable", "stable"]
    for cycle, sign in zip(result.cycles, (-1, 1), strict=True):
        s = 0.5 + sign * math.sqrt(0.25 + m)
        assert np.hypot(*cycle.values.values()) == pytest.approx(math.sqrt(s), rel=1e-3)
        assert cycle.period == pytest.approx(math.tau, rel=1e-6)
        assert cycle.exponent == pytest.approx(2 * s * (1 - 2 * s), rel=5e-3)
        assert np.unwrap(np.arctan2(cycle.values["v"], cycle.values["u"])) == pytest.approx(cycle.t, abs=1e-5)
    assert (result.trajectories[0].fate, result.trajectories[0].target) == ("cycle", 1)
    assert not radial("-0.2505 + s - s^2").cycles


def test_three_nested_cycles():
    result = radial("-(s - 0.25)*(s - 1)*(s - 4)/10")
    assert [cycle.max["u"] for cycle in result.cycles] == pytest.approx([0.5, 1, 2], rel=1e-5)
    assert [cycle.stability for cycle in result.cycles] == ["stable", "unstable", "stable"]


@pytest.mark.parametrize(("mu", "period"), [(1, 6.6632868593), (100, 162.83707109), (1000, 1614.4011258)])
def test_van_der_pol_has_its_known_period_however_stiff(mu, period):
    result = plane(u="v", v=f"{mu}*(1 - u^2)*v - u")
    assert [cycle.period for cycle in result.cycles] == pytest.approx([period], rel=1e-6)
    assert result.window["v"][1] > result.cycles[0].max["v"] > result.window["v"][1] / 2


def test_a_centre_is_told_from_a_weak_focus():
    assert kinds(radial("-s")) == [("focus", "stable")]
    assert kinds(radial("s^2")) == [("focus", "unstable")]
    result = plane(u="u*(1 - v)", v="v*(u - 1)", starts=[{"u": 3, "v": 1}])
    assert kinds(result) == [("saddle", "unstable"), ("centre", "neutral")]
    assert result.trajectories[0].fate == "closed" and len(result.cycles) == 5
    for orbit in (*result.cycles, *result.trajectories):
        assert np.ptp(sum(own - np.log(own) for own in orbit.values.values())) < 1e-6


def test_the_separatrices_and_periods_of_a_pendulum():
    result = plane(u="v", v="-sin(u)", window={"u": (-4, 4), "v": (-3, 3)})
    assert len(result.manifolds) >= 8
    for one in result.manifolds:
        assert one.values["v"] ** 2 / 2 - np.cos(one.values["u"]) == pytest.approx(1, abs=1e-6)
        assert (one.t[-1] > 0) == (one.type == "unstable")
    for cycle in (cycle for cycle in result.cycles if abs(cycle.min["u"] + cycle.max["u"]) < 1):
        assert cycle.period == pytest.approx(4 * ellipk(math.sin(cycle.max["u"] / 2) ** 2), rel=1e-5)


def test_nullclines_lie_on_their_curves_and_skip_a_pole():
    result = plane(u="u*(1 - u/6) - u*v/(1 + u)", v="v*(u/(1 + u) - 0.5)", window={"u": (-3, 7), "v": (-2, 4)})
    for piece in result.nullclines:
        u, v = piece.values.values()
        residual = u * ((1 - u / 6) * (1 + u) - v) if piece.species == "u" else v * (u - 1)
        assert np.abs(residual).max() < 1e-6
    assert sum(np.ptp(piece.values["u"]) for piece in result.nullclines if piece.species == "u") > 7.5
    u, v = np.meshgrid(*result.flow.values.values())
    assert result.flow.rates["v"] == pytest.approx(v * (u / (1 + u) - 0.5))


def test_a_state_with_a_negative_density_is_shown_if_the_window_holds_it():
    equations = {"u": "u*(1 - u - v)", "v": "v*(u - 2)"}
    assert len(plane(**equations).states) == 2
    assert plane(window={"u": (0, 3), "v": (-2, 2)}, **equations).states[-1].state == pytest.approx({"u": 2, "v": -1})


def test_an_unstable_cycle_beside_a_canard_agrees_with_the_diagram():
    model = {"equations": {"u": "u - u^3/3 - w + p", "w": "0.08*(u + 0.7 - 0.8*w)"}, "parameters": {"p": 0.33}}
    inner, outer = hopfscope.phase_plane(model).cycles
    assert (inner.stability, outer.stability) == ("unstable", "stable")
    branches = hopfscope.diagram(model, vary=("p", 0.3295, 0.3325), at=[0.33]).branches
    (point,) = [point for branch in branches for point in branch.points if point.period and point.value == 0.33]
    assert inner.period == pytest.approx(point.period, rel=1e-5)
    assert inner.max == pytest.approx(point.max, rel=1e-4)


def tank(moles=1.0, seconds=1.0):
    rate = f"1.2e9*exp(-8750/T)*C/{moles}"
    return plane(
        C=f"((1000 - C/{moles})/60 - {rate})*{moles / seconds}",
        T=f"((350 - T)/60 + 0.2092*{rate} + 0.03487*(305 - T))/{seconds}",
        starts=[{"C": 100 * moles, "T": 380}],
    )


def test_a_stirred_tank_is_the_same_in_other_units():
    si, other = tank(), tank(moles=6e20, seconds=1e-3)
    assert kinds(si) == kinds(other) == [("focus", "unstable")] and si.window["T"][0] > 250
    assert other.window["C"] == pytest.approx(6e20 * np.array(si.window["C"]), rel=1e-3)
    (cycle,), (same,) = si.cycles, other.cycles
    assert (same.period, same.exponent) == pytest.approx((1e-3 * cycle.period, 1e3 * cycle.exponent), rel=1e-5)
    assert other.flow.rates["C"].max() == pytest.approx(6e23 * si.flow.rates["C"].max(), rel=0.02)
    assert other.trajectories[0].values["C"][0] == 6e22 and other.trajectories[0].fate == "cycle"


def test_conserved_totals_and_lines_of_states():
    result = plane(a="b - a^2", b="a^2 - b", starts=[{"a": 2, "b": 0}])
    assert kinds(result) == [("non-isolated", "stable")] and "conserve" in result.notes[0]
    assert result.states[result.trajectories[0].target].state == pytest.approx({"a": 1, "b": 1})
    epidemic = plane(S="-2*S*I", I="2*S*I - I", starts=[{"S": 1, "I": 0.01}])
    left = epidemic.trajectories[0].values["S"][-1]
    assert epidemic.trajectories[0].fate == "state" and left - math.log(left) / 2 == pytest.approx(1.01, abs=1e-5)
    assert {state.type for state in epidemic.states} == {"non-isolated"}


def test_with_space_and_a_delay_it_shows_the_kinetics_and_says_so():
    result = hopfscope.phase_plane("predator-taxis")
    assert result.is_reduced and "without space and the delay" in result.notes[0]
    assert [state.type for state in result.states] == ["singular", "focus", "saddle"]
    uniform = hopfscope.stability("predator-taxis", parameters={"tau": 0}).modes[0].roots[0]
    assert complex(result.states[1].eigenvalues[0]) == pytest.approx(complex(uniform))


def test_a_trajectory_of_a_given_length():
    model = {"equations": {"u": "-u", "v": "-2*v"}}
    (orbit,) = hopfscope.phase_plane(model, starts=[{"u": 1e-9, "v": -3e5}], t_end=2).trajectories
    assert orbit.t[-1] == 2 and orbit.values["v"] == pytest.approx(-3e5 * np.exp(-2 * orbit.t), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "fields", "words"),
    [
        ("hutchinson", {}, "exactly two species"),
        ("food-chain", {}, "exactly two species"),
        ({"equations": {"u": "lap(u) + x - u", "v": "u - v"}, "domain": {"length": 1}}, {}, "a coordinate"),
        ("brusselator", {"starts": [{"u": 1}]}, "both u and v"),
        ("brusselator", {"window": {"u": (2, 1)}}, "ascending"),
        ("brusselator", {"window": {"w": (0, 1)}}, "species"),
    ],
)
def test_refusals(model, fields, words):
    with pytest.raises(hopfscope.Refusal, match=words):
        hopfscope.phase_plane(model, **fields)


def test_rates_that_overflow_far_away_do_not_hide_the_cycles_of_morris_and_lecar():
    """The stable period is that of LSODA."""
    result = plane(
        V="(37 - 2*(V + 60) - 8*w*(V + 84) - 4*0.5*(1 + tanh((V + 1.2)/18))*(V - 120))/20",
        w="0.23*(0.5*(1 + tanh((V - 12)/17.4)) - w)*cosh((V - 12)/34.8)",
    )
    assert ([cycle.stability for cycle in result.cycles], result.unresolved) == (["unstable", "stable"], [])
    assert result.cycles[1].period == pytest.approx(33.9410673, rel=1e-6)


def test_a_loop_that_attracts_is_not_passed_off_as_a_cycle_nor_a_slow_drift_as_rest():
    """The level 0 of the energy is invariant, and holds the loop and a half of the unstable manifold that runs off."""
    result = plane(u="v", v="u - u^2 - 0.3*v*(v^2/2 - u^2/2 + u^3/3)")
    assert not result.cycles or any("loop" in entry.reason for entry in result.unresolved)
    assert all(one.target is not None for one in result.manifolds if one.fate == "state")


def test_a_further_start_costs_only_its_trajectory_and_changes_no_answer(monkeypatch):
    def portrait(*starts):
        return plane(starts=[{"u": u, "v": 0.5} for u in starts], u="u*(3 - u - 2*v)", v="v*(2.1 - u - v)")

    monkeypatch.setattr(recent, "_portraits", {})
    afresh = portrait(0.2, 2).model_dump_json()
    assert portrait(9).window["u"][1] > 9
    portrait(0.2).states.clear()
    monkeypatch.setattr(analysis, "_portrait", None)
    assert portrait(0.2, 2).model_dump_json() == afresh
