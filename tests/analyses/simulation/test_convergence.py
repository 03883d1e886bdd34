"""Orders of convergence, and the honesty of the error estimate, on a manufactured solution."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz

from tests.analyses.simulation.support import model, relative_error, simulate

# The forcing is made of species that do not move:
# a = cos 3x cos t, b = cos 3x sin t, c = cos t, s = sin t. The solution is u = 2 + a, v = 2 + b.
MANUFACTURED = model(
    {
        "u": "0.1*lap(u*(1 + v/2)) - u*v(t - 1)/2"
        " - b + 0.9*(b + 2*a + 2*a*b - c*s) + (2 + a)*(2 + b*cos(1) - a*sin(1))/2",
        "v": "0.2*lap(v) - k*div(v*grad(u)) + u(t - 0.7) - v"
        " + a + 1.8*b + 9*k*(c*s - a*b - a*(2 + b)) - a*cos(0.7) - b*sin(0.7) + b",
        "a": "-b",
        "b": "a",
        "c": "-s",
        "s": "c",
    },
    "pi",
    k=0.1,
)
START = {
    "u": "2 + cos(3*x)*cos(t)",
    "v": "2 + cos(3*x)*sin(t)",
    "a": "cos(3*x)",
    "b": "0",
    "c": "1",
    "s": "0",
}


def run(**fields):
    result = simulate(MANUFACTURED, initial=START, frames=41, **fields)
    errors = (
        relative_error(result, "u", lambda t, x: 2 + np.cos(3 * x) * np.cos(t)),
        relative_error(result, "v", lambda t, x: 2 + np.cos(3 * x) * np.sin(t)),
    )
    return result, max(errors)


def test_the_order_in_space_is_8():
    cells = np.array([24, 36, 54])
    errors = [run(t_end=4, cells=int(count), tolerance=1e-7)[1] for count in cells]
    assert -np.diff(np.log(errors)) / np.diff(np.log(cells)) == pytest.approx([8, 8], abs=0.5)


@pytest.mark.parametrize(("taxis", "order"), [(-0.05, 6), (0.1, 5)])
def test_the_order_in_time_is_6_or_5_where_diffusion_has_complex_eigenvalues(taxis, order):
    """The steps of the first five units of time, in which the method starts up at low order, are not counted."""
    steps, errors = [], []
    for tolerance in (1e-2, 1e-4):
        fields = {"parameters": {"k": taxis}, "cells": 64, "tolerance": tolerance}
        (whole, error), (opening, _) = (run(t_end=t_end, **fields) for t_end in (40, 5))
        steps.append(whole.resolution.steps - opening.resolution.steps)
        errors.append(error)
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) == pytest.approx(order, abs=0.5)


def test_one_tolerance_tightens_time_and_space_and_the_estimate_is_honest():
    runs = [run(t_end=10, tolerance=tolerance) for tolerance in (1e-3, 1e-5, 1e-7)]
    for result, error in runs:
        assert error / 2 < result.resolution.error < min(30 * error, result.resolution.tolerance)
        assert result.resolution.accurate_until == 10
        assert not result.unresolved
    for size in ("cells", "steps"):
        assert (np.diff([getattr(result.resolution, size) for result, _ in runs]) > 0).all()


def test_a_grid_that_is_too_coarse_is_reported():
    result, error = run(t_end=4, cells=12, tolerance=1e-5)
    assert error > 1e-5
    assert result.resolution.error > error
    assert "too sharp for 12 cells" in result.unresolved[0].reason


def test_the_grid_follows_a_front_that_sharpens():
    """u_t = εu_xx + u − u³ ends in the front tanh(x/√(2ε))."""
    result = simulate(model({"u": "1e-4*lap(u) + u - u^3"}, 1), initial={"u": "-0.5*cos(pi*x)"}, t_end=40)
    assert result.resolution.cells > 100
    assert result.values["u"][-1] == pytest.approx(np.tanh((result.x - 0.5) / np.sqrt(2e-4)), abs=1e-4)


@pytest.mark.parametrize("start", ["max(0, min(1, 1e9*(1 - x)))", "max(0, 1 - x)", "sin(x)", "exp(-400*(x - 1)^2)"])
def test_starts_with_jumps_kinks_and_sloping_ends_meet_the_tolerance(start):
    result = simulate(model({"u": "lap(u)"}, 3), initial={"u": start}, t_end=1, frames=51)
    y = (np.arange(30_000) + 0.5) / 10_000
    profile = {
        "max(0, min(1, 1e9*(1 - x)))": 1.0 * (y < 1),
        "max(0, 1 - x)": np.maximum(0, 1 - y),
        "sin(x)": np.sin(y),
        "exp(-400*(x - 1)^2)": np.exp(-400 * (y - 1) ** 2),
    }[start]
    q = np.pi * np.arange(60) / 3
    coefficients = np.where(q == 0, 1, 2) * (np.cos(q[:, None] * y) @ profile) / len(y)
    exact = (coefficients * np.exp(-(q**2) * result.t[1:, None])) @ np.cos(q[:, None] * result.x)
    assert np.abs(result.values["u"][1:] - exact).max() < 1e-3
    assert not result.unresolved


def test_a_chaotic_run_says_until_when_it_can_be_trusted():
    lorenz = model({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"})
    usual, finer = (
        simulate(lorenz, initial={"x": 1, "y": 1, "z": 1}, t_end=100, tolerance=tolerance) for tolerance in (None, 1e-8)
    )
    trusted = usual.t <= usual.resolution.accurate_until
    assert 10 < usual.resolution.accurate_until < finer.resolution.accurate_until < 100
    assert np.abs(usual.values["x"] - finer.values["x"])[trusted].max() < 1e-4 * np.ptp(finer.values["x"])
    assert usual.unresolved[0].region == {"t": (usual.resolution.accurate_until, 100)}


@pytest.mark.parametrize("kernel", ["exp(-(x - y)^8)", "max(0, min(1, 100*(1 - abs(x - y))))"])
def test_the_estimate_allows_for_the_lower_order_of_a_kernel(kernel):
    competition = model({"u": f"0.02*lap(u) + 5*u*(1 - average({kernel}, u))"}, 10)
    fields = {"initial": {"u": "1 + 0.01*cos(1.4*pi*x) + 0.01*cos(1.3*pi*x)"}, "t_end": 20, "frames": 21}
    usual, finer = (simulate(competition, cells=cells, **fields) for cells in (240, 600))
    error = np.abs(CubicSpline(finer.x, finer.values["u"], axis=1)(usual.x) - usual.values["u"]).max()
    assert 0.7 < usual.resolution.error / (error / np.ptp(finer.values["u"])) < 3


def competition_by_differences(width, diffusivity, cells, x):
    """u at t = 2 by a method of its own: second differences, and the kernel integrated over each cell."""
    step, (nodes, weights) = 6 / cells, np.polynomial.legendre.leggauss(40)
    distances = step * np.abs(np.arange(cells)[:, None, None] + (nodes + np.array([[-1], [1]])) / 4)
    averaging = toeplitz((np.exp(-np.sqrt(distances / width)) @ weights).sum(axis=1))
    averaging /= averaging.sum(axis=1, keepdims=True)

    def rate(t, u):
        return diffusivity * np.diff(np.pad(u, 1, "edge"), 2) / step**2 + u * (1 - averaging @ u)

    centres = step * (np.arange(cells) + 0.5)
    end = solve_ivp(rate, (0, 2), 1 + 0.5 * np.cos(np.pi * centres / 2), rtol=1e-8, atol=1e-10).y[:, -1]
    return CubicSpline(centres, end)(x)


@pytest.mark.parametrize(("width", "diffusivity"), [(0.15, 6e-4), (1.7, 3e-4)])
def test_the_estimate_covers_the_thin_layer_that_a_kernel_leaves_at_the_ends(width, diffusivity):
    rate = f"{diffusivity}*lap(u) + u*(1 - average(exp(-sqrt(abs(x - y)/{width})), u))"
    result = simulate(model({"u": rate}, 6), initial={"u": "1 + 0.5*cos(pi*x/2)"}, t_end=2, frames=2)
    coarse, fine = (competition_by_differences(width, diffusivity, cells, result.x) for cells in (500, 1000))
    error = np.abs(result.values["u"][-1] - (4 * fine - coarse) / 3).max() / np.ptp(result.values["u"])
    assert error < result.resolution.error < result.resolution.tolerance
