"""The three forms of the linearisation on a ring agree: the difference quotient, the product and the matrix."""

from dataclasses import replace

import numpy as np
import pytest

from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.discretisation.series.ring.balance import RingBalance
from hopfscope.discretisation.series.ring.basis import RingBasis
from hopfscope.discretisation.series.ring.vector import RingVector
from tests.analyses.diagram.diagrams import request_for

LOCAL = {"u": "0.2*lap(u) + c*u_x - div(u*grad(v(t - 0.6))) + u*(1 - v)", "v": "2*v_x + u(t - 0.3) - v"}
NONLOCAL = LOCAL | {"v": "2*v_x + average(exp(-(x - y - 0.3)^2), u(t - 0.3)^2) - v*mean(u)"}


def system_about(equations, harmonics, size):
    model = {"equations": equations, "parameters": {"c": 1}, "domain": {"length": 9, "periodic": True}}
    request, random = request_for(model, "c", 0.5, 2), np.random.default_rng(1)
    family = ModelFamily(request.problem(), request.vary, LogTransform(np.array([True, False]), np.ones(2)), np.ones(2))
    basis = RingBasis(2, 10, harmonics, even=False, mirrored=False)
    m, j = np.indices(basis.shape)
    terms = basis.unpack(random.normal(size=2 * basis.size)) * size * 0.01 ** (m + np.abs(basis.numbers[j]))
    state = RingVector(basis, terms, 0.2 * bool(harmonics), 0.4, drift=0.7)
    return (lambda at: RingBalance(family, at, state, state.along_parameter())), state, random


@pytest.mark.parametrize("harmonics", [0, 6])
def test_the_jacobian_in_a_moving_frame(harmonics):
    system_at, state, random = system_about(NONLOCAL, harmonics, 0.5)
    system = system_at(state)
    vector = random.normal(size=len(system.residual))
    step, product = system.as_solution(vector) * 1e-6, system.apply(vector)
    difference = (system_at(state + step).residual - system_at(state - step).residual) / 2e-6
    assert product == pytest.approx(difference, abs=1e-5)
    assert system.approximate_inverse(10_000)(product) == pytest.approx(vector, abs=1e-4)


def test_the_preconditioner_is_exact_on_fine_waves_where_the_coefficients_are_constant():
    system_at, state, random = system_about(LOCAL, 6, 1e-6)
    system = system_at(state)
    inverse, vector = system.approximate_inverse(60), random.normal(size=len(system.residual))
    vector[inverse.dense] = 0
    is_fine = vector != 0
    assert inverse(system.apply(vector))[is_fine] == pytest.approx(vector[is_fine], abs=1e-4)


def test_the_axis_of_an_even_series_is_found_wherever_it_is():
    basis = RingBasis(3, 6, 0)
    even = RingVector(basis, np.array([[[1, 0.2, -0.9, 0.4, 0, 0.1, 0.05]]], dtype=complex))
    moved = even.in_basis(replace(basis, even=False)).shifted(-0.8)
    assert moved.axis % np.pi == pytest.approx(0.8)
    assert moved.odd_parts()[-1].norm == pytest.approx(0, abs=1e-12)
