import numpy as np
import pytest

from hopfscope.analyses.simulation.ending import run_to_end
from hopfscope.core.work import Work
from hopfscope.models.request import ModelRequest
from hopfscope.outcomes.extinction import _supplies
from tests.analyses.simulation.support import model


@pytest.mark.parametrize("cells", [12, 96])
def test_a_supply_is_found_on_the_grid_of_the_last_step_whatever_grid_was_to_follow(cells):
    problem = ModelRequest(model=model({"u": "lap(u) + v - u", "v": "lap(v)/100"}, "pi")).problem()
    ending = run_to_end(problem, {"u": "1e6", "v": "2 + cos(x)"}, 12, Work())
    window, integrator = ending.window, ending.run.integrator
    assert window.dying.tolist() == [True, False]
    integrator.regrid(window.grid.with_shape([cells]))
    assert _supplies(window, integrator)[1][0] == pytest.approx(2 + np.exp(-0.12), rel=2e-3)
