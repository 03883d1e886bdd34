"""The compiled rates and their Jacobian against plain references."""

import numpy as np
import pytest
from scipy.integrate import quad

from hopfscope.delays.history import History
from hopfscope.discretisation.finite_volumes.averaging import averaging_matrix
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.discretisation.finite_volumes.scheme import FiniteVolumes
from hopfscope.discretisation.method_of_lines import factorise_jacobian, solve_linear
from hopfscope.domains.interval import Interval
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Input
from hopfscope.models.request import ModelRequest
from tests.analyses.simulation.support import model

EVERY_TERM = model(
    {
        "u": "lap(u*(1 + v(t - 0.05))) - div(u*grad(w(t - 1))) + u*(1 - v)",
        "v": "u*lap(v) + u_x*w_x - v(t - 0.05)^2",
        "w": "u(t - 1) - w",
    },
    2,
)
TIMES = np.array([-2.0, -1.1, -0.4, 0.0])


def profile(channel, t, x, order=0):
    """A function that is cubic in time, so that four nodes hold it exactly, and its derivatives in x."""
    q = np.pi * (channel + 1) / 2
    return 2 * (order == 0) + (0.3 + 0.02 * t**3) * q**order * np.cos(q * x + order * np.pi / 2)


def state(cells):
    x = Interval(2.0).centres(cells)
    return History.through(TIMES, np.array([[profile(channel, t, x) for channel in range(3)] for t in TIMES]))


def newton_matrix(space, history, gamma):
    """I − γJ, recovered from the linear solves with it."""
    space.rates(history)
    space.operations[factorise_jacobian](space.scheme, gamma)
    columns = np.eye(history.values[0].size).reshape(-1, *history.values.shape[1:])
    for column in columns:
        assert space.operations[solve_linear](space.scheme, column, np.ones_like(column))
    return np.linalg.inv(columns.reshape(len(columns), -1).T)


def test_rates_agree_with_the_equations_differentiated_exactly():
    problem = ModelRequest(model=EVERY_TERM).problem()
    x, lengths = problem.domain.centres(128), problem.delays.lengths
    inputs = {key: profile(key.channel, -lengths[key.delay], x, key.order) for key in problem.model.inputs}
    assert Input(2, 0, 1) in inputs
    exact = evaluate(problem.model.rates, inputs)
    assert FiniteVolumes(problem, IntervalGrid((128,))).rates(state(128)) == pytest.approx(np.array(exact), abs=1e-8)


def test_newtons_matrix_agrees_with_differences_of_the_rates():
    cells, gamma = 12, 0.3
    space, history = FiniteVolumes(ModelRequest(model=EVERY_TERM).problem(), IntervalGrid((cells,))), state(cells)
    columns = []
    for species, cell in np.ndindex(3, cells):
        above, below = history.copy(), history.copy()
        above.values[3, species, cell] += 1e-5
        below.values[3, species, cell] -= 1e-5
        columns.append((space.rates(above) - space.rates(below)).ravel() / 2e-5)
    wanted = np.eye(3 * cells) - gamma * np.array(columns).T
    contraction = np.eye(3 * cells) - np.linalg.solve(newton_matrix(space, history, gamma), wanted)
    assert np.abs(np.linalg.eigvals(contraction)).max() < 0.06
    assert space.improve_jacobian()
    assert newton_matrix(space, history, gamma) == pytest.approx(wanted, abs=1e-6)


def test_the_averaging_matrix_agrees_with_adaptive_quadrature():
    problem = ModelRequest(model=model({"u": "average(exp(-3*abs(x - y)), u)"}, 2)).problem()
    x = problem.domain.centres(32)
    averages = averaging_matrix(problem.model.averages[0].kernel, problem, 32) @ np.cos(np.pi * x)
    for i in (0, 11, 31):
        total, weighted = (
            quad(lambda y, q, at: np.exp(-3 * abs(at - y)) * np.cos(q * y), 0, 2, (q, x[i]), points=[x[i]])[0]
            for q in (0, np.pi)
        )
        assert averages[i] == pytest.approx(weighted / total, abs=1e-8)
