"""Patterns on a rectangle, against the interval, dense collocation, and the amplitude equations of a cubic term."""

from functools import cache

import numpy as np
import pytest

import hopfscope
from hopfscope.branches.records import DiagramResult
from hopfscope.core.errors import Refusal
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from tests.analyses.diagram.collocation import Collocation
from tests.analyses.diagram.diagrams import branches_of, draw, events_of, only, points_at


def schnakenberg(domain, consumed="u", **parameters):
    equations = {"u": "lap(u) + 0.1 - u + u^2*v", "v": f"D*lap(v) + b - {consumed}^2*v"}
    return {"equations": equations, "parameters": {"D": 10, "b": 0.9} | parameters, "domain": domain}


def schnakenberg_rates(diffusion):
    def rates(now, past, grid):
        u, v = now
        return [grid.lap(u) + 0.1 - u + u**2 * v, diffusion * grid.lap(v) + 0.9 - past[0] ** 2 * v]

    return rates


def box(length, width):
    return {"length": length, "width": width}


def patterns(result, *weights):
    """The branches that are born along these (mode, weight)."""
    return [
        branch
        for branch in branches_of(result, "pattern")
        if branch.origin == "turing"
        and ([(part.mode, part.weight) for part in branch.mixture] or [(branch.mode, 1)]) == list(weights)
    ]


@cache
def stripes_and_spots():
    return draw(schnakenberg(box(12, 7)), "D", 6, 14, at=[9.0, 11.0])


def assert_agrees(point, grid, delay=0.0, total=None):
    """The stored solution, the count and the three leading roots. A conserved total has a root 0 that is not listed."""
    state = grid.solve(point.solution, total)
    roots = grid.roots(state, delay)
    roots = roots if total is None else np.delete(roots, np.abs(roots).argmin())
    assert point.solution.field("u", grid.x, grid.y) == pytest.approx(state[0], rel=1e-3)
    assert point.unstable == (roots.real > 0).sum()
    assert [complex(root) for root in point.roots[:3]] == pytest.approx(roots[roots.imag >= 0][:3], abs=2e-5)


def test_a_branch_leaves_every_turing_point_with_both_halves_of_an_even_mode():
    result = stripes_and_spots()
    found = [(branch.mode, branch.half) for branch in branches_of(result, "pattern")]
    assert sorted(found) == [((0, 1), 0), ((1, 1), 0), ((2, 0), -1), ((2, 0), 1), ((2, 1), 0)]
    assert {branch.ends[1].type for branch in result.branches} == {"range"}
    assert result.unresolved == []
    assert DiagramResult.model_validate_json(result.model_dump_json()) == result


@pytest.mark.parametrize(("mode", "length"), [((2, 0), 12), ((0, 1), 7)])
def test_stripes_are_the_patterns_of_an_interval_with_more_roots(mode, length):
    line = draw(schnakenberg({"length": length}), "D", 6, 14, at=[11.0], modes=[max(mode)])
    for flat, stripes in zip(branches_of(line, "pattern"), patterns(stripes_and_spots(), (mode, 1)), strict=True):
        expected, point = only(points_at(flat, 11.0)), only(points_at(stripes, 11.0))
        assert (point.min, point.max) == (pytest.approx(expected.min, rel=1e-6), pytest.approx(expected.max, rel=1e-6))
        along = [complex(root) for root in point.roots if root.mode[np.argmin(mode)] == 0]
        assert 2 <= len(along) < len(point.roots)
        assert along == pytest.approx([complex(root) for root in expected.roots[: len(along)]], abs=1e-6)
        assert "width" not in expected.solution.model_dump()
        assert "modes_in_y" not in expected.solution.series["u"].model_dump()


@pytest.mark.parametrize(("mode", "grid"), [((1, 1), (22, 12)), ((2, 1), (22, 12)), ((0, 1), (12, 14))])
def test_patterns_and_their_roots_agree_with_collocation(mode, grid):
    for point in points_at(only(patterns(stripes_and_spots(), (mode, 1))), 11.0):
        assert_agrees(point, Collocation(schnakenberg_rates(11), 12, 7, *grid))


def test_stripes_lose_stability_where_collocation_has_a_zero_root():
    stripes = only([branch for branch in patterns(stripes_and_spots(), ((2, 0), 1)) if branch.half == -1])
    event = events_of(stripes, "branch")[-1]
    grid = Collocation(schnakenberg_rates(event.value), 12, 7, 20, 8)
    assert (event.mode, event.pitchfork, only(points_at(stripes, 9.0)).unstable) == ((1, 1), True, 1)
    assert abs(grid.roots(grid.solve(stripes.points[event.point].solution))[0]) < 1e-6


def test_a_switch_leads_from_stripes_onto_a_pattern_in_both_directions():
    switch = {"type": "branch", "value": 9.228, "mode": [1, 1]}
    result = draw(schnakenberg(box(12, 7)), "D", 8, 10, modes=[[2, 0]], switch=[switch], at=[9.3])
    secondary = only([branch for branch in result.branches if branch.origin == "switch"])
    assert (secondary.mode, result.branches[secondary.parent].half) == ((1, 1), -1)
    assert [point.stable for point in points_at(secondary, 9.3)] == [False, True]
    for point in points_at(secondary, 9.3):
        assert_agrees(point, Collocation(schnakenberg_rates(9.3), 12, 7, 20, 10))


def test_a_delay_moves_the_roots_as_in_collocation():
    result = draw(schnakenberg(box(7.5, 7), "u(t - 0.1)"), "D", 8, 10, modes=[[1, 1]])
    point = only(branches_of(result, "pattern")).points[-1]
    assert point.roots[0].im > 1
    assert_agrees(point, Collocation(schnakenberg_rates(10), 7.5, 7, 11, 11), delay=0.1)


def test_taxis_and_a_mean_agree_with_collocation():
    def rates(now, past, grid):
        u, v = now
        return [
            grid.div(grid.grad(u) - 3.3 * u * grid.grad(v)) + u * (1 - grid.mean(u) / 2 - u / 2),
            grid.lap(v) + u - v,
        ]

    equations = {"u": "lap(u) - chi*div(u*grad(v)) + u*(1 - mean(u)/2 - u/2)", "v": "lap(v) + u - v"}
    model = {"equations": equations, "parameters": {"chi": 3}, "domain": box(5, 4)}
    point = only(branches_of(draw(model, "chi", 2.5, 3.3, modes=[[1, 1]]), "pattern")).points[-1]
    assert_agrees(point, Collocation(rates, 5, 4, 16, 14))


def test_cross_diffusion_a_mixed_derivative_and_a_conserved_total_agree_with_collocation():
    def rates(now, past, grid):
        u, v = now
        exchange, slope = v * (0.07 + u**2 / (1 + u**2)) - u, grid.grad(u)
        bent = 0.1 * slope.prod(axis=0) * slope[::-1]
        return [grid.div(0.2 * slope + bent) + exchange, grid.lap(v * (5 + u / 5)) - exchange]

    exchange = "(v*(0.07 + k*u^2/(1 + u^2)) - u)"
    bent = "0.1*(4*u_x*u_y*u_xy + u_y^2*u_xx + u_x^2*u_yy)"
    equations = {"u": f"0.2*lap(u) + {bent} + {exchange}", "v": f"lap(v*(5 + u/5)) - {exchange}"}
    model = {"equations": equations, "parameters": {"k": 1}, "domain": box(9, 8)}
    result = draw(model, "k", 0.85, 1.15, equilibrium={"u": 0.4, "v": 2}, modes=[[1, 1]], at=[1.0])
    point = points_at(branches_of(result, "pattern")[0], 1.0)[0]
    assert_agrees(point, Collocation(rates, 9, 8, 16, 16), total=2.4)


def test_a_square_has_pure_and_mixed_branches_with_the_amplitudes_and_roots_of_the_cubic_term():
    """With A′ = A·(ε − 3A²/4 − 3B²/2), a mode alone has A² = 4ε/3 and the roots −ε and −2ε.

    The sum of both has A² = 4ε/9 and the roots 2ε/3 and −2ε. The constant mode is unstable on both.
    """
    model = {"equations": {"u": "lap(u) + p*u - u^3"}, "parameters": {"p": 1}, "domain": box("pi", "pi")}
    excess = 1e-3
    result = draw(model, "p", 0.99, 1 + excess, equilibrium={"u": 0})
    assert [branch.mixture_text for branch in branches_of(result, "pattern")] == ["", "", "(1, 0) + (0, 1)"]
    assert result.unresolved == []
    for weights, height, roots in [
        ([((1, 0), 1)], 2 / np.sqrt(3), [-1, -2]),
        ([((0, 1), 1)], 2 / np.sqrt(3), [-1, -2]),
        ([((1, 0), 1), ((0, 1), 1)], 4 / 3, [2 / 3, -2]),
    ]:
        point = only(patterns(result, *weights)).points[-1]
        assert point.max["u"] == pytest.approx(height * np.sqrt(excess), rel=5 * excess)
        assert [root.re / excess for root in point.roots[1:3]] == pytest.approx(roots, rel=10 * excess)
        assert point.unstable == 1 + (roots[0] > 0)


def test_even_modes_of_a_square_mix_in_three_ways_and_a_double_root_crosses_twice():
    switch = {"type": "branch", "value": 9.345, "mode": [2, 1]}
    result = draw(schnakenberg(box(12, 12)), "D", 8.5, 9.5, modes=[[0, 2]], switch=[switch])
    sums = patterns(result, ((2, 0), 1), ((0, 2), 1))
    assert sorted(branch.half for branch in sums) == [-1, 1]
    assert only(patterns(result, ((2, 0), 1), ((0, 2), -1))).half == 0
    assert only(result.unresolved).reason.startswith("Modes (1, 2) and (2, 1) are critical together at D = 9.345")
    holes = only([branch for branch in sums if branch.half == -1])
    first, second = events_of(holes, "branch")
    assert {first.mode, second.mode} == {(1, 2), (2, 1)}
    assert first.value == pytest.approx(second.value, abs=1e-5)
    assert holes.points[0].unstable - holes.points[-1].unstable == 2
    assert_agrees(holes.points[-1], Collocation(schnakenberg_rates(9.5), 12, 12, 16, 16))


def test_the_halves_that_break_a_diagonal_are_one_branch_and_join_the_stripes():
    result = draw(schnakenberg(box(7, 7)), "D", 9, 12, modes=[[1, 0]], switch=[{"type": "branch", "value": 10.82}])
    secondary = only([branch for branch in result.branches if branch.origin == "switch"])
    meeting = only(events_of(only(patterns(result, ((1, 0), 1))), "branch"))
    assert (secondary.half, secondary.ends[1].value) == (0, pytest.approx(meeting.value, rel=1e-5))
    assert result.unresolved == []


def test_a_mixed_branch_that_joins_two_turing_points_appears_once():
    equations = {"u": "lap(u) + (1.25 - p^2)*u - u^3"}
    model = {"equations": equations, "parameters": {"p": 0}, "domain": box("pi", "pi")}
    result = draw(model, "p", -0.7, 0.7, equilibrium={"u": 0}, modes=[[1, 0]])
    mixed = only(patterns(result, ((1, 0), 1), ((0, 1), 1)))
    assert [(event.type, event.value) for event in mixed.events] == [("turing", pytest.approx(p)) for p in (-0.5, 0.5)]
    assert result.unresolved == []


def test_hexagons_are_followed_both_ways_as_the_domain_grows():
    model = schnakenberg(box("s*sqrt(3)", "s"), s=5)
    result = draw(model, "s", 4.5, 8.2, modes=[[1, 1]], at=[6.0])
    hexagons = patterns(result, ((1, 1), 2), ((2, 0), 1))
    spots = only([branch for branch in hexagons if branch.half == 1])
    assert len(hexagons) == len(branches_of(result, "pattern")) == 3
    # The wave number 2π/(√3·s) is critical where its square is 1/2 or 1/5.
    assert [end.value for end in spots.ends] == pytest.approx(2 * np.pi / np.sqrt(3 * np.array([0.5, 0.2])))
    assert ["More branches may leave" in note.reason for note in result.unresolved] == [True, True]
    point, radius = only(points_at(spots, 6.0)), np.array([2.0])
    turned = point.solution.field("u", radius * np.cos(np.pi / 3), radius * np.sin(np.pi / 3))
    assert turned == pytest.approx(point.solution.field("u", radius, np.zeros(1)), rel=1e-3)
    assert_agrees(point, Collocation(schnakenberg_rates(10), 6 * np.sqrt(3), 6, 20, 12))


def test_uniform_cycles_feel_every_mode_and_patterned_ones_are_named():
    result = draw(schnakenberg(box(7.5, 7), D=12), "b", 0.62, 1, modes=[[0, 0], [1, 0]])
    line = draw(schnakenberg({"length": float(1 / np.hypot(1 / 7.5, 1 / 7))}, D=12), "b", 0.62, 1, modes=[0])
    cycles, expected = only(branches_of(result, "orbit")), only(branches_of(line, "orbit"))
    event, hopf = only(events_of(cycles, "branch")), only(events_of(only(branches_of(result, "pattern")), "hopf"))
    assert (event.mode, event.value) == ((1, 1), pytest.approx(only(events_of(expected, "branch")).value, rel=1e-5))
    assert cycles.points[-1].period == pytest.approx(expected.points[-1].period, rel=1e-6)
    assert not event.can_switch
    assert not hopf.can_switch
    named = [note.region["b"][0] for note in result.unresolved if note.reason.startswith("Cycles that vary in space")]
    assert named == [event.value, hopf.value]


@pytest.mark.parametrize(("domain", "kind"), [({"radius": 4}, "disk"), (box(12, 7) | {"periodic": True}, "torus")])
def test_other_domains_show_the_constant_state_and_say_what_is_missing(domain, kind):
    result = draw(schnakenberg(domain), "D", 6, 14)
    values = [event.value for event in only(result.branches).events]
    assert values
    assert [note.region["D"][0] for note in result.unresolved if f"not followed on a {kind}" in note.reason] == values


def test_a_pattern_with_too_many_modes_ends_at_the_limit(monkeypatch):
    monkeypatch.setattr(
        "hopfscope.discretisation.series.planar.discretisation.SOLUTION_LIMITS",
        SOLUTION_LIMITS.model_copy(update={"branch_unknowns": 120}),
    )
    result = draw(schnakenberg(box(7.5, 7)), "D", 8, 14, modes=[[1, 1]])
    assert only(branches_of(result, "pattern")).ends[1].type == "limit"
    assert "HOPFSCOPE_MAX_BRANCH_UNKNOWNS" in only(result.unresolved).reason


def test_a_number_is_no_mode_of_a_rectangle():
    with pytest.raises(Refusal, match=r"pair such as \[2, 0\]"):
        draw(schnakenberg(box(12, 7)), "D", 6, 14, modes=[2])


@pytest.mark.parametrize("mode", [(1, 1), (0, 1)])
def test_the_amplitude_near_onset_is_that_of_the_normal_form(mode):
    model = schnakenberg(box(7.5, 7))
    onset = only([point for point in hopfscope.scan(model, vary=("D", 8, 11)).bifurcations if point.mode == mode])
    form, excess = onset.normal_form, 1e-3
    branch = only(branches_of(draw(model, "D", onset.value - excess, onset.value + excess, modes=[mode]), "pattern"))
    point = branch.points[-1]
    assert (point.max["u"] - point.min["u"]) / 2 == pytest.approx(form.amplitude["u"] * np.sqrt(excess), rel=2e-3)


def test_a_stable_pattern_stays_put_in_a_simulation_and_an_unstable_one_leaves():
    spots = only(patterns(stripes_and_spots(), ((2, 1), 1)))
    for point, stays in [(spots.points[-1], True), (only(points_at(spots, 11.0)), False)]:
        initial = {name: f"{text} + 0.002*cos(pi*x/12)*cos(pi*y/7)" for name, text in point.solution.initial().items()}
        model = schnakenberg(box(12, 7), D=point.value)
        run = hopfscope.simulation(model, initial=initial, t_end=100 if stays else 1500, frames=3)
        drift = np.abs(run.values["u"][-1] - point.solution.field("u", run.x, run.y)).max()
        assert (point.stable, drift < 0.01, drift > 0.1) == (stays, stays, not stays)


def test_a_start_finds_the_branch_through_the_end_of_a_run():
    start = {"value": 13, "t_end": 300, "initial": {"u": "1 + 0.3*cos(pi*x/6)*cos(pi*y/7)", "v": "0.9"}}
    result = draw(schnakenberg(box(12, 7)), "D", 9, 14, modes=[], start=start)
    branch, expected = only(branches_of(result, "pattern")), only(patterns(stripes_and_spots(), ((2, 1), 1)))
    assert (branch.origin, branch.mode, result.unresolved) == ("start", (2, 1), [])
    assert [event.value for event in branch.events] == pytest.approx(
        [event.value for event in expected.events], rel=1e-4
    )
    assert branch.points[-1].max == pytest.approx(expected.points[-1].max, rel=1e-5)
