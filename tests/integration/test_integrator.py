import numpy as np
import pytest

from hopfscope.delays.history import History
from hopfscope.discretisation.choice import method_for, reference_grid_for
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import StepStatus
from hopfscope.models.request import ModelRequest
from tests.analyses.simulation.support import model


@pytest.mark.parametrize("spoilt", ["step", "times", "values"])
def test_the_integrator_gives_up_on_what_is_not_a_number(spoilt):
    problem = ModelRequest(model=model({"u": "-u(t - 1)"})).problem()
    method = method_for(problem)(problem, reference_grid_for(problem))
    integrator = Integrator(method, History.through(np.zeros(1), np.ones((1, 1, 1))), 1.0, 1e-8)
    integrator.restart(10.0)
    assert integrator.advance(0.5) == StepStatus.RUNNING
    if spoilt == "step":
        integrator._state["step"] = np.nan
    else:
        getattr(integrator.history, spoilt)[-1] = np.nan
    assert integrator.advance(10.0) == StepStatus.STALLED
