import numpy as np
import pytest

from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.discretisation.grid import GridRule
from hopfscope.domains.interval import Interval
from hopfscope.expressions.keys import X


def test_roughness_is_the_eighth_difference_over_the_range():
    values = np.random.default_rng(2).normal(size=(1, 2, 30))
    differences = np.diff(np.pad(values, ((0, 0), (0, 0), (4, 4)), mode="symmetric"), 8)
    wanted = (np.abs(differences).max(axis=2) / np.ptp(values, axis=2)).max()
    roughness = IntervalGrid((30,)).roughness(values, np.arange(1), np.zeros(2, dtype=bool), np.zeros(2), 0.0)
    assert roughness.item() == pytest.approx(wanted)


@pytest.mark.parametrize(("size", "of_points"), [(24, False), (100, False), (65, True), (3000, True)])
def test_resampling_keeps_the_cosine_coefficients(size, of_points):
    domain = Interval(1.0)
    values = (2 + np.cos(np.pi * domain.centres(40)) - 0.5 * np.cos(3 * np.pi * domain.centres(40)))[None, None]
    other = IntervalGrid((size,), of_points)
    amplitudes = other.amplitudes(domain, IntervalGrid((40,)).resample(values, other, np.ones(1, dtype=bool)))
    assert amplitudes[0, 0, :5] == pytest.approx([2, 1, 0, -0.5, 0], abs=1e-9)


@pytest.mark.parametrize("of_points", [False, True])
def test_values_can_be_read_at_any_points(of_points):
    domain, grid, x = Interval(3.0), IntervalGrid((40,), of_points), np.array([0, 0.01, 1.234, 3])
    values = np.cos(np.pi * grid.coordinates(domain)[X])[None, None]
    assert grid.values_at(values, domain, x)[0, 0] == pytest.approx(np.cos(np.pi * x), abs=1e-9)


def test_a_rule_refines_each_direction_by_its_own_roughness():
    grid = IntervalGrid((40, 64))
    rule = GridRule(0.01, 8, grid.with_shape([24, 24]), grid.with_shape([200, 64]), (2, 4))
    assert rule.wants_finer(grid, np.array([[2.56, 0], [0, 2.56], [0.01, 0.01]])).tolist() == [True, False, False]
    assert rule.needed(grid, np.array([2.55, 0])).shape == (92, 28)
    assert rule.two_thirds(grid).shape == (26, 40)
    assert grid.within(640).shape == (20, 32)
