import numpy as np
import pytest

from hopfscope.discretisation.positivity import positivity_of
from hopfscope.models.request import ModelRequest
from hopfscope.numerics.limiter import Positivity
from tests.analyses.simulation.support import model


@pytest.mark.parametrize(
    ("equations", "starts_negative", "positive"),
    [
        ({"u": "v - u", "v": "1 - v"}, "", "uv"),
        ({"u": "v - u", "v": "1 - v"}, "v", ""),
        ({"u": "v^2 - u", "v": "1 - v"}, "v", "u"),
        ({"u": "v^2 - u", "v": "-1 - v"}, "", "u"),
        ({"u": "lap(u) + v - u", "v": "lap(v) + lap(u) + 1 - v"}, "", ""),
        ({"u": "lap(u) + u*(v - u)", "v": "lap(v) + lap(u) + 1 - v"}, "", "u"),
    ],
)
def test_a_species_is_kept_positive_unless_one_that_may_be_negative_can_drain_it(equations, starts_negative, positive):
    problem = ModelRequest(model=model(equations, 1)).problem()
    positivity = positivity_of(problem, np.array([name in starts_negative for name in "uv"]))
    assert (positivity != Positivity.SIGNED).tolist() == [name in positive for name in "uv"]
