"""The series on a rectangle: its Jacobian, its classes of perturbations, and the condensation of their fine modes."""

from dataclasses import replace

import numpy as np
import pytest

from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Range
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.discretisation.mixtures import leaving_mixtures
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.harmonic_balance import HarmonicBalance
from hopfscope.discretisation.series.planar.basis import mode_codes, mode_pairs
from hopfscope.discretisation.series.planar.condensation import condensed
from hopfscope.discretisation.series.planar.discretisation import PlanarDiscretisation
from hopfscope.discretisation.series.planar.vector import PlanarVector
from hopfscope.models.request import ModelRequest

EVERY_TERM = {
    "u": "div((1 + v^2)*grad(u) + 0.2*p*u*grad(v(t - p))) + u_x*u_y*u_xy + u*(1 - mean(u*v(t - 0.3)))",
    "v": "lap(v*u) + u_y^2 - v(t - 0.3) + mean(u*mean(v))",
}
LATTICES = {"along x": [(3, 0)], "along y": [(0, 4)], "centred": [(3, 2)], "rectangular": [(2, 0), (0, 3)]}


def family_of(equations, length="3*p", width=2):
    model = {"equations": equations, "parameters": {"p": 1}, "domain": {"length": length, "width": width}}
    transform = LogTransform(np.array([True, False]), np.array([1.0, 0.7]))
    return ModelFamily(ModelRequest(model=model).problem(), Range(name="p", start=0.5, end=2), transform, np.ones(2))


def smooth_state(family, generators, seed=0):
    uniform = PlanarDiscretisation(family, 1e-4).constant(np.zeros(2), 0.0).basis
    basis = uniform.spanning(mode_codes(*np.transpose(generators))).with_degrees(9, 8)
    coefficients = np.random.default_rng(seed).standard_normal((2, *basis.shape)) * 0.2 * 0.05 ** sum(basis.terms)
    return PlanarVector(basis, coefficients + 0j, fraction=0.4)


@pytest.mark.parametrize("lattice", LATTICES)
def test_the_jacobian_is_the_derivative_and_the_dense_matrix_inverts_it(lattice):
    family = family_of(EVERY_TERM)
    state, direction = (smooth_state(family, LATTICES[lattice], seed) for seed in (0, 1))
    system = HarmonicBalance(family, state, state, direction)
    vector = np.random.default_rng(2).standard_normal(len(system.residual))
    ahead, behind = (
        HarmonicBalance(family, state + system.as_solution(vector) * h, state, direction) for h in (1e-7, -1e-7)
    )
    product = system.apply(vector)
    assert product == pytest.approx((ahead.residual - behind.residual) / 2e-7, abs=1e-6 * np.abs(product).max())
    assert system.approximate_inverse(10**4)(product) == pytest.approx(vector, abs=1e-5)


@pytest.mark.parametrize("lattice", LATTICES)
def test_the_classes_hold_each_low_mode_once_and_are_blocks_of_the_whole_linearisation(lattice):
    family = family_of(EVERY_TERM | {"v": EVERY_TERM["v"] + " + 80*v"})
    state = smooth_state(family, LATTICES[lattice])
    equation = PlanarDiscretisation(family, 1e-4).variational_equation(Node(state, state))
    lowest, basis = np.arange(30), state.basis
    membership = np.array([np.isin(lowest, equation.modes(number)) for number in equation.classes])
    assert (membership.sum(axis=0) == 1).all()
    plain = replace(basis, stride=1, stride_y=1, centred=False).with_degrees(32, 32)
    whole, own = (SeriesFields(family, one).jacobians(basis.codes(lowest)) for one in (state.in_basis(plain), state))
    classes = np.tile(membership.argmax(axis=0), 2)
    for expected, matrix in zip(whole.matrices, own.matrices, strict=True):
        assert matrix == pytest.approx(expected, abs=1e-7)
        assert np.abs(expected[0][classes[:, None] != classes]).max() < 1e-9
    for number in equation.classes:
        m, n = mode_pairs(basis.codes(equation.modes(number)[:1]))
        triples = mode_codes(m * [1, 3, 1, 3], n * [1, 1, 3, 3])
        assert equation.forces_pitchfork(number) == (not np.isin(triples, basis.modes).any())


def test_condensation_keeps_a_zero_root_and_moves_another_by_its_square():
    random = np.random.default_rng(0)
    matrix = random.standard_normal((8, 8)) - np.diag([0, 2, 4, 20, 30, 40, 50, 60])
    matrix -= max(np.linalg.eigvals(matrix).real) * np.eye(8)
    errors = []
    for root in (0.0, 0.1, 0.2):
        whole = DelayJacobians([(matrix + root * np.eye(8))[None]], Delays.fixed([0.0]))
        errors.append(abs(max(np.linalg.eigvals(condensed(whole, np.arange(8) < 3).matrices[0][0]).real) - root))
    assert errors[0] < 1e-13
    assert errors[2] / errors[1] == pytest.approx(4, rel=0.05)


def test_unknowns_that_are_not_damped_are_not_condensed():
    whole = DelayJacobians([np.array([[[-1.0, 1.0], [1.0, 0.01]]])], Delays.fixed([0.0]))
    assert condensed(whole, np.array([True, False])) is None


@pytest.mark.parametrize(
    ("extra", "sizes", "mode", "mixtures", "coincident"),
    [
        ("0", (3, 3), (2, 1), [{(2, 1): 1}, {(2, 1): 1, (1, 2): 1}], 0),
        ("0", (3, 3), (1, 2), [{(1, 2): 1}], 0),
        ("0", (3, 3), (3, 1), [{(3, 1): 1}, {(3, 1): 1, (1, 3): 1}, {(3, 1): 1, (1, 3): -1}], 0),
        ("0", ("p", "p"), (5, 0), [{(5, 0): 1}, {(5, 0): 1, (0, 5): 1}], 4),
        ("u_x^2", (3, 3), (2, 1), [{(2, 1): 1}], 2),
        ("0", ("p", 1), (2, 1), [{(2, 1): 1}], 0),
    ],
)
def test_modes_mix_only_where_a_symmetry_joins_them(extra, sizes, mode, mixtures, coincident):
    family = family_of({"u": f"lap(u) + p*u - v + {extra}", "v": "lap(v) + u - v"}, *sizes)
    domain = family.problem.model.domain
    found = leaving_mixtures(family, domain.index(mode))
    assert [{domain.label(k): weight for k, weight in weights.items()} for weights in found.weights] == mixtures
    assert len(found.unexplained) == coincident
