"""Symmetry shortens the computation of a spectrum and changes nothing in it."""

from dataclasses import replace

import numpy as np
import pytest

from hopfscope.analyses.diagram.analysis import bifurcation_diagram
from hopfscope.analyses.diagram.origins import ConstantOrigin
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.stepper import Stepper, leave
from hopfscope.core.work import Work
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.discretisation import SeriesDiscretisation
from tests.analyses.diagram.diagrams import request_for


def leading_growth(spectrum):
    growth = np.concatenate([spectrum.of(symmetry_class).values.real for symmetry_class in spectrum.classes])
    return np.sort(growth)[::-1][:3]


@pytest.mark.parametrize(
    ("mode", "parameters", "name", "low", "high"),
    [
        (0, {}, "tau", 0.8, 1.2),
        (2, {}, "tau", 0.5, 0.8),
        (3, {}, "tau", 0.5, 0.9),
        (4, {"d_u": 0.0113, "tau": 0.9}, "alpha", 0, 0.3),
    ],
    ids=["uniform orbit", "even orbit", "odd orbit", "pattern with a delay"],
)
def test_the_classes_together_have_the_spectrum_of_the_whole(mode, parameters, name, low, high):
    request = request_for("predator-taxis", name, low, high, parameters=parameters, modes=[mode])
    chosen, switch = ConstantOrigin.model_validate(bifurcation_diagram.plan(request, Work())[1]["origins"][0]).switch(
        request
    )
    corrector = Corrector(SeriesDiscretisation(chosen.family, 1e-5), Work())
    node = leave(corrector, switch.state, switch.direction)
    stepper = Stepper(corrector, switch.state, 0.05)
    for _ in range(4):
        node = stepper.advance(node).last
    basis = node.state.basis
    whole = replace(node, state=node.state.in_basis(Basis(1, max(int(basis.modes[-1]), 8), basis.harmonics)))
    assert node.state.variation().norm > 0.05
    assert leading_growth(SolutionSpectrum(corrector, node)) == pytest.approx(
        leading_growth(SolutionSpectrum(corrector, whole)), abs=2e-4
    )
