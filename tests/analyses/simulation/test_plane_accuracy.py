"""Runs in two dimensions against closed forms and against runs on an interval."""

import numpy as np
import pytest
from scipy.special import jnp_zeros, jv

from hopfscope.analyses.simulation.ending import adaptive_run
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.runs.accuracy import grid_rule
from hopfscope.runs.estimates import linear_estimates
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.schedule import plan_run
from tests.analyses.simulation.support import simulate

RECTANGLE, TORUS, DISK = {"length": 2, "width": 1}, {"length": 2, "width": 1, "periodic": True}, {"radius": 1}
ZERO = float(jnp_zeros(2, 2)[1])
MODES = {
    "rectangle": (RECTANGLE, "cos(3*pi*x/2)*cos(2*pi*y)", 6.25 * np.pi**2),
    "torus": (TORUS, "sin(pi*x + 2*pi*y + 1)", 5 * np.pi**2),
    "disk": (DISK, f"besselj(2, {ZERO}*sqrt(x^2 + y^2))*(x^2 - y^2)/(x^2 + y^2 + 1e-300)", ZERO**2),
}
EVERY_DOMAIN = pytest.mark.parametrize("domain", [RECTANGLE, TORUS, DISK], ids=list(MODES))


def on(domain, **equations):
    return {"equations": equations, "parameters": {}, "domain": domain}


def run_on_cells(model, times, **fields):
    """One run without its checks, and its grid with values[species, cell] at the start and at each of the times."""
    schedule = plan_run(SimulationRequest(model=model, t_end=times[-1], **fields), Work(), linear_estimates)
    run, _ = adaptive_run(schedule, Work())
    states = []
    for t in [0, *times]:
        run.advance(t, [])
        states.append((run.integrator.grid, run.integrator.history.values[-1].copy()))
    return run, states


@pytest.mark.parametrize("kind", MODES)
def test_a_mode_decays_at_its_eigenvalue_with_an_error_of_order_eight(kind):
    (domain, mode, eigenvalue), errors = MODES[kind], []
    for cells in (16, 32):
        _, ((_, first), (_, last)) = run_on_cells(
            on(domain, u="lap(u)"), [1 / eigenvalue], initial={"u": mode}, cells=cells, tolerance=1e-9
        )
        errors.append(np.abs(last - first / np.e).max())
    assert errors[1] < 1e-7
    assert np.log2(errors[0] / errors[1]) == pytest.approx(8, abs=0.5)


def test_a_whole_simulation_on_a_disk_follows_a_bessel_function_with_a_mean_and_a_delay():
    """The mean of the mode is 0, and e^(−t) solves the equation for its amplitude."""
    model = on(DISK, u=f"(1 + 0.2*exp(0.5))/{ZERO**2}*lap(u) + 0.2*u(t - 0.5) - 0.2*mean(u)")
    probes = np.array([[0.3, 0.1], [0, -1], [0.01, 0], [-0.6, 0.7]])
    result = simulate(model, initial={"u": f"2 + exp(-t)*{MODES['disk'][1]}"}, t_end=2, probes=probes.tolist())
    place = probes @ [1, 1j]
    exact = 2 + np.exp(-result.t)[:, None] * jv(2, ZERO * np.abs(place)) * np.cos(2 * np.angle(place))
    assert np.abs(result.probes["u"] - exact).max() < 1e-5
    assert result.resolution.error < 1e-3
    assert not result.unresolved


@pytest.mark.parametrize(("along", "sizes"), [("x", (2.3, 0.7)), ("y", (0.7, 2.3))])
def test_a_run_that_depends_on_one_coordinate_equals_that_on_an_interval(along, sizes):
    equations = {"u": "div(0.1*grad(u) + u*grad(v)) + u*(1 - v)", "v": "0.2*lap(v) + v*(u(t - 0.7) - v)"}
    fields = {"times": [6], "cells": 32, "tolerance": 1e-5}
    _, (_, (_, wanted)) = run_on_cells(
        on({"length": 2.3}, **equations), initial={"u": "1 + cos(pi*x/2.3)/2", "v": "1"}, **fields
    )
    model = on(dict(zip(("length", "width"), sizes, strict=True)), **equations)
    _, (_, (grid, found)) = run_on_cells(model, initial={"u": f"1 + cos(pi*{along}/2.3)/2", "v": "1"}, **fields)
    assert grid.shape == ((1, 32) if along == "x" else (32, 1))
    assert found == pytest.approx(wanted, abs=1e-8)


@EVERY_DOMAIN
def test_taxis_and_exchange_keep_the_mass_and_the_signs_across_changes_of_grid(domain):
    model = on(domain, u="div(0.02*grad(u) - 0.1*u*grad(v)) + v - u", v="0.05*lap(v) + u - v")
    patch = "max(1 - 16*((x - 0.4)^2 + (y - 0.5)^2), 0)"
    _, states = run_on_cells(model, [0.01, 0.3, 30], initial={"u": patch, "v": "0"}, tolerance=0.003)
    masses = [grid.mean(values).sum() for grid, values in states]
    assert len({grid for grid, _ in states}) > 1
    assert masses == pytest.approx([masses[0]] * 4, rel=1e-12)
    assert min(values.min() for _, values in states) >= 0


@pytest.mark.parametrize("domain", [{"length": 150, "width": 8}, {"radius": 150}], ids=["rectangle", "disk"])
def test_a_front_invades_at_its_speed_and_nothing_grows_ahead_of_it(domain):
    """It is at 2t − c·log t, with c = 3/2 on a strip (Bramson 1983) and 2 on a disk, but for terms that fade.

    Rounding errors ahead of it would be of order 1 by t = 40.
    """
    start = {"u": "max(1 - (x^2 + y^2)/36, 0)^4"}
    run, (_, *states) = run_on_cells(on(domain, u="lap(u) + u*(1 - u)"), [40, 60], initial=start, tolerance=0.01)
    x, problem = np.linspace(0, 150, 1501), run.integrator.problem
    lines = [grid.values_at(values, problem.domain, x, 0 * x)[0] for grid, values in states]
    before, after = (np.interp(-0.5, -line, x) for line in lines)
    lag = (2 if "radius" in domain else 1.5) * np.log(60 / 40)
    assert after - before == pytest.approx(2 * 20 - lag, abs=0.25)
    assert np.abs(lines[0][x > 140]).max() < 1e-25


def test_diffusion_differs_between_the_directions_as_written():
    result = simulate(on(RECTANGLE, u="u_xx + 0.1*u_yy"), initial={"u": "cos(pi*x/2)*cos(pi*y)"}, t_end=0.5)
    exact = np.exp(-0.35 * np.pi**2 * 0.5) * np.outer(np.cos(np.pi * result.y), np.cos(np.pi * result.x / 2))
    assert result.values["u"][-1] == pytest.approx(exact, abs=1e-5)


def test_anisotropy_takes_a_round_start_on_a_disk_out_of_round():
    _, (_, (grid, values)) = run_on_cells(on(DISK, u="u_xx + 0.1*u_yy"), [0.1], initial={"u": "exp(-5*(x^2 + y^2))"})
    assert np.ptp(values.reshape(grid.shape), axis=1).max() > 0.1


def test_diffusion_that_turns_backward_in_y_alone_ends_the_run():
    model = on(RECTANGLE, u="u_xx + v*u_yy", v="-1")
    result = simulate(model, initial={"u": "cos(pi*x/2)*cos(pi*y)", "v": "0.3"}, t_end=1)
    assert (result.stopped.cause, result.stopped.t) == ("backward-diffusion", pytest.approx(0.3, abs=1e-3))


def test_a_blow_up_is_reported_between_the_times_that_the_comparison_principle_allows():
    start = {"u": "5 + cos(pi*x/2)*cos(pi*y)"}
    result = simulate(on(RECTANGLE, u="lap(u) + u^2"), initial=start, t_end=1, cells=16, tolerance=0.1)
    assert result.stopped.cause == "blow-up"
    assert 1 / 6 < result.stopped.t < 1 / 5


@EVERY_DOMAIN
def test_a_uniform_start_is_run_on_one_cell(domain):
    result = simulate(on(domain, u="lap(u) + u*(1 - u)"), initial={"u": "0.5"}, t_end=1, probes=[[0.2, 0.3]])
    assert result.resolution.cells == 1
    assert result.probes["u"][-1, 0] == pytest.approx(1 / (1 + np.exp(-1)), abs=1e-5)


@pytest.mark.parametrize(
    ("domain", "fields", "limit"),
    [
        ({"length": 9, "width": 9}, {"cells": 600}, "PLANAR_CELLS"),
        ({"length": 900, "width": 900}, {}, "UNSTABLE_MODE"),
    ],
)
def test_sizes_past_a_limit_are_refused(domain, fields, limit):
    with pytest.raises(Refusal, match=limit):
        simulate(on(domain, u="lap(u) + 0.1 - u + u^2*v", v="20*lap(v) + 0.9 - u^2*v"), **fields)


def test_a_domain_whose_unstable_modes_need_too_many_cells_is_refused():
    problem = SimulationRequest(model=on(TORUS, u="lap(u)")).problem()
    symmetry = problem.domain.symmetry_of(range(9))
    assert grid_rule(problem, 1e-3, 1_000, symmetry, None).coarsest.size > 1_000
    with pytest.raises(Refusal, match="PLANAR_CELLS"):
        grid_rule(problem, 1e-3, 8_000, symmetry, None)


def test_a_kink_that_lasts_gets_a_bounded_grid_and_is_reported():
    """Here v does not move, so nothing rounds off its kink."""
    model, start = on(RECTANGLE, u="lap(u)", v="-0.1*v"), {"u": "1", "v": "step(x + y - 1.2)"}
    schedule = plan_run(SimulationRequest(model=model, initial=start, t_end=0.1), Work(), linear_estimates)
    run, grids = adaptive_run(schedule, Work())
    run.advance(0.1, [])
    assert 128**2 <= run.most_cells < 256**2
    assert grids.too_rough
