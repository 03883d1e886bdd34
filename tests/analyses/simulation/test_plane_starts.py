"""The starts that hopfscope writes for a run in two dimensions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hopfscope
from hopfscope.discretisation.record import BranchSolution, SolutionSeries
from hopfscope.domains.disk import Disk
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus
from hopfscope.runs.noise import noise_modes

DOMAINS = [
    (Rectangle(3.0, 2.0), {"length": 3, "width": 2}),
    (Torus(3.0, 2.0), {"length": 3, "width": 2, "periodic": True}),
    (Disk(2.0), {"radius": 2}),
]


def started_from(text, sizes):
    """A short run of a model that has a parameter called y."""
    model = {"equations": {"u": "lap(u) - y*u"}, "parameters": {"y": 0.3}, "domain": sizes}
    return hopfscope.simulation(model, initial={"u": text}, t_end=1e-3, frames=2, probes=[[0.4, 0.3], [1.1, 1.5]])


@pytest.mark.parametrize(("domain", "sizes"), DOMAINS)
def test_a_parameter_called_y_does_not_change_the_shape_of_a_mode(domain, sizes):
    mode = domain.index((1, 1))
    run = started_from(f"2 + {domain.mode_text(mode)}", sizes)
    exact = 2 + domain.eigenfunction(mode, np.array([0.4, 1.1]), y=np.array([0.3, 1.5]))
    assert_allclose(run.probes["u"][0], exact, atol=1e-3)
    assert not run.warnings


def test_nor_does_it_change_a_solution_of_a_branch():
    series = SolutionSeries(logarithmic=False, terms=[(0, 0, 2.0, 0.0), (1, 0, 0.5, 0.0)], modes_in_y=[0, 2])
    solution = BranchSolution(length=3, width=2, period=None, series={"u": series})
    run = started_from(solution.initial()["u"], DOMAINS[0][1])
    assert_allclose(run.values["u"][0], solution.field("u", run.x, run.y), atol=1e-6)


@pytest.mark.parametrize("domain", [domain for domain, _ in DOMAINS])
def test_noise_is_about_as_fine_on_each_domain(domain):
    waves = domain.multiplicity(1 + np.arange(noise_modes(domain, 0))).sum()
    assert 40 <= waves < 44
    assert noise_modes(domain, 100) > 100


@pytest.mark.parametrize(
    ("sizes", "start", "place"),
    [
        ({"length": 100, "width": 100}, "step(0.01 - (x - 50)^2 - (y - 50)^2)", "x = 50, y = 50"),
        ({"length": 100, "width": 100, "periodic": True}, "1 - step(0.05 - x)", "x = 0"),
        ({"radius": 100}, "0.001*(1 + x/200) + exp(-100*(x^2 + y^2))", "x = 0, y = 0"),
    ],
)
def test_a_speck_between_the_cells_is_refused(sizes, start, place):
    model = {"equations": {"u": "lap(u) + u*(1 - u)"}, "domain": sizes}
    with pytest.raises(hopfscope.Refusal, match=f"feature at {place}.* too narrow"):
        hopfscope.simulation(model, initial={"u": start}, t_end=10)


@pytest.mark.parametrize("sizes", [{"length": 3}, {"length": 3, "width": 2}])
def test_a_parameter_called_noise_leaves_the_default_start_as_it_is(sizes):
    own, other = (
        hopfscope.simulation(
            {"equations": {"u": f"lap(u) + {name}*u*(1 - u)"}, "parameters": {name: 0.3}, "domain": sizes},
            t_end=1e-3,
            frames=2,
        )
        for name in ("noise", "r")
    )
    assert np.ptp(own.values["u"][0]) > 1e-3
    assert_allclose(own.values["u"], other.values["u"], rtol=1e-9)
