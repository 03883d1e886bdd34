"""Orbits about steady profiles, against the modal path, the normal form and runs."""

import numpy as np
import pytest

from hopfscope.analyses.paths import forced_discretised_path
from tests.analyses.diagram.diagrams import branches_of, events_of, only, points_at
from tests.support.profiles import HOSTILE, RIVER, answer, habitat, scanned

LOGISTIC = {"u": "d*lap(u) - q*u_x + r*u*(1 - u(t - tau))"}
HEAT = "Da*y*exp(25*(1 - 1/T))"
CASES = {
    "hostile ends": (habitat(LOGISTIC, HOSTILE, "pi", d=1, q=0, r=3, tau=1), "tau", 0.7, 1.1),
    "river": (habitat(LOGISTIC, RIVER, {"from": 2, "to": 5}, d=0.4, q=0.3, r=1.5, tau=1), "tau", 1, 1.5),
    "tubular reactor": (
        habitat(
            {"y": f"lap(y)/5 - y_x - {HEAT}", "T": f"lap(T)/5 - T_x - 2.5*(T - 1) + {HEAT}/2"},
            {name: {"left": f"{name}_x = 5*({name} - 1)", "right": f"{name}_x = 0"} for name in "yT"},
            Da=0.16,
        ),
        "Da",
        0.164,
        0.166,
    ),
    "feedback through an end": (
        habitat({"u": "lap(u) - u"}, {"u": {"left": "u_x = -k/(1 + u(t - 1)^8)", "right": "u_x = 0"}}, k=1),
        "k",
        0.8,
        1.05,
    ),
}
WITHOUT_FLUX = {
    "delay": ({"u": "a*lap(u) + c*u*(1 - u(t - p))"}, lambda a, c: (1.3 / c, 1.75 / c)),
    "mean": ({"u": "a/4*lap(u) + c*u*(1 - u/5 - 0.8*mean(u(t - p)))"}, lambda a, c: (2.1 / c, 2.6 / c)),
    "Brusselator": (
        {"u": "a/9*lap(u) + c - (p + 1)*u + u^2*v", "v": "lap(v) + p*u - u^2*v"},
        lambda a, c: (1.2, 1.1 + c * c),
    ),
}


def diagram_of(model, name, start, end, /, **fields):
    result = answer("diagram", model, vary=(name, start, end), **fields)
    assert result.unresolved == []
    return result


@pytest.mark.parametrize("case", CASES)
def test_a_cycle_begins_as_its_normal_form_says_and_goes_on_as_a_run_does(case):
    model, name, start, end = CASES[case]
    hopf = only([point for point in scanned(model, name, start, end).bifurcations if point.type == "hopf"])
    form, near = hopf.normal_form, hopf.value + 0.003 * (end - start)
    result = diagram_of(model, name, start, end, at=[near])
    branch, x = only(branches_of(result, "orbit")), hopf.profile.x
    assert (branch.origin, branch.parent, branch.events[0].value) == ("hopf", 0, pytest.approx(hopf.value, rel=1e-6))
    assert all(point.stable for point in branch.points)

    small = only(points_at(branch, near))
    assert small.period - form.period == pytest.approx(form.period_slope * (near - hopf.value), rel=0.05)
    for species, amplitude in form.amplitude.items():
        swing = np.ptp(small.solution.sample(species, x, np.linspace(0, small.period, 129)), axis=0).max() / 2
        assert swing == pytest.approx(amplitude * np.sqrt(near - hopf.value), rel=0.02)

    large = branch.points[-1]
    fields = {"parameters": {name: end}, "initial": large.solution.initial()}
    run = answer("simulation", model, t_end=12 * large.period, frames=241, **fields)
    assert run.pattern.period == pytest.approx(large.period, rel=1e-3)
    assert run.pattern.max == pytest.approx(large.max, rel=2e-3)
    for species, values in run.values.items():
        expected = large.solution.sample(species, run.x, run.t[:21])
        assert values[:21] == pytest.approx(expected, abs=0.01 * np.ptp(expected))


def summary(result):
    """Each branch with its events, where a constant state counts as a profile and a Turing point as a branch point."""
    return sorted(
        (
            branch.type.replace("constant", "profile"),
            branch.mode,
            [(event.type.replace("turing", "branch"), event.mode) for event in branch.events],
            round(min(event.value for event in branch.events), 3),
            round(sum(branch.points[-1].max.values()), 2),
            index,
        )
        for index, branch in enumerate(result.branches)
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", WITHOUT_FLUX)
def test_a_model_without_flux_has_the_same_diagram_on_both_paths(kind, seed):
    a, c = np.random.default_rng(seed).uniform(0.9, 1.3, 2).tolist()
    equations, span = WITHOUT_FLUX[kind]
    model, fields = habitat(equations, None, 3, a=a, c=c, p=1), {"equilibrium": dict.fromkeys(equations, 1)}
    modal = diagram_of(model, "p", *span(a, c), **fields)
    with forced_discretised_path():
        discretised = diagram_of(model, "p", *span(a, c), **fields)
    assert [entry[:3] for entry in summary(discretised)] == [entry[:3] for entry in summary(modal)]
    assert branches_of(modal, "orbit")
    for (*_, i), (*_, j) in zip(summary(modal), summary(discretised), strict=True):
        one, other = modal.branches[i], discretised.branches[j]
        assert [event.value for event in other.events] == pytest.approx([event.value for event in one.events], rel=2e-4)
        for first, second in ((one.points[k], other.points[k]) for k in (0, -1)):
            assert (second.unstable, second.period or 0) == (first.unstable, pytest.approx(first.period or 0, rel=2e-4))
            assert (second.min, second.max) == (pytest.approx(first.min, rel=2e-3), pytest.approx(first.max, rel=2e-3))


def test_a_run_starts_a_branch_of_cycles_and_a_switch_doubles_their_period():
    model = habitat({"u": "lap(u)/10 + 2.2*u(t - 2)/(1 + u(t - 2)^n) - u"}, HOSTILE, "pi", n=6)
    fields = {"modes": [], "equilibrium": {"u": 0.8}, "start": {"value": 6.5, "t_end": 150}}
    switch = [{"type": "period-doubling", "value": 7.4225}]
    first, doubled = branches_of(diagram_of(model, "n", 6.5, 8, switch=switch, **fields), "orbit")
    doubling = only(events_of(first, "period-doubling"))
    assert (first.origin, doubled.origin) == ("start", "switch")
    assert [point.stable for point in first.points] == [point.value <= doubling.value for point in first.points]
    assert doubled.points[0].period == pytest.approx(2 * first.points[doubling.point].period, rel=1e-4)
    point = doubled.points[-1]
    fields = {"parameters": {"n": point.value}, "initial": point.solution.initial()}
    run = answer("simulation", model, t_end=12 * point.period, frames=2, **fields)
    assert point.stable
    assert (run.pattern.period, run.pattern.max["u"]) == pytest.approx((point.period, point.max["u"]), rel=2e-3)


def test_a_cycle_is_followed_through_troughs_far_below_the_tolerance():
    model = CASES["hostile ends"][0]
    point = only(branches_of(diagram_of(model, "tau", 0.7, 1.8), "orbit")).points[-1]
    middle = point.solution.sample("u", [np.pi / 2], np.linspace(0, point.period, 200))
    assert 0 < middle.min() < 1e-9 * point.max["u"]
    fields = {"parameters": {"tau": 1.8}, "initial": point.solution.initial()}
    run = answer("simulation", model, t_end=8 * point.period, frames=2, **fields)
    assert (run.pattern.period, run.pattern.max["u"]) == pytest.approx((point.period, point.max["u"]), rel=3e-3)


def test_a_switch_at_the_hopf_point_of_a_pattern_gives_the_cycle_of_half_the_domain():
    """The pattern of mode 1 is odd about the middle, and so is its cycle."""
    equations, signs = {"u": "lap(u)/10 + p*u - u(t - 0.9)^3"}, {"species": {"u": {"sign": "any"}}}
    arch = diagram_of(habitat(equations, HOSTILE, 1, p=1) | signs, "p", 1.4, 1.6, equilibrium={"u": 0.5})
    half = only(branches_of(arch, "orbit"))
    switch = [{"type": "hopf", "value": half.events[0].value}]
    whole = diagram_of(habitat(equations, HOSTILE, 2, p=1) | signs, "p", 0.9, 1.6, equilibrium={"u": 0}, switch=switch)
    cycles = only(branches_of(whole, "orbit"))
    assert (cycles.origin, whole.branches[cycles.parent].type) == ("switch", "pattern")
    own, other = cycles.points[-1], half.points[-1]
    assert (own.period, own.max["u"]) == pytest.approx((other.period, other.max["u"]), rel=3e-4)


def test_a_branch_that_joins_two_hopf_points_appears_once():
    model = habitat({"u": "lap(u)/2 + (2.6 - p^2)*u*(1 - u(t - 0.9))"}, HOSTILE, "pi", p=0)
    profile, cycles = diagram_of(model, "p", -1, 1).branches
    assert [end.type for end in cycles.ends] == ["bifurcation"] * 2
    assert [event.value for event in cycles.events] == [event.value for event in profile.events]
    assert cycles.ends[0].value == pytest.approx(-cycles.ends[1].value, rel=1e-6)
