"""Runs on a ring, against closed forms."""

import numpy as np
import pytest

from tests.analyses.simulation.support import masses, on_a_ring, relative_error, simulate

GINZBURG_LANDAU = {
    "u": "0.1*lap(u) + u - (u^2 + v^2)*(u - 0.5*v) - v",
    "v": "0.1*lap(v) + v - (u^2 + v^2)*(v + 0.5*u) + u",
}


@pytest.mark.parametrize("d", [0.01, 0])
def test_a_wave_drifts_round(d):
    written = on_a_ring({"u": f"{d}*lap(u) - 2*u_x"})
    result = simulate(written, initial={"u": "1 + cos(3*x)/2"}, t_end=10, frames=21, probes=[[0], [2 * np.pi]])
    error = relative_error(result, "u", lambda t, x: 1 + np.exp(-9 * d * t) * np.cos(3 * (x - 2 * t)) / 2)
    assert error < result.resolution.error < 1e-3
    assert masses(result, "u") == pytest.approx(2 * np.pi, rel=1e-12)
    assert result.probes["u"][:, 0] == pytest.approx(result.probes["u"][:, 1], abs=1e-12)


def test_the_order_is_eight():
    written, start = on_a_ring({"u": "0.1*lap(u) - u_x"}), {"u": "sin(x)"}
    runs = (simulate(written, initial=start, t_end=2, frames=3, cells=n, tolerance=1e-8) for n in (12, 24))
    coarse, fine = (relative_error(run, "u", lambda t, x: np.exp(-t / 10) * np.sin(x - t)) for run in runs)
    assert np.log2(coarse / fine) > 7.5


@pytest.mark.parametrize(
    ("kernel", "symbol"),
    [("step(1 - abs(x - y))", np.sin(2) / 2), ("step(x - y)*step(1 - (x - y))", (1 - np.exp(-2j)) / 2j)],
)
def test_a_kernel_wraps_round(kernel, symbol):
    written = on_a_ring({"u": f"0.1*lap(u) + average({kernel}, u) - u"})
    result = simulate(written, initial={"u": "2 + cos(2*x + 1)"}, t_end=2, frames=5)
    error = relative_error(result, "u", lambda t, x: 2 + np.exp((symbol - 1.4) * t + 1j * (2 * x + 1)).real)
    assert error < 1e-3


@pytest.mark.parametrize("sense", [1, -1])
def test_a_travelling_wave_has_its_speed_and_its_period(sense):
    start = {"u": "0.5*cos(x) + 0.01*noise()", "v": f"{0.5 * sense}*sin(x)"}
    pattern = simulate(on_a_ring(GINZBURG_LANDAU), initial=start, t_end=150, frames=3).pattern
    frequency = 1 - 0.5 * 0.9
    assert (pattern.type, pattern.mode) == ("travelling-wave", 1)
    assert (pattern.speed, pattern.period) == pytest.approx((-sense * frequency, 2 * np.pi / frequency), rel=1e-3)


def test_a_uniform_start_needs_one_cell_unless_the_habitat_is_uneven():
    even = simulate(on_a_ring({"u": "lap(u) - u_x + u*(1 - u)"}), initial={"u": "0.5"}, t_end=2, frames=5)
    assert even.resolution.cells == 1
    assert relative_error(even, "u", lambda t, x: 1 / (1 + np.exp(-t))) < 1e-5
    uneven = simulate(on_a_ring({"u": "lap(u) + 1 + sin(x) - u"}), initial={"u": "1"}, t_end=2, frames=5)
    assert relative_error(uneven, "u", lambda t, x: 1 + (1 - np.exp(-2 * t)) * np.sin(x) / 2) < 1e-5
