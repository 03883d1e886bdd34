"""Linear periodic problems with borders, masses, delays and twisted end conditions, against closed forms."""

import numpy as np
import pytest

from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians
from hopfscope.discretisation.piecewise.linear import LinearCollocation
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.solvers import BorderedEquation

PERIOD = 3.0


def uneven(intervals):
    even = np.linspace(0, 1, intervals + 1)
    return PhaseMesh(even + 0.1 * np.sin(2 * np.pi * even))


def error_of(intervals, size, delay, exponent):
    """The solution is e^(λt)·q with three numbers, and the last row of the equations is a condition."""
    mesh, random = uneven(intervals), np.random.default_rng(size)
    t, mass = PERIOD * mesh.phases, np.append(np.ones(size - 1), 0)
    present, swing, delayed = random.standard_normal((3, size, size)) / np.sqrt(size)
    present[-1, -1] = -5
    matrices = [present + np.cos(2 * np.pi * t / PERIOD)[:, None, None] * swing, np.tile(delayed, (len(t), 1, 1))]
    collocation = LinearCollocation(mesh, PERIOD, DelayJacobians(matrices, Delays.fixed([0, delay])), mass)
    wave, numbers = np.exp(exponent * t)[:, None] * random.standard_normal(size), np.array([1, -2, 0.5])
    left = exponent * mass * wave - ((matrices[0] + np.exp(-exponent * delay) * delayed) @ wave[..., None])[..., 0]
    columns = random.standard_normal((3, 1, size)) * np.cos(np.outer([1, 2, 3], t))[..., None]
    rows = (columns * mesh.durations[:, None]).reshape(3, -1)
    equation = BorderedEquation(collocation, columns.reshape(3, -1), rows, np.ones((3, 3)), np.exp(exponent * PERIOD))
    right = np.append(left.ravel() + numbers @ equation.columns, rows @ wave.ravel() + numbers.sum())
    solution = equation.solver()(right)
    assert equation.apply(solution) == pytest.approx(right, abs=1e-4)
    return np.abs(solution - np.append(wave, numbers)).max()


@pytest.mark.parametrize("exponent", [2j * np.pi / PERIOD, 1j * np.pi / PERIOD, 0.2 + 1.5j, -0.9])
@pytest.mark.parametrize(
    ("size", "delay"), [(2, 0), (9, 0), (2, 0.01), (2, 4.1), (5, 1.3), (8, 1.3)], ids=lambda value: f"{value}"
)
def test_every_solver_converges_at_the_order_of_the_polynomials(size, delay, exponent):
    coarse, fine = (error_of(intervals, size, delay, exponent) for intervals in (7, 14))
    assert fine < max(coarse / 25, 1e-6)
    assert fine < 1e-4


def test_growth_and_decay_by_hundreds_of_decades_do_no_harm():
    """y′ = ±300·y + 1 has the periodic solution ∓1/300."""
    mesh = PhaseMesh.even(600)
    jacobians = DelayJacobians([np.tile(np.diag([300.0, -300.0]), (len(mesh.phases), 1, 1))], Delays.fixed([0]))
    count = 2 * len(mesh.phases)
    collocation, none = LinearCollocation(mesh, PERIOD, jacobians, np.ones(2)), np.zeros((0, count))
    solution = BorderedEquation(collocation, none, none, np.zeros((0, 0))).solver()(np.ones(count))
    assert solution == pytest.approx(np.tile([-1 / 300, 1 / 300], count // 2), rel=1e-10)
