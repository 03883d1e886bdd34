import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind, transform_change
from hopfscope.models.request import ModelRequest
from hopfscope.roots.assembly import assemble, assemble_with
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix

ROOTS = np.array([0, 1e-9j, 0.01 - 0.02j, 1j, -0.1 + 3j, 2 + 0j])
KERNELS = {
    "strong": ("s*exp(-a*s)", 0, "inf"),
    "singular gamma": ("s^-0.4*exp(-a*s)", 0, "inf"),
    "narrow gamma with a lag": ("(s - 1)^60*exp(-20*a*s)", 1, "inf"),
    "window": ("1", "a", 3),
    "survival": ("exp(-a*s)", 0.5, 4),
    "bell": ("exp(-(s - a)^2)", 0, "inf"),
    "triangle": ("max(1 - abs(s - a), 0)", 0, 5),
}


def delays_of(name, a=2.0):
    model = {"equations": {"u": "integral({}*u(t - s), s, {}, {})".format(*KERNELS[name])}, "parameters": {"a": 2}}
    problem = ModelRequest(model=model, parameters={"a": a}).problem()
    return problem.delays.only(slice(1, None))


def every_kind():
    plain = [Delays.fixed([1.7]), *map(delays_of, KERNELS)]
    return [*plain, *(delays.in_transit() for delays in plain)]


@pytest.mark.parametrize("index", range(2 * len(KERNELS) + 2))
def test_the_transform_its_slope_and_its_bound_agree_with_how_a_history_is_read(index):
    delays = every_kind()[index]
    ages, weights = delays.quadrature(0, 120)
    waves, error = np.exp(-np.outer(ROOTS, ages)), 2e-7 if delays.are_distributed else 1e-13
    transforms, slopes = (values[:, 0] for values in delays.transforms_and_slopes(ROOTS))
    assert_allclose(transforms, waves @ weights, atol=error)
    assert_allclose(slopes, waves @ (-ages * weights), atol=10 * error)
    assert_allclose(delays.derivatives(ROOTS[:4], 2)[:, 0], waves[:4] @ (ages**2 * weights), atol=100 * error)
    # Stretching every age stretches λ.
    assert_allclose(delays.changes(ROOTS, delays.lengths)[:, 0], ROOTS * slopes, atol=1e-9)
    for root in (*ROOTS, 40j, 300j - 0.2):
        bound = delays.bounds(root.real, abs(root.imag))[0] * (1 + 1e-13)
        value, slope = (own[0] for own in delays.transforms_and_slopes(root))
        assert abs(value) <= bound
        assert abs(slope) <= delays.lengths[0] * bound


@pytest.mark.parametrize("omega", [0.3, 7, 45, 400])
def test_panels_have_the_transform_of_their_kernel_at_any_frequency(omega):
    parts = [quad(lambda s: np.exp(-((s - 2) ** 2)), 0, 12, weight=way, wvar=omega)[0] for way in ("cos", "sin")]
    mass = quad(lambda s: np.exp(-((s - 2) ** 2)), 0, 12)[0]
    assert delays_of("bell").transforms(1j * omega)[0] == pytest.approx((parts[0] - 1j * parts[1]) / mass, abs=1e-8)


@pytest.mark.parametrize("name", ["strong", "singular gamma", "narrow gamma with a lag", "window"])
def test_a_family_of_kernels_stays_within_its_bound(name):
    ends = [delays_of(name, a) for a in (1.95, 2.05)]
    middle = ends[0].with_lengths((ends[0].lengths + ends[1].lengths) / 2)
    drift = np.abs(ends[1].lengths - middle.lengths)
    for omega in np.geomspace(0.01, 1000, 30):
        bound = transform_change(*middle, drift, 0, 1j * omega, 0.05)
        for end in ends:
            assert abs(end.transforms(1j * (omega + 0.05))[0] - middle.transforms(1j * omega)[0]) <= bound


def test_the_compiled_and_the_stacked_characteristic_matrix_agree():
    delays = Delays.fixed([0.0])
    for others in every_kind():
        delays = delays.joined(others)
    assert set(DelayKind) <= set(delays.kinds.tolist())
    matrices = np.random.default_rng(0).normal(size=(len(delays.kinds), 3, 3))
    deltas, slopes = zip(*map(CharacteristicMatrix(matrices, delays).delta_and_slope, ROOTS), strict=True)
    assert_allclose(assemble(matrices, delays, ROOTS), deltas, atol=1e-13)
    assert_allclose(assemble_with(matrices, delays.transforms_and_slopes(ROOTS)[1], 1), slopes, atol=1e-13)
