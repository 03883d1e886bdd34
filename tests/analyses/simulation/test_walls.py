"""Runs in two dimensions with any walls, drift and habitat, against closed forms and against runs on an interval."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import i0, i1, j0, j1, jn_zeros

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.registry import ATLAS, SIMULATION, STABILITY
from hopfscope.runs.request import AtlasRequest, SimulationRequest

RECTANGLE, SQUARE, DISK = {"length": 3, "width": 2}, {"length": 1, "width": 1}, {"radius": 1}
TORUS = {"length": 12, "width": 10, "periodic": True}
BANKS = {"bottom": "neumann", "top": "neumann"}


def plane(equations, boundary, domain, **parameters):
    return {"equations": equations, "boundary": boundary, "domain": domain, "parameters": parameters}


def run(*model, **fields):
    return SIMULATION.function(SimulationRequest(model=plane(*model), **fields), Work())


def error(result, exact, frames=slice(None)):
    """The largest error of u against exact(t, x, y), as a fraction of its range."""
    values = result.values["u"][frames]
    wanted = exact(result.t[frames, None, None], result.x, result.y[:, None]) + 0 * values
    return np.nanmax(np.abs(values - wanted)) / (np.nanmax(wanted) - np.nanmin(wanted))


def test_hostile_walls_drain_a_rectangle_at_its_first_eigenvalue():
    result = run({"u": "lap(u)"}, {"u": "u = 0"}, RECTANGLE, initial={"u": "sin(pi*x/3)*sin(pi*y/2)"}, t_end=0.5)
    rate = np.pi**2 * (1 / 3**2 + 1 / 2**2)
    assert error(result, lambda t, x, y: np.exp(-rate * t) * np.sin(np.pi * x / 3) * np.sin(np.pi * y / 2)) < 1e-5
    assert not result.unresolved


@pytest.mark.parametrize(
    ("condition", "root"),
    [("u = 0", jn_zeros(0, 1)[0]), ("dn(u) + 2*u = 0", brentq(lambda k: k * j1(k) - 2 * j0(k), 1, 2))],
)
def test_a_uniform_start_on_a_disk_decays_as_the_first_bessel_mode_of_its_rim(condition, root):
    result = run({"u": "lap(u)"}, {"u": condition}, DISK, initial={"u": "1"}, t_end=1)
    height = 2 * j1(root) / (root * (j0(root) ** 2 + j1(root) ** 2))
    assert error(result, lambda t, x, y: height * np.exp(-(root**2) * t) * j0(root * np.hypot(x, y)), [-1]) < 1e-4
    assert result.resolution.cells < 100, "a round run keeps a single sector"


@pytest.mark.parametrize("domain", [RECTANGLE, DISK], ids=["rectangle", "disk"])
def test_a_manufactured_profile_converges_at_the_order_of_the_stencils(domain):
    """It has a drift, a habitat, a slope and a curvature outside any divergence, and a condition of every kind."""
    exact = "(2 + exp(x/2)*cos(y + 0.3)/3)"
    terms = "div((1 + x^2/9)*grad(U)) + U*lap(U)/4 - (2 + y)*U_x/3 - U_y/2 - U^2"
    equation = f"{terms.replace('U', 'u')} - ({terms.replace('U', 'm')})"
    nonlinear = "dn(u) + u^2 = dn(m) + m^2"
    sides = {"left": "u = m", "right": nonlinear, "bottom": "u_y = m_y", "top": "u_y + u = m_y + m"}
    model = plane({"u": equation}, {"u": nonlinear if domain is DISK else sides}, domain) | {"functions": {"m": exact}}
    errors = []
    for cells in (12, 24):
        request = SimulationRequest(model=model, initial={"u": exact}, t_end=20, cells=cells, frames=2, points=17)
        errors.append(
            error(SIMULATION.function(request, Work()), lambda t, x, y: 2 + np.exp(x / 2) * np.cos(y + 0.3) / 3)
        )
    assert np.log2(errors[0] / errors[1]) > 7
    assert errors[1] < 1e-6


def test_a_gaussian_drifts_across_the_seams_of_a_torus():
    start = {"u": "exp(-(x - 6)^2 - (y - 5)^2)"}
    result = run({"u": "0.002*lap(u) - 2*u_x + u_y"}, {}, TORUS, initial=start, t_end=4)

    def exact(t, x, y):
        spread = 1 + 0.008 * t
        return np.exp(-(((x - 2 * t) % 12 - 6) ** 2 + ((y + t) % 10 - 5) ** 2) / spread) / spread

    assert error(result, exact) < 1e-3
    assert result.values["u"].min() >= 0
    assert result.amplitudes["u"][:, 0] == pytest.approx(result.amplitudes["u"][0, 0], rel=1e-12)
    assert result.prediction is None


def test_bands_drift_on_a_torus_at_the_speed_of_the_flow():
    """Without the flow they are steady stripes."""
    equations = {"u": "lap(u) + u - u^3 - v - 0.3*u_x", "v": "20*lap(v) + 2*(u - 0.6*v) - 0.3*v_x"}
    start = {"u": "0.3*cos(pi*x/6)", "v": "0"}
    pattern = run(equations, {}, TORUS, initial=start, t_end=120).pattern
    assert (pattern.type, pattern.shape) == ("travelling-wave", "stripes")
    assert pattern.velocity == pytest.approx((0.3, 0), abs=1e-4)


@pytest.mark.parametrize("along", "xy")
def test_a_run_that_depends_on_one_coordinate_is_that_on_an_interval(along):
    """One species diffuses between a delayed and a nonlinear condition, one only drifts, and one does not move."""

    def model(letter, first, last, banks):
        equations = {
            "u": f"0.1*lap(u) - 0.5*u_{letter} + u*(1 + {letter} - w)",
            "v": f"-v_{letter} + u - v",
            "w": "u + v/2 - w",
        }
        ends = {first: f"0.1*u_{letter} = 0.5*(u - w(t - 1)/2)", last: f"u_{letter} + u^2 = 0"}
        start = {"u": f"1 + {letter}/2", "v": "1", "w": "1"}
        return equations, {"u": ends | banks, "v": {first: "v = u"}}, start

    fields = {"t_end": 3, "frames": 4, "points": 21, "cells": 40, "tolerance": 0.02}
    *line, start = model("x", "left", "right", {})
    wanted = run(*line, {"length": 1}, initial=start, **fields)
    others = dict.fromkeys(("left", "right"), "neumann")
    *both, start = model(along, *(("left", "right", BANKS) if along == "x" else ("bottom", "top", others)))
    result = run(*both, SQUARE, initial=start, **fields)
    for name, values in result.values.items():
        lines = values if along == "x" else values.swapaxes(1, 2)
        assert np.abs(lines - wanted.values[name][:, None]).max() < 1e-3 * np.ptp(values)
    assert result.resolution.cells == 40, "the other axis keeps a single cell"


def test_a_boundary_layer_at_a_peclet_number_of_a_thousand_has_no_ripples():
    ends = {"left": "u = 1 + cos(pi*y)/2", "right": "u = 0"}
    x, y = np.array([0.5, 0.99, 0.997, 0.999]), 0.2
    fields = {"initial": {"u": "0"}, "t_end": 3, "probes": [[own, y] for own in x]}
    result = run({"u": "0.001*lap(u) - u_x"}, {"u": ends | BANKS}, SQUARE, **fields)

    def across(wavenumber):
        slow, fast = sorted(np.roots([0.001, -1, -0.001 * wavenumber**2]))
        return np.exp(slow * x) - np.exp(slow + fast * (x - 1))

    assert result.probes["u"][-1] == pytest.approx(across(0) + across(np.pi) * np.cos(np.pi * y) / 2, abs=1e-3)
    assert 0 <= result.values["u"].min() <= result.values["u"].max() < 1.5 + 1e-4
    assert (result.pattern.type, result.pattern.shape, result.unresolved) == ("pattern", None, [])


@pytest.mark.parametrize(
    ("domain", "mean"), [(RECTANGLE, (np.exp(6) - 1) / 6 * (1 - np.exp(-2)) / 2), (DISK, 2 * i1(5**0.5) / 5**0.5)]
)
def test_taxis_up_a_habitat_keeps_its_mass_and_ends_on_the_exponential(domain, mean):
    equations = {"u": "lap(u) - div(u*grad(2*x - y))"}
    result = run(equations, {"u": "no-flux"}, domain, initial={"u": "1"}, t_end=12)
    assert result.amplitudes["u"][:, 0] == pytest.approx(1, abs=1e-11)
    assert error(result, lambda t, x, y: np.exp(2 * x - y) / mean, [-1]) < 1e-4


def test_a_species_that_only_drifts_is_held_where_it_enters_a_disk_and_free_where_it_leaves():
    exact = "2 + sin(x - y)"
    equations = {"u": f"-u_x + cos(x - y) + {exact} - u"}
    condition = f"u = {exact} + 5*max(x - 0.2, 0)"
    result = run(equations, {"u": condition}, DISK, initial={"u": exact}, t_end=1, cells=16)
    assert error(result, lambda t, x, y: 2 + np.sin(x - y)) < 1e-3


def test_an_average_in_a_condition_feeds_a_disk():
    result = run({"u": "lap(u) - u"}, {"u": "u = 1 + mean(u)/2"}, DISK, initial={"u": "1"}, t_end=10)
    assert error(result, lambda t, x, y: i0(np.hypot(x, y)) / (i0(1) - i1(1)), [-1]) < 1e-4


def test_corners_at_which_the_conditions_disagree_are_named():
    walls = {"left": "u = 1", "right": "u = 0", "bottom": "u = 0", "top": "u = 0"}
    result = run({"u": "lap(u)"}, {"u": walls}, SQUARE, initial={"u": "0"}, t_end=2, probes=[[0.5, 0.5]])
    assert result.probes["u"][-1, 0] == pytest.approx(1 / 4, abs=1e-4)
    corners = [one.reason.partition("corner ")[2].partition(", so")[0] for one in result.unresolved]
    assert corners == ["x = 0, y = 0", "x = 0, y = 1"]
    model, axis = plane({"u": "d*lap(u)"}, {"u": walls}, SQUARE, d=1), {"name": "d", "start": 1, "end": 2, "points": 2}
    atlas = ATLAS.function(AtlasRequest(model=model, x=axis, starts=[{"u": "0"}], t_end=2, tolerance=0.01), Work())
    listed = [(one.reason, one.region) for one in atlas.unresolved]
    assert listed == [(one.reason, {"d": (1, 2)}) for one in result.unresolved]


def test_an_atlas_finds_extinction_a_profile_and_an_oscillation_from_its_own_starts():
    """The patch persists for r above 0.1·π²(1/9 + 1/4) = 0.356."""
    model = plane({"u": "0.1*lap(u) + r*u*(1 - u(t - 1))"}, {"u": "dirichlet"}, RECTANGLE, r=1)
    request = AtlasRequest(model=model, x={"name": "r", "start": 0.1, "end": 2.3, "points": 3}, tolerance=0.01)
    (row,) = ATLAS.function(request, Work()).outcomes
    found = [[(outcome.type, outcome.vanishing, outcome.shape) for outcome in place] for place in row]
    assert found == [[("constant", ["u"], None)], [("pattern", [], None)], [("synchronous-oscillation", [], None)]]


def test_the_default_start_seeds_the_waves_that_grow_between_leaky_walls():
    equations = {"u": "lap(u) + 0.1 - u + u^2*v", "v": "20*lap(v) + 0.9 - u^2*v"}
    result = run(equations, {"u": "dn(u) + 0.1*u = 0"}, {"length": 32, "width": 32}, t_end=80, tolerance=0.02)
    assert result.pattern.shape == "spots"
    assert "(u = 1, v = 0.9) of the reactions alone" in result.notes[-1]


def test_a_wave_rotates_inside_a_hostile_rim():
    equations = {"u": "lap(u) + u - (u^2 + v^2)*u - v", "v": "lap(v) + v - (u^2 + v^2)*v + u"}
    start = {"u": "x/6", "v": "y/6"}
    pattern = run(equations, {"u": "u = 0", "v": "v = 0"}, {"radius": 6}, initial=start, t_end=40).pattern
    assert (pattern.type, pattern.shape) == ("rotating-wave", "spiral")
    assert pattern.period == pytest.approx(2 * np.pi, rel=1e-4)


def test_a_run_goes_on_from_the_end_of_another():
    model = {"u": "0.2*lap(u) + u*(2 + x/2 - u(t - 1))"}, {"u": "u = 0"}, RECTANGLE
    fields = {"initial": {"u": "sin(pi*x/3)*sin(pi*y/2)"}, "points": 13}
    whole, first = run(*model, t_end=3, **fields), run(*model, t_end=2, keep_end=True, **fields)
    second = run(*model, t_end=1, history=first.end, points=13)
    assert second.values["u"][-1] == pytest.approx(whole.values["u"][-1], abs=1e-3 * np.ptp(whole.values["u"]))


def test_what_cannot_be_served_is_refused_by_name():
    with pytest.raises(Refusal, match="layer of u at the top side is too thin"):
        run({"u": "1e-7*lap(u) - u_y + 1 - u"}, {"u": "u = 0"}, SQUARE)
    with pytest.raises(Refusal, match="no analysis about a profile"):
        request = STABILITY.request(model=plane({"u": "lap(u) + u*(x - u)"}, {}, SQUARE))
        STABILITY.function(request, Work())
