"""The linearised period map and its eigenvalues, against closed forms and a plain implementation."""

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator
from scipy.special import lambertw

from hopfscope.branches.stability.exponents import characteristic_roots, floquet_exponents
from hopfscope.branches.stability.period_map import RADAU_NODES, STAGES, DeflatedMonodromy, PeriodMap
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians

ONE_MODE = np.array([0])


def jacobians(blocks, delays):
    return DelayJacobians(list(blocks.values()), Delays.fixed(delays))


def radau_times(steps, period):
    return (np.arange(steps)[:, None] + RADAU_NODES[1:]).ravel() * period / steps


def plain_period_map(blocks, delays, step, history):
    """Each step as the root of its collocation equations, with every value read from a piecewise polynomial."""
    size = blocks[0].shape[1]
    values = history.reshape(-1, size)
    depth = len(values) // STAGES

    def imbalance(stages, n):
        trial = np.vstack([values, stages.reshape(STAGES, size)])

        def piece(index):
            return BarycentricInterpolator(
                (index + RADAU_NODES) * step, trial[(index + depth) * STAGES :][: STAGES + 1]
            )

        rows = []
        for i, t in enumerate((n + RADAU_NODES[1:]) * step):
            past = {d: piece(int(np.ceil((t - delays[d]) / step - 1e-9)) - 1)(t - delays[d]) for d in blocks}
            rows.append(piece(n).derivative(t) - sum(blocks[d][n * STAGES + i] @ past[d] for d in blocks))
        return np.concatenate(rows)

    for n in range(len(blocks[0]) // STAGES):
        constant = imbalance(np.zeros(STAGES * size), n)
        matrix = np.column_stack([imbalance(unit, n) - constant for unit in np.eye(STAGES * size)])
        values = np.vstack([values, np.linalg.solve(matrix, -constant).reshape(STAGES, size)])
    return values[-depth * STAGES - 1 :].ravel()


@pytest.mark.parametrize("delays", [(0, 0.7, 1.9), (0, 0.05, 0.3), (0, 0, 0)], ids=["long", "within a step", "zero"])
def test_the_compiled_loop_agrees_with_the_plain_implementation(delays):
    random = np.random.default_rng(0)
    blocks = {d: 5 * random.standard_normal((3 * STAGES, 2, 2)) for d in range(3)}
    operator = PeriodMap.evenly(jacobians(blocks, delays), 0.3, Work())
    history = random.standard_normal(operator.dimension)
    assert operator(history, 0, 3) == pytest.approx(plain_period_map(blocks, delays, 0.3, history), rel=1e-9)


def modulated_exponent(steps, delay):
    """y = z·exp(sin t) with z′ = −z(t − τ), whose Floquet exponents are the roots W(−τ)/τ."""
    t = radau_times(steps, 2 * np.pi)[:, None, None]
    blocks = {0: np.cos(t), 1: -np.exp(np.sin(t) - np.sin(t - delay))}
    operator = PeriodMap.evenly(jacobians(blocks, [0, delay]), 2 * np.pi / steps, Work())
    return floquet_exponents(DeflatedMonodromy(operator, {0: []}), ONE_MODE, Work()).values[0]


@pytest.mark.parametrize("delay", [0.01, 1.3, 9.0, 60.0])
def test_multipliers_have_their_closed_form_for_any_length_of_delay(delay):
    exact = np.exp(2 * np.pi * lambertw(-delay) / delay)
    assert np.exp(modulated_exponent(40, delay)) == pytest.approx(complex(exact.real, abs(exact.imag)), rel=1e-6)


def test_the_order_is_at_least_five():
    delay = 2 * np.pi / 3 + 0.1
    exact = 2 * np.pi * lambertw(-delay).real / delay
    coarse, fine = (abs(modulated_exponent(steps, delay).real - exact) for steps in (10, 40))
    assert coarse / fine > 4**5


def test_stiff_rotation_is_damped():
    """Pursuit and evasion give the diffusion matrix eigenvalues near the imaginary axis."""
    blocks = {0: np.tile([[-1.0, 400.0], [-400.0, -1.0]], (10 * STAGES, 1, 1))}
    monodromy = DeflatedMonodromy(PeriodMap.evenly(jacobians(blocks, [0]), 0.01, Work()), {0: []})
    assert floquet_exponents(monodromy, ONE_MODE, Work()).values.real.max() < 0


@pytest.mark.parametrize("delay", [1e-3, 1.0, 40.0])
def test_roots_are_those_of_lambert(delay):
    blocks = {0: np.array([[[-0.5]]]), 1: np.array([[[-2.0]]])}
    found = characteristic_roots(jacobians(blocks, [0, delay]), ONE_MODE, [], 2.5, Work())
    exact = lambertw(-2 * delay * np.exp(0.5 * delay), np.arange(-40, 40)) / delay - 0.5
    assert found.complete
    assert (found.values.real > 0).sum() == (exact.real > 0).sum()
    assert found.values[0].real == pytest.approx(exact.real.max(), abs=1e-10)
    assert max(np.abs(exact - root).min() for root in found.values if root.real > -3) < 1e-9
