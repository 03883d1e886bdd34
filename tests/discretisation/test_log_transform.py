"""Only a species that stays positive along the whole range is expanded as a logarithm."""

import numpy as np
import pytest

from hopfscope.core.schema import Range
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.models.request import ModelRequest

CROSS_DIFFUSION = {
    "equations": {"u": "lap(u) + c*lap(v) + r*u*(1 - u)", "v": "lap(v) - div(v*grad(u)) + u - v"},
    "parameters": {"c": 0, "r": 1},
    "domain": {"length": 1},
}


@pytest.mark.parametrize(("varied", "logarithmic"), [("r", [True, True]), ("c", [False, True])])
def test_cross_diffusion_that_is_zero_counts_only_if_it_is_varied(varied, logarithmic):
    problem = ModelRequest(model=CROSS_DIFFUSION).problem()
    transform = LogTransform.around(problem, Range(name=varied, start=0, end=2), np.ones((2, 1)))
    assert transform.logarithmic.tolist() == logarithmic
