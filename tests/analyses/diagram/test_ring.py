"""Diagrams on a ring, against plane waves, normal forms, runs and the interval of half the length."""

import numpy as np
import pytest
from scipy.optimize import brentq

import hopfscope
from tests.analyses.diagram.diagrams import branches_of, draw, events_of, only, points_at

SIGNED = {"species": {"u": {"sign": "any"}, "v": {"sign": "any"}}}
ZERO = {"u": 0, "v": 0}
W, B, UNIT = 2.0, 0.3, 0.5
"""The frequency and the shear of the Ginzburg–Landau equation, and the wave number of its mode 1."""


def ring(length, parameters, **equations):
    return {"equations": equations, "parameters": parameters, "domain": {"length": length, "periodic": True}}


def halved(model):
    return {**model, "domain": {"length": f"({model['domain']['length']})/2"}}


def ginzburg_landau(extra=""):
    """z′ = z″ + (r + iW)z − (1 + iB)|z|²z for z = u + iv, with a further linear term in which # stands for z."""
    u = f"lap(u) + r*u - {W}*v - (u^2 + v^2)*(u - {B}*v){extra.replace('#', 'u')}"
    v = f"lap(v) + {W}*u + r*v - (u^2 + v^2)*({B}*u + v){extra.replace('#', 'v')}"
    return ring("4*pi", {"r": 1}, u=u, v=v) | SIGNED


CHEMOTAXIS = ring(8, {"chi": 1}, u="lap(u) + u*(1 - u) - 3*chi*div(u*grad(v))", v="lap(v) + u - v")
BRUSSELATOR = ring(20, {"b": 3}, u="2 - (b + 1)*u + u^2*v + lap(u)", v="b*u - u^2*v + 8*lap(v)")
AVOIDANCE = ring("2*pi", {"k": 3}, u="lap(u) + k*div(u*grad(v(t - 2)))", v="0.5*lap(v) + u - v")
SLOPE = ring(20, {"a": 2}, w="a - w - w*n^2 + 60*w_x", n="w*n^2 - 0.45*n + n_xx")


def waves(result, kind, mode=None):
    return [branch for branch in branches_of(result, "orbit", mode) if branch.wave == kind]


def sideband_roots(r, q, side):
    """The two roots of the plane wave with the wave number q against the waves q ± side, at a fixed place."""
    gain = (1 + 1j * B) * (r - q * q)
    upper, lower = (q * q - (q + way * side) ** 2 for way in (1, -1))
    return np.linalg.eigvals([[upper - gain, -gain], [-gain.conjugate(), lower - gain.conjugate()]])


@pytest.fixture(scope="module")
def plane_waves():
    return draw(ginzburg_landau(), "r", -0.2, 3.6, modes=[1, 2], at=[1.5], equilibrium=ZERO)


@pytest.mark.parametrize("mode", [1, 2])
def test_plane_waves_have_their_amplitude_speed_and_count(plane_waves, mode):
    branch, q = only(waves(plane_waves, "travelling", mode)), mode * UNIT
    at_events = {event.point for event in branch.events}
    for index, point in enumerate(branch.points):
        square = max(point.value - q * q, 0)
        assert (point.max["u"] ** 2, point.speed) == pytest.approx((square, (W - B * square) / q), abs=1e-6)
        assert point.period == pytest.approx(2 * np.pi / (q * point.speed))
        if index not in at_events:
            roots = np.concatenate([sideband_roots(point.value, q, side * UNIT) for side in range(1, 12)])
            assert point.unstable == 2 * (roots.real > 0).sum()
    assert not plane_waves.unresolved


@pytest.mark.parametrize("mode", [1, 2])
def test_plane_waves_become_stable_at_the_eckhaus_boundary(plane_waves, mode):
    branch, q = only(waves(plane_waves, "travelling", mode)), mode * UNIT
    boundary = brentq(lambda r: sideband_roots(r, q, UNIT).real.max(), q * q + 0.01, 4)
    event = branch.events[-1]
    assert (event.type, event.value) == ("hopf", pytest.approx(boundary, abs=1e-5))
    assert [point.stable for point in branch.points] == [point.value >= event.value for point in branch.points]


def test_a_plane_wave_with_a_delay_a_drift_and_a_lopsided_kernel():
    model = ginzburg_landau(" - 0.4*#(t - 0.7) + 0.6*#_x + 0.5*average(step(1 - abs(x - y - 0.4)), #)")

    def symbol(root, q, r):
        kernel = np.sinc(q / np.pi) * np.exp(-0.4j * q)
        return root + q * q - r - 1j * W + 0.4 * np.exp(-0.7 * root) - 0.6j * q - 0.5 * kernel

    result = draw(model, "r", -0.5, 0.8, modes=[1], at=[0.6], equilibrium=ZERO)
    found = [only(points_at(branch, 0.6)) for branch in waves(result, "travelling")]
    assert sorted(np.sign([point.speed for point in found])) == [-1, 1] and not waves(result, "standing")
    for point in found:
        q, gain = -UNIT * np.sign(point.speed), (1 + 1j * B) * point.max["u"] ** 2
        assert symbol(-1j * q * point.speed, q, 0.6) + gain == pytest.approx(0, abs=1e-6)
        sides = UNIT * np.arange(-8, 9)
        assert len(point.roots) >= 2
        for root in map(complex, point.roots):
            upper = symbol(root - 1j * (q + sides) * point.speed, q + sides, 0.6) + 2 * gain
            lower = symbol(root.conjugate() - 1j * (q - sides) * point.speed, q - sides, 0.6) + 2 * gain
            assert np.abs(upper * lower.conj() - abs(gain) ** 2).min() < 1e-5 and abs(root) > 0.01


def test_a_modulated_wave_leaves_the_eckhaus_point_with_its_frequency(plane_waves):
    event = only(waves(plane_waves, "travelling", 1)).events[-1]
    switch = [{"type": "hopf", "value": event.value}]
    result = draw(ginzburg_landau(), "r", 0.1, 0.7, modes=[1], equilibrium=ZERO, switch=switch)
    branch = only(waves(result, "modulated"))
    first, last = branch.points[0], branch.points[-1]
    assert first.period == pytest.approx(2 * np.pi / event.omega, rel=1e-4)
    # It is subcritical, so it lies where the wave is stable, and has one unstable multiplier.
    assert (last.value, last.unstable) == (0.7, 1)
    run = hopfscope.simulation(
        ginzburg_landau(), parameters={"r": 0.7}, initial=last.solution.initial(), t_end=4, tolerance=1e-4
    )
    assert run.values["u"][-1] == pytest.approx(last.solution.sample("u", run.x, run.t[-1:])[0], abs=3e-3)


def test_both_waves_begin_as_their_normal_form_says():
    """The model has taxis, a delay and a conserved total."""
    request = {"equilibrium": {"u": 1, "v": 1}}
    onset = only(hopfscope.scan(AVOIDANCE, vary=("k", 2, 2.6), **request).bifurcations)
    form, value = onset.normal_form, onset.value + 1e-3
    result = draw(AVOIDANCE, "k", 2, 2.6, at=[value], **request)
    for kind, expected in (("travelling", form), ("standing", form.standing)):
        point = only(points_at(only(waves(result, kind)), value))
        assert (point.max["u"] - point.min["u"]) / 2 == pytest.approx(expected.amplitude["u"] * 1e-3**0.5, rel=0.01)
        assert point.period - form.period == pytest.approx(expected.period_slope * 1e-3, rel=0.02)
        assert point.unstable == (form.stable_wave != kind)
    assert not result.unresolved


def test_a_standing_wave_is_the_orbit_of_half_the_ring():
    request = {"equilibrium": {"u": 1, "v": 1}, "at": [2.9]}
    whole = only(points_at(only(waves(draw(AVOIDANCE, "k", 2, 2.9, **request), "standing")), 2.9))
    half = only(points_at(only(branches_of(draw(halved(AVOIDANCE), "k", 2, 2.9, **request), "orbit")), 2.9))
    assert (whole.period, whole.max, whole.min) == tuple(
        pytest.approx(number, rel=1e-4) for number in (half.period, half.max, half.min)
    )
    assert (half.unstable, whole.unstable, whole.speed) == (0, 1, None)
    assert min(abs(complex(half.multipliers[0]) - complex(other)) for other in whole.multipliers) < 2e-3


def collocated_roots(point, b):
    """Those of a pattern of the Brusselator, on a grid round the whole ring and with no use of symmetry."""
    x, q = np.arange(96) * 20 / 96, 2 * np.pi / 20 * np.fft.fftfreq(96, 1 / 96)
    lap = np.fft.ifft(-(q[:, None] ** 2) * np.fft.fft(np.eye(96), axis=0), axis=0).real
    u, v = (point.solution.sample(name, x, np.zeros(1))[0] for name in "uv")
    rows = [[lap + np.diag(2 * u * v - b - 1), np.diag(u * u)], [np.diag(b - 2 * u * v), 8 * lap - np.diag(u * u)]]
    return np.linalg.eigvals(np.block(rows))


def test_patterns_are_those_of_half_the_ring_with_more_ways_to_fail():
    whole, half = (draw(model, "b", 2.5, 4.5, at=[3.7, 4.4]) for model in (BRUSSELATOR, halved(BRUSSELATOR)))
    assert [branch.mode for branch in branches_of(whole, "pattern")] == [2, 3, 4, 5]
    for branch in branches_of(whole, "pattern"):
        others = branches_of(half, "pattern", branch.mode)
        assert points_at(branch, 4.4)[0].max == pytest.approx(points_at(others[0], 4.4)[0].max, rel=1e-6)
        # The two halves of an even mode on the interval are one pattern of the ring, cut at different places.
        values = sorted(event.value for other in others for event in other.events[1:])
        assert [event.value for event in branch.events[1:]] == pytest.approx(values, abs=1e-4)
        for point in (*points_at(branch, 3.7), *points_at(branch, 4.4)):
            assert point.unstable == (collocated_roots(point, point.value).real > 2e-3).sum()
    assert not whole.unresolved


def test_a_switch_onto_a_pattern_that_is_even_about_the_other_axis():
    first = only(branches_of(draw(BRUSSELATOR, "b", 3, 4.1, modes=[2]), "pattern"))
    switch = [{"type": "branch", "value": event.value} for event in events_of(first, "branch")]
    whole, half = (
        draw(model, "b", 3, 4.1, modes=[2], switch=switch).branches for model in (BRUSSELATOR, halved(BRUSSELATOR))
    )
    tops = [sorted(one.points[-1].max["u"] for one in found if one.origin == "switch") for found in (whole, half)]
    assert len(tops[0]) == 2 and tops[0] == pytest.approx(tops[1], rel=1e-6)


def test_a_pattern_begins_to_drift_and_a_run_finds_the_same_wave():
    drift = only(branches_of(draw(CHEMOTAXIS, "chi", 1, 1.9, modes=[1]), "pattern")).events[1]
    assert (drift.type, drift.drift, drift.can_switch) == ("branch", True, True)
    switch, near = [{"type": "branch", "value": drift.value}], drift.value + np.array([1e-4, 4e-4])
    born = only(waves(draw(CHEMOTAXIS, "chi", 1, 1.9, modes=[1], switch=switch, at=[*near, 1.8]), "travelling"))
    slow, fast, far = (only(points_at(born, value)) for value in (*near, 1.8))
    assert fast.speed == pytest.approx(2 * slow.speed, rel=0.01) and far.speed > 0 and far.stable

    start = {"value": 1.8, "t_end": 400, "initial": {"u": "1 + 0.3*cos(pi*x/4 + 1) - 0.2*sin(pi*x/2)", "v": "1"}}
    found = only(waves(draw(CHEMOTAXIS, "chi", 1, 1.9, modes=[], start=start), "travelling"))
    assert abs(only(points_at(found, 1.8)).speed) == pytest.approx(far.speed, rel=1e-6)
    end = only(found.events)
    assert (end.name, end.value) == ("drift", pytest.approx(drift.value, abs=1e-4))


def test_a_run_that_ends_on_a_pattern_anywhere_starts_its_branch():
    start = {"value": 3.3, "t_end": 300, "initial": {"u": "2 + 0.3*cos(0.3*pi*x + 1)", "v": "1.6"}}
    branch = only(branches_of(draw(BRUSSELATOR, "b", 2.5, 3.5, modes=[3], start=start), "pattern"))
    assert (branch.origin, only(branch.events).type) == ("start", "turing")
    assert all(point.stable and point.speed is None for point in branch.points)


def test_bands_climb_a_slope_as_in_a_run():
    result = draw(SLOPE, "a", 1, 2.5, modes=[1], at=[1.2])
    point = only(points_at(only(waves(result, "travelling")), 1.2))
    start = {name: f"1.1*{text}" for name, text in point.solution.initial().items()}
    pattern = hopfscope.simulation(SLOPE, parameters={"a": 1.2}, initial=start, t_end=150).pattern
    assert point.stable and pattern.type == "travelling-wave"
    assert (pattern.speed, pattern.period) == pytest.approx((point.speed, point.period), rel=3e-3)
    assert pattern.max == pytest.approx(point.max, rel=3e-3)
    assert not result.unresolved


def test_a_wave_that_joins_two_hopf_points_appears_once_in_any_units():
    def diagram(rate):
        model = ring(f"2*pi*{rate}", {"p": 0}, u=f"{rate}*({rate}^2*lap(u) - 3*{rate}*u_x + (2 - p^2)*u - u^3 + u^2/4)")
        return only(
            waves(
                draw(
                    model | {"species": {"u": {"sign": "any"}}}, "p", -1.3, 1.2, at=[0], modes=[1], equilibrium={"u": 0}
                ),
                "travelling",
            )
        )

    plain, fast = diagram(1), diagram(1000)
    assert [(end.type, end.value) for end in plain.ends] == [("bifurcation", pytest.approx(p)) for p in (-1, 1)]
    assert plain.events[-1].omega == pytest.approx(3)
    here, there = (only(points_at(branch, 0)) for branch in (plain, fast))
    assert (here.speed, there.speed, there.solution.speed) == pytest.approx((3, 3e6, 3e6))
    assert there.max == pytest.approx(here.max) and there.unstable == here.unstable


def test_nonlinear_terms_alone_make_the_two_waves_differ():
    model = ginzburg_landau()
    model["equations"]["u"] += " + u*u_x + u^2"
    result = draw(model, "r", 0.1, 0.5, modes=[1], equilibrium=ZERO)
    right, left = (branch.points[-1].speed for branch in waves(result, "travelling"))
    assert right > 0 > left and abs(right + left) > 1e-4
    assert any("not mirror images" in note.reason for note in result.unresolved)


def test_a_uniform_cycle_counts_each_mode_twice():
    model = ring("2*pi", {"r": 1, "c": 0}, u="0.1*lap(u) + c*u_x + r*u*(1 - u(t - 1))")
    whole = only(branches_of(draw(model, "r", 1.5, 1.8, modes=[0]), "orbit"))
    half = halved(model) | {"equations": {"u": "0.1*lap(u) + r*u*(1 - u(t - 1))"}, "parameters": {"r": 1}}
    half = only(branches_of(draw(half, "r", 1.5, 1.8, modes=[0]), "orbit"))
    assert [event.value for event in whole.events] == pytest.approx([event.value for event in half.events], abs=1e-5)
    assert (whole.wave, whole.points[-1].unstable, half.points[-1].unstable) == (None, 2, 1)


def test_the_period_of_a_wave_is_drawn_up_to_where_it_comes_to_rest():
    result = hopfscope.diagram(
        CHEMOTAXIS, vary=("chi", 1.3, 1.6), modes=[1], switch=[{"type": "branch", "value": 1.5513}]
    )
    rest, *moving = only(waves(result, "travelling")).points
    low, high = result.figure(measure="period").layout.yaxis.range
    assert rest.period is None and low < moving[-1].period < moving[0].period < high


def test_tables_and_figures_tell_the_waves_apart():
    result = hopfscope.diagram(ginzburg_landau(), vary=("r", 0.1, 0.5), modes=[1], equilibrium=ZERO)
    keys = {trace.name: trace.marker.symbol for trace in result.figure().data if trace.showlegend}
    assert (keys["travelling wave, mode 1"], keys["standing wave, mode 1"]) == ("triangle-right", "circle")
    assert "speed" in result.figure("solution", branch=1, point=3).to_json()
    table = result.table("branches")
    kinds = set(zip(table["wave"], np.isfinite(table["speed"]), strict=True))
    assert kinds == {("", False), ("travelling", True), ("standing", False)}
