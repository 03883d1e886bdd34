"""Branches of steady profiles, against closed forms and against runs."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ellipk

import hopfscope
from tests.analyses.diagram.diagrams import branches_of, events_of, only, points_at

BRATU = {
    "equations": {"u": "lap(u) + lam*exp(u)"},
    "boundary": {"u": "u = 0"},
    "parameters": {"lam": 1},
    "domain": {"from": -3, "to": -2},
}
CHAFEE_INFANTE = {
    "equations": {"u": "lap(u) + p*u - u^3"},
    "boundary": {"u": "u = 0"},
    "parameters": {"p": 1},
    "domain": {"length": "pi"},
    "species": {"u": {"sign": "any"}},
}
RIVER = {
    "equations": {"u": "lap(u) - q*grad(u) + r*u*(1 - u/K)"},
    "boundary": {"u": "u = 0"},
    "parameters": {"q": 1, "r": 5, "K": 3e6},
    "species": {"u": {"sign": "positive"}},
    "domain": {"length": "pi"},
}
BISTABLE = {
    "equations": {"u": "lap(u) + p*u - u^3"},
    "parameters": {"p": 1},
    "domain": {"from": -1, "to": "pi - 1"},
    "species": {"u": {"sign": "any"}},
}


def bratu_profile(lam, x, upper):
    """u = −2·log(cosh((x − ½)θ/2)/cosh(θ/4)) on (0, 1), where θ = √(2λ)·cosh(θ/4)."""
    theta = brentq(lambda t: t - np.sqrt(2 * lam) * np.cosh(t / 4), *((4.8, 30) if upper else (0, 4.8)))
    return -2 * np.log(np.cosh((x - 0.5) * theta / 2) / np.cosh(theta / 4))


def elliptic_peak(p, arches):
    """The profile is A·sn(κx | m), with 2K·arches = κπ, p = κ²(1 + m) and A² = 2mκ²."""
    m = brentq(lambda m: (2 * arches * ellipk(m) / np.pi) ** 2 * (1 + m) - p, 0, 1 - 1e-12)
    return np.sqrt(2 * m * p / (1 + m))


def test_bratus_branch_turns_at_its_fold_and_has_both_profiles():
    result = hopfscope.diagram(BRATU, vary=("lam", 1, 4), at=[2])
    branch, x = only(result.branches), np.linspace(0, 1, 41)
    assert only(branch.events).type == "fold"
    assert branch.events[0].value == pytest.approx(3.513830719, rel=1e-7)
    for upper, point in enumerate(points_at(branch, 2)):
        exact = bratu_profile(2, x, upper)
        assert (point.unstable, point.roots[0].re > 0) == (upper, bool(upper))
        assert point.max["u"] == pytest.approx(exact.max(), rel=1e-7)
        assert point.solution.sample("u", x - 3, [0])[0] == pytest.approx(exact, abs=2e-5)
        cosines = point.solution.model_copy(update={"chebyshev": None})
        assert cosines.sample("u", x - 3, [0])[0] == pytest.approx(exact, abs=0.02 * exact.max())
    assert len(points_at(branch, 2)) == 2
    assert not result.unresolved


def test_a_profile_whose_fold_is_outside_the_range_is_found_too():
    result = hopfscope.diagram(BRATU, vary=("lam", 2, 3))
    peaks = [only(points_at(branch, 3)).max["u"] for branch in result.branches]
    assert peaks == pytest.approx([bratu_profile(3, 0.5, upper) for upper in (False, True)], rel=1e-7)


def test_the_pitchforks_of_the_trivial_profile_lead_to_the_elliptic_functions():
    result = hopfscope.diagram(CHAFEE_INFANTE, vary=("p", 0, 10))
    trivial, arch, *patterns = result.branches
    assert [(event.name, event.mode) for event in trivial.events] == [("pitchfork", mode) for mode in range(3)]
    assert [event.value for event in trivial.events] == pytest.approx([1, 4, 9], rel=1e-6)
    assert sorted(point.max["u"] + point.min["u"] for point in points_at(arch, 10)) == pytest.approx(
        [-elliptic_peak(10, 1), elliptic_peak(10, 1)], rel=1e-6
    )
    # The mirror takes the two halves of the second pitchfork to each other, and not those of the third.
    assert [(branch.mode, branch.half, branch.parent) for branch in patterns] == [(1, 0, 0), (2, 1, 0), (2, -1, 0)]
    for branch in patterns:
        assert branch.points[-1].max["u"] == pytest.approx(elliptic_peak(10, branch.mode + 1), rel=1e-6)
        assert {point.unstable for point in branch.points} == {branch.mode}
        assert [end.type for end in branch.ends] == ["bifurcation", "range"]
    assert not result.unresolved


def test_modes_choose_among_the_patterns():
    result = hopfscope.diagram(CHAFEE_INFANTE, vary=("p", 3.5, 4.5), modes=[], equilibrium={"u": 0})
    assert only(events_of(only(result.branches), "branch")).mode == 1


@pytest.fixture(scope="module")
def river():
    return hopfscope.diagram(RIVER, vary=("q", 2, 5), at=[3])


def test_a_river_washes_the_population_out_where_the_trivial_profile_turns_stable(river):
    """That is where q²/4 + 1 = r."""
    positive, trivial = river.branches
    assert (positive.ends[1].type, positive.ends[1].value) == ("extinction", pytest.approx(4, rel=1e-6))
    assert all(point.stable for point in positive.points)
    assert (only(trivial.events).name, trivial.events[0].value) == ("branch", pytest.approx(4, rel=1e-6))
    assert all(point.stable == (point.value > 4 - 1e-5) and not point.max["u"] for point in trivial.points)
    assert only(points_at(trivial, 3)).roots[0].re == pytest.approx(5 - 1 - 9 / 4, rel=1e-5)


def test_a_run_from_a_profile_stays_on_it(river):
    point = only(points_at(river.branches[0], 3))
    run = hopfscope.simulation(RIVER, parameters={"q": 3}, initial=point.solution.initial(), t_end=2, frames=2)
    expected = point.solution.sample("u", run.x, run.t)
    assert run.values["u"] == pytest.approx(expected, abs=2e-3 * point.max["u"])
    assert expected[0, [0, -1]] == pytest.approx([0, 0], abs=1e-8 * point.max["u"])


def test_a_start_on_a_profile_means_the_same_whatever_the_parameters_are_called():
    model = {
        "equations": {"u": "lap(u) + r*u*(a - c*u)"},
        "parameters": {"r": 2, "a": 1, "c": 1},
        "boundary": {"u": "u = 0"},
        "domain": {"length": "pi"},
    }
    result = hopfscope.diagram(model, vary={"name": "r", "from": 1.5, "to": 2})
    end = max((point for branch in result.branches for point in branch.points), key=lambda point: point.max["u"])
    run = hopfscope.simulation(model, initial=end.solution.initial(), t_end=1, frames=3, probes=[[np.pi / 2]])
    assert (run.warnings, np.ravel(run.probes["u"])) == ([], pytest.approx([end.max["u"]] * 3, rel=1e-3))


def test_a_start_adds_a_branch_only_if_it_is_new():
    fields = {"vary": ("p", 2, 3), "equilibrium": {"u": 0}}
    result = hopfscope.diagram(CHAFEE_INFANTE, start={"value": 2.5, "initial": {"u": "-sin(x)"}, "t_end": 30}, **fields)
    assert [branch.origin for branch in result.branches] == ["profile", "start"]
    assert only(points_at(result.branches[1], 3)).min["u"] == pytest.approx(-elliptic_peak(3, 1), rel=1e-6)
    result = hopfscope.diagram(CHAFEE_INFANTE, start={"value": 2.5, "initial": {"u": "0"}, "t_end": 30}, **fields)
    assert len(result.branches) == 1
    assert "shown already" in only(result.unresolved).reason


def test_a_pattern_between_reflecting_ends_lies_where_the_domain_does():
    result = hopfscope.diagram(BISTABLE, vary=("p", 0.5, 2), equilibrium={"u": 0})
    solution = only(branches_of(result, "pattern")).points[-1].solution
    ends, peak = np.array([-1, np.pi - 1]), elliptic_peak(2, 1)
    assert solution.sample("u", ends, [0])[0] == pytest.approx([peak, -peak], rel=2e-4)
    run = hopfscope.simulation(BISTABLE, parameters={"p": 2}, initial=solution.initial(), t_end=0.5, frames=2)
    assert run.values["u"][-1, [0, -1]] == pytest.approx([peak, -peak], rel=2e-3)


def test_a_branch_goes_on_where_the_edge_of_a_patch_leaves_the_domain():
    model = CHAFEE_INFANTE | {"equations": {"u": "lap(u) + 2*step(p - x)*u - u^3"}, "species": RIVER["species"]}
    result = hopfscope.diagram(model, vary=("p", 2.8, 3.5), equilibrium={"u": 0.7})
    assert only(result.branches).points[-1].max["u"] == pytest.approx(elliptic_peak(2, 1), rel=1e-6)
    assert not result.unresolved
