"""A kernel that jumps is as accurate in a run as in the linear analyses."""

import numpy as np
import pytest

from hopfscope.discretisation.finite_volumes.averaging import averaging_matrices
from hopfscope.models.request import ModelRequest
from hopfscope.spectrum.operators import coupling
from tests.analyses.test_instant_species import ask
from tests.support.typed import typed

SPREADING = {"u": "0.1*lap(u) - average(step(0.7 - abs(x - y)), u)"}


def test_round_a_ring_a_wave_decays_by_the_transform_of_the_top_hat():
    model = typed(SPREADING) | {"domain": {"length": "2*pi", "periodic": True}}
    run = ask("simulation", model, initial={"u": "cos(2*x)"}, t_end=1, frames=2, tolerance=1e-7)
    assert run.values["u"][-1] == pytest.approx(np.exp(-0.4 - np.sin(1.4) / 1.4) * np.cos(2 * run.x), abs=1e-7)


def test_between_ends_the_cells_give_its_modal_matrix_to_order_three():
    problem = ModelRequest.model_validate({"model": typed(SPREADING, 3)}).problem()
    for cells in (37, 64, 150):
        (weights,) = averaging_matrices([problem.model.averages[0].kernel], problem, cells)
        waves = np.cos(np.outer((np.arange(cells) + 0.5) * np.pi / cells, [1, 2]))
        assert 2 * waves.T @ weights.T @ waves / cells == pytest.approx(
            coupling(problem, 2)[0, 1:, 1:], abs=(1.5 / cells) ** 3
        )
