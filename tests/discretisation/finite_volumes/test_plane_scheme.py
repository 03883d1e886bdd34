"""The rates and the linear solves in two dimensions against plain references."""

import numpy as np
import pytest

from hopfscope.delays.history import History
from hopfscope.discretisation.finite_volumes.plane.box import RectangleGrid, TorusGrid
from hopfscope.discretisation.finite_volumes.plane.jacobian import apply_matrix
from hopfscope.discretisation.finite_volumes.plane.polar import DiskGrid
from hopfscope.discretisation.finite_volumes.plane.scheme import PlaneVolumes
from hopfscope.discretisation.isotropy import is_isotropic
from hopfscope.discretisation.method_of_lines import factorise_jacobian, solve_linear
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import apply, evaluate, variable
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.models.request import ModelRequest

DOMAINS = {
    "rectangle": ({"length": 2, "width": 1}, RectangleGrid),
    "torus": ({"length": 2, "width": 1, "periodic": True}, TorusGrid),
    "disk": ({"radius": 1}, DiskGrid),
}
ISOTROPIC = {
    "u": "lap(u*(1 + v(t - 0.05))) - div(u*grad(w(t - 1))) + u*(1 - v)",
    "v": "u*lap(v) + dot(grad(u), grad(w)) - v(t - 0.05)^2",
    "w": "div(grad(w)*(1 + dot(grad(u), grad(u)))) + u(t - 1) - w",
}
ANISOTROPIC = {"u": "u_xx + 0.3*u_yy - v", "v": "u*v_xx + v_yy + u_x*w_y*w_xy", "w": "u_y^2 - w(t - 0.05)"}
TIMES = np.array([-2.0, -1.1, -0.4, 0.0])


def problem_on(kind, equations):
    return ModelRequest(model={"equations": equations, "parameters": {}, "domain": DOMAINS[kind][0]}).problem()


def profile(kind, key, t, places):
    """A function that is cubic in time, or its derivative. It has the domain's ends, and no gradient on a rim."""
    x, y, k = variable(X), variable(Y), key.channel
    if kind == "disk":
        shape = (1 - x * x - y * y) ** 2 * apply("cos", x + (k - 1) * y + 1)
    else:
        phase = (k + 1) * (kind == "torus")
        shape = apply("cos", np.pi * x + phase) * apply("cos", 2 * np.pi * y * (k != 1) + phase)
    shape = 2 + (0.3 + 0.02 * t**3) * shape
    for coordinate in [X] * key.orders[0] + [Y] * key.orders[1]:
        ((shape,),) = jacobian([shape], [coordinate])
    return evaluate([shape], places)[0] + 0 * places[X]


def set_up(kind, equations, rows):
    problem, grid = problem_on(kind, equations), DOMAINS[kind][1]((rows, 2 * rows))
    places = grid.coordinates(problem.domain)
    values = np.array([[profile(kind, Input(i), t, places) for i in range(len(equations))] for t in TIMES.tolist()])
    return PlaneVolumes(problem, grid), History.through(TIMES, values), places


@pytest.mark.parametrize("equations", [ISOTROPIC, ANISOTROPIC], ids=["isotropic", "anisotropic"])
@pytest.mark.parametrize("kind", DOMAINS)
def test_rates_converge_to_the_equations_at_the_order_of_the_stencils(kind, equations):
    """The error is a mean over the domain, since dividing by r costs up to two orders at the centre of a disk."""
    errors = []
    for rows in (24, 48):
        method, history, places = set_up(kind, equations, rows)
        model, lengths = method.problem.model, method.problem.delays.lengths.tolist()
        exact = evaluate(model.rates, {key: profile(kind, key, -lengths[key.delay], places) for key in model.inputs})
        errors.append(method.grid.mean(np.abs(method.rates(history) - exact)).max())
    assert is_isotropic(method.problem) == (equations is ISOTROPIC)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize("kind", DOMAINS)
def test_newtons_matrix_agrees_with_differences_of_the_rates(kind):
    (method, history, _), gamma = set_up(kind, ISOTROPIC, 12), 0.3
    direction = np.random.default_rng(0).standard_normal(history.values.shape[1:])
    above, below, product = history.copy(), history.copy(), np.empty_like(direction)
    above.values[-1] += 1e-7 * direction
    below.values[-1] -= 1e-7 * direction
    wanted = direction - gamma * (method.rates(above) - method.rates(below)) / 2e-7
    method.rates(history)
    method.operations[factorise_jacobian](method.scheme, gamma)
    apply_matrix(method.scheme.equations, method.scheme.matrix, direction, product)
    assert product == pytest.approx(wanted, abs=1e-7 * np.abs(wanted).max())


@pytest.mark.parametrize("gamma", [1e-4, 0.1, 100.0])
@pytest.mark.parametrize("kind", DOMAINS)
def test_an_inexact_solve_is_close_and_keeps_a_conserved_amount_exactly(kind, gamma):
    """Newton's iteration is content with a matrix that leaves 0.15 of the error."""
    exchange = {"u": "div(v*grad(u) - 0.3*u*grad(v)) + v - u^2", "v": "3*lap(v) + 2*(u^2 - v)"}
    method, history, _ = set_up(kind, exchange, 16)
    wanted = np.random.default_rng(0).standard_normal(history.values.shape[1:])
    found = np.empty_like(wanted)
    method.rates(history)
    method.operations[factorise_jacobian](method.scheme, gamma)
    apply_matrix(method.scheme.equations, method.scheme.matrix, wanted, found)
    rounding = 1e-14 * np.abs(found).mean()
    assert method.operations[solve_linear](method.scheme, found, np.ones_like(found))
    assert 1e-6 < np.linalg.norm(found - wanted) / np.linalg.norm(wanted) < 0.15
    assert method.grid.mean(found - wanted) @ [2, 1] == pytest.approx(0, abs=rounding)


@pytest.mark.parametrize("kind", ["rectangle", "disk"])
def test_newtons_matrix_holds_the_linearised_conditions(kind):
    equations = {
        "u": "div(v*grad(u)) - div(u*grad(v)) - u_y + u*(x - v)",
        "v": "u*lap(v) + (2 + y)*v_x + u(t - 0.05) - v",
    }
    boundary = {"u": "dn(u) + u_x/5 = v(t - 0.05)^2 - u^3", "v": "v*u = 4 + x"}
    model = {"equations": equations, "boundary": boundary, "domain": DOMAINS[kind][0]}
    problem = ModelRequest(model=model).problem()
    grid = PlaneVolumes.reference_grid(problem).with_shape((12, 16))
    x, y = grid.coordinates(problem.domain).values()
    values = np.array([[2 + np.sin(x + y + t) / 3, 2 + np.cos(x - 2 * y) / 4] for t in TIMES])
    method, history = PlaneVolumes(problem, grid), History.through(TIMES, values)
    direction = np.random.default_rng(0).standard_normal(values.shape[1:])
    above, below, product = history.copy(), history.copy(), np.empty_like(direction)
    above.values[-1] += 1e-7 * direction
    below.values[-1] -= 1e-7 * direction
    wanted = direction - 0.3 * (method.rates(above) - method.rates(below)) / 2e-7
    method.rates(history)
    method.operations[factorise_jacobian](method.scheme, 0.3)
    apply_matrix(method.scheme.equations, method.scheme.matrix, direction, product)
    assert product == pytest.approx(wanted, rel=1e-5, abs=1e-8 * np.abs(wanted).max())
