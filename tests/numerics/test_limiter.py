import numpy as np
import pytest

from hopfscope.numerics.limiter import Positivity, limit_losses, neighbourhoods_of


@pytest.mark.parametrize("seed", range(5))
def test_the_limiter_keeps_mass_and_leaves_no_negative_value(seed):
    random = np.random.default_rng(seed)
    before = np.maximum(random.normal(size=60), 0) * (np.arange(60) < 30)
    values = before + 0.01 * random.normal(size=60)
    moving, still = values.copy(), values.copy()
    # The cells are those of a torus of 6 × 10, and differ in weight.
    cells, weights = np.arange(60).reshape(6, 10), random.uniform(0.5, 2, 60)
    adjacent = np.column_stack([np.roll(cells, step, axis).ravel() for axis in (0, 1) for step in (1, -1)])
    neighbourhoods = neighbourhoods_of(weights, adjacent)
    limit_losses(moving, before, Positivity.POSITIVE_AND_MOVING.value, neighbourhoods)
    limit_losses(still, before, Positivity.POSITIVE.value, neighbourhoods)
    assert moving.min() >= 0
    assert weights @ moving == pytest.approx(weights @ values, rel=1e-14)
    # Patankar's rule: new = old − loss·new/old.
    overdrawn = values < 0
    assert (still * before)[overdrawn] == pytest.approx((before**2 - (before - values) * still)[overdrawn])
    assert (still[~overdrawn] == values[~overdrawn]).all()


def test_what_was_overdrawn_is_taken_back_from_the_nearest_cell_that_holds_anything():
    ring = np.column_stack([np.roll(np.arange(9), step) for step in (1, -1)])
    values = np.array([-0.25, 0, 0, 1, 1, 1, 1, 1, 0])
    limit_losses(values, np.zeros(9), Positivity.POSITIVE_AND_MOVING.value, neighbourhoods_of(np.ones(9), ring))
    assert values.tolist() == [0, 0, 0, 1, 1, 1, 1, 0.75, 0]
