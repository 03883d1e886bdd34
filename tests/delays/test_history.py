import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

from hopfscope.delays.delay import Delays, read_delayed
from hopfscope.delays.history import MAX_ORDER, History


def test_dense_output_is_the_polynomial_of_each_step():
    random = np.random.default_rng(1)
    times, values = np.cumsum(random.uniform(0.5, 1.5, 10)), random.normal(size=(10, 1, 2))
    orders = np.array([1, 1, 2, 3, 4, 5, 6, 6, 2, 1])
    history = History.through(times, values)._replace(orders=orders)
    for j in range(1, 10):
        t, used = 0.3 * times[j - 1] + 0.7 * times[j], slice(j - orders[j], j + 1)
        assert history.sample(np.array([t]))[0] == pytest.approx(BarycentricInterpolator(times[used], values[used])(t))


@pytest.mark.parametrize("length", [0.0, 0.2, 1.7])
def test_a_run_reads_a_delay_as_its_quadrature_does(length):
    times, delays, out = np.linspace(-3, 0, 7), Delays.fixed([length]), np.empty(1)
    history = History.through(times, (times**3 - times).reshape(-1, 1, 1))
    coupling = read_delayed(delays, 0, history, 0, np.empty(MAX_ORDER + 1), out)
    ages, weights = delays.quadrature(0, 3)
    assert out[0] == pytest.approx(weights @ (ages - ages**3))
    newest = History.through(times, (times == 0).astype(float).reshape(-1, 1, 1))
    assert coupling == pytest.approx(weights @ newest.sample(-ages).ravel())


def test_the_breakpoints_are_the_delays_within_the_run_and_the_sums_of_two():
    assert Delays.fixed([0, 1, 2.5, 1, 40]).breakpoints(10) == [1, 2, 2.5, 3.5, 5]
