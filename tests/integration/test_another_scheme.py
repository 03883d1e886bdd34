"""The integrator serves a method of lines that it has never seen, whose linear solve is iterative and may fail."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.linalg import expm

from hopfscope.core.compiling import compiled
from hopfscope.delays.history import History
from hopfscope.discretisation import method_of_lines
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import StepStatus
from hopfscope.models.request import ModelRequest

CELLS = 8
LAPLACIAN = 10 * (np.roll(np.eye(CELLS), 1, 0) + np.roll(np.eye(CELLS), -1, 0) - 2 * np.eye(CELLS))


class Richardson(NamedTuple):
    gamma: np.ndarray
    failures: np.ndarray
    right: np.ndarray


@compiled(allocates=False)
def diffusion(u, i):
    return 10 * (u[i - 1] + u[(i + 1) % CELLS] - 2 * u[i])


@compiled(allocates=False)
def rates(scheme: Richardson, history, again, out):
    for i in range(CELLS):
        out[0, i] = diffusion(history.values[-1, 0], i)


@compiled(allocates=False)
def factorise(scheme: Richardson, gamma):
    scheme.gamma[0] = gamma


@compiled(allocates=False)
def solve(scheme: Richardson, right, error_weights):
    """The iteration x ← right + γJx, which diverges if the step is long."""
    x = right[0]
    for i in range(CELLS):
        scheme.right[i] = x[i]
    for _ in range(20):
        moved = 0.0
        for i in range(CELLS):
            new = scheme.right[i] + scheme.gamma[0] * diffusion(x, i)
            moved, x[i] = max(moved, abs(new - x[i]) * error_weights[0, i]), new
        if moved < 1e-3:
            return True
    scheme.failures[0] += 1
    return False


@compiled(allocates=False)
def weigh(scheme: Richardson, history, scales, out):
    out.fill(1 / scales.tolerance)


class HeatOnARing:
    """As much of a `MethodOfLines` as the integrator uses."""

    problem = ModelRequest(model={"equations": {"u": "lap(u)"}, "domain": {"length": 1, "periodic": True}}).problem()
    grid, negligible, step_arithmetic = IntervalGrid((CELLS,)), 1e-100, 100
    operations = {  # noqa: RUF012
        method_of_lines.evaluate_rates: rates,
        method_of_lines.factorise_jacobian: factorise,
        method_of_lines.solve_linear: solve,
        method_of_lines.set_error_weights: weigh,
    }
    improve_jacobian = method_of_lines.MethodOfLines.improve_jacobian

    def __init__(self):
        self.scheme = Richardson(np.zeros(1), np.zeros(1), np.zeros(CELLS))


def test_steps_are_shortened_where_the_linear_solve_fails_and_the_solution_is_right():
    method, start = HeatOnARing(), np.arange(CELLS) ** 2 / 50
    integrator = Integrator(method, History.through(np.zeros(1), start[None, None].copy()), 0.0, 1e-9)
    integrator.restart(5.0)
    for until in (0.1, 5.0):
        while integrator.t < until:
            assert integrator.advance(until) == StepStatus.RUNNING
        assert integrator.history.values[-1, 0] == pytest.approx(expm(until * LAPLACIAN) @ start, abs=1e-6)
    assert method.scheme.failures[0] > 0
